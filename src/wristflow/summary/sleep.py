"""Each night's sleep window, from the angle of the arm alone, and sleep over the whole recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wristflow.settings.summaries import PhenotypeSettings
from wristflow.signal import hdcza
from wristflow.signal.runs import Indices, Mask, mask_of, runs_at_least, true_runs
from wristflow.summary.clock import DAY_NS, HOUR_NS
from wristflow.summary.measures import Measures
from wristflow.summary.records import Context, Values
from wristflow.summary.tracks import Floats, ratio
from wristflow.summary.wear import BRIDGED_GAP_S

MARGIN_NS = 8 * HOUR_NS  # a window may reach this far beyond the noons of its night
MIN_WORN_SHARE = 0.5  # of a window, for it to be sleep and not a device on the bedside table
WEEKEND_NIGHTS = (4, 5)  # those that begin on Friday and Saturday
MIN_WEEKDAY_NIGHTS = 2

#: The nightly columns that are averaged over the recording, and their names in the summary.
AVERAGED = {
    "sleep_onset_hour": "night-onset-avg(hour)",
    "sleep_offset_hour": "night-offset-avg(hour)",
    "sleep_midpoint_hour": "night-midpoint-avg(hour)",
    "sleep_window_hours": "night-window-avg(hrs)",
    "sleep_duration_hours": "night-duration-avg(hrs)",
    "sleep_efficiency": "night-efficiency-avg",
    "sleep_waso_minutes": "night-waso-avg(min)",
}


@dataclass(frozen=True)
class _Night:
    """Noon to noon and a margin, epoch by epoch, from the first to the last that was recorded."""

    first: int  # the slot of the first epoch
    day: slice  # noon to noon
    recorded: Mask
    worn: Mask
    inactive: Mask
    rests: tuple[Indices, Indices]


def _night(measures: Measures, date: int, strict: bool) -> _Night | None:
    """The night that begins at noon on a date; None if none of it was worn."""
    timeline, angle, acc = measures.timeline, measures.wear.angle, measures.wear.acc
    noon_ns, next_ns = (timeline.clock.device_ns(day * DAY_NS + 12 * HOUR_NS) for day in (date, date + 1))
    edges_ns = np.array([noon_ns - MARGIN_NS, noon_ns, next_ns, next_ns + MARGIN_NS])
    first, noon, next_noon, stop = timeline.slot_from(edges_ns, angle.step_s).tolist()
    if np.searchsorted(acc.slots, noon) == np.searchsorted(acc.slots, next_noon):
        return None
    first, stop = max(first, int(angle.slots[0])), min(stop, int(angle.slots[-1]) + 1)
    angles = angle.dense(first, stop)
    # Hold the angle through short gaps, so that a damaged block is not taken for waking.
    starts, stops = true_runs(np.isnan(angles))
    short = (starts > 0) & ((stops - starts) * angle.step_s < BRIDGED_GAP_S)
    angles[mask_of(starts[short], stops[short], len(angles))] = np.repeat(
        angles[starts[short] - 1], (stops - starts)[short]
    )
    day = slice(max(noon - first, 0), next_noon - first)
    return _Night(
        first,
        day,
        recorded=~np.isnan(angles),
        worn=~np.isnan(acc.dense(first, stop)),
        inactive=hdcza.sustained_inactivity(angles, angle.step_s),
        rests=hdcza.rest_periods(angles, angle.step_s, day, strict),
    )


def _longest_rest(night: _Night) -> tuple[int, int] | None:
    """HDCZA's window: of the rest periods whose middle lies between the noons, the one worn longest.

    An unworn period that dwarfs it takes its place, since that is where the night's sleep would have been.
    """
    starts, stops = night.rests
    middles = (starts + stops) // 2
    tonight = (middles >= night.day.start) & (middles < night.day.stop)
    if not tonight.any():
        return None
    starts, stops = starts[tonight], stops[tonight]
    so_far = np.r_[0, np.cumsum(night.worn)]
    lengths, worn = stops - starts, so_far[stops] - so_far[starts]
    chosen = worn.argmax() if worn.max() >= MIN_WORN_SHARE * lengths.max() else lengths.argmax()
    return int(starts[chosen]), int(stops[chosen])


def _guided(night: _Night, in_bed: tuple[int, int]) -> tuple[int, int] | None:
    """From the first to the last stretch of inactivity that overlaps the diary's time in bed."""
    starts, stops = true_runs(night.inactive)
    overlap = (stops > in_bed[0] - night.first) & (starts < in_bed[1] - night.first)
    return (int(starts[overlap][0]), int(stops[overlap][-1])) if overlap.any() else None


