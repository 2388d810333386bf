"""Measured values on a grid, their totals by minute, and the imputation of what is missing."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wristflow.settings.summaries import Imputation
from wristflow.signal.runs import Indices, Mask, value_runs
from wristflow.summary.clock import DAY_MINUTES, Times
from wristflow.summary.timeline import Timeline

Floats = NDArray[np.float64]


def ratio(total: NDArray[Any], count: NDArray[Any]) -> Floats:
    """`total / count`, and NaN where the count is zero."""
    return np.divide(total, count, out=np.full(np.shape(total), np.nan), where=count != 0)


def group_mean(values: Floats, group: Indices, groups: int) -> Floats:
    """The mean of each group's known values; NaN where it has none."""
    known = ~np.isnan(values)
    return ratio(np.bincount(group, np.where(known, values, 0), groups), np.bincount(group, known, groups))


def known_mean(values: Floats, axis: int | None = None) -> Floats:
    """`np.nanmean`, without its warning where nothing is known."""
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0).sum(axis), known.sum(axis))


@dataclass(frozen=True)
class Track:
    """A value for some slots of a grid from the timeline's origin. The other slots are missing."""

    timeline: Timeline
    step_s: int
    slots: Times  # rising
    values: NDArray[Any]

    @cached_property
    def time_ns(self) -> Times:
        return self.timeline.time_ns(self.slots, self.step_s)

    @cached_property
    def minute(self) -> Indices:
        return self.timeline.minute_at(self.time_ns)

    @cached_property
    def minutes_a_day(self) -> Floats:
        """What each value stands for in an average day, in which all times of day weigh the same."""
        minute_of_day = self.timeline.minute_of_day[self.minute]
        count = np.bincount(minute_of_day, minlength=DAY_MINUTES)
        return DAY_MINUTES / max(int(np.count_nonzero(count)), 1) / count[minute_of_day]

    def where(self, keep: Mask) -> Self:
        return self if keep.all() else replace(self, slots=self.slots[keep], values=self.values[keep])

    def divided(self, into_s: int) -> Self:
        """The same values on the coarsest grid that divides both this one and `into_s`."""
        step_s = math.gcd(self.step_s, into_s)
        parts = self.step_s // step_s
        if parts == 1:
            return self
        slots = (self.slots[:, None] * parts + np.arange(parts)).ravel()
        track = replace(self, step_s=step_s, slots=slots, values=np.repeat(self.values, parts))
        return track.where(self.timeline.holds(track.time_ns))

    def averaged(self, step_s: int) -> Self:
        """The mean in each slot of another grid, where half or more of its recorded part is known."""
        fine = self.divided(step_s)
        parts = step_s // fine.step_s
        if parts == 1 or not len(fine.slots):
            return replace(fine, step_s=step_s)
        starts, stops = value_runs(fine.slots // parts)
        slots, count = fine.slots[starts] // parts, stops - starts
        track = replace(fine, step_s=step_s, slots=slots, values=np.add.reduceat(fine.values, starts) / count)
        first, stop = self.timeline.slot_range(step_s)
        recorded = np.minimum(parts, self.timeline.slot_range(fine.step_s)[1] - slots * parts)
        inside = (slots >= first) & (slots < stop) & self.timeline.holds(track.time_ns)
        return track.where(inside & (2 * count >= recorded))

    def dense(self, first: int, stop: int, missing: float = np.nan) -> NDArray[Any]:
        """A value for each slot in a range."""
        rows = slice(*np.searchsorted(self.slots, (first, stop)))
        values = np.full(stop - first, missing)
        values[self.slots[rows] - first] = self.values[rows]
        return values


@dataclass(frozen=True)
class Minutes:
    """One quantity in each minute of a timeline: what was measured, and what stands in for the rest."""

    step_s: int
    count: Floats  # slots measured
    total: Floats  # the sum of their values
    squares: Floats  # and of the values' squares
    fill: Floats  # the value of a missing slot; NaN if that minute was measured on no day

    @property
    def missing(self) -> Floats:
        return 60 // self.step_s - self.count

    @cached_property
    def mean(self) -> Floats:
        """The mean after imputation."""
        return (self.total + self.missing * self.fill) / (60 // self.step_s)


def _fill(count: Floats, total: Floats, step_s: int, timeline: Timeline, imputation: Imputation) -> Floats:
    """The mean at the same minute of other days (Doherty 2017), by weekday first if `hierarchical`."""
    by_day = timeline.minute_of_day
    by_weekday = timeline.weekday * DAY_MINUTES + by_day
    group = by_weekday if imputation == "hierarchical" else by_day
    fill = ratio(np.bincount(group, total), np.bincount(group, count))[group]
    if imputation == "hierarchical":
        per_minute = 60 // step_s
        for group in ((timeline.weekday >= 5) * DAY_MINUTES + by_day, by_day):
            # What an earlier level imputed counts towards the next, as it does in both tools.
            mean = (total + (per_minute - count) * fill) / per_minute
            fill = np.where(np.isnan(fill), group_mean(mean, group, 2 * DAY_MINUTES)[group], fill)
    return fill


def imputed(track: Track, imputation: Imputation, values: NDArray[Any] | None = None) -> Minutes:
    """A track by minute, or other `values` in its slots. Its step must divide a minute."""
    values = np.asarray(track.values if values is None else values, dtype=np.float64)
    length = len(track.timeline.minute_ns)
    count, total, squares = (
        np.bincount(track.minute, weights, length).astype(np.float64) for weights in (None, values, values**2)
    )
    fill = _fill(count, total, track.step_s, track.timeline, imputation)
    return Minutes(track.step_s, count, total, squares, fill)


def imputed_share(track: Track, imputation: Imputation) -> Minutes:
    """The share of the recorded period that a track holds. Only time outside that period is imputed."""
    timeline = track.timeline
    held = np.bincount(track.minute, minlength=len(timeline.minute_ns)).astype(np.float64)
    count = np.maximum(timeline.slots_per_minute(track.step_s), held)
    return Minutes(track.step_s, count, held, held, _fill(count, held, track.step_s, timeline, imputation))


def filled(track: Track, minutes: Minutes, first: int, stop: int) -> tuple[Floats, Mask]:
    """A value for each slot in a range, imputed where it is missing, and where that is."""
    values = track.dense(first, stop)
    missing = np.isnan(values)
    time_ns = track.timeline.time_ns(first + np.flatnonzero(missing), track.step_s)
    fill = minutes.fill[track.timeline.minute_at(time_ns)]
    values[missing] = np.where(track.timeline.holds(time_ns), fill, np.nan)
    return values, missing
