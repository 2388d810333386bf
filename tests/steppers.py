"""Signals with a known number of steps, and small step models in stepcount's file format."""

import io
import lzma
import sys
import types
from unittest import mock

import joblib
import numpy as np
from sklearn.ensemble import RandomForestClassifier

from wristflow.models.steps.features import walking_features

HMM = {
    "startprob": np.array([0.9, 0.1]),
    "transmat": np.array([[0.95, 0.05], [0.1, 0.9]]),
    "emissionprob": np.array([[0.95, 0.05], [0.1, 0.9]]),
}


def wrist(steps_per_s, rate_hz, seed=0):
    """(samples, 3) in g, with a second for each entry. Each step is one peak; 0 is sitting and fidgeting."""
    pace = np.repeat(np.asarray(steps_per_s, float), rate_hz)
    xyz = np.random.default_rng(seed).normal(0, 0.02, (len(pace), 3))
    xyz[:, 2] += 1 - 0.4 * np.cos(2 * np.pi * np.cumsum(pace) / rate_hz) * (pace > 0)
    return xyz.astype(np.float32)


def walking_forest():
    """A forest that calls 1.5 to 2.5 steps a second walking, and both sitting and shaking not."""
    paces = np.tile([0, 1.5, 2, 2.5, 3.5, 0], 8)
    magnitude = np.linalg.norm(wrist(np.repeat(paces, 5), 100), axis=1).reshape(-1, 500)
    walking = ((paces > 0) & (paces < 3)).astype(int)
    return RandomForestClassifier(15, random_state=0).fit(walking_features(magnitude, 100), walking)


def stepcount_file(path, detector, hmm=None, without=(), **attributes):
    """Write a `.joblib.lzma` file, whose classes exist only meanwhile. `detector` is its attributes."""
    is_forest = "clf" in detector
    names = ("stepcount", "stepcount.models", "stepcount.hmm_utils")
    modules = {name: types.ModuleType(name) for name in names}

    def made(module, name, values):
        setattr(modules[module], name, type(name, (), {"__module__": module}))
        instance = getattr(modules[module], name)()
        vars(instance).update({key: value for key, value in values.items() if key not in without})
        return instance

    smoother = made(
        names[2], "HMMSmoother", HMM | {"labels": np.arange(2), "use_hmmlearn": False} | (hmm or {})
    )
    own = {
        "window_sec": 5 if is_forest else 10,
        "sample_rate": 100 if is_forest else 30,
        "steptol": 3 if is_forest else 4,
        "lowpass_hz": 5,
        "find_peaks_params": {"distance": np.float64(0.25), "prominence": np.float64(0.2)},
        "wd": made(
            names[1], "WalkDetectorRF" if is_forest else "WalkDetectorSSL", detector | {"hmms": smoother}
        ),
    }
    counter = made(names[1], "StepCounter", own | attributes)
    with mock.patch.dict(sys.modules, modules), io.BytesIO() as file:
        joblib.dump(counter, file)
        path.write_bytes(lzma.compress(file.getvalue(), lzma.FORMAT_ALONE, preset=0))
    return path
