"""Which sleep periods are main sleeps, and the row of the daily table that each belongs to.

A row holds the sleep that begins between noon on its date and the next noon. That alone would put two
sleeps of a shift worker on one row and none on the next, so the boundary moves for those who sleep by day.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from wristflow.summary.tracks import Floats

LONG_HOURS = 3  # a shorter sleep may be a nap
SAME_NIGHT_HOURS = 4  # sleep that lies this close to a longer one is a part of the same night
NAP_HOURS = 12  # a short sleep that lies this close to a long one is a nap
NIGHT_ONSET_HOURS = 6  # the boundary stays at noon if sleep usually begins this close to midnight
MOVABLE_HOURS = 8  # a long sleep that begins this close to the boundary may take the row beyond it
_MOVE_COST_HOURS = 2  # so no sleep is moved just to make room for a nap
_DIARY_HOURS = 100  # a night in the diary outweighs any other


@dataclass(frozen=True)
class Period:
    """A candidate for a main sleep. Its times are local, in hours since 1970."""

    rows: tuple[int, int]  # the epochs of the rest period, before its ends are trimmed to sleep
    onset: float
    offset: float
    worn_hours: float
    complete: bool  # neither end is hidden by a gap or an end of the recording
    from_diary: bool = False

    @property
    def is_long(self) -> bool:
        return self.worn_hours >= LONG_HOURS

    @property
    def weight(self) -> float:
        bonus = (_DIARY_HOURS if self.is_long else LONG_HOURS - self.worn_hours) if self.from_diary else 0
        return self.worn_hours + bonus

    def hours_from(self, other: "Period") -> float:
        """The time between two periods; negative if they overlap."""
        return max(self.onset - other.offset, other.onset - self.offset)


def circular_mean(hours: Floats, first_hour: float = 12) -> float:
    """The mean time of day, in the 24 hours from `first_hour`. NaN if the times cancel out."""
    mean = np.exp(2j * np.pi * hours / 24).mean() if len(hours) else 0
    if abs(mean) < 1e-6:
        return np.nan
    return float((np.angle(mean) * 12 / np.pi - first_hour) % 24 + first_hour)


def _without_naps(periods: Sequence[Period]) -> list[Period]:
    """The periods that are neither a part of a longer night nor a nap beside one, in order of time."""
    kept: list[Period] = []
    for period in sorted(periods, key=lambda period: -period.weight):
        if not any(
            period.hours_from(other)
            < (NAP_HOURS if other.is_long and not period.is_long else SAME_NIGHT_HOURS)
            for other in kept
        ):
            kept.append(period)
    return sorted(kept, key=lambda period: period.onset)


def _boundary_hour(periods: Sequence[Period], first_date: int) -> float:
    """The hour of a row's date at which its 24 hours begin: noon, or 12 hours before the usual onset.

    Morning sleep belongs to the date before. If the first would then have no row, each takes its own date.
    """
    onsets = np.array([period.onset for period in periods if period.is_long and period.complete])
    usual = circular_mean(onsets)
    if not abs(usual - 24) > NIGHT_ONSET_HOURS:
        return 12
    boundary = usual - 12
    return boundary - 24 if usual > 24 and onsets[0] < 24 * first_date + boundary else boundary


def _choices(period: Period, boundary_hour: float) -> list[tuple[int, float]]:
    """The dates that a period can belong to, and its weight on each."""
    date, hour = divmod(period.onset - boundary_hour, 24)
    choices = [(int(date), period.weight)]
    if period.is_long and period.complete and min(hour, 24 - hour) < MOVABLE_HOURS:
        choices.append((int(date) + (1 if hour > 12 else -1), period.weight - _MOVE_COST_HOURS))
    return choices


def main_sleeps(periods: Sequence[Period], dates: Collection[int]) -> dict[int, Period]:
    """The main sleep of each date that has one. No period is on two dates, and their order is kept.

    Of all such assignments this is the one that holds the most sleep.
    """
    candidates = _without_naps(periods)
    boundary_hour = _boundary_hour(candidates, min(dates))
    # The best assignment so far, with its weight, for each date that an assignment can end on.
    best: dict[float, tuple[float, dict[int, Period]]] = {-np.inf: (0.0, {})}
    for period in candidates:
        extended = {}
        for date, weight in _choices(period, boundary_hour):
            total, chosen = max((best[last] for last in best if last < date), key=lambda entry: entry[0])
            if date in dates and (date not in best or total + weight > best[date][0]):
                extended[float(date)] = (total + weight, chosen | {date: period})
        best |= extended
    return max(best.values(), key=lambda entry: entry[0])[1]
