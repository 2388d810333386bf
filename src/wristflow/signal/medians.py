"""A running median."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.vectors import WIDTH, load, load_columns, repeated, store, where_less

_MISSING = 2**31 - 1  # the key of NaN, which sorts last


@kernel
def running_median(values: NDArray[np.float32], width: int) -> NDArray[np.float32]:
    """The median of those present among the `width` values from `i - width // 2` on; NaN stays NaN.

    The series is cut into pieces that advance side by side in the lanes of a vector. Each keeps its window
    sorted. Values are compared as integer keys of the same order, which processors do faster.
    """
    values = values.astype(np.float32)  # contiguous, too
    piece = -(-len(values) // WIDTH**2) * WIDTH
    steps = piece + width - 1
    keys = np.full(piece * WIDTH + width + WIDTH, _MISSING, np.int32)
    bits, placed = values.view(np.int32), keys[width // 2 :]
    for i in range(len(values)):
        placed[i] = _MISSING if np.isnan(values[i]) else _flipped(bits[i])
    stream = np.full((width + steps + WIDTH) * WIDTH, _MISSING, np.int32)  # a row for each step, after blanks
    for step in range(0, steps, WIDTH):
        for row, column in enumerate(load_columns(keys, step, piece)):
            store(stream, (width + step + row) * WIDTH, column)

    lows, highs = _middles(stream, width, piece)
    for i in range(len(lows)):
        lows[i], highs[i] = _flipped(lows[i]), _flipped(highs[i])
    medians, uppers = lows.view(np.float32), highs.view(np.float32)
    for i in range(len(medians)):
        medians[i] = (medians[i] + uppers[i]) * np.float32(0.5)
    out = np.empty(piece * WIDTH, np.float32)
    for step in range(0, piece, WIDTH):
        for lane, column in enumerate(load_columns(medians, step * WIDTH, WIDTH)):
            store(out, lane * piece + step, column)
    for i in range(len(values)):
        out[i] = values[i] if np.isnan(values[i]) else out[i]
    return out[: len(values)]


@kernel
def _flipped(bits: np.int32) -> np.int32:
    """A float's bits to an integer of the same order, or back."""
    return np.int32(bits ^ (bits >> 31 & _MISSING))


@kernel
def _middles(
    stream: NDArray[np.int32], width: int, piece: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The two middle keys of each lane's window, in a row for each step from the first full window on."""
    lows, highs = np.empty(piece * WIDTH, np.int32), np.empty(piece * WIDTH, np.int32)
    window = np.full((width + 1) * WIDTH, _MISSING, np.int32)  # a row for each rank
    for step in range(piece + width - 1):
        leaving, entering = load(stream, step * WIDTH), load(stream, (step + width) * WIDTH)
        previous, here = repeated(np.int32(-_MISSING - 1)), load(window, 0)
        for rank in range(width):  # drop one key and merge in another, with no branch
            above = load(window, (rank + 1) * WIDTH)
            kept = where_less(here, leaving, here, above)
            lower = where_less(kept, entering, kept, entering)
            store(window, rank * WIDTH, where_less(lower, previous, previous, lower))
            previous, here = kept, above
        row = (step - width + 1) * WIDTH
        if row < 0:
            continue
        store(lows, row, load(window, (width - 1) // 2 * WIDTH))
        store(highs, row, load(window, width // 2 * WIDTH))
        for lane in range(WIDTH):
            if window[np.uint64((width - 1) * WIDTH + lane)] == _MISSING:
                present = width
                while present > 1 and window[(present - 1) * WIDTH + lane] == _MISSING:
                    present -= 1
                lows[row + lane] = window[(present - 1) // 2 * WIDTH + lane]
                highs[row + lane] = window[present // 2 * WIDTH + lane]
    return lows, highs
