"""The sleep regularity index (Phillips 2017) of each pair of calendar days, by local time."""

from typing import NamedTuple

import numpy as np

from wristflow.signal.runs import Mask
from wristflow.summary.clock import DAY_NS, SECOND_NS
from wristflow.summary.ggir.series import Grid
from wristflow.summary.tracks import group_mean

STEP_NS = 30 * SECOND_NS
MIN_KNOWN_SHARE = 2 / 3


class DayPair(NamedTuple):
    regularity: float
    known_share: float


def day_pairs(grid: Grid, asleep: Mask, missing: Mask) -> dict[int, DayPair]:
    """The pairs of which enough is known, by the date of the first day."""
    first, steps_a_day = grid.date(0), DAY_NS // STEP_NS
    steps = np.maximum((grid.local_ns(np.arange(grid.length)) - first * DAY_NS) // STEP_NS, 0)
    days = int(steps.max()) // steps_a_day + 1
    share = group_mean(np.where(missing, np.nan, asleep), steps, days * steps_a_day).reshape(days, -1)
    known = ~np.isnan(share[:-1] + share[1:])
    agree = known & ((share[:-1] > 0.5) == (share[1:] > 0.5))
    return {
        first + day: DayPair(200 * agree[day].sum() / known[day].sum() - 100, known[day].mean())
        for day in range(days - 1)
        if known[day].mean() > MIN_KNOWN_SHARE
    }
