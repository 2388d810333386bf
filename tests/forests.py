"""Archives as the accelerometer package writes them, around trees that scikit-learn fits."""

import contextlib
import io
import sys
import tarfile
import types
from unittest import mock

import joblib
import numpy as np
from sklearn.ensemble import RandomForestClassifier

LABELS = ("light", "moderate-vigorous", "sedentary", "sleep")
FEATURES = ("enmoTrunc", "sd", "f1")
FOREST_CLASS = "imblearn.ensemble._forest.BalancedRandomForestClassifier"


@contextlib.contextmanager
def foreign_classes(*names):
    """Empty classes under the given dotted names, which can be pickled while this lasts."""
    modules, classes = {}, []
    for name in names:
        module, _, last = name.rpartition(".")
        parts = module.split(".")
        for depth in range(1, len(parts) + 1):
            modules.setdefault(".".join(parts[:depth]), types.ModuleType(".".join(parts[:depth])))
        classes.append(type(last, (), {"__module__": module}))
        setattr(modules[module], last, classes[-1])
    with mock.patch.dict(sys.modules, modules):
        yield classes


def fitted_forest(labels=LABELS, **options):
    """A forest in which each label has a band of the first feature."""
    rng = np.random.default_rng(0)
    rows = rng.uniform(0, 0.6, (300, len(FEATURES)))
    truth = np.array(labels, object)[
        (rows[:, 0] / 0.6 * len(labels) + rng.normal(0, 0.2, 300)).clip(0, len(labels) - 1).astype(int)
    ]
    return RandomForestClassifier(5, random_state=0, **options).fit(rows, truth)


def dumped(value):
    with io.BytesIO() as file:
        joblib.dump(value, file, compress=("zlib", 1), protocol=4)
        return file.getvalue()


def members(labels=LABELS, fitted=None, **changes):
    """The content of each member. The forest is imbalanced-learn's, with its second copy of each tree."""
    fitted, size = fitted or fitted_forest(labels), len(labels)
    with foreign_classes(FOREST_CLASS, "imblearn.pipeline.Pipeline") as (forest_class, pipeline_class):
        model, pipeline = forest_class(), pipeline_class()
        pipeline.steps = [("tree", tree) for tree in fitted_forest(labels).estimators_]
        vars(model).update(vars(fitted), pipelines_=[pipeline])
        values = {
            "model": model,
            "labels": np.array(labels, object),
            "featureCols": np.array(FEATURES),
            "hmmParams": {
                "prior": np.full(size, 1 / size),
                "emission": 0.6 * np.eye(size) + 0.4 * np.random.default_rng(1).dirichlet([1] * size, size),
                "transition": 0.7 * np.eye(size) + 0.3 * np.random.default_rng(2).dirichlet([1] * size, size),
                "labels": np.array(labels, object),
            },
            "METs": {label: np.float64(number + 1) for number, label in enumerate(labels)},
        }
        return {name: dumped(value) for name, value in (values | changes).items()}


def archive(contents):
    """The bytes of a tar archive of the given members."""
    with io.BytesIO() as file:
        with tarfile.open(fileobj=file, mode="w") as tar:
            for name, content in contents.items() if isinstance(contents, dict) else contents:
                info = tarfile.TarInfo(name)
                info.size = len(content)
                tar.addfile(info, io.BytesIO(content))
        return file.getvalue()
