"""Each day's main sleep period, from the angle of the arm alone, and sleep over the whole recording."""

from dataclasses import replace
from typing import Any

import numpy as np

from wristflow.settings.summaries import PhenotypeSettings
from wristflow.signal.runs import Indices, Mask
from wristflow.summary.clock import DAY_NS, HOUR_NS, iso_ns
from wristflow.summary.main_sleeps import SAME_NIGHT_HOURS, Period, circular_mean, main_sleeps
from wristflow.summary.measures import Measures
from wristflow.summary.numbered_nights import dated
from wristflow.summary.records import Context, Values
from wristflow.summary.rests import Rests, guided, resting, rests_of
from wristflow.summary.tracks import Floats, ratio

MIN_WORN_SHARE = 0.5  # of a window, for it to be sleep and not a device on the bedside table
MAX_EDGE_GAP_S = 30 * 60  # a longer gap at either end of a window hides its onset or offset
EDGE_S = 5 * 60  # the recording must reach this far beyond both ends of a window
DAYTIME_HOURS = (8, 20)  # a sleep whose middle lies between these is daytime sleep
BROKEN_HOURS = 1  # a night is flagged as broken if this much of its sleep lies outside the window
MISSING_HOURS = 1  # and for gaps if this much of the window was not recorded
WEEKEND_NIGHTS = (4, 5)  # those that begin on Friday and Saturday
WEEKEND_FROM_HOUR = 18  # a sleep belongs to the last evening before its middle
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
_OTHERS = ("sleep_nonwear_hours", "sleep_missing_hours", "sleep_other_hours")


def _hours(rests: Rests, mask: Mask) -> float:
    return int(mask.sum()) * rests.angle.step_s / 3600


