"""Filtering and peak finding in many short windows, each on its own, with scipy.signal's results."""

import math

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.filters import butterworth

Floats = NDArray[np.float64]

_ORDER = 4
EXTENSION = 15  # samples added at each end before filtering, as by `sosfiltfilt`; a window must be longer


def lowpass_windows(windows: NDArray[np.floating], cutoff_hz: float, rate_hz: float) -> Floats:
    """Each row through a fourth-order Butterworth filter, forwards and backwards."""
    if windows.shape[1] <= EXTENSION:
        raise ValueError(f"a window needs more than {EXTENSION} samples to be filtered")
    return _filter_rows(np.ascontiguousarray(windows, np.float64), butterworth(_ORDER, cutoff_hz, rate_hz))


def peak_prominences(windows: Floats, distance: float = 1, prominence: float = 0) -> Floats:
    """The prominence of each row's peaks at their positions, and NaN elsewhere.

    Peaks closer than `distance` samples to a higher one are dropped first, then those under `prominence`.
    """
    return _prominences(np.ascontiguousarray(windows, np.float64), math.ceil(distance), float(prominence))


@kernel
def _filter_rows(windows: Floats, sections: Floats) -> Floats:
    size = windows.shape[1]
    out, x = np.empty_like(windows), np.empty(size + 2 * EXTENSION)
    for row in range(len(windows)):
        values = windows[row]
        for i in range(size):
            x[EXTENSION + i] = values[i]
        for i in range(1, EXTENSION + 1):  # the window reflected through each end point
            x[EXTENSION - i] = 2 * values[0] - values[i]
            x[EXTENSION + size - 1 + i] = 2 * values[size - 1] - values[size - 1 - i]
        for first, stop, step in ((0, len(x), 1), (len(x) - 1, -1, -1)):
            for section in range(len(sections)):
                b, a1, a2 = sections[section, 0], sections[section, 1], sections[section, 2]
                x1 = x2 = y1 = y2 = x[first]  # the steady state for the first value
                for i in range(first, stop, step):
                    y = b * (x[i] + 2 * x1 + x2) - a2 * y2 - a1 * y1
                    x2, x1, y2, y1 = x1, x[i], y1, y
                    x[i] = y
        for i in range(size):
            out[row, i] = x[EXTENSION + i]
    return out


@kernel
def _prominences(windows: Floats, distance: int, least: float) -> Floats:
    size = windows.shape[1]
    out = np.full(windows.shape, np.nan)
    at, kept = np.empty(size, np.int64), np.empty(size, np.bool_)
    for row in range(len(windows)):
        x, count, i = windows[row], 0, 1
        while i < size - 1:
            if x[i - 1] < x[i]:
                after = i + 1
                while after < size - 1 and x[after] == x[i]:
                    after += 1
                if x[after] < x[i]:  # a flat top counts once, at its middle
                    peak, place = (i + after - 1) // 2, count
                    while distance > 1 and place and x[at[place - 1]] <= x[peak]:  # the highest come first
                        at[place] = at[place - 1]
                        place -= 1
                    at[place] = peak
                    count, i = count + 1, after
            i += 1
        kept[:] = True
        for peak in at[:count]:
            if not kept[peak]:
                continue
            kept[max(peak - distance + 1, 0) : peak + distance] = False
            base = -np.inf
            for step in (-1, 1):
                i, lowest = peak, x[peak]
                while 0 <= i < size and x[i] <= x[peak]:
                    lowest = min(lowest, x[i])
                    i += step
                base = max(base, lowest)
            if x[peak] - base >= least:
                out[row, peak] = x[peak] - base
    return out