def _diary_slots(measures: Measures, context: Context) -> dict[int, tuple[int, int]]:
    """The longest time in bed of each night, by the date that the night begins on."""
    timeline, nights = measures.timeline, {}
    entries = np.array(context.diary, dtype="datetime64[ns]").view(np.int64).reshape(-1, 2).tolist()
    for bed_ns, up_ns in sorted(entries, key=lambda entry: entry[1] - entry[0]):
        edges_ns = np.array([timeline.clock.device_ns(bed_ns), timeline.clock.device_ns(up_ns)])
        first, stop = timeline.slot_from(edges_ns, measures.wear.angle.step_s).tolist()
        nights[((bed_ns + up_ns) // 2 - 12 * HOUR_NS) // DAY_NS] = (first, stop)
    return nights


def _sleep_of(night: _Night, window: tuple[int, int], measures: Measures, date: int) -> dict[str, Any]:
    """A night's values, from the window's first to its last five minutes of worn inactivity.

    That cuts off a device that lay still before or after the night. Non-wear in between counts as sleep.
    """
    timeline, epoch_s = measures.timeline, measures.wear.angle.step_s
    start, stop = window
    unworn = (night.recorded & ~night.worn)[start:stop]
    values: dict[str, Any] = {"sleep_nonwear_hours": unworn.sum() * epoch_s / 3600}
    margin = -(-BRIDGED_GAP_S // epoch_s)
    before, after = night.recorded[max(start - margin, 0) : start], night.recorded[stop : stop + margin]
    cut_short = before.sum() < margin or after.sum() < margin  # by a gap, or an end of the recording
    settled = runs_at_least(night.inactive & night.worn, hdcza.INACTIVITY_S / epoch_s)[start:stop]
    if cut_short or night.worn[start:stop].mean() < MIN_WORN_SHARE or not settled.any():
        return values
    start, stop = start + np.flatnonzero(settled)[[0, -1]] + (0, 1)
    local_ns = timeline.clock.local_ns(timeline.time_ns(night.first + np.array([start, stop]), epoch_s))
    onset_hour, offset_hour = (local_ns - date * DAY_NS) / HOUR_NS
    asleep, known = night.inactive[start:stop].sum(), night.recorded[start:stop].sum()
    return values | {
        "sleep_onset": local_ns.view("datetime64[ns]")[0],
        "sleep_offset": local_ns.view("datetime64[ns]")[1],
        "sleep_onset_hour": onset_hour,
        "sleep_offset_hour": offset_hour,
        "sleep_midpoint_hour": (onset_hour + offset_hour) / 2,
        "sleep_window_hours": (stop - start) * epoch_s / 3600,
        "sleep_duration_hours": asleep * epoch_s / 3600,
        "sleep_efficiency": asleep / known,
        "sleep_waso_minutes": (known - asleep) * epoch_s / 60,
    }


def _asleep_slots(night: _Night, window: tuple[int, int] | None) -> Indices:
    """Worn inactivity in the window or in any other rest period, so that naps count."""
    resting = mask_of(*night.rests, len(night.worn))
    if window:
        resting[slice(*window)] = True
    return night.first + night.day.start + np.flatnonzero((resting & night.inactive & night.worn)[night.day])


def _regularity(measures: Measures, asleep: Floats, settings: PhenotypeSettings) -> float | None:
    """The sleep regularity index (Phillips 2017), over the worn minutes that lie 24 hours apart."""
    minute_ns, worn = measures.timeline.minute_ns, measures.hours_worn * 60 >= 0.5
    later = measures.timeline.minute_at(minute_ns + DAY_NS)
    pairs = worn & worn[later] & (minute_ns[later] == minute_ns + DAY_NS)
    if pairs.sum() < max(settings.min_days - 1, 1) * settings.min_day_hours * 60:
        return None
    state = asleep >= 0.5
    return 200 * float((state == state[later])[pairs].mean()) - 100


def _over_nights(columns: dict[str, Any], dates: Indices, settings: PhenotypeSettings) -> Values:
    valid = ~np.isnan(columns["sleep_midpoint_hour"])
    enough = valid.sum() >= settings.min_days
    values: Values = {key: columns[name][valid].mean() if enough else None for name, key in AVERAGED.items()}
    values["night-count"] = int(valid.sum())
    midpoints, weekend = (
        columns["sleep_midpoint_hour"][valid],
        np.isin((dates[valid] + 3) % 7, WEEKEND_NIGHTS),
    )
    both = enough and weekend.any() and (~weekend).sum() >= MIN_WEEKDAY_NIGHTS
    values["night-weekendShift(hrs)"] = (
        midpoints[weekend].mean() - midpoints[~weekend].mean() if both else None
    )
    return values


def sleep_results(
    measures: Measures, context: Context, settings: PhenotypeSettings
) -> tuple[dict[str, Any], Values]:
    """The daily table's columns for the night that begins on each date, and the summary's values."""
    timeline, epoch_s = measures.timeline, measures.wear.angle.step_s
    dates, diary = timeline.dates.tolist(), _diary_slots(measures, context)
    columns: dict[str, Any] = {
        **{name: np.full(len(dates), "NaT", "datetime64[ns]") for name in ("sleep_onset", "sleep_offset")},
        **{name: np.full(len(dates), np.nan) for name in (*AVERAGED, "sleep_nonwear_hours")},
        "sleep_guide": [None] * len(dates),
        "night_wear_hours": np.zeros(len(dates)),
    }
    asleep = np.zeros(len(timeline.minute_ns))
    rows = {date: row for row, date in enumerate(dates)}
    for date in {*dates, *(date - 1 for date in dates)}:  # the night before a first morning has no row
        if (night := _night(measures, date, settings.strict_hdcza)) is None:
            continue
        guided = _guided(night, diary[date]) if date in diary else None
        window = guided or _longest_rest(night)
        np.add.at(asleep, timeline.minute_at(timeline.time_ns(_asleep_slots(night, window), epoch_s)), 1)
        if (row := rows.get(date)) is not None:
            columns["night_wear_hours"][row] = hours = night.worn[night.day].sum() * epoch_s / 3600
            if window and hours >= settings.min_day_hours:
                columns["sleep_guide"][row] = "diary" if guided else "hdcza"
                for name, value in _sleep_of(night, window, measures, date).items():
                    columns[name][row] = value

    values = _over_nights(columns, timeline.dates, settings)
    share = ratio(asleep * epoch_s / 3600, measures.hours_worn)
    enough = len(measures.valid_days(settings.min_day_hours)) >= settings.min_days and asleep.any()
    values["night-regularityIndex"] = _regularity(measures, share, settings) if enough else None
    return columns, values
