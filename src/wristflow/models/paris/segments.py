"""Cut a signal into segments, and compute the features of each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wristflow.models.paris import streams
from wristflow.models.paris.changepoints import change_points
from wristflow.models.paris.motion import Motion
from wristflow.models.paris.pieces import Piece
from wristflow.models.paris.posture import hanging_direction, posture_features
from wristflow.models.paris.recurrence import recurrence_features
from wristflow.models.paris.sparse import activations, stretched
from wristflow.models.paris.statistics import Padded, base_features
from wristflow.models.paris.streams import Signal
from wristflow.settings.paris import ParisOptions

MIN_SEGMENT_S = 1
Features = NDArray[np.float32]


@dataclass(frozen=True)
class Segments:
    """A recording's segments in order. Positions are samples from its start, at the model's rate."""

    first: NDArray[np.int64]
    end: NDArray[np.int64]
    features: Features
    posture: Features | None = None  # None unless asked for and the recording has walking in it
    hanging: NDArray[np.float64] | None = None  # the directions that `posture` is measured against

    def with_posture(self) -> Features:
        assert self.posture is not None
        return np.hstack([self.features, self.posture])


def edges_of(xyz: Signal, options: ParisOptions) -> NDArray[np.int64]:
    """Where the segments of an unbroken signal begin, and where the last one ends."""
    count, width, shortest = xyz.shape[1], options.window_samples, MIN_SEGMENT_S * options.rate_hz
    if not options.segmentation:
        return np.minimum(np.arange(0, count - shortest + width + 1, width), count)
    cuts = [0]
    for cut in np.rint(change_points(xyz, options) * options.rate_hz).astype(int).tolist():
        if cuts[-1] + shortest <= cut <= count - shortest:
            cuts.append(cut)
    edges = [0]
    for first, end in pairwise([*cuts, count]):
        parts = math.ceil((end - first) / width)
        edges += [first + (end - first) * (part + 1) // parts for part in range(parts)]
    return np.array(edges, np.int64)


def streams_of(xyz: Signal, options: ParisOptions, offset_g: Signal | float = 0.0) -> Signal:
    """The streams that the base and sparse features describe. ENMO, if any, is the last."""
    chosen = [xyz - offset_g] if options.streams == "axes" else []
    if options.streams == "invariant":
        chosen = [streams.invariant(xyz)]
    return np.vstack([*chosen, streams.enmo(xyz)] if options.enmo else chosen, dtype=np.float32)


def _features(
    signal: Signal, edges: NDArray[np.int64], options: ParisOptions, atoms: Features | None
) -> list[Features]:
    columns = []
    if "base" in options.features:
        columns.append(base_features(Padded.of(signal, edges, options.window_samples), options.rate_hz))
    if "rqa" in options.features:
        series = list(signal)
        if options.streams == "axes":
            series[:3] = [streams.axes_of(signal, options.rqa_axes).mean(axis=0)]
        columns += [
            recurrence_features(np.ascontiguousarray(one), edges, options.rqa_radius) for one in series
        ]
    if atoms is not None:
        windows = stretched(signal, edges, options.window_samples)
        columns.append(activations(windows, atoms, options.sparse_penalty))
    return columns


def describe(
    pieces: Iterable[Piece],
    options: ParisOptions,
    atoms: Features | None = None,
    hanging: NDArray[np.float64] | None = None,
) -> Segments | None:
    """The segments of one recording, or None if it is too short for any.

    `atoms` are the filters of sparse encoding. `hanging` is the direction of gravity for a hanging arm;
    by default it is estimated from the recording's own walking.
    """
    edges, features, motions, offset_g = [], [], [], None
    for piece in pieces:
        if piece.xyz.shape[1] < MIN_SEGMENT_S * options.rate_hz:
            continue
        xyz = streams.filtered(piece.xyz, options)
        if offset_g is None:
            offset_g = streams.inclination(xyz, options.rate_hz) if options.inclination else 0.0
        cuts, columns = edges_of(xyz, options), []
        if {"base", "rqa", "sparse"} & set(options.features):
            columns = _features(streams_of(xyz, options, offset_g), cuts, options, atoms)
        if {"motion", "posture"} & set(options.features):
            motions.append(Motion.of(xyz, cuts, options.window_samples, options.rate_hz))
        if "motion" in options.features:
            columns.append(motions[-1].features)
        edges.append(piece.first + np.column_stack([cuts[:-1], cuts[1:]]))
        features.append(np.hstack(columns))
    if not edges:
        return None
    first, end = np.vstack(edges).T
    if "posture" not in options.features:
        return Segments(first, end, np.vstack(features))
    motion = Motion(*(np.concatenate([getattr(one, f.name) for one in motions]) for f in fields(Motion)))
    if hanging is None:
        hanging = hanging_direction(motion, first / options.rate_hz, (end - first) / options.rate_hz)
    posture = None if hanging is None else posture_features(motion, np.broadcast_to(hanging, (len(first), 3)))
    return Segments(first, end, np.vstack(features), posture, hanging)


def on_grid(
    segments: Segments, values: NDArray[np.floating], step: int
) -> tuple[NDArray[np.int64], Features]:
    """Average the segments' `values` in fixed windows of `step` samples, weighted by their overlap.

    Returns the indices of the windows that are at least half covered by segments, and their means.
    """
    lowest, highest = segments.first // step, (segments.end - 1) // step
    counts = highest - lowest + 1
    segment = np.repeat(np.arange(len(counts)), counts)
    cell = np.arange(counts.sum()) + np.repeat(lowest - (np.cumsum(counts) - counts), counts)
    overlap = np.minimum(segments.end[segment], (cell + 1) * step) - np.maximum(
        segments.first[segment], cell * step
    )
    cells, starts = np.unique(cell, return_index=True)
    covered = np.add.reduceat(overlap, starts)
    means = np.add.reduceat(values[segment] * overlap[:, None], starts) / covered[:, None]
    enough = 2 * covered >= step
    return cells[enough], means[enough].astype(np.float32)
