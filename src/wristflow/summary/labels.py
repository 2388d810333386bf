"""From a model's probabilities to one label for each worn window: smoothing and the sleep corrections."""

from dataclasses import replace

import numpy as np

from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Labelling, Predictions
from wristflow.signal.runs import Mask, breaks_in, joined, runs_at_least, true_runs
from wristflow.summary.clock import SECOND_NS
from wristflow.summary.tracks import Track
from wristflow.summary.wear import Wear, long_gaps, times_of

SLEEP = "sleep"
SITTING = ("sedentary", "sit-stand", "sitting")  # models' names for what false sleep turns into
SLEEP_BLOCK_GAP_S = 30 * 60  # sleep is one block across a shorter waking, as in actinet
MIN_LAST_NIGHT_S = 3 * 3600  # in a last part of a day, a shorter block is taken for a nap
_DAY_S = 24 * 3600


def sitting_label(labelling: Labelling) -> str | None:
    return next((label for label in SITTING if label in labelling.labels), None)


def is_behaviour(track: Track, labelling: Labelling, behaviour: str) -> Mask:
    """The windows with the given label, or with any label of the given sum."""
    parts = labelling.sums.get(behaviour, (behaviour,))
    return np.array([label in parts for label in labelling.labels])[track.values]


def main_sleep(track: Track, asleep: Mask) -> Mask:
    """Sleep in the longest block that starts within 24 hours of the end of the last such block.

    Blocks cut off by either end of the recording are kept. So is a night in the last part of a day, which
    actinet loses.
    """
    rows, row_stops = true_runs(asleep, breaks_in(track.slots, 1))
    starts, stops = joined(
        track.slots[rows], track.slots[row_stops - 1] + 1, SLEEP_BLOCK_GAP_S / track.step_s
    )
    first, end = track.timeline.slot_range(track.step_s)
    cut_off = (starts <= first) | (end - stops < SLEEP_BLOCK_GAP_S / track.step_s)
    keep, day = cut_off.copy(), _DAY_S // track.step_s
    since = stops[0] if starts[0] <= first else first
    nights = ~cut_off[-1] & ((stops - starts) * track.step_s >= MIN_LAST_NIGHT_S)
    while since < end:
        eligible = ~cut_off if since + day < end else ~cut_off & nights
        candidates = np.flatnonzero(eligible & (starts >= since) & (starts < since + day))
        if len(candidates):
            longest = candidates[np.argmax((stops - starts)[candidates])]
            keep[longest], since = True, stops[longest]
        else:
            since += day
    return asleep & keep[np.searchsorted(starts, track.slots, side="right") - 1]


def correct_sleep(track: Track, labelling: Labelling, settings: SummarySettings) -> Track:
    """Short sleep, and then naps if so set, turned into sitting. A model needs both labels for this."""
    sitting = sitting_label(labelling)
    if SLEEP not in labelling.labels or sitting is None:
        return track
    asleep = is_behaviour(track, labelling, SLEEP)
    min_windows = settings.min_sleep_minutes * 60 / track.step_s
    kept = runs_at_least(asleep, min_windows, long_gaps(track.slots, track.step_s))
    if settings.single_sleep_block and kept.any():
        kept = main_sleep(track, kept)
    return replace(track, values=np.where(asleep & ~kept, labelling.labels.index(sitting), track.values))


def correction_notes(labelling: Labelling, settings: SummarySettings) -> list[str]:
    """Says so if the settings ask for a correction that the model's labels do not allow."""
    asked = settings.min_sleep_minutes > 0 or settings.single_sleep_block
    if asked and SLEEP in labelling.labels and sitting_label(labelling) is None:
        return [f"Sleep was not corrected: the model has none of the labels {', '.join(SITTING)}."]
    return []


def labels_of(predictions: Predictions, wear: Wear, settings: SummarySettings) -> Track:
    """The index of the final label of each window that was worn throughout."""
    table, labelling, timeline = predictions.table, predictions.labelling, wear.acc.timeline
    time_ns, window_ns = times_of(table), labelling.window_s * SECOND_NS
    valid = wear.is_clean(time_ns, labelling.window_s)
    if valid.any() and settings.hmm and (labelling.hmm or labelling.mode_windows > 1):
        from wristflow.signal.hmm import smooth  # it brings numba, which other models do without

        labels = smooth(predictions, valid)
    else:
        labels = table[list(labelling.labels)].to_numpy().argmax(axis=1)
    slots = (time_ns[valid] - timeline.origin_ns + window_ns // 2) // window_ns
    return correct_sleep(Track(timeline, labelling.window_s, slots, labels[valid]), labelling, settings)
