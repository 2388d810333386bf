"""Rest periods and sustained inactivity over a whole recording, from the angle of the arm alone.

The measured epochs are taken end to end, so a short gap neither ends a run nor counts as stillness.
"""

from dataclasses import dataclass

import numpy as np

from wristflow.settings.summaries import PhenotypeSettings
from wristflow.signal import hdcza
from wristflow.signal.runs import Indices, Mask, joined, mask_of, runs_at_least, true_runs, value_runs
from wristflow.summary.clock import DAY_NS, HOUR_NS, Times
from wristflow.summary.tracks import Track
from wristflow.summary.wear import Wear

MAX_UNWORN_S = 12 * 3600  # longer time off the wrist is not very still sleep, and is no part of a rest period


@dataclass(frozen=True)
class Rests:
    """Masks and runs over the rows of `angle`."""

    angle: Track
    local_ns: Times
    worn: Mask
    inactive: Mask  # sustained inactivity, worn or not
    settled: Mask  # five minutes of it that were worn
    starts: Indices  # of the rest periods
    stops: Indices


def night_of(local_ns: Times | int) -> Times:
    """The date, in days since 1970, on which the noon-to-noon day of each time begins."""
    return (np.asarray(local_ns) - 12 * HOUR_NS) // DAY_NS


def _holds(track: Track, other: Track) -> Mask:
    """Which slots of `track` are among those of `other`."""
    rows = np.searchsorted(track.slots, other.slots)
    mask = np.zeros(len(track.slots), dtype=bool)
    mask[rows] = True
    return mask


def rests_of(wear: Wear, settings: PhenotypeSettings) -> Rests:
    """HDCZA with a threshold for each noon-to-noon day, which is set by that day's worn epochs."""
    angle, epoch_s = wear.angle, wear.angle.step_s
    local_ns = angle.timeline.clock.local_ns(angle.time_ns)
    worn = _holds(angle, wear.acc)
    on_wrist = worn & ~_holds(angle, wear.suspect)
    breaks = (np.diff(angle.slots, prepend=angle.slots[:1]) - 1) * epoch_s >= hdcza.GAP_S
    degrees = np.where(runs_at_least(~on_wrist, MAX_UNWORN_S / epoch_s), np.nan, angle.values)
    changes = hdcza.angle_changes(degrees)
    changes[breaks] = np.inf

    threshold = np.zeros(len(changes), np.float32)
    for first, stop in zip(*value_runs(night_of(local_ns)), strict=True):
        day = slice(first, stop)
        counted = on_wrist[day] if on_wrist[day].any() else worn[day]
        threshold[day] = hdcza.threshold_of(changes[day][counted], epoch_s)
    starts, stops = hdcza.quiet_blocks(changes, threshold, epoch_s, settings.strict_hdcza, breaks)
    # Blocks are joined by the time that passed between them, measured or not.
    edges = joined(
        angle.slots[starts], angle.slots[stops - 1] + 1, settings.max_waking_minutes * 60 / epoch_s
    )
    inactive = hdcza.without_posture_change(changes, epoch_s)
    settled = runs_at_least(inactive & worn, hdcza.INACTIVITY_S / epoch_s)
    starts, stops = (np.searchsorted(angle.slots, slots) for slots in edges)
    return Rests(angle, local_ns, worn, inactive, settled, starts, stops)


def guided(rests: Rests, bed_ns: int, up_ns: int) -> tuple[int, int] | None:
    """The rows from the first to the last sustained inactivity that overlaps a diary's local times."""
    clock = rests.angle.timeline.clock
    bed, up = np.searchsorted(rests.angle.time_ns, [clock.device_ns(bed_ns), clock.device_ns(up_ns)])
    starts, stops = true_runs(rests.inactive)
    overlap = (stops > bed) & (starts < up) & (up > bed)
    return (int(starts[overlap][0]), int(stops[overlap][-1])) if overlap.any() else None


def resting(rests: Rests) -> Mask:
    """The rows in any rest period."""
    return mask_of(rests.starts, rests.stops, len(rests.worn))
