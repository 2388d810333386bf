"""Which epochs were worn."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wristflow.settings.summaries import NonWearRule, SummarySettings
from wristflow.signal.hdcza import angle_of
from wristflow.signal.records import Epochs
from wristflow.signal.runs import Indices, Mask, mask_of, runs_at_least, true_runs, value_runs
from wristflow.summary.clock import SECOND_NS, Times
from wristflow.summary.suspect import NEW_ORIENTATION_G, stuck_axis, suspect_wear
from wristflow.summary.timeline import Timeline
from wristflow.summary.tracks import Floats, Track, group_mean

MIN_COVERAGE = 0.5  # an epoch with less signal than this is missing
BRIDGED_GAP_S = 5 * 60  # a shorter gap, such as a damaged block, ends no run of stillness and no bout


def times_of(table: pd.DataFrame) -> Times:
    return table["time"].to_numpy("datetime64[ns]").view(np.int64)


def long_gaps(slots: Times, step_s: int) -> Mask:
    """The rows that follow a gap too long to bridge."""
    return (np.diff(slots, prepend=slots[:1]) - 1) * step_s >= BRIDGED_GAP_S


@dataclass(frozen=True)
class Wear:
    """The epochs that hold a measurement, by what became of them."""

    acc: Track  # of those that count: worn, and on a day with enough wear
    angle: Track  # of all, worn or not
    nonwear: Track  # of those taken to be off the wrist: the number of their episode
    unusable_ns: Times  # the start of all that do not count
    hours_before_exclusion: Floats  # of wear, on each day
    day_included: Mask
    stuck_slots: Times = field(default_factory=lambda: np.zeros(0, np.int64))
    suspect_slots: Times = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def stuck(self) -> Track:
        """The epochs that pass the non-wear rule but have a stuck axis."""
        return self._flagged(self.stuck_slots)

    @property
    def suspect(self) -> Track:
        """The other epochs that pass it but were probably off the wrist."""
        return self._flagged(self.suspect_slots)

    def _flagged(self, slots: Times) -> Track:
        return Track(self.acc.timeline, self.acc.step_s, slots, np.ones(len(slots), dtype=bool))

    def is_clean(self, start_ns: Times, length_s: int) -> Mask:
        """Which windows lie in the timeline and touch no epoch that was set aside."""
        before = np.searchsorted(self.unusable_ns, start_ns - self.acc.step_s * SECOND_NS, side="right")
        inside = np.searchsorted(self.unusable_ns, start_ns + length_s * SECOND_NS) - before
        return (inside == 0) & self.acc.timeline.holds(start_ns)

    def acc_every(self, step_s: int) -> Track:
        """Mean acceleration on another grid, in the slots that were worn throughout."""
        track = self.acc.averaged(step_s)
        return track if track.step_s == self.acc.step_s else track.where(self.is_clean(track.time_ns, step_s))


def _is_still(table: pd.DataFrame, slots: Times, epoch_s: int, rule: NonWearRule) -> Mask:
    """Epochs in a window in which every axis deviates by less than the rule's limit."""
    starts, stops = value_runs(slots // max(round(rule.window_s / epoch_s), 1))
    count = stops - starts
    still = np.ones(len(starts), dtype=bool)
    for axis in "xyz":
        variance = table[f"{axis}_std"].to_numpy(np.float64) ** 2
        if len(starts) < len(slots):
            mean = table[f"{axis}_mean"].to_numpy(np.float64)
            squares = np.add.reduceat(variance + mean**2, starts)
            variance = squares / count - (np.add.reduceat(mean, starts) / count) ** 2
        still &= variance < (rule.max_std_mg / 1000) ** 2
    return np.repeat(still, count)


def _turned_in_gap(table: pd.DataFrame, slots: Times) -> Mask:
    """The rows after a gap during which the device changed its orientation, and so was not still."""
    after = np.flatnonzero(np.diff(slots) > 1) + 1
    means = (table[f"{axis}_mean"].to_numpy() for axis in "xyz")
    turned = np.zeros(len(slots), dtype=bool)
    turned[after] = np.sqrt(sum((mean[after] - mean[after - 1]) ** 2 for mean in means)) > NEW_ORIENTATION_G
    return turned


def _unwitnessed(still: Mask, breaks: Mask) -> Mask:
    """Still runs that lack measured movement on one side: they reach an end of the data, or a gap."""
    starts, stops = true_runs(still, breaks)
    edge = np.r_[True, breaks[1:], True]
    is_open = edge[starts] | edge[stops]
    return mask_of(starts[is_open], stops[is_open], len(still))


def nonwear_of(table: pd.DataFrame, slots: Times, epoch_s: int, rule: NonWearRule) -> tuple[Mask, Mask]:
    """Epochs in a long still run (Doherty 2017), and those of idle sleep that nothing shows to be worn."""
    breaks = long_gaps(slots, epoch_s)
    filled = 2 * table["filled"].to_numpy() > table["samples"].to_numpy()
    still = _is_still(table, slots, epoch_s, rule)
    nonwear = runs_at_least(still, rule.min_minutes * 60 / epoch_s, breaks | _turned_in_gap(table, slots))
    if rule.worn_above_c is not None:
        episode = _episodes(nonwear, breaks)
        mean_c = group_mean(table["temperature"].to_numpy(np.float64)[nonwear], episode, 0)
        nonwear[nonwear] = filled[nonwear] | ~(mean_c > rule.worn_above_c)[episode]
    return nonwear, filled & _unwitnessed(still | filled, breaks)


def _episodes(nonwear: Mask, breaks: Mask) -> Indices:
    """For each epoch of non-wear, the number of its episode."""
    starts, stops = true_runs(nonwear, breaks)
    return np.repeat(np.arange(len(starts)), stops - starts)


def wear_of(epochs: Epochs, timeline: Timeline, settings: SummarySettings, keep: bool = True) -> Wear:
    """Non-wear is judged on the whole recording, before any day is left out. Without `keep`, all are."""
    table, epoch_s = epochs.table, epochs.facts.epoch_s
    measured = (table["coverage"].to_numpy() >= MIN_COVERAGE) & np.isfinite(table["acc"].to_numpy())
    table = table if measured.all() else table[measured]
    time_ns = times_of(table)
    slots = (time_ns - timeline.origin_ns + epoch_s * SECOND_NS // 2) // (epoch_s * SECOND_NS)
    nonwear, idle = nonwear_of(table, slots, epoch_s, settings.nonwear)
    inside = timeline.holds(time_ns)
    worn = inside & ~nonwear & ~idle
    nonwear &= inside
    stuck = worn & stuck_axis(table, epoch_s)
    still = _is_still(table, slots, epoch_s, NonWearRule())
    suspect = suspect_wear(table, slots, epoch_s, still, worn & ~stuck)
    has_angle = inside
    if settings.impute_suspect:
        worn, has_angle = worn & ~stuck & ~suspect, inside & ~stuck

    day = timeline.day[timeline.minute_at(time_ns)]
    hours = np.bincount(day[worn], minlength=len(timeline.dates)) * epoch_s / 3600
    included = (hours >= settings.min_day_wear_hours) & keep
    counts = worn & included[day]
    return Wear(
        acc=Track(timeline, epoch_s, slots[counts], table["acc"].to_numpy(np.float64)[counts]),
        angle=Track(timeline, epoch_s, slots[has_angle], angle_of(table)[has_angle]),
        nonwear=Track(timeline, epoch_s, slots[nonwear], _episodes(nonwear, long_gaps(slots, epoch_s))),
        unusable_ns=time_ns[~counts],
        hours_before_exclusion=hours,
        day_included=included,
        stuck_slots=slots[stuck],
        suspect_slots=slots[suspect],
    )
