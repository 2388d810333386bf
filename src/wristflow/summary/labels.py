"""From a model's probabilities to one label for each worn window: smoothing and the sleep corrections."""

from dataclasses import replace

import numpy as np

from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Labelling, Predictions
from wristflow.signal.runs import Indices, Mask, breaks_in, joined, mask_of, true_runs
from wristflow.summary.clock import SECOND_NS
from wristflow.summary.tracks import Floats, Track
from wristflow.summary.wear import Wear, times_of

SLEEP = "sleep"
SITTING = ("sedentary", "sit-stand", "sitting")  # models' names for what false sleep turns into
SLEEP_BLOCK_GAP_S = 30 * 60  # sleep is one block across a shorter waking, as in actinet
MIN_LAST_NIGHT_S = 3 * 3600  # in a last part of a day, a shorter block is taken for a nap
MIN_PIECE_S = 10 * 60  # shorter sleep is not joined to other sleep across a waking
MODERATE_MG, VIGOROUS_MG = 100, 400
NEEDS_SLEEP_CORRECTION = ("compact", "compact-1")  # they label a motionless wrist as sleep at any hour
_DAY_S = 24 * 3600


def sitting_label(labelling: Labelling) -> str | None:
    return next((label for label in SITTING if label in labelling.labels), None)


def is_behaviour(track: Track, labelling: Labelling, behaviour: str) -> Mask:
    """The windows with the given label, or with any label of the given sum."""
    parts = labelling.sums.get(behaviour, (behaviour,))
    return np.array([label in parts for label in labelling.labels])[track.values]


def _longest_of_each_day(
    blocks: list[tuple[int, int]], begin: int, end: int, step_s: int, min_last_s: float
) -> list[tuple[int, int]]:
    """The longest block that starts within 24 hours of `begin`, then of that block's end, and so on.

    If those 24 hours reach `end`, only a block of `min_last_s` or more can be chosen.
    """
    chosen, day = [], _DAY_S // step_s
    while begin < end:
        min_s = min_last_s if begin + day >= end else 0
        candidates = [
            (start, stop)
            for start, stop in blocks
            if begin <= start < begin + day and (stop - start) * step_s >= min_s
        ]
        if candidates:
            chosen.append(max(candidates, key=lambda block: block[1] - block[0]))
            begin = chosen[-1][1]
        else:
            begin += day
    return chosen


def main_sleep(track: Track, asleep: Mask) -> Mask:
    """The windows of `asleep` that belong to each day's main block of sleep, by actinet's rule.

    1. Runs of sleep that are less than 30 minutes apart form a block.
    2. A block at the very start or end of the recording is kept, since its true length is unknown.
    3. Of the others, the longest in each 24 hours is kept. See `_longest_of_each_day`.
    4. actinet keeps nothing from a last part of a day, and so can lose the last night. Here a block of
       three hours is kept there, unless the recording ends in sleep, which is then the last night.
    """
    gap = SLEEP_BLOCK_GAP_S / track.step_s
    rows, row_stops = true_runs(asleep, breaks_in(track.slots, 1))
    starts, stops = joined(track.slots[rows], track.slots[row_stops - 1] + 1, gap)
    blocks = list(zip(starts.tolist(), stops.tolist(), strict=True))
    begin, end = track.timeline.slot_range(track.step_s)

    kept, min_last_s = [], float(MIN_LAST_NIGHT_S)
    if blocks and blocks[0][0] <= begin:
        kept.append(blocks.pop(0))
        begin = kept[0][1]
    if blocks and end - blocks[-1][1] < gap:
        kept.append(blocks.pop())
        min_last_s = np.inf
    kept += _longest_of_each_day(blocks, begin, end, track.step_s, min_last_s)

    in_kept_block = np.zeros(len(asleep), dtype=bool)
    for block in kept:
        in_kept_block[slice(*np.searchsorted(track.slots, block))] = True
    return asleep & in_kept_block


def long_sleep(track: Track, asleep: Mask, settings: SummarySettings) -> Mask:
    """The windows of `asleep` that lie in a block with `min_sleep_minutes` of sleep.

    A run of sleep continues across missing time under `sleep_gap_minutes`. Runs of 10 minutes or more form
    one block if they are less than `sleep_waking_minutes` apart, not counting such missing time.
    """
    per_minute = 60 / track.step_s
    missing = np.diff(track.slots, prepend=track.slots[:1]) - 1
    ends_run = (missing > 0) & (missing >= settings.sleep_gap_minutes * per_minute)
    starts, stops = true_runs(asleep, ends_run)
    joinable = (stops - starts) * track.step_s >= MIN_PIECE_S
    stretch = np.cumsum(ends_run)[starts]

    block = np.arange(len(starts))  # each run's block, named after its first run
    earlier = None
    for run in np.flatnonzero(joinable):
        if (
            earlier is not None
            and stretch[run] == stretch[earlier]
            and starts[run] - stops[earlier] < settings.sleep_waking_minutes * per_minute
        ):
            block[earlier : run + 1] = block[earlier]
        earlier = run
    long = np.bincount(block, stops - starts)[block] >= settings.min_sleep_minutes * per_minute
    return mask_of(starts[long], stops[long], len(asleep))


