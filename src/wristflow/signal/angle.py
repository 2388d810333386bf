"""The z-angle from five-second running medians of the axes (van Hees 2015), as GGIR computes it."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.medians import running_median
from wristflow.signal.resample import Grid
from wristflow.signal.statistics import means

MEDIAN_S = 5
_RATE_HZ = 10  # the signal is first thinned by a whole factor, to no less than this


def median_angles(grid: Grid, epoch_s: int) -> NDArray[np.float32]:
    """Each epoch's mean angle in degrees between the horizontal and the z axis."""
    step = max(int(grid.rate_hz / _RATE_HZ), 1)
    first = grid.pad % step
    thinned = np.ascontiguousarray(grid.xyz[:, first::step])
    # The three axes go end to end. They meet in the grid's margins, which are over half a window long.
    medians = running_median(thinned.ravel(), round(MEDIAN_S * grid.rate_hz / step) | 1)
    return means(elevations(medians.reshape(3, -1)), -((first - grid.edges(epoch_s)) // step))


@kernel(fastmath={"contract"})
def elevations(xyz: NDArray[np.float32]) -> NDArray[np.float32]:
    """atan(z / hypot(x, y)) in degrees, to single precision, in a form that vectorises."""
    one = np.float32(1)
    x, y, z = xyz[0], xyz[1], xyz[2]
    out = np.empty(len(x), np.float32)
    for i in range(len(x)):
        level = x[i] * x[i] + y[i] * y[i]
        half = z[i] / (np.sqrt(level) + np.sqrt(level + z[i] * z[i]))  # the tangent of half the angle
        quarter = half / (one + np.sqrt(one + half * half))  # under 0.42, so that its series is short
        series = np.float32(0)
        for power in range(15, 0, -2):
            series = one / np.float32(power) - quarter * quarter * series
        out[i] = np.float32(4 * 180 / np.pi) * quarter * series
    return out
