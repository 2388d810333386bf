"""The figures for each epoch from which GGIR's 15-minute non-wear and clipping scores can be pooled."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.resample import Grid
from wristflow.signal.statistics import means

NEAR_RANGE_G = 0.5  # a value this close to the end of the sensor's range counts towards the clipping score
_RATE_HZ = 5

_BY_AXIS = ("min_5hz", "max_5hz", "mean_5hz", "std_5hz", "near_range")


def block_columns(
    grid: Grid, lengths: NDArray[np.float32], epoch_s: int, range_g: float
) -> dict[str, NDArray[Any]]:
    """The columns that `signal.columns.BLOCK_STATISTICS` describes, except for light."""
    edges = grid.edges(epoch_s)
    step = math.ceil(grid.rate_hz / _RATE_HZ)
    by_axis, counts, peaks = _statistics(grid.xyz, edges, step, range_g - NEAR_RANGE_G)
    names = [f"{axis}_{name}" for name in _BY_AXIS for axis in "xyz"]
    return {
        **dict(zip(names, by_axis.reshape(len(names), -1), strict=True)),
        "samples_5hz": counts,
        "peak": peaks,
        "magnitude": means(lengths, edges),
    }


def maxima(values: NDArray[np.float32], edges: NDArray[np.int64]) -> NDArray[np.float32]:
    """The largest value that is present between each two edges."""
    found = np.fmax.reduceat(np.append(values, np.float32(np.nan)), edges)[:-1]
    return np.where(edges[1:] > edges[:-1], found, np.float32(np.nan))


@kernel
def _statistics(
    xyz: NDArray[np.float32], edges: NDArray[np.int64], step: int, limit_g: float
) -> tuple[NDArray[np.float32], NDArray[np.int32], NDArray[np.float32]]:
    epochs = len(edges) - 1
    by_axis = np.empty((5, 3, epochs), np.float32)
    counts, peaks = np.empty(epochs, np.int32), np.empty(epochs, np.float32)
    limit = np.float32(limit_g)
    bits = xyz.view(np.int32)  # sizes compare as their bits do, and a maximum of integers vectorises
    peak_bits = peaks.view(np.int32)
    for epoch in range(epochs):
        first, stop = edges[epoch], edges[epoch + 1]
        peak = np.int32(0)
        for axis in range(3):
            present = near = np.int32(0)
            for i in range(np.uint64(first), np.uint64(stop)):
                known = not np.isnan(xyz[axis, i])
                present = np.int32(present + known)
                near = np.int32(near + (abs(xyz[axis, i]) > limit))
                peak = max(peak, np.int32(bits[axis, i] & 0x7FFFFFFF) if known else np.int32(0))
            count, low, high, total, squares = 0, np.inf, -np.inf, 0.0, 0.0
            for i in range(first, stop, step):
                value = np.float64(xyz[axis, i])
                if not np.isnan(value):
                    count += 1
                    low, high = min(low, value), max(high, value)
                    total, squares = total + value, squares + value * value
            mean = total / count
            deviation = np.sqrt(max(squares / count - mean * mean, 0.0))
            for row, figure in enumerate((low, high, mean, deviation)):
                by_axis[row, axis, epoch] = figure if count else np.nan
            by_axis[4, axis, epoch] = near / present
            counts[epoch] = count
        peak_bits[epoch] = peak
    return by_axis, counts, peaks
