"""Steps in each window after non-wear and smoothing, and the same on a grid of whole days."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wristflow.signal.runs import Indices, Mask
from wristflow.signal.step_records import Steps
from wristflow.summary.clock import DAY_MINUTES, MINUTE_NS, SECOND_NS, Times
from wristflow.summary.timeline import Timeline
from wristflow.summary.tracks import Floats, group_mean
from wristflow.summary.wear import Wear, times_of

_SLOT_MINUTES = 5  # of the day, within which missing values are imputed
_SAME_TIME_NS = SECOND_NS // 10  # the ways of timing an Axivity's samples differ by less


@dataclass(frozen=True)
class Windows:
    """The windows that were recorded and worn throughout. The others are missing."""

    timeline: Timeline
    window_s: int
    time_ns: Times
    steps: Floats
    enmo: Floats
    shift_ns: int = 0  # moves `time_ns` on to the epochs' grid, where only their sample times differ

    @classmethod
    def of(cls, counted: Steps, wear: Wear) -> Self:
        facts, table = counted.facts, counted.table
        shift_ns = _shift_to_epochs(times_of(table), wear)
        table = table[wear.is_clean(times_of(table) + shift_ns, facts.window_s)]
        walking, peaks = table["walking"].to_numpy() == 1, table["peaks"].to_numpy(np.float64)
        if facts.hmm and len(table):
            from wristflow.signal.hmm import viterbi  # it brings numba

            walking = viterbi(walking, facts.hmm) == 1
        steps = np.where(walking & (peaks >= facts.min_steps), peaks, 0)
        return cls(
            wear.acc.timeline,
            facts.window_s,
            times_of(table),
            steps,
            table["enmo"].to_numpy(np.float64),
            shift_ns,
        )

    @property
    def walking(self) -> Mask:
        """The windows with steps. That is walking in every summary, whatever the detector's label was."""
        return self.steps > 0


def _shift_to_epochs(time_ns: Times, wear: Wear) -> int:
    if not len(time_ns):
        return 0
    shift_ns = int(wear.acc.timeline.origin_ns - time_ns[0] + _SAME_TIME_NS) % SECOND_NS - _SAME_TIME_NS
    return shift_ns if shift_ns <= _SAME_TIME_NS else 0


@dataclass(frozen=True)
class Series:
    """Values in order of time, each of which stands for `step_s` and belongs to the minute it starts in."""

    timeline: Timeline
    step_s: int
    time_ns: Times
    values: Floats  # none is missing

    @property
    def minute(self) -> Indices:
        return self.timeline.minute_at(self.time_ns)

    def totals(self, period_of_minute: Indices, more_than_s: float = 0) -> Floats:
        """The sum in each period; NaN for one that does not have more than `more_than_s` of values."""
        period, periods = period_of_minute[self.minute], period_of_minute[-1] + 1
        enough = np.bincount(period, minlength=periods) * self.step_s > more_than_s
        return np.where(enough, np.bincount(period, self.values, periods), np.nan)

    def means(self, period_of_minute: Indices, more_than_s: float = 0) -> Floats:
        """The mean in each period, likewise."""
        count = np.bincount(period_of_minute[self.minute], minlength=period_of_minute[-1] + 1)
        return self.totals(period_of_minute, more_than_s) / np.maximum(count, 1)

    def by_minute(self) -> "Series":
        """The mean of each minute that has a value."""
        means = self.means(np.arange(len(self.timeline.minute_ns)))
        known = ~np.isnan(means)
        return Series(self.timeline, 60, self.timeline.minute_ns[known], means[known])

    def imputed(self) -> "Series":
        """On a grid from the first midnight to the last, with what is missing taken from other days.

        A value is the mean of its five minutes of the day on the same weekday; failing that on the same kind
        of day; failing that on any. A day without any value stays missing.
        """
        timeline = self.timeline
        grid_ns = (timeline.minute_ns[:, None] + np.arange(0, MINUTE_NS, self.step_s * SECOND_NS)).ravel()
        minute = np.repeat(np.arange(len(timeline.minute_ns)), 60 // self.step_s)
        values = self._nearest(grid_ns)
        slots = DAY_MINUTES // _SLOT_MINUTES
        slot, weekday = timeline.minute_of_day[minute] // _SLOT_MINUTES, timeline.weekday[minute]
        for group in (weekday * slots + slot, (weekday >= 5) * slots + slot, slot):
            values = np.where(np.isnan(values), group_mean(values, group, 7 * slots)[group], values)
        known = ~np.isnan(values) & ~np.isnan(self.totals(timeline.day))[timeline.day[minute]]
        return Series(timeline, self.step_s, grid_ns[known], values[known])

    def _nearest(self, grid_ns: Times) -> Floats:
        """The value nearest to each time, or NaN. One time beyond each end of the recording copies it."""
        if not len(self.values):
            return np.full(len(grid_ns), np.nan)
        step_ns, origin_ns = self.step_s * SECOND_NS, self.time_ns[0]
        ends_ns = (self.timeline.begin_ns + _SAME_TIME_NS, self.timeline.end_ns - _SAME_TIME_NS)
        first, last = ((time_ns - origin_ns) // step_ns for time_ns in ends_ns)
        offset_ns = grid_ns - origin_ns
        wanted = ((offset_ns + step_ns // 2) // step_ns).clip(first, last)
        held = (self.time_ns - origin_ns) // step_ns
        row = np.searchsorted(held, wanted).clip(max=len(held) - 1)
        found = (held[row] == wanted) & (np.abs(offset_ns - wanted * step_ns) <= step_ns)
        return np.where(found, self.values[row], np.nan)
