"""Bouts of a behaviour that may hold short breaks, by the rule that GGIR uses."""

import numpy as np

from wristflow.signal.runs import Mask, true_runs

MAX_BREAK_S = 60  # a longer time outside the behaviour ends a bout


def _window_sums(values: Mask, before: int, after: int, outside: bool) -> np.ndarray:
    """For each epoch, the count of True from `before` epochs earlier to `after` epochs later."""
    padded = np.pad(values, (before + 1, after), constant_values=outside)
    so_far = np.cumsum(padded, dtype=np.int32)
    return so_far[before + after + 1 :] - so_far[: len(values)]


def bouts_with_breaks(active: Mask, length: int, share: float, epoch_s: float = 5) -> Mask:
    """Which epochs lie in a bout, the breaks within it included.

    A bout covers every stretch of `length` epochs of which at least `share` are `active`, and which does
    not reach the middle of a break of over a minute. It begins and ends on an active epoch. The epochs
    must follow each other without gaps: mark missing time as not active.
    """
    reach = max(round(MAX_BREAK_S / epoch_s) // 2, 1)
    long_break = _window_sums(active, reach, reach, outside=False) == 0
    before, after = (length - 1) // 2, length // 2
    enough = _window_sums(active, before, after, outside=False) >= share * length - 1e-9
    centres = enough & (_window_sums(long_break, before, after, outside=True) == 0)
    bouts = np.zeros(len(active), dtype=bool)
    for start, stop in zip(*true_runs(centres), strict=True):
        first, last = max(start - after, 0), stop + after
        free = first + np.flatnonzero(active[first:last] & ~bouts[first:last])
        if len(free):
            bouts[free[0] : free[-1] + 1] = True
    return bouts
