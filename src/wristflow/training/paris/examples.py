"""Turn labelled recordings into the segments that a classifier is trained on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.base import ArrayRecording
from wristflow.errors import ModelError
from wristflow.models.base import RawSignal
from wristflow.models.paris.motion import unit
from wristflow.models.paris.pieces import Piece, Pieces
from wristflow.models.paris.segments import Features, Segments, describe, streams_of
from wristflow.models.paris.sparse import MAX_SWEEPS, unconverged
from wristflow.models.paris.streams import Signal, filtered, inclination
from wristflow.settings.paris import ParisOptions
from wristflow.signal.records import Calibration
from wristflow.training.data import Subject
from wristflow.training.evaluation import joined
from wristflow.training.paris.oversampling import synthesise

MIN_PURITY = 0.9  # the share of a segment that its label must cover; the rest are transitions
MAX_WINDOWS = 1000  # the sample used to estimate a class's covariance, or to learn the sparse filters


@dataclass(frozen=True)
class Labelled:
    """A subject at the model's rate, with its bouts joined in a seeded random order."""

    person: str
    pieces: list[Piece]
    label: NDArray[np.int8]  # for each sample

    @classmethod
    def of(cls, subject: Subject, options: ParisOptions, seed: int) -> Self:
        xyz, label = joined(subject, seed)
        source = RawSignal(ArrayRecording(xyz, subject.rate_hz), Calibration())
        pieces = list(Pieces(source, options)) if len(xyz) > subject.rate_hz else []
        count = pieces[-1].first + pieces[-1].xyz.shape[1] if pieces else 0
        nearest = np.rint(np.arange(count) * subject.rate_hz / options.rate_hz).astype(np.intp)
        return cls(subject.person, pieces, label[np.minimum(nearest, len(label) - 1)])

    def labels_between(
        self, first: NDArray[np.int64], end: NDArray[np.int64], purity: float
    ) -> NDArray[np.intp]:
        """The label that covers `purity` of each stretch, or -1."""
        found = np.full(len(first), -1)
        for label in range(self.label.max(initial=-1) + 1):
            so_far = np.concatenate([[0], np.cumsum(self.label == label)])
            found[so_far[np.minimum(end, len(self.label))] - so_far[first] >= purity * (end - first)] = label
        return found

    def windows(self, width: int) -> Iterator[tuple[int, Signal]]:
        """The fixed windows that have one label throughout, as views."""
        for piece in self.pieces:
            first = np.arange(0, piece.xyz.shape[1] - width + 1, width)
            labels = self.labels_between(piece.first + first, piece.first + first + width, 1.0)
            for at, label in zip(first[labels >= 0], labels[labels >= 0], strict=True):
                yield label, piece.xyz[:, at : at + width]


@dataclass(frozen=True)
class Examples:
    """The segments of one real or synthetic recording, with a label or -1 for each."""

    segments: Segments
    labels: NDArray[np.intp]
    source: Labelled | None = None  # None for a synthetic one


def real_examples(
    recordings: Sequence[Labelled], options: ParisOptions, atoms: Features | None
) -> list[Examples]:
    described = ((recording, describe(recording.pieces, options, atoms)) for recording in recordings)
    return [
        Examples(segments, recording.labels_between(segments.first, segments.end, MIN_PURITY), recording)
        for recording, segments in described
        if segments
    ]


def _sample(windows: list[Signal], rng: np.random.Generator) -> Features:
    """Some of the windows in random order, each as one row."""
    return np.array([windows[index].ravel() for index in rng.permutation(len(windows))[:MAX_WINDOWS]])


def synthetic_examples(
    real: Sequence[Examples], options: ParisOptions, atoms: Features | None, seed: int
) -> Iterator[Examples]:
    """For each smaller class, enough synthetic windows to bring it up to the size of the largest."""
    rng, width = np.random.default_rng(seed), options.window_samples
    windows: dict[int, list[Signal]] = {}
    for examples in real:
        assert examples.source
        for label, window in examples.source.windows(width):
            windows.setdefault(label, []).append(window)
    if len(windows) < 2:
        return
    rows = {label: _sample(windows[label], rng) for label in sorted(windows)}
    directions = [one.segments.hanging for one in real if one.segments.hanging is not None]
    hanging = unit(np.vstack(directions).mean(axis=0)).astype(np.float64) if directions else None
    for label, own in rows.items():
        others = np.vstack([rows[other] for other in rows if other != label])
        batches = synthesise(own, others, max(map(len, windows.values())) - len(windows[label]), rng)
        pieces = (Piece(0, np.hstack(list(batch.reshape(-1, 3, width)))) for batch in batches)
        if segments := describe(pieces, options, atoms, hanging):
            yield Examples(segments, np.full(len(segments.first), label))


def learn_atoms(recordings: Sequence[Labelled], options: ParisOptions, seed: int) -> Features:
    """The dictionary of filters for sparse encoding, from a sample of the training windows."""
    from sklearn.decomposition import MiniBatchDictionaryLearning

    windows, width = [], options.window_samples
    for recording in filter(lambda recording: recording.pieces, recordings):
        offset_g = inclination(recording.pieces[0].xyz, options.rate_hz) if options.inclination else 0.0
        windows += [(window, offset_g) for _, window in recording.windows(width)]
    if not windows:
        raise ModelError(f"sparse encoding needs labelled bouts of at least {options.window_s} s")
    chosen = (windows[index] for index in np.random.default_rng(seed).permutation(len(windows))[:MAX_WINDOWS])
    rows = [streams_of(filtered(window, options), options, offset_g).ravel() for window, offset_g in chosen]
    learner = MiniBatchDictionaryLearning(
        options.sparse_atoms,
        alpha=options.sparse_penalty,
        max_iter=3,
        fit_algorithm="cd",
        transform_max_iter=MAX_SWEEPS,
        random_state=seed,
    )
    with unconverged():
        return learner.fit(np.array(rows, float)).components_.astype(np.float32)
