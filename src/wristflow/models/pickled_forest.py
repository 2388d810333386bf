"""Read pickled scikit-learn and imbalanced-learn forests without those libraries.

Every class of theirs stands for an inert `Record`. A tree is cut down to what prediction needs as soon as
it has been read, since a published forest unpacks to several gigabytes.
"""

import hashlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from wristflow.errors import ModelError
from wristflow.models.forest import Forest
from wristflow.models.unpickle import MAX_BYTES, Record, load_joblib, plain, reading

_MAX_COMPRESSION = 50  # forests compress about five times
_FORESTS = ("RandomForestClassifier", "BalancedRandomForestClassifier", "ExtraTreesClassifier")
_LIBRARIES = ("sklearn", "imblearn")
# What a model may hold besides, such as the scores of its cross-validation.
_UNUSED_NAMES = ("collections.defaultdict", "builtins.list", "builtins.dict", "builtins.slice")
_UNUSED_PACKAGES = ("pandas.", "numpy.random.", "numpy.ma.")


class _Ignored(Record):
    """An object that prediction does not need."""

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):
            state.clear()  # the unpickler holds on to it, and a sampler's has an index for each example

    def __setitem__(self, key: Any, value: Any) -> None:
        pass


class _Estimator(Record):
    """A decision tree, which resolves to a `Forest` of one tree."""

    def resolve(self) -> Any:
        return self.state["tree_"]


class _Ensemble(Record):
    def resolve(self) -> dict[str, Any]:
        if not self.state.get("estimators_"):
            raise ValueError("its forest has not been fitted")
        trees = plain(self.state["estimators_"])
        if not all(isinstance(tree, Forest) for tree in trees):
            raise ValueError("its forest holds something other than decision trees")
        forest, classes = Forest.joined(trees), np.asarray(plain(self.state["classes_"]))
        if classes.shape != (forest.n_classes,):
            raise ValueError("its trees do not have the forest's classes")
        return {"forest": forest, "classes": classes.tolist()}


def load_with_forests(file: IO[bytes], size: int, packages: tuple[str, ...] = ()) -> Any:
    """`load_joblib` for a file of `size` bytes. A forest becomes {"forest": Forest, "classes": list}.

    An object of any class in `packages` becomes the dictionary of its attributes.
    """
    seen: dict[bytes, Forest] = {}  # imbalanced-learn stores each tree twice

    class Tree(Record):
        def __init__(self, n_features: int, *_: Any) -> None:
            self.n_features = n_features

        def __setstate__(self, state: Any) -> None:
            nodes, values = (np.ascontiguousarray(plain(state.pop(key))) for key in ("nodes", "values"))
            if values.ndim != 3 or values.shape[1] != 1:
                raise ValueError("a tree does not have exactly one output")
            digest = hashlib.sha256(nodes.view(np.uint8).data)
            digest.update(values.data)
            if (key := digest.digest()) not in seen:
                parts = (nodes[name] for name in ("left_child", "right_child", "feature", "threshold"))
                seen[key] = Forest.of_tree(*parts, counts=values[:, 0], n_features=self.n_features)
            self.state = seen[key]

    def stand_in(name: str) -> type[Record] | None:
        package, last = name.partition(".")[0], name.rpartition(".")[2]
        if package in _LIBRARIES:
            known = {"Tree": Tree, "DecisionTreeClassifier": _Estimator, "ExtraTreeClassifier": _Estimator}
            return _Ensemble if last in _FORESTS else known.get(last, _Ignored)
        if name in _UNUSED_NAMES or name.startswith(_UNUSED_PACKAGES):
            return _Ignored
        return Record if package in packages else None

    return load_joblib(file, max(MAX_BYTES, _MAX_COMPRESSION * size), stand_in)


def read_with_forests(path: Path, what: str, packages: tuple[str, ...]) -> dict[str, Any]:
    """The attributes of the object in a joblib file. `what` names its kind in errors: "a stepcount model"."""
    with reading(path, what) as file:
        found = load_with_forests(file, path.stat().st_size, packages)
    if not isinstance(found, dict):
        raise ModelError(f"{path} is not {what}")
    return found
