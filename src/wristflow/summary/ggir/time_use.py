"""GGIR's part 5: the rows of each window, which of them are valid, and their means."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.settings.ggir import TimeUseSettings
from wristflow.signal.runs import Indices, true_runs, value_runs
from wristflow.summary.ggir import names
from wristflow.summary.ggir.classes import SLEEP, Classes
from wristflow.summary.ggir.fragmentation import waking_fragmentation
from wristflow.summary.ggir.intensity import gradient
from wristflow.summary.ggir.series import (
    MINUTE,
    Grid,
    Row,
    Series,
    column_mean,
    date_text,
    is_weekend,
    mean_or_none,
    weekday,
)
from wristflow.summary.ggir.sleep import night_labels, time_values
from wristflow.summary.ggir.windows import Window
from wristflow.summary.tracks import Floats, ratio


def bout_settings(settings: TimeUseSettings) -> Row:
    row: Row = {}
    for behaviour, (lengths, share) in names.bout_rules(settings).items():
        row[f"boutcriter.{behaviour.lower()}"] = share
        row[f"boutdur.{behaviour.lower()}"] = "_".join(f"{length:g}" for length in lengths)
    return row


def _labels(grid: Grid, window: Window) -> Row:
    """The columns that are not averaged."""
    row: Row = {
        "weekday": weekday(window.date),
        "calendar_date": date_text(window.date),
        "window_number": window.number,
        "window": window.segment,
        "start_end_window": f"{grid.time_text(window.start)}-{grid.time_text(window.stop - 1)}",
        "lastHour": int(grid.hour(grid.length - 1)),
        "lastDate": date_text(grid.date(grid.length - 1)),
        "daytype": "WE" if is_weekend(weekday(window.date)) else "WD",
    }
    return row | {"night_number": window.night.number, **night_labels(window.night)} if window.night else row


def _by_class(number: Indices, acc: Floats, labels: list[str]) -> Row:
    """Each class's duration, mean acceleration and number of runs. Higher numbers are left out."""

    def totals(of: Indices, weights: Floats | None = None) -> NDArray[Any]:
        return np.bincount(of, weights, len(labels))[: len(labels)]

    count, runs = totals(number), totals(number[value_runs(number)[0]])
    row: Row = {}
    for label, own, mean, blocks in zip(labels, count, ratio(totals(number, acc), count), runs, strict=True):
        row |= {f"dur_{label}_min": own / MINUTE, f"ACC_{label}_mg": mean, f"Nblocks_{label}": blocks}
    return row


def _values(series: Series, classes: Classes, part: slice, settings: TimeUseSettings) -> Row:
    acc, number, night = series.acc[part], classes.number[part], classes.sleep_period[part]
    row = _by_class(number, acc, names.class_names(settings))
    by_intensity = np.where(night, len(names.INTENSITIES), classes.intensity[part])
    row |= _by_class(by_intensity, acc, [f"day_total_{name}" for name in names.INTENSITIES])
    for name, own in (("day", ~night), ("spt", night), ("day_spt", np.ones_like(night))):
        row[f"nonwear_perc_{name}"] = mean_or_none(100.0 * series.invalid[part][own])
        row[f"dur_{name}_min"] = own.sum() / MINUTE
        row[f"ACC_{name}_mg"] = mean_or_none(acc[own])
    if night.sum() > 1:
        row |= {"ACC_spt_mg_median": np.median(acc[night]), "ACC_spt_mg_stdev": acc[night].std(ddof=1)}
    row["sleep_efficiency_after_onset"] = mean_or_none(number[night] == SLEEP)
    long_gaps = np.count_nonzero(np.diff(np.flatnonzero(number == SLEEP)) > 5 * MINUTE)
    row["N_atleast5minwakenight"] = max(long_gaps - 2, 0)  # GGIR leaves two uncounted
    row["tail_expansion_minutes"] = 0
    for minutes in (60, 30):
        if len(acc) >= minutes * MINUTE:
            row[f"quantile_mostactive{minutes}min_mg"] = np.quantile(acc, 1 - minutes * MINUTE / len(acc))
    row |= {f"Nbouts_{name}": len(true_runs(found[part])[0]) for name, found in classes.bouts.items()}
    row |= gradient(acc[~night], "ig_day_{}") | gradient(acc, "ig_day_spt_{}")
    return row | waking_fragmentation(classes.behaviour[part][~night])


