"""The local calendar days of a recording, minute by minute.

Epochs and windows stay sparse and on the device's clock. Each counts towards the minute that it starts in,
and only these minutes know of local time, so a change of the clocks can neither lose nor double any.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wristflow.signal.records import Facts
from wristflow.signal.runs import Indices, Mask, joined, value_runs
from wristflow.summary.clock import DAY_MINUTES, DAY_NS, MINUTE_NS, SECOND_NS, Clock, Times, iso_ns

MAX_EMPTY_DAYS = 7  # a longer stretch of days without any data is left out, and not imputed


@dataclass(frozen=True)
class Timeline:
    """Whole local days, and within them the period that was recorded. Times are on the device's clock."""

    clock: Clock
    origin_ns: int  # of every grid of epochs and windows
    begin_ns: int
    end_ns: int
    dates: Times  # of each day, in days since 1970
    minute_ns: Times  # the start of each minute of those days
    day: Indices  # of each minute, as an index into `dates`
    minute_of_day: Indices

    @cached_property
    def weekday(self) -> Indices:
        """Of each minute. Monday is 0."""
        return ((self.dates + 3) % 7)[self.day]

    @cached_property
    def hour(self) -> Indices:
        return self.minute_of_day // 60

    def minute_at(self, time_ns: Times) -> Indices:
        """The minute that each time lies in."""
        return np.searchsorted(self.minute_ns, time_ns, side="right") - 1

    def holds(self, time_ns: Times) -> Mask:
        """Which times lie in the recorded period and on one of the days."""
        on_a_day = time_ns - self.minute_ns[self.minute_at(time_ns)] < MINUTE_NS
        return on_a_day & (time_ns >= self.begin_ns) & (time_ns < self.end_ns)

    def time_ns(self, slots: Times, step_s: int) -> Times:
        """The start of the numbered slots of a grid."""
        return self.origin_ns + slots * (step_s * SECOND_NS)

    def slot_from(self, time_ns: Times | int, step_s: int) -> Times:
        """The first slot of a grid that starts at or after each time."""
        return -((self.origin_ns - np.asarray(time_ns)) // (step_s * SECOND_NS))

    def slot_range(self, step_s: int) -> tuple[int, int]:
        """The slots of a grid that start in the recorded period, less a last one that is mostly outside."""
        first = int(self.slot_from(self.begin_ns, step_s))
        return first, max(int(self.slot_from(self.end_ns - step_s * SECOND_NS // 2, step_s)), first + 1)

    def slots_per_minute(self, step_s: int) -> Times:
        """How many slots of the recorded period start in each minute."""
        first, stop = self.slot_range(step_s)
        starts = self.slot_from(self.minute_ns, step_s)
        return np.clip(starts + 60 // step_s, first, stop) - np.clip(starts, first, stop)

    def daily_slots(self, step_s: int) -> list[tuple[int, int]]:
        """The first slot and the one after the last, for each day's part of the recorded period."""
        starts, stops = value_runs(self.day)
        edges_ns = np.column_stack([self.minute_ns[starts], self.minute_ns[stops - 1] + MINUTE_NS])
        edges = np.clip(self.slot_from(edges_ns, step_s), *self.slot_range(step_s))
        return [(first, stop) for first, stop in edges.tolist() if stop > first]

    @property
    def days_left_out(self) -> int:
        return int(self.dates[-1] - self.dates[0]) + 1 - len(self.dates)


def timeline_of(
    facts: Facts,
    epoch_ns: Times,
    clock: Clock,
    drop_days: str = "none",
    wear_start: str | None = None,
    wear_end: str | None = None,
) -> Timeline | None:
    """The timeline of a recording with epochs at the given times.

    It is cut to the wear period, whose ends are ISO local times, and then by `drop_days`. The result is None
    if that leaves no data.
    """
    begin_ns, end_ns = facts.start_ns, facts.end_ns + round(SECOND_NS / facts.rate_hz)
    if wear_start:
        begin_ns = max(begin_ns, clock.device_ns(iso_ns(wear_start)))
    if wear_end:
        end_ns = min(end_ns, clock.device_ns(iso_ns(wear_end)))
    if wear_start or wear_end:
        epoch_ns = epoch_ns[(epoch_ns >= begin_ns) & (epoch_ns < end_ns)]
        if not len(epoch_ns):
            return None
    dates = np.unique(clock.local_ns(np.r_[begin_ns, epoch_ns]) // DAY_NS)
    first, last = dates[0], dates[-1]
    dates = dates[dates >= first + (drop_days in ("first", "both"))]
    dates = dates[dates <= last - (drop_days in ("last", "both"))]
    if not len(dates):
        return None
    stretches = list(zip(*joined(dates, dates + 1, MAX_EMPTY_DAYS + 1), strict=True))
    minutes, local_dates = [], []
    for start, stop in stretches:
        start_ns, stop_ns = (clock.device_ns(int(date) * DAY_NS) for date in (start, stop))
        minutes.append(np.arange(start_ns, stop_ns, MINUTE_NS))
        # Where the clocks go back across midnight, the repeated minutes stay with the new day.
        local_dates.append(np.maximum.accumulate(clock.local_ns(minutes[-1]) // DAY_NS))
    minute_ns = np.concatenate(minutes)
    dates, day = np.unique(np.concatenate(local_dates), return_inverse=True)
    return Timeline(
        clock,
        facts.start_ns,
        max(begin_ns, int(minute_ns[0])),
        min(end_ns, int(minute_ns[-1]) + MINUTE_NS),
        dates,
        minute_ns,
        day,
        clock.local_ns(minute_ns) // MINUTE_NS % DAY_MINUTES,
    )
