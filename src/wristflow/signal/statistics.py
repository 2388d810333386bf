"""Sums over groups of consecutive samples. `edges` holds each group's first position, then the end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel


class Moments(NamedTuple):
    """For each row and group, over the values that are present. Mean and deviation are NaN without any."""

    present: NDArray[np.float32]
    mean: NDArray[np.float32]
    std: NDArray[np.float32]


def moments(values: NDArray[np.float32], edges: NDArray[np.int64]) -> Moments:
    """The count, mean and population deviation of each group, along the last axis."""
    out = np.empty((3, *values.shape[:-1], len(edges) - 1), np.float32)
    _moments(values.reshape(-1, values.shape[-1]), edges, out.reshape(3, -1, len(edges) - 1))
    return Moments(*out)


@kernel(fastmath={"reassoc", "contract"})
def _moments(values: NDArray[np.float32], edges: NDArray[np.int64], out: NDArray[np.float32]) -> None:
    zero = np.float32(0)
    for row in range(len(values)):
        for group in range(len(edges) - 1):
            first, stop = edges[group], edges[group + 1]
            while first < stop and np.isnan(values[row, first]):
                first += 1
            shift = values[row, first] if first < stop else zero  # keeps float32 sums of squares exact enough
            count = total = squares = zero
            for i in range(np.uint64(first), np.uint64(stop)):
                value = values[row, i]
                step = zero if np.isnan(value) else value - shift
                count += zero if np.isnan(value) else np.float32(1)
                total += step
                squares += step * step
            mean = total / count
            variance = squares / count - mean * mean
            out[0, row, group] = count
            out[1, row, group] = shift + mean
            out[2, row, group] = zero if variance < 0 else np.sqrt(variance)


@kernel
def magnitude(xyz: NDArray[np.float32]) -> NDArray[np.float32]:
    """The length of each vector."""
    x, y, z = xyz[0], xyz[1], xyz[2]
    out = np.empty(len(x), np.float32)
    for i in range(len(x)):
        out[i] = np.sqrt(x[i] * x[i] + y[i] * y[i] + z[i] * z[i])
    return out


@kernel
def enmo(lengths: NDArray[np.float32]) -> NDArray[np.float32]:
    """Vector magnitudes less 1 g, with negative values set to zero."""
    out = np.empty_like(lengths)
    for i in range(len(lengths)):
        out[i] = np.float32(0) if lengths[i] < 1 else lengths[i] - np.float32(1)
    return out


@kernel
def count_flagged(flags: NDArray[np.uint8], bit: int, edges: NDArray[np.int64]) -> NDArray[np.int32]:
    """The number of samples in each group that have a flag."""
    out = np.empty(len(edges) - 1, np.int32)
    for group in range(len(out)):
        count = 0
        for i in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
            count += flags[i] & bit != 0
        out[group] = count
    return out


@kernel
def count_clips(
    raw: NDArray[np.float32], calibrated: NDArray[np.float32], range_g: float, edges: NDArray[np.int64]
) -> NDArray[np.int32]:
    """For each group, the samples at the end of the range, and others that calibration takes beyond it."""
    end = np.float32(range_g * 0.998)  # a sensor's highest value is one step short of its range: 511/512
    limit = np.float32(range_g)
    out = np.empty((2, len(edges) - 1), np.int32)
    for group in range(len(edges) - 1):
        before = after = 0
        for i in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
            clipped = (abs(raw[0, i]) >= end) | (abs(raw[1, i]) >= end) | (abs(raw[2, i]) >= end)
            x, y, z = abs(calibrated[0, i]), abs(calibrated[1, i]), abs(calibrated[2, i])
            before += clipped
            after += ((x > limit) | (y > limit) | (z > limit)) & (not clipped)
        out[0, group], out[1, group] = before, after
    return out
