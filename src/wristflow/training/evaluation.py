"""Score a model of any kind on labelled subjects."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.base import ArrayRecording
from wristflow.errors import ModelError
from wristflow.models.base import Model, RawSignal
from wristflow.models.catalogue import KINDS
from wristflow.signal.records import Calibration, Predictions
from wristflow.training.data import Dataset, Subject, majority
from wristflow.training.metrics import Scores, score


@dataclass(frozen=True)
class Outcome:
    """A subject's windows in order, as indices into `labels`."""

    labels: tuple[str, ...]  # the data's, then those that only the model has
    truth: NDArray[np.int8]  # -1 where no label covers over half of the window
    predicted: NDArray[np.int8]  # the most likely label
    smoothed: NDArray[np.int8]  # after the model's HMM and modal filter, where it has them


def joined(subject: Subject, seed: int, window_s: int = 0) -> tuple[NDArray[np.float32], NDArray[np.int8]]:
    """A subject's samples and labels as one recording, with the bouts in a seeded random order.

    With `window_s`, each bout is first cut to whole windows, so that no window straddles a join.
    """
    rng = np.random.default_rng([seed, zlib.crc32(f"{subject.source}/{subject.name}".encode())])
    xyz, label = [np.empty((0, 3), np.float32)], [np.empty(0, np.int8)]
    size, windows, samples = window_s * subject.rate_hz, 0, 0
    for index in rng.permutation(len(subject.bouts)):
        bout = subject.bouts[index]
        keep = len(bout.label)
        if window_s:
            windows += int(keep / size)
            keep = min(keep, round(windows * size) - samples)
        samples += keep
        xyz.append(bout.xyz[:keep])
        label.append(bout.label[:keep])
    return np.concatenate(xyz), np.concatenate(label)


def predict_samples(model: Model, xyz: NDArray[np.float32], rate_hz: float) -> Predictions:
    """A model's predictions for (n, 3) samples in g that start at time zero, taken as calibrated."""
    if KINDS[model.card.kind].reads_raw:
        return model.predict(RawSignal(ArrayRecording(xyz, rate_hz), Calibration()))
    from wristflow.signal.stage import labelled_epochs

    return model.predict(labelled_epochs(xyz, rate_hz, round(model.card.rate_hz)))


def predict_subject(
    model: Model, subject: Subject, labels: tuple[str, ...], seed: int = 0, rotate: bool = False
) -> Outcome:
    """Truth and prediction for each window of a subject whose labels index `labels`.

    The model gets one recording and is not told where bouts end. `rotate` turns the whole of it by a
    seeded random rotation. Windows lie within one bout, except for a model that finds its own segments.
    """
    from wristflow.signal.hmm import smooth

    names, translate = _translation(model, labels)
    card = model.card
    xyz, label = joined(subject, seed, 0 if KINDS[card.kind].segments else card.window_s)
    if len(xyz) < card.window_s * subject.rate_hz:
        return Outcome(names, *np.empty((3, 0), np.int8))
    if rotate:
        from scipy.spatial.transform import Rotation

        rng = np.random.default_rng([seed, zlib.crc32(subject.person.encode())])
        xyz = xyz @ Rotation.from_quat(rng.normal(size=4)).as_matrix().astype(np.float32)
    predictions = predict_samples(model, xyz, subject.rate_hz)
    table = predictions.table
    start_s = table["time"].to_numpy("datetime64[ns]").view(np.int64) / 1e9
    first, size = np.rint(start_s * subject.rate_hz).astype(np.int64), int(card.window_s * subject.rate_hz)
    whole = first + size <= len(label)
    truth = majority(np.lib.stride_tricks.sliding_window_view(label, size)[first[whole]], min_share=0.5)
    likeliest = table[model.labels].to_numpy().argmax(axis=1)
    return Outcome(names, truth, translate[likeliest[whole]], translate[smooth(predictions)[whole]])


def _translation(model: Model, labels: tuple[str, ...]) -> tuple[tuple[str, ...], NDArray[np.int8]]:
    """All labels, and where each of the model's stands among them. A sum replaces parts the data lack."""
    summed = {part: name for name, parts in model.card.sums.items() if name in labels for part in parts}
    called = [label if label in labels else summed.get(label, label) for label in model.labels]
    if not set(called) & set(labels):
        raise ModelError(
            f"{model.card.name} predicts {', '.join(model.labels)}, but the data are labelled "
            f"{', '.join(labels)}: choose another column in --labels"
        )
    names = tuple(dict.fromkeys([*labels, *called]))
    return names, np.array([names.index(label) for label in called], np.int8)


def predict_dataset(model: Model, dataset: Dataset, seed: int = 0, rotate: bool = False) -> list[Outcome]:
    """`predict_subject` for each subject."""
    return [predict_subject(model, subject, dataset.labels, seed, rotate) for subject in dataset.subjects]


def pooled(outcomes: list[Outcome], smoothed: bool = False) -> Scores:
    """The scores over all windows of several subjects."""
    truth = np.concatenate([outcome.truth for outcome in outcomes])
    called = np.concatenate([outcome.smoothed if smoothed else outcome.predicted for outcome in outcomes])
    return score(truth, called, outcomes[0].labels)
