"""A fitted scikit-learn forest as plain arrays, so that it is stored without pickle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError
from safetensors.numpy import load_file, save

from wristflow.compiled import kernel
from wristflow.errors import ModelError

LEAF = -1
_CHECKED_AT_ONCE = 1 << 16  # nodes
_MAX_NODES = 200_000_000  # ten times a forest of 1,000 trees on all of CAPTURE-24


def read_tensors(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays of a safetensors file."""
    try:
        path.open("rb").close()  # safetensors would call a file that may not be read a missing one
        return load_file(path, backend="pread")  # a large forest is then in memory only once
    except FileNotFoundError:
        raise ModelError(f"{path}: the model's weights are missing") from None
    except (SafetensorError, KeyError, TypeError, ValueError) as error:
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
        if not (np.all((self.roots >= 0) & (self.roots < len(self.feature))) and self._points_onwards()):
            raise ValueError("a node of the forest points outside it")
        sound = np.all(self.shares >= 0) and np.allclose(self.shares.sum(axis=1), 1, atol=1e-3)
        if not sound or np.isnan(self.threshold).any():
            raise ValueError("the forest holds impossible values")

    def _points_onwards(self) -> bool:
        """Whether every branch leads to later nodes, and every leaf to a row of `shares`."""
        nodes = len(self.feature)
        for first in range(0, nodes, _CHECKED_AT_ONCE):
            feature, right = (array[first : first + _CHECKED_AT_ONCE] for array in (self.feature, self.right))
            as_leaf = (feature == LEAF) & (right >= 0) & (right < len(self.shares))
            as_branch = (right > np.arange(first + 1, first + 1 + len(right))) & (right < nodes)
            if not np.all(as_leaf | (as_branch & (feature >= 0) & (feature < self.n_features))):
                return False
        return True

    @property
    def n_classes(self) -> int:
        return self.shares.shape[1]

    @classmethod
    def of(cls, fitted: Any, n_classes: int | None = None) -> Self:
        """A `RandomForestClassifier` that was fitted on label indices; those it never saw get no share."""
        trees = []
        for tree in (estimator.tree_ for estimator in fitted.estimators_):
            counts = np.zeros((tree.node_count, n_classes or int(fitted.classes_.max()) + 1))
            counts[:, fitted.classes_] = tree.value[:, 0]
            nodes = (tree.children_left, tree.children_right, tree.feature, tree.threshold)
            trees.append(cls.of_tree(*nodes, counts=counts, n_features=int(fitted.n_features_in_)))
        return cls.joined(trees)

    @classmethod
    def of_tree(cls, *nodes: NDArray[Any], counts: NDArray[Any], n_features: int) -> Self:
        """One tree from scikit-learn's left child, right child, feature and threshold of each node."""
        left, right, feature, threshold = nodes
        if len(counts) != len(left):
            raise ValueError("a tree does not have class counts for each node")
        order = _depth_first(left, right)
        place = np.zeros(len(left), np.int32)
        place[order] = np.arange(len(order))
        leaf = left[order] < 0
        if np.any((feature[order[~leaf]] < 0) | (feature[order[~leaf]] >= n_features)):
            raise ValueError("a node of the forest points outside it")
        counts = counts[order[leaf]]
        with np.errstate(all="ignore"):  # an empty leaf is refused as an impossible value
            shares, rows = _distinct((counts / counts.sum(axis=1, keepdims=True)).astype(np.float32))
        onward = place[np.where(leaf, 0, right[order])]
        onward[leaf] = rows
        feature = np.where(leaf, LEAF, feature[order]).astype(np.int32)
        return cls(
            np.zeros(1, np.int32), feature, _rounded_down(threshold[order]), onward, shares, n_features
        )

    @classmethod
    def joined(cls, forests: Sequence["Forest"]) -> Self:
        """The trees of several forests as one."""
        if len({(forest.n_features, forest.n_classes) for forest in forests}) != 1:
            raise ValueError("the trees differ in their features or classes")
        starts = np.cumsum([0, *(len(forest.feature) for forest in forests)])
        if starts[-1] > _MAX_NODES:
            raise ValueError(f"the forest has more than {_MAX_NODES:,} nodes")
        shares, rows = _distinct(np.concatenate([forest.shares for forest in forests]))
        right = np.concatenate([forest.right for forest in forests])
        for forest, start in zip(forests, starts, strict=False):
            own, leaf = right[start : start + len(forest.right)], forest.feature == LEAF
            own[~leaf] += start
            own[leaf], rows = rows[own[leaf]], rows[len(forest.shares) :]
        return cls(
            np.concatenate([f.roots + start for f, start in zip(forests, starts, strict=False)]).astype(
                np.int32
            ),
            np.concatenate([forest.feature for forest in forests]),
            np.concatenate([forest.threshold for forest in forests]),
            right,
            shares,
            forests[0].n_features,
        )

    def predict_proba(self, features: NDArray[np.floating]) -> NDArray[np.float32]:
        """(n, features) to (n, classes), as scikit-learn gives it. A NaN goes right."""
        return self.votes(features).astype(np.float32)

    def votes(self, features: NDArray[np.floating]) -> NDArray[np.float64]:
        """`predict_proba` in double precision, to compare with a threshold that is one of its values."""
        features = np.asarray(features, np.float32)
        if features.ndim != 2 or features.shape[1] != self.n_features:
            raise ModelError(f"the forest takes rows of {self.n_features} features, not {features.shape}")
        columns = np.require(features.T, requirements=["C", "W"])
        total = _vote(columns, self.roots, self.feature, self.threshold, self.right, self.shares)
        return total / len(self.roots)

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


