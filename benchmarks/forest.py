"""accelerometer's forest, from raw file to summary: the stand-in, and one of the published size."""

import copy
import sys
import tarfile
import tempfile
import types
from collections.abc import Iterator
from pathlib import Path

import joblib
import numpy as np
from sklearn.tree import DecisionTreeClassifier

from benchmarks.bench import SHARED, Bench
from benchmarks.measuring import Figure, each_further_by_stage, python, wristflow_run
from wristflow.devices.reader import open_recording
from wristflow.models.accelerometer.features import feature_table
from wristflow.models.forest import Forest
from wristflow.settings.forest import ROTATION_INVARIANT
from wristflow.signal.records import Calibration

STAND_IN = SHARED / "peers" / "forest" / "accelerometer-format-test-model.tar"
MAX_MB = 600

_LABELS = np.array(["light", "moderate-vigorous", "sedentary", "sleep"], object)
_TREES, _FITTED_TREES = 1000, 5
_WINDOWS = 50_000  # about what a tree draws from CAPTURE-24: four times its rarest label
_WRONG_SHARE = 0.2  # labels drawn at random make trees deep, as real ones do


def forest(bench: Bench) -> Iterator[Figure]:
    """accelerometer's forest: the stand-in, and 1,000 deep trees."""
    actipy_s = bench.actipy_week.cpu_s
    deep = bench.folder / "deep-forest.tar"
    if not deep.exists():
        write_deep_forest(bench.week, deep)
    for name, archive, limit in (("The stand-in forest", STAND_IN, 0.25), ("1,000 deep trees", deep, None)):
        if not archive.exists():
            print(f"{name} is left out: there is no {archive}")
            continue
        folder = bench.fresh("forest") / "forest"
        imported = python("-m", "wristflow", "model", "import", archive, "--out", folder)
        settings = {"protocol": "accelerometer", "predictions__model": folder}
        bench.warm_up(".cwa", **settings)
        outdir = bench.fresh("results")
        usage = wristflow_run(bench.copies(bench.week, 2), outdir, "--until=summaries", **settings)
        total_s = sum(each_further_by_stage(outdir).values())
        yield Figure(f"{name}, raw file to summary", total_s, "s")
        yield Figure("... over actipy's time", total_s / actipy_s, at_most=limit)
        yield Figure("... peak memory", usage.peak_mb, "MB", at_most=MAX_MB)
        if archive == deep:
            yield Figure("... nodes", len(Forest.load(folder / "forest.safetensors").feature))
            yield Figure("... its archive", archive.stat().st_size / 1e6, "MB")
            yield Figure("... importing it, once", imported.cpu_s, "s")
            yield Figure("... peak memory of that", imported.peak_mb, "MB")


def write_deep_forest(recording: Path, path: Path) -> None:
    """An archive of the published size. A few trees are fitted, and the rest differ in thresholds."""
    rng = np.random.default_rng(0)
    table = feature_table(open_recording(recording), Calibration(), ROTATION_INVARIANT).drop(columns="time")
    fitted = []
    for seed in range(_FITTED_TREES):
        rows = table.to_numpy()[rng.integers(len(table), size=_WINDOWS)]
        rows *= rng.normal(1, 0.01, rows.shape)
        truth = np.searchsorted(np.quantile(rows[:, 2], [0.25, 0.5, 0.75]), rows[:, 2])
        truth = np.where(rng.random(_WINDOWS) < _WRONG_SHARE, rng.integers(4, size=_WINDOWS), truth)
        fitted.append(DecisionTreeClassifier(max_features="sqrt", random_state=seed).fit(rows, truth))
    trees = [copy.deepcopy(fitted[number % _FITTED_TREES]) for number in range(_TREES)]
    for tree in trees:
        tree.tree_.threshold[:] *= rng.normal(1, 1e-4)
    uniform = np.full((4, 4), 0.05) + 0.8 * np.eye(4)
    hmm = {"prior": np.full(4, 0.25), "emission": uniform, "transition": uniform, "labels": _LABELS}
    members = {"labels": _LABELS, "featureCols": np.array(ROTATION_INVARIANT), "hmmParams": hmm, "METs": None}
    members["model"] = _balanced_forest(trees)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        with tarfile.open(Path(scratch, "archive"), "w") as archive:
            for name, value in members.items():
                joblib.dump(value, Path(scratch, name), compress=("zlib", 1), protocol=4)
                archive.add(Path(scratch, name), name)
        Path(scratch, "archive").rename(path)


def _balanced_forest(trees: list[DecisionTreeClassifier]) -> object:
    """An object that is pickled as imbalanced-learn's forest is, with a second copy of each tree."""
    module = sys.modules.setdefault("imblearn", types.ModuleType("imblearn"))
    name = "BalancedRandomForestClassifier"
    setattr(module, name, type(name, (), {"__module__": "imblearn"}))
    model = getattr(module, name)()
    vars(model).update(classes_=_LABELS, estimators_=trees, pipelines_=copy.deepcopy(trees))
    return model
