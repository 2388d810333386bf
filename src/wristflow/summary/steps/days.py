"""Each day's cadence and times of stepping, and statistics over days."""

from collections.abc import Callable

import numpy as np

from wristflow.signal.runs import Indices
from wristflow.summary.clock import DAY_NS, SECOND_NS
from wristflow.summary.steps.series import Series
from wristflow.summary.tracks import Floats

PEAK_MINUTES = (1, 5, 10, 30)
PERCENTS = (5, 25, 50, 75, 95)
CADENCES = (*(f"CadencePeak{minutes}" for minutes in PEAK_MINUTES), "Cadence95th")

Statistic = Callable[[Floats], np.floating]

_DAY_S = DAY_NS // SECOND_NS


def known(statistic: Statistic, values: Floats) -> float:
    """A statistic of the values that are not missing; NaN if all are."""
    values = values[~np.isnan(values)]
    return float(statistic(values)) if len(values) else np.nan


def by_weekday(daily: Floats, weekday: Indices, statistic: Statistic) -> Floats:
    """A value for each of the seven weekdays; NaN for one that the recording does not reach.

    A missing day first takes the statistic of its weekday; failing that of its kind of day, or of all days.
    """
    daily = daily.copy()
    for group in (weekday, weekday >= 5, np.zeros_like(weekday)):
        for member in np.unique(group):
            days = group == member
            daily[days & np.isnan(daily)] = known(statistic, daily[days])
    return np.array([known(statistic, daily[weekday == day]) for day in range(7)])


def _split(values: Floats, day: Indices, days: int) -> list[Floats]:
    return np.split(values, np.searchsorted(day, np.arange(1, days)))


def daily_cadences(steps: Series, min_steps_per_minute: float, min_minutes: int) -> dict[str, Floats]:
    """Each of `CADENCES` on each day, from the clock's minutes that have enough steps to be walking.

    Peak n is the mean of the minutes at or above the nth highest, so that ties are included.
    """
    timeline = steps.timeline
    minutes = steps.totals(np.arange(len(timeline.day)))
    walking = minutes >= min_steps_per_minute
    table = np.full((len(CADENCES), len(timeline.dates)), np.nan)
    for day, values in enumerate(_split(minutes[walking], timeline.day[walking], len(timeline.dates))):
        if len(values) >= min_minutes:
            ranked = np.sort(values)[::-1]
            peaks = (values[values >= ranked[:count][-1]].mean() for count in PEAK_MINUTES)
            table[:, day] = [*peaks, np.percentile(values, 95)]
    return dict(zip(CADENCES, table, strict=True))


def daily_times(steps: Series) -> dict[int, Floats]:
    """For each of `PERCENTS`, the local time in seconds at which each day reaches that share of its steps."""
    timeline, days = steps.timeline, len(steps.timeline.dates)
    day = timeline.day[steps.minute]
    seconds = timeline.clock.local_ns(steps.time_ns) % DAY_NS / SECOND_NS
    table = np.full((len(PERCENTS), days), np.nan)
    for index, (values, at) in enumerate(
        zip(_split(steps.values, day, days), _split(seconds, day, days), strict=True)
    ):
        if values.any():
            so_far = np.cumsum(values)
            table[:, index] = at[np.searchsorted(so_far / so_far[-1], np.array(PERCENTS) / 100)]
    return dict(zip(PERCENTS, table, strict=True))


def circular_mean(seconds: Floats) -> np.floating:
    """The mean of times of day, so that 23:00 and 01:00 give midnight."""
    angle = np.angle(np.exp(2j * np.pi * seconds / _DAY_S).sum())
    return np.round(angle / (2 * np.pi) * _DAY_S, 6) % _DAY_S


def time_text(seconds: float) -> str | None:
    """A time of day as HH:MM:SS, with parts of a second cut off."""
    if np.isnan(seconds):
        return None
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
