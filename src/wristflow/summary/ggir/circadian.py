"""GGIR's part 6: rhythm, fragmentation and regularity from the first waking to the last."""

import numpy as np

from wristflow.settings.ggir import GgirSettings
from wristflow.signal.runs import Mask, breaks_in, mask_of, true_runs
from wristflow.summary.ggir.classes import INACTIVE, SLEEP, Classes
from wristflow.summary.ggir.cosinor import rhythm_values
from wristflow.summary.ggir.fragmentation import night_fragmentation, waking_fragmentation
from wristflow.summary.ggir.intensity import extremes
from wristflow.summary.ggir.regularity import day_pairs
from wristflow.summary.ggir.series import (
    DAY,
    HOUR,
    MINUTE,
    Row,
    Series,
    clock_text,
    column_mean,
    date_text,
    is_weekend,
    weekday,
)
from wristflow.summary.ggir.windows import Window
from wristflow.summary.tracks import known_mean

MIN_VALID_DAYS = 2  # more are needed


def _is_valid(series: Series, classes: Classes, window: Window, settings: GgirSettings) -> bool:
    valid, night = (values[window.start : window.stop] for values in (~series.invalid, classes.sleep_period))
    needs = ((~night, settings.rhythm.min_waking_share), (night, settings.rhythm.min_sleep_period_share))
    return all(valid[part].sum() >= share * part.sum() - 1e-6 for part, share in needs)


def _extremes_of(series: Series, window: Window, hours: float, step_minutes: int) -> Row:
    acc = series.acc[window.start : window.stop]
    row: Row = {}
    last_start = round((len(acc) // HOUR - hours) * HOUR) - step_minutes * MINUTE
    for kind, at, mean_mg in extremes(acc, hours, step_minutes, last_start):
        name, start = f"{kind}{hours:g}", window.start + at
        row |= {f"{name}VALUE": mean_mg, f"{name}TIME_num": series.grid.hour(start, window.date)}
        if kind == "M":
            light = series.light[start : start + round(hours * HOUR)]
            row[f"{name}_mean_peakLUX"] = float(known_mean(light))
            row[f"{name}_max_peakLUX"] = np.fmax.reduce(light)
    return row


def _extremes(series: Series, windows: list[Window], settings: GgirSettings) -> Row:
    """The means of each window's least and most active hours."""
    row: Row = {}
    for hours in settings.days.window_hours:
        found = [_extremes_of(series, window, hours, settings.days.window_step_minutes) for window in windows]
        row |= {name: column_mean(found, name) for name in {name for own in found for name in own}}
    for name, hour in list(row.items()):
        if name.endswith("TIME_num"):
            row[name.replace("_num", "_clock")] = clock_text(hour).removeprefix("0")
    return row


def _fragmentation(classes: Classes, known: Mask) -> Row:
    waking, night = (np.flatnonzero(known & part) for part in (~classes.sleep_period, classes.sleep_period))
    active, awake = classes.behaviour[night] != INACTIVE, classes.number[night] != SLEEP
    by_day = waking_fragmentation(classes.behaviour[waking], breaks_in(waking, 1))
    return by_day | night_fragmentation(active, awake, breaks_in(night, 1))


def _regularity(series: Series, classes: Classes, missing: Mask, max_waking_minutes: float) -> Row:
    starts, stops = true_runs(classes.sleep_period & (classes.number != SLEEP))
    long = stops - starts > max_waking_minutes * MINUTE
    asleep = classes.sleep_period & ~mask_of(starts[long], stops[long], len(missing))
    pairs = list(day_pairs(series.grid, asleep, missing).values())
    row: Row = {"SleepRegularityIndex2_Ndaypairs": len(pairs)}
    if pairs:
        indices, shares = zip(*pairs, strict=True)
        row["SleepRegularityIndex2"] = np.average(indices, weights=shares)
    return row


def circadian_row(series: Series, classes: Classes, windows: list[Window], settings: GgirSettings) -> Row:
    """`windows` run from waking to waking. With too few valid days, only their number is given."""
    if not windows:
        return dict.fromkeys(("N_days", "N_valid_days", "N_valid_weekend_days"), 0)
    grid, start, stop = series.grid, windows[0].start, windows[-1].stop
    kept = [window for window in windows if _is_valid(series, classes, window, settings)]
    in_kept = np.zeros(grid.length, dtype=bool)
    for window in kept:
        in_kept[window.start : window.stop] = True
    valid = in_kept & ~series.invalid
    weekend = [grid.inside(day.start, day.stop) for day in grid.days() if is_weekend(weekday(day.date))]
    row: Row = {
        "starttime": f"{date_text(grid.date(start))} {grid.time_text(start)}",
        "N_days": (stop - start) / DAY,
        "N_valid_days": valid.sum() / DAY,
        "N_valid_weekend_days": sum(valid[day].sum() for day in weekend) / DAY,
    }
    if row["N_valid_days"] <= MIN_VALID_DAYS:
        return row
    row |= rhythm_values(series, ~valid, int(valid.argmax()), stop, settings.time_use.light_mg[0])
    row |= _fragmentation(classes, in_kept) | _extremes(series, kept, settings)
    return row | _regularity(series, classes, ~valid, settings.rhythm.max_waking_minutes)