def _depth_first(left: NDArray[np.integer], right: NDArray[np.integer]) -> NDArray[np.intp]:
    """A tree's nodes in depth-first order. scikit-learn uses another when the leaves are limited."""
    branch = np.flatnonzero(left >= 0)
    children = np.concatenate([left[branch], right[branch]])
    if not np.array_equal(np.sort(children), np.arange(1, len(left))):
        raise ValueError("a tree's nodes do not each have one parent")
    if np.array_equal(left[branch], branch + 1):
        return np.arange(len(left))
    lefts, rights = left.tolist(), right.tolist()
    order, waiting = [], [0]
    while waiting:
        node = waiting.pop()
        order.append(node)
        if lefts[node] >= 0:
            waiting += (rights[node], lefts[node])
    return np.array(order)


def _distinct(rows: NDArray[np.float32]) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """The different rows in order, and the place of each row among them. It is quicker than `np.unique`."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    places = np.empty(len(rows), np.intp)
    places[order] = np.cumsum(is_new) - 1
    return ordered[is_new], places


def _rounded_down(values: NDArray[np.float64]) -> NDArray[np.float32]:
    """Thresholds in single precision that split single-precision features exactly as before."""
    with np.errstate(over="ignore"):
        nearest = values.astype(np.float32)
    return np.where(nearest > values, np.nextafter(nearest, np.float32(-np.inf)), nearest)


@kernel
def _vote(
    columns: NDArray[np.float32],
    roots: NDArray[np.int32],
    feature: NDArray[np.int32],
    threshold: NDArray[np.float32],
    right: NDArray[np.int32],
    shares: NDArray[np.float32],
) -> NDArray[np.float64]:
    """A node divides all the rows that reach it at once, which spares the processor from guessing."""
    count, one = np.uint64(columns.shape[1]), np.uint64(1)
    total = np.zeros((columns.shape[1], shares.shape[1]))
    rows = np.empty((2, columns.shape[1]), np.uint32)  # a node reads one of these, and writes the other
    waiting = np.empty((columns.shape[1] + 1, 4), np.uint64)  # a node, its side of `rows`, its range
    for root in roots:
        for i in range(count):
            rows[0, i] = i
        waiting[0, 0], waiting[0, 1], waiting[0, 2], waiting[0, 3] = root, 0, 0, count
        pending = 1
        while pending:
            pending -= 1
            node, side = waiting[pending, 0], waiting[pending, 1]
            first, stop = waiting[pending, 2], waiting[pending, 3]
            while feature[node] != LEAF and first < stop:
                column, limit, other = np.uint64(feature[node]), threshold[node], one - side
                low, high = first, stop
                for i in range(first, stop):
                    row = rows[side, i]
                    rows[other, low] = rows[other, high - one] = row
                    goes_left = np.uint64(columns[column, row] <= limit)
                    low, high = low + goes_left, high - one + goes_left
                if low < stop:
                    waiting[pending, 0], waiting[pending, 1] = right[node], other
                    waiting[pending, 2], waiting[pending, 3] = low, stop
                    pending += 1
                node, side, stop = node + one, other, low
            if first == stop:
                continue
            for label in range(shares.shape[1]):
                share = shares[right[node], label]
                if share > 0:
                    for i in range(first, stop):
                        total[rows[side, i], label] += share
    return total