def correct_sleep(track: Track, labelling: Labelling, settings: SummarySettings) -> Track:
    """Short sleep, and then naps if so set, turned into sitting. A model needs both labels for this."""
    sitting = sitting_label(labelling)
    if SLEEP not in labelling.labels or sitting is None:
        return track
    asleep = is_behaviour(track, labelling, SLEEP)
    kept = long_sleep(track, asleep, settings)
    if settings.single_sleep_block:
        kept = main_sleep(track, kept)
    return replace(track, values=np.where(asleep & ~kept, labelling.labels.index(sitting), track.values))


def removed_sleep(smoothed: Track, labelling: Labelling, settings: SummarySettings) -> Track:
    """The windows that `min_sleep_minutes` turns from sleep into sitting.

    A value is True if the window is lost only because the settings join less than the defaults do.
    """
    asleep = np.zeros(len(smoothed.slots), dtype=bool)
    if SLEEP in labelling.labels and sitting_label(labelling):
        asleep = is_behaviour(smoothed, labelling, SLEEP)
    by_default = long_sleep(smoothed, asleep, SummarySettings(min_sleep_minutes=settings.min_sleep_minutes))
    return replace(smoothed, values=by_default).where(asleep & ~long_sleep(smoothed, asleep, settings))


def correction_notes(labelling: Labelling, settings: SummarySettings) -> list[str]:
    """Says so if the model's labels do not allow a correction, or need one that is switched off."""
    asked = settings.min_sleep_minutes > 0 or settings.single_sleep_block
    if asked and SLEEP in labelling.labels and sitting_label(labelling) is None:
        return [f"Sleep was not corrected: the model has none of the labels {', '.join(SITTING)}."]
    if not asked and labelling.model in NEEDS_SLEEP_CORRECTION:
        return [
            f"The model {labelling.model} ran without a sleep correction, so sitting still may count as "
            "sleep: set summaries.min_sleep_minutes."
        ]
    return []


def acc_of_windows(track: Track, wear: Wear) -> Floats:
    """The mean acceleration in each slot of a track; NaN where it is not known."""
    acc = wear.acc_every(track.step_s)
    values = np.full(len(track.slots), np.nan)
    _, ours, theirs = np.intersect1d(track.slots, acc.slots, assume_unique=True, return_indices=True)
    values[ours] = acc.values[theirs]
    return values


def _by_intensity(track: Track, labelling: Labelling, wear: Wear) -> Indices:
    """The labels after dividing one class into light, moderate and vigorous by its acceleration."""
    levels = np.array([labelling.labels.index(label) for label in labelling.by_intensity])
    acc = acc_of_windows(track, wear)
    level = (acc >= MODERATE_MG).astype(np.intp) + (acc > VIGOROUS_MG)
    return np.where(np.isin(track.values, levels), levels[level], track.values)


def smoothed_labels(predictions: Predictions, wear: Wear, settings: SummarySettings) -> Track:
    """The index of the label of each window that was worn throughout, before the sleep corrections."""
    table, labelling, timeline = predictions.table, predictions.labelling, wear.acc.timeline
    time_ns, window_ns = times_of(table), labelling.window_s * SECOND_NS
    slots = (time_ns - timeline.origin_ns + window_ns // 2) // window_ns
    valid = wear.is_clean(time_ns, labelling.window_s)
    valid &= timeline.holds(timeline.time_ns(slots, labelling.window_s))
    if valid.any() and settings.hmm and (labelling.hmm or labelling.mode_windows > 1):
        from wristflow.signal.hmm import smooth  # it brings numba, which other models do without

        labels = smooth(predictions, valid)
    else:
        labels = table[list(labelling.labels)].to_numpy().argmax(axis=1)
    track = Track(timeline, labelling.window_s, slots[valid], labels[valid])
    return replace(track, values=_by_intensity(track, labelling, wear)) if labelling.by_intensity else track


def labels_of(predictions: Predictions, wear: Wear, settings: SummarySettings) -> Track:
    """The index of the final label of each window that was worn throughout."""
    return correct_sleep(smoothed_labels(predictions, wear, settings), predictions.labelling, settings)