def _is_complete(rests: Rests, start: int, stop: int) -> bool:
    """Whether the recording goes on at both ends of a window, with no long gap."""
    slots, epoch_s = rests.angle.slots, rests.angle.step_s
    margin = -(-EDGE_S // epoch_s)
    if start < margin or stop + margin > len(slots):
        return False
    spans = (slots[start] - slots[start - margin], slots[stop - 1 + margin] - slots[stop - 1])
    return bool((max(spans) - margin) * epoch_s < MAX_EDGE_GAP_S)


def _sleep_rows(rests: Rests, start: int, stop: int) -> tuple[int, int] | None:
    """A window from its first to its last five minutes of worn inactivity.

    That cuts off a device that lay still before or after the night.
    """
    settled = np.flatnonzero(rests.settled[start:stop])
    return (start + int(settled[0]), start + int(settled[-1]) + 1) if len(settled) else None


def _period(rests: Rests, start: int, stop: int) -> Period:
    first, last = _sleep_rows(rests, start, stop) or (start, stop)
    onset, offset = rests.local_ns[[first, last - 1]] / HOUR_NS
    worn_hours = _hours(rests, rests.worn[start:stop])
    return Period((start, stop), onset, offset, worn_hours, _is_complete(rests, start, stop))


def _periods(rests: Rests, diary: list[tuple[int, int]]) -> list[Period]:
    """The rest periods, and the windows that the diary locates, which replace those that they overlap."""
    windows = filter(None, (guided(rests, bed_ns, up_ns) for bed_ns, up_ns in diary))
    noted = [replace(_period(rests, *window), from_diary=True) for window in windows]
    found = (_period(rests, *rows) for rows in zip(rests.starts.tolist(), rests.stops.tolist(), strict=True))
    return [*noted, *found]


def _worn_slots(measures: Measures, first_hour: float) -> tuple[Indices, tuple[int, int]]:
    """The worn epochs in the 24 local hours from a time in hours since 1970, and the slots of both ends."""
    timeline, acc = measures.timeline, measures.wear.acc
    edges_ns = [
        timeline.clock.device_ns(round(hour * 3600) * 10**9) for hour in (first_hour, first_hour + 24)
    ]
    first, stop = timeline.slot_from(np.array(edges_ns), acc.step_s).tolist()
    return acc.slots[slice(*np.searchsorted(acc.slots, (first, stop)))], (first, stop)


def _is_daytime(midpoint_hour: Any) -> Any:
    return (midpoint_hour % 24 >= DAYTIME_HOURS[0]) & (midpoint_hour % 24 < DAYTIME_HOURS[1])


def _wear_around(measures: Measures, period: Period, date: int) -> tuple[float, float]:
    """Hours of wear in the day of a sleep, and its longest time without wear.

    The day runs from noon to noon, or is centred on the sleep if that is in the daytime.
    """
    middle = (period.onset + period.offset) / 2
    first_hours = (24 * date + 12, middle - 12) if _is_daytime(middle) else (24 * date + 12,)
    slots, (first, stop) = max(
        (_worn_slots(measures, hour) for hour in first_hours), key=lambda day: len(day[0])
    )
    epoch_hours = measures.wear.acc.step_s / 3600
    return len(slots) * epoch_hours, float(np.diff(np.r_[first - 1, slots, stop]).max() - 1) * epoch_hours


def _other_hours(rests: Rests, asleep: Mask, start: int, stop: int) -> float:
    """Sleep in the other rest periods that come within a few hours of a window."""
    slots, reach = rests.angle.slots, SAME_NIGHT_HOURS * 3600 / rests.angle.step_s
    near = (slots[rests.stops - 1] >= slots[start] - reach) & (slots[rests.starts] <= slots[stop - 1] + reach)
    first, last = rests.starts[near].min(initial=start), rests.stops[near].max(initial=stop)
    return _hours(rests, asleep[first:start]) + _hours(rests, asleep[stop:last])


def _sleep_of(rests: Rests, period: Period, asleep: Mask, date: int) -> dict[str, Any]:
    """A main sleep's values. Non-wear within it counts as sleep, and gaps as like its measured part."""
    timeline, slots, epoch_s = rests.angle.timeline, rests.angle.slots, rests.angle.step_s
    start, stop = period.rows
    values: dict[str, Any] = {"sleep_nonwear_hours": _hours(rests, ~rests.worn[start:stop])}
    mostly_worn = rests.worn[start:stop].sum() >= MIN_WORN_SHARE * (slots[stop - 1] + 1 - slots[start])
    if not (period.complete and mostly_worn and (rows := _sleep_rows(rests, start, stop))):
        return values
    start, stop = rows
    edges = np.array([slots[start], slots[stop - 1] + 1])
    local_ns = timeline.clock.local_ns(timeline.time_ns(edges, epoch_s))
    onset_hour, offset_hour = (local_ns - date * DAY_NS) / HOUR_NS
    window_hours, efficiency = (edges[1] - edges[0]) * epoch_s / 3600, rests.inactive[start:stop].mean()
    return values | {
        "sleep_onset": local_ns.view("datetime64[ns]")[0],
        "sleep_offset": local_ns.view("datetime64[ns]")[1],
        "sleep_onset_hour": onset_hour,
        "sleep_offset_hour": offset_hour,
        "sleep_midpoint_hour": (onset_hour + offset_hour) / 2,
        "sleep_window_hours": window_hours,
        "sleep_duration_hours": efficiency * window_hours,
        "sleep_efficiency": efficiency,
        "sleep_waso_minutes": (1 - efficiency) * window_hours * 60,
        "sleep_missing_hours": (edges[1] - edges[0] - (stop - start)) * epoch_s / 3600,
        "sleep_other_hours": _other_hours(rests, asleep, start, stop),
    }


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
    """Clock times are averaged on the circle. The mean midpoint and offset are given as after the onset."""
    valid = ~np.isnan(columns["sleep_midpoint_hour"])
    values: Values = dict.fromkeys((*AVERAGED.values(), "night-weekendShift(hrs)"))
    values["night-count"] = int(valid.sum())
    if valid.sum() < settings.min_days:
        return values
    onset = circular_mean(columns["sleep_onset_hour"][valid])
    for name, key in AVERAGED.items():
        nightly = columns[name][valid]
        values[key] = circular_mean(nightly, onset) if name.endswith("_hour") else nightly.mean()
    values["night-onset-avg(hour)"] = onset
    midpoints = columns["sleep_midpoint_hour"][valid]
    weekend = np.isin((dates[valid] + (midpoints - WEEKEND_FROM_HOUR) // 24 + 3) % 7, WEEKEND_NIGHTS)
    if weekend.any() and (~weekend).sum() >= MIN_WEEKDAY_NIGHTS:
        weekdays = circular_mean(midpoints[~weekend])
        values["night-weekendShift(hrs)"] = circular_mean(midpoints[weekend], weekdays - 12) - weekdays
    return values


def _flags(columns: dict[str, Any], unknown: Mask) -> Values:
    """Fills in `sleep_flags`, and counts the nights with each flag."""
    flags = {
        "daytime": ("quality-daytimeSleeps", _is_daytime(columns["sleep_midpoint_hour"])),
        "broken": ("quality-brokenNights", columns["sleep_other_hours"] >= BROKEN_HOURS),
        "gaps": ("quality-nightsWithGaps", columns["sleep_missing_hours"] >= MISSING_HOURS),
        "unknown": ("quality-unknownNights", unknown),
    }
    columns["sleep_flags"] = [
        ", ".join(word for word, (_, raised) in flags.items() if raised[row]) or None
        for row in range(len(unknown))
    ]
    return {key: int(raised.sum()) for key, raised in flags.values()}


def _diary_outside(measures: Measures, diary: list[tuple[int, int]]) -> int:
    timeline = measures.timeline
    begin_ns, end_ns = timeline.clock.local_ns(np.array([timeline.begin_ns, timeline.end_ns]))
    return sum(bool(up_ns <= begin_ns or bed_ns >= end_ns) for bed_ns, up_ns in diary)


def sleep_results(
    measures: Measures, context: Context, settings: PhenotypeSettings
) -> tuple[dict[str, Any], Values]:
    """The daily table's columns for the main sleep of each date, and the summary's values."""
    timeline, rests = measures.timeline, rests_of(measures.wear, settings)
    dates, epoch_hours = timeline.dates.tolist(), rests.angle.step_s / 3600
    nights = dated(context.diary, int(timeline.clock.local_ns(timeline.origin_ns)))
    diary = [(iso_ns(bed), iso_ns(up)) for bed, up in nights]
    sleeps = main_sleeps(_periods(rests, diary), set(dates))
    asleep = resting(rests)  # in any rest period, so that naps count
    for period in sleeps.values():
        asleep[slice(*period.rows)] = True
    asleep &= rests.inactive & rests.worn

    days = [_worn_slots(measures, 24 * date + 12) for date in dates]
    columns: dict[str, Any] = {
        **{name: np.full(len(dates), "NaT", "datetime64[ns]") for name in ("sleep_onset", "sleep_offset")},
        **{name: np.full(len(dates), np.nan) for name in (*AVERAGED, *_OTHERS)},
        "sleep_guide": [None] * len(dates),
        "night_wear_hours": np.array([len(slots) * epoch_hours for slots, _ in days]),
    }
    for row, date in enumerate(dates):
        if date not in sleeps:
            continue
        period = sleeps[date]
        wear_hours, unworn_hours = _wear_around(measures, period, date)
        if wear_hours >= settings.min_day_hours:
            columns["sleep_guide"][row] = "diary" if period.from_diary else "hdcza"
            # Beside a much longer time without wear, a short sleep is probably a nap.
            is_main = (
                period.from_diary or period.is_long or period.worn_hours >= MIN_WORN_SHARE * unworn_hours
            )
            complete = period.complete and is_main
            for name, value in _sleep_of(rests, replace(period, complete=complete), asleep, date).items():
                columns[name][row] = value

    first, stop = timeline.slot_range(rests.angle.step_s)
    spans = np.array([min(end, stop) - max(noon, first) for _, (noon, end) in days]) * epoch_hours
    recorded = (spans >= settings.min_day_hours) & (columns["night_wear_hours"] > 0)
    values = _over_nights(columns, timeline.dates, settings)
    values |= _flags(columns, recorded & np.isnan(columns["sleep_midpoint_hour"]))
    values["quality-diaryNightsOutside"] = _diary_outside(measures, diary)
    asleep_hours = np.bincount(rests.angle.minute[asleep], minlength=len(timeline.minute_ns)) * epoch_hours
    enough = len(measures.valid_days(settings.min_day_hours)) >= settings.min_days and asleep.any()
    share = ratio(asleep_hours, measures.hours_worn)
    values["night-regularityIndex"] = _regularity(measures, share, settings) if enough else None
    return columns, values
