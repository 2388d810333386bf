"""The four one-minute summary measures of Tsanas 2022 (Sensors 22:6152), equations 1 to 4."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.medians import running_median as running_median
from wristflow.signal.resample import Grid
from wristflow.signal.statistics import magnitude

MINUTE_S = 60


def minute_measures(grid: Grid) -> NDArray[np.float32]:
    """Rows for ENMONZ, MAD, AI and ROCAM in g, a column for each minute. NaN where over half is missing."""
    per_second = round(grid.rate_hz)
    change = running_median(magnitude(grid.xyz[:, 1:] - grid.xyz[:, :-1]), per_second)
    return _measures(grid.xyz, magnitude(grid.xyz), change, grid.pad, per_second)


@kernel(fastmath={"reassoc", "contract"})
def _measures(
    xyz: NDArray[np.float32],
    lengths: NDArray[np.float32],
    change: NDArray[np.float32],
    pad: int,
    per_second: int,
) -> NDArray[np.float32]:
    size = MINUTE_S * per_second
    out = np.full((4, (len(lengths) - 2 * pad) // size), np.nan, np.float32)
    for minute in range(out.shape[1]):
        first = pad + minute * size
        length, step = lengths[first : first + size], change[first - 1 : first - 1 + size]
        present = total = above = steps = moved = deviation = index = seconds = 0.0
        for i in range(size):
            present += not np.isnan(length[i])
            total += 0.0 if np.isnan(length[i]) else length[i]
            above += length[i] - 1.0 if length[i] > 1 else 0.0
            steps += not np.isnan(step[i])
            moved += 0.0 if np.isnan(step[i]) else step[i]
        if 2 * present < size:
            continue
        mean = total / present
        for i in range(size):
            deviation += 0.0 if np.isnan(length[i]) else abs(length[i] - mean)
        for second in range(first, first + size, per_second):
            variance = _mean_variance(xyz, second, per_second)
            if not np.isnan(variance):
                index += np.sqrt(variance)
                seconds += 1
        out[0, minute], out[1, minute] = above / present, deviation / present
        out[2, minute] = index * MINUTE_S / seconds  # the sum, made up for seconds that are not whole
        out[3, minute] = moved / steps
    return out


@kernel
def _mean_variance(xyz: NDArray[np.float32], first: int, count: int) -> np.floating:
    """The mean of the three axes' variances."""
    x = y = z = squares = np.float32(0)
    for i in range(np.uint64(first + 1), np.uint64(first + count)):
        dx, dy, dz = xyz[0, i] - xyz[0, first], xyz[1, i] - xyz[1, first], xyz[2, i] - xyz[2, first]
        x, y, z, squares = x + dx, y + dy, z + dz, squares + dx * dx + dy * dy + dz * dz
    return abs(squares - (x * x + y * y + z * z) / count) / (3 * count)
