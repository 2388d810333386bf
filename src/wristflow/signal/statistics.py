"""Sums over groups of consecutive samples. `edges` holds each group's first position, then the end."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel


@kernel(fastmath={"reassoc", "contract"})
def moments(xyz: NDArray[np.float32], edges: NDArray[np.int64]) -> NDArray[np.float32]:
    """Three rows of means, then three of population standard deviations, over the values that are present."""
    zero = np.float32(0)
    out = np.empty((6, len(edges) - 1), np.float32)
    for axis in range(3):
        for group in range(len(edges) - 1):
            first, stop = edges[group], edges[group + 1]
            while first < stop and np.isnan(xyz[axis, first]):
                first += 1
            shift = xyz[axis, first] if first < stop else zero  # keeps float32 sums of squares exact enough
            count = total = squares = zero
            for i in range(np.uint64(first), np.uint64(stop)):
                value = xyz[axis, i]
                step = zero if np.isnan(value) else value - shift
                count += zero if np.isnan(value) else np.float32(1)
                total += step
                squares += step * step
            mean = total / count
            variance = squares / count - mean * mean
            out[axis, group] = shift + mean
            out[3 + axis, group] = zero if variance < 0 else np.sqrt(variance)
    return out


@kernel(fastmath={"reassoc"})
def mean_enmo(
    lengths: NDArray[np.float32], edges: NDArray[np.int64]
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Each group's mean in mg of the vector magnitudes minus 1 g (or zero), and how many are present."""
    zero, one = np.float32(0), np.float32(1)
    enmo_mg, present = np.empty((2, len(edges) - 1), np.float32)
    for group in range(len(edges) - 1):
        count = total = zero
        for i in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
            count += zero if np.isnan(lengths[i]) else one
            total += lengths[i] - one if lengths[i] > one else zero
        enmo_mg[group], present[group] = 1000 * total / count, count
    return enmo_mg, present


@kernel(fastmath={"reassoc"})
def means(values: NDArray[np.float32], edges: NDArray[np.int64]) -> NDArray[np.float32]:
    """Each group's mean over the values that are present."""
    out = np.empty(len(edges) - 1, np.float32)
    for group in range(len(out)):
        first, stop = edges[group], edges[group + 1]
        shift, steps = values[first] if first < stop else np.float32(0), np.float32(0)
        for i in range(np.uint64(first), np.uint64(stop)):  # quicker, and enough if none is missing
            steps += values[i] - shift
        if not np.isnan(steps):
            out[group] = shift + steps / np.float64(stop - first)
            continue
        count = total = 0.0
        for i in range(np.uint64(first), np.uint64(stop)):
            count += 0.0 if np.isnan(values[i]) else 1.0
            total += 0.0 if np.isnan(values[i]) else values[i]
        out[group] = total / count
    return out


@kernel
def magnitude(xyz: NDArray[np.float32]) -> NDArray[np.float32]:
    """The length of each vector."""
    x, y, z = xyz[0], xyz[1], xyz[2]
    out = np.empty(len(x), np.float32)
    for i in range(len(x)):
        out[i] = np.sqrt(x[i] * x[i] + y[i] * y[i] + z[i] * z[i])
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
    raw: NDArray[np.float32],
    calibrated: NDArray[np.float32],
    range_g: float,
    edges: NDArray[np.int64],
    both_ends: bool = True,
) -> NDArray[np.int32]:
    """For each group, the samples at the end of the range, and others that calibration takes beyond it."""
    # A sensor's highest value is one step short of its range: 511/512 of it.
    end = np.float32(range_g * 0.998 if both_ends else range_g)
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
