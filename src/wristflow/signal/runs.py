"""Runs of equal values in a sequence. A run is given by its first index and the index after its last."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def breaks_in(time: NDArray[Any], step: int) -> Mask:
    """Which rows follow a gap, when rows should come `step` apart. The first row does not."""
    return np.diff(time, prepend=time[:1] - step) != step


def value_runs(values: NDArray[Any], breaks: Mask | None = None) -> tuple[Indices, Indices]:
    """Starts and stops of the runs of equal values. A row marked in `breaks` always starts a new run."""
    begins = np.ones(len(values) + 1, dtype=bool)
    begins[1:-1] = values[1:] != values[:-1]
    if breaks is not None:
        begins[:-1] |= breaks
    edges = np.flatnonzero(begins)
    return edges[:-1], edges[1:]


def true_runs(mask: Mask, breaks: Mask | None = None) -> tuple[Indices, Indices]:
    """Starts and stops of the runs of True."""
    starts, stops = value_runs(mask, breaks)
    return starts[mask[starts]], stops[mask[starts]]


def mask_of(starts: Indices, stops: Indices, length: int) -> Mask:
    """True inside the given runs, which do not overlap."""
    steps = np.zeros(length + 1, dtype=np.int8)
    np.add.at(steps, starts, 1)
    np.add.at(steps, stops, -1)
    return np.cumsum(steps[:-1], dtype=np.int8) > 0


def sums_in(mask: Mask, starts: Indices, stops: Indices) -> Indices:
    """The count of True in each of the given runs."""
    so_far = np.zeros(len(mask) + 1, dtype=np.int32)
    np.cumsum(mask, out=so_far[1:])
    return (so_far[stops] - so_far[starts]).astype(np.intp)


def runs_at_least(mask: Mask, length: float, breaks: Mask | None = None) -> Mask:
    """`mask` without its runs of fewer than `length` rows."""
    starts, stops = true_runs(mask, breaks)
    long = stops - starts >= length
    return mask_of(starts[long], stops[long], len(mask))


def joined(starts: Indices, stops: Indices, gap: float) -> tuple[Indices, Indices]:
    """The runs after joining all that are less than `gap` apart."""
    apart = np.ones(len(starts) + 1, dtype=bool)
    apart[1:-1] = starts[1:] - stops[:-1] >= gap
    return starts[apart[:-1]], stops[apart[1:]]
