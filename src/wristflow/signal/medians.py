"""A running median."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel

_LANES = 64


@kernel
def running_median(values: NDArray[np.float32], width: int) -> NDArray[np.float32]:
    """The median of those present among the `width` values from `i - width // 2` on; NaN stays NaN.

    The series is cut into pieces that advance side by side, which vectorises. Each keeps its window sorted,
    with missing values as infinity at the top.
    """
    absent, lanes = np.float32(np.inf), np.uint64(_LANES)
    piece = -(-len(values) // _LANES)
    steps = piece + width - 1
    stream = np.full((width + steps) * _LANES, absent, np.float32)  # a row for each step, after `width` blank
    for lane in range(_LANES):
        first = lane * piece - width // 2
        for i in range(max(first, 0), min(first + steps, len(values))):
            value = values[np.uint64(i)]
            stream[np.uint64((width + i - first) * _LANES + lane)] = absent if np.isnan(value) else value

    old = np.full((width + 2) * _LANES, absent, np.float32)  # a row for each rank, between -inf and inf
    old[:_LANES] = -absent
    new = old.copy()
    present = np.zeros(_LANES, np.int32)
    out = np.empty(piece * _LANES, np.float32)
    for step in range(steps):
        leaving, entering = stream[step * _LANES :], stream[(step + width) * _LANES :]
        for lane in range(lanes):
            present[lane] += np.int32(entering[lane] < absent) - np.int32(leaving[lane] < absent)
        _replace(old, leaving, entering, width, new)
        old, new = new, old
        if step >= width - 1:
            for lane in range(lanes):
                count = np.uint64(max(present[lane], 1))
                low = old[(count + np.uint64(1)) // np.uint64(2) * lanes + lane]
                high = old[(count + np.uint64(2)) // np.uint64(2) * lanes + lane]
                out[lane * np.uint64(piece) + np.uint64(step - width + 1)] = (low + high) * np.float32(0.5)
    for i in range(len(values)):
        out[i] = values[i] if np.isnan(values[i]) else out[i]
    return out[: len(values)]


@kernel
def _replace(
    old: NDArray[np.float32],
    leaving: NDArray[np.float32],
    entering: NDArray[np.float32],
    width: int,
    new: NDArray[np.float32],
) -> None:
    """In each lane's sorted window, drop one value and merge in another, with no branch."""
    lanes = np.uint64(_LANES)
    for rank in range(np.uint64(width)):
        for lane in range(lanes):
            i = rank * lanes + lane
            below, here, above = old[i], old[i + lanes], old[i + lanes + lanes]
            gone, come = leaving[lane], entering[lane]
            lower = below if below < gone else here
            upper = here if here < gone else above
            least = upper if upper < come else come
            new[i + lanes] = least if least > lower else lower