def window_row(series: Series, classes: Classes, window: Window, settings: TimeUseSettings) -> Row:
    grid = series.grid
    row = _labels(grid, window) | _values(series, classes, grid.inside(window.start, window.stop), settings)
    if window.onset_of:
        row |= time_values(grid, "sleeponset", window.onset_of.onset, window.onset_of)
    if window.wakeup_of:
        row |= time_values(grid, "wakeup", window.wakeup_of.wakeup, window.wakeup_of)
    return row | bout_settings(settings)


def valid_share(row: Row, part: str) -> float:
    """Of `day`, `spt` or `day_spt`, with a margin for rounding error; 0 if the window has none of it."""
    percent = row[f"nonwear_perc_{part}"]
    return 0 if percent is None else 1 - percent / 100 + 1e-9


def _is_valid(row: Row, kind: str, settings: TimeUseSettings) -> bool:
    waking, night, whole = (row[f"dur_{part}_min"] for part in ("day", "spt", "day_spt"))
    if kind == names.SEGMENTS:
        return (
            valid_share(row, "day_spt") >= settings.min_segment_share
            and waking >= settings.segment_waking_share * whole
            and night >= settings.segment_sleep_period_share * whole
        )
    return (
        min(waking, night) > 0
        and valid_share(row, "day") >= settings.min_waking_share
        and valid_share(row, "day") * waking >= 60 * settings.min_waking_hours
        and valid_share(row, "spt") >= settings.min_sleep_period_share
        and (kind != "MM" or whole >= 60 * settings.min_day_hours)
    )


def valid_rows(rows: list[Row], kind: str, settings: TimeUseSettings) -> list[Row]:
    if settings.drop_first_and_last and rows:
        ends = (rows[0]["window_number"], rows[-1]["window_number"])
        rows = [row for row in rows if row["window_number"] not in ends]
    return [row for row in rows if _is_valid(row, kind, settings)]


def _person_row(rows: list[Row], unit: str) -> Row:
    weekdays, weekend = ([row for row in rows if row["daytype"] == kind] for kind in ("WD", "WE"))
    person: Row = {
        **{name: rows[0][name] for name in ("calendar_date", "window", "start_end_window")},
        "startday": rows[0]["weekday"],
        f"Nvalid{unit}": len(rows),
        f"Nvalid{unit}_WD": len(weekdays),
        f"Nvalid{unit}_WE": len(weekend),
    }
    for name in ("daysleeper", "sleeplog_used", "acc_available"):
        person[f"N{name}"] = sum(row.get(name, 0) for row in rows)
    for code in range(7):
        person[f"Ncleaningcode{code or 'zero'}"] = sum(row.get("cleaningcode") == code for row in rows)
    for name in filter(names.is_averaged, {name for row in rows for name in row}):
        plain, on_weekdays, at_weekend = (column_mean(own, name) for own in (rows, weekdays, weekend))
        person[f"{name}_pla"] = person[f"{name}_wei"] = plain
        if on_weekdays is not None and at_weekend is not None:
            person[f"{name}_wei"] = (5 * on_weekdays + 2 * at_weekend) / 7
    return person


def person_rows(valid: list[Row], kind: str, settings: TimeUseSettings) -> list[Row]:
    """Plain and weighted means of the valid windows: one row, one for each segment, or none."""
    unit = "segments" if kind == names.SEGMENTS else "days"
    segments = sorted({row["window"] for row in valid}, key=lambda name: (len(name or ""), name))
    groups = ([row for row in valid if row["window"] == segment] for segment in segments)
    return [_person_row(rows, unit) | bout_settings(settings) for rows in groups]
