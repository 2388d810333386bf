"""Each night's sleep period: from the first to the last sustained inactivity that its guider meets."""

from dataclasses import dataclass

import numpy as np

from wristflow.settings.ggir import SleepSettings
from wristflow.signal.runs import Indices, Mask, true_runs
from wristflow.summary.ggir.guiders import DIARY, Guider
from wristflow.summary.ggir.series import HOUR, Series

# GGIR's cleaning codes
FROM_DIARY, FROM_ANGLE, TOO_INVALID, GUIDER_ONLY, FALLBACK = 0, 1, 2, 5, 6


@dataclass(frozen=True)
class Night:
    """`onset` is the first epoch of sleep and `wakeup` the last. A bout of m epochs lasts m - 1 of them."""

    number: int
    guider: Guider
    onset: int
    wakeup: int
    sleep_bouts: Indices  # the lengths of the bouts of sustained inactivity in the sleep period
    waking_bouts: Indices  # and of the others
    invalid_share: float  # time that was not recorded is invalid
    cleaning_code: int


def _is_sleep(firsts: Indices, lasts: Indices, guider: Guider, settings: SleepSettings) -> Mask:
    asleep = (lasts > guider.start) & (firsts < guider.stop)
    if guider.source == DIARY and settings.diary_marks == "time_in_bed":
        after_bed_time, before_rise_time = settings.sleep_within_bed_times
        if after_bed_time:
            asleep &= firsts >= guider.start
        if before_rise_time:
            asleep &= lasts <= guider.stop
    return asleep


def _cleaning_code(guider: Guider, invalid_share: float, slept: bool, settings: SleepSettings) -> int:
    if invalid_share > 1 - settings.min_valid_hours / 24 + 1e-9:
        return TOO_INVALID
    if not slept:
        return GUIDER_ONLY
    if guider.fallback:
        return FALLBACK
    return FROM_DIARY if guider.source == DIARY else FROM_ANGLE


def find_nights(
    series: Series, inactive: Mask, guiders: list[Guider], settings: SleepSettings
) -> list[Night]:
    """A night for each guider. No sleep counts in two nights, though their 24 hours may overlap."""
    grid, nights, taken = series.grid, [], 0
    for number, guider in enumerate(guiders, 1):
        start, stop = (grid.index_at(guider.date + day, guider.first_hour) for day in (0, 1))
        invalid_share = 1 - series.valid_hours(start, stop) * HOUR / (stop - start)
        if guider.source == DIARY:  # which may reach beyond the night
            start, stop = min(start, guider.start), max(stop, guider.stop)
        part = grid.inside(max(start + 1, taken), stop + 1)
        starts, stops = true_runs(inactive[part])
        firsts, lasts = part.start + starts, part.start + stops - 1
        asleep, lengths = _is_sleep(firsts, lasts, guider, settings), lasts - firsts
        if asleep.any():
            onset, wakeup = int(firsts[asleep][0]), int(lasts[asleep][-1])
        else:
            onset, wakeup = np.clip((guider.start, guider.stop), taken, max(grid.length - 1, taken)).tolist()
        code = _cleaning_code(guider, invalid_share, bool(asleep.any()), settings)
        nights.append(
            Night(number, guider, onset, wakeup, lengths[asleep], lengths[~asleep], invalid_share, code)
        )
        taken = min(wakeup + 1, grid.length)
    return nights
