"""A fitted scikit-learn forest as plain arrays, so that it is stored without pickle."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError
from safetensors.numpy import load, save

from wristflow.compiled import kernel
from wristflow.errors import ModelError

LEAF = -1


def read_tensors(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays of a safetensors file."""
    try:
        return load(path.read_bytes())
    except FileNotFoundError:
        raise ModelError(f"{path}: the model's weights are missing") from None
    except (SafetensorError, KeyError, ValueError) as error:
        raise ModelError(f"{path}: the model's weights are damaged ({error})") from None


def write_tensors(path: Path, tensors: Mapping[str, NDArray[Any]]) -> None:
    """Store arrays as a safetensors file, with the permissions of any other new file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(save({name: np.ascontiguousarray(array) for name, array in tensors.items()}))


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees, depth first, so that a node's left child is the next node.

    Making one checks every index: whatever the arrays held, prediction stays inside them and ends.
    """

    roots: NDArray[np.int32]  # (trees,)
    feature: NDArray[np.int32]  # (nodes,) the column that a node tests, or LEAF
    threshold: NDArray[np.float32]  # (nodes,) a value up to this goes left
    right: NDArray[np.int32]  # (nodes,) the right child; for a leaf, its row of `shares`
    shares: NDArray[np.float32]  # (distinct leaves, classes)
    n_features: int

    def __post_init__(self) -> None:
        indices = (self.roots, self.feature, self.right)
        if not (
            all(array.dtype == np.int32 and array.ndim == 1 and array.size for array in indices)
            and self.threshold.dtype == self.shares.dtype == np.float32
            and self.feature.shape == self.threshold.shape == self.right.shape
            and self.shares.ndim == 2
        ):
            raise ValueError("the forest's arrays have the wrong types or shapes")
        nodes, leaf = len(self.feature), self.feature == LEAF
        branch = np.flatnonzero(~leaf)
        if not (
            np.all((self.roots >= 0) & (self.roots < nodes))
            and np.all((self.feature >= LEAF) & (self.feature < self.n_features))
            and np.all((self.right[branch] > branch + 1) & (self.right[branch] < nodes))
            and np.all((self.right[leaf] >= 0) & (self.right[leaf] < len(self.shares)))
        ):
            raise ValueError("a node of the forest points outside it")
        sound = np.all(self.shares >= 0) and np.allclose(self.shares.sum(axis=1), 1, atol=1e-3)
        if not sound or np.isnan(self.threshold).any():
            raise ValueError("the forest holds impossible values")

    @property
    def n_classes(self) -> int:
        return self.shares.shape[1]

    @classmethod
    def of(cls, fitted: Any, n_classes: int | None = None) -> Self:
        """A `RandomForestClassifier` that was fitted on label indices; those it never saw get no share."""
        trees = [estimator.tree_ for estimator in fitted.estimators_]
        orders = [_depth_first(tree) for tree in trees]
        roots = np.cumsum([0, *(len(order) for order in orders[:-1])])

        def joined(name: str) -> NDArray[Any]:
            return np.concatenate([getattr(t, name)[order] for t, order in zip(trees, orders, strict=True)])

        leaf = joined("children_left") < 0
        right = np.concatenate(
            [
                root + np.argsort(order)[tree.children_right[order]]
                for root, tree, order in zip(roots, trees, orders, strict=True)
            ]
        )
        counts = joined("value")[leaf, 0]
        shares = np.zeros((len(counts), n_classes or int(fitted.classes_.max()) + 1), np.float32)
        shares[:, fitted.classes_] = counts / counts.sum(axis=1, keepdims=True)
        shares, rows = np.unique(shares, axis=0, return_inverse=True)
        right[leaf] = rows.ravel()
        return cls(
            roots.astype(np.int32),
            np.where(leaf, LEAF, joined("feature")).astype(np.int32),
            _rounded_down(joined("threshold")),
            right.astype(np.int32),
            shares,
            int(fitted.n_features_in_),
        )

    def predict_proba(self, features: NDArray[np.floating]) -> NDArray[np.float32]:
        """(n, features) to (n, classes), as scikit-learn gives it. A NaN goes right."""
        features = np.ascontiguousarray(features, np.float32)
        if features.ndim != 2 or features.shape[1] != self.n_features:
            raise ModelError(f"the forest takes rows of {self.n_features} features, not {features.shape}")
        return _vote(features, self.roots, self.feature, self.threshold, self.right, self.shares)

    def tensors(self) -> dict[str, NDArray[Any]]:
        """The forest as named arrays, for a file that holds more."""
        return {field.name: np.atleast_1d(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, NDArray[Any]]) -> Self:
        """The reverse of `tensors`. Raises `ValueError` if they do not make a forest."""
        try:
            arrays = {field.name: tensors[field.name] for field in fields(cls)}
        except KeyError as missing:
            raise ValueError(f"the forest has no array {missing}") from None
        n_features = arrays.pop("n_features")
        if n_features.dtype.kind != "i":
            raise ValueError("the forest's number of features is not a whole number")
        return cls(n_features=n_features.item(), **arrays)

    def save(self, path: Path) -> None:
        write_tensors(path, self.tensors())

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            return cls.from_tensors(read_tensors(path))
        except ValueError as error:
            raise ModelError(f"{path}: the model's weights are damaged ({error})") from None


def _depth_first(tree: Any) -> NDArray[np.intp]:
    """A tree's nodes in depth-first order. scikit-learn uses another when the leaves are limited."""
    left, right = tree.children_left.tolist(), tree.children_right.tolist()
    order, waiting = [], [0]
    while waiting:
        node = waiting.pop()
        order.append(node)
        if left[node] >= 0:
            waiting += (right[node], left[node])
    return np.array(order)


def _rounded_down(values: NDArray[np.float64]) -> NDArray[np.float32]:
    """Thresholds in single precision that split single-precision features exactly as before."""
    nearest = values.astype(np.float32)
    return np.where(nearest > values, np.nextafter(nearest, np.float32(-np.inf)), nearest)


@kernel
def _vote(
    features: NDArray[np.float32],
    roots: NDArray[np.int32],
    feature: NDArray[np.int32],
    threshold: NDArray[np.float32],
    right: NDArray[np.int32],
    shares: NDArray[np.float32],
) -> NDArray[np.float32]:
    total = np.zeros((len(features), shares.shape[1]))
    for root in roots:  # tree by tree, so that one tree stays in the processor's cache
        for row in range(len(features)):
            node = root
            while feature[node] != LEAF:
                node = node + 1 if features[row, feature[node]] <= threshold[node] else right[node]
            for label in range(shares.shape[1]):
                total[row, label] += shares[right[node], label]
    return (total / len(roots)).astype(np.float32)
