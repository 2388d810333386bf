"""GGIR's part 4: the rows of each night, and their means and standard deviations."""

import numpy as np

from wristflow.settings.ggir import GgirSettings
from wristflow.signal.runs import Mask
from wristflow.summary.ggir import names
from wristflow.summary.ggir.guiders import DIARY
from wristflow.summary.ggir.nights import FROM_ANGLE, FROM_DIARY, Night
from wristflow.summary.ggir.regularity import day_pairs
from wristflow.summary.ggir.series import (
    HOUR,
    MINUTE,
    Grid,
    Row,
    Series,
    column_mean,
    date_text,
    known_values,
    weekday,
)

WEEKEND_NIGHTS = ("Friday", "Saturday")
#: The nightly columns that are averaged, in GGIR's order; those of time in bed come last.
AVERAGED = (
    "SptDuration",
    "SleepDurationInSpt",
    "WASO",
    "duration_sib_wakinghours",
    "number_sib_sleepperiod",
    "number_of_awakenings",
    "number_sib_wakinghours",
    "duration_sib_wakinghours_atleast15min",
    "average_dur_sib_wakinghours",
    "sleeponset",
    "wakeup",
    "SleepRegularityIndex1",
    "SriFractionValid",
)
IN_BED = ("sleepefficiency", "sleeplatency")


def has_time_in_bed(settings: GgirSettings, with_diary: bool) -> bool:
    return with_diary and settings.sleep.diary_marks == "time_in_bed"


def night_labels(night: Night) -> Row:
    """How a night's sleep period was found."""
    return {
        "daysleeper": int(night.guider.day_sleeper),
        "cleaningcode": night.cleaning_code,
        "guider": night.guider.source,
        "sleeplog_used": int(night.guider.source == DIARY),
        "acc_available": 1,
    }


def time_values(grid: Grid, name: str, index: int, night: Night) -> Row:
    """A time in hours from the midnight before the night, and as text."""
    return {name: grid.hour(index, night.guider.date), f"{name}_ts": grid.time_text(index)}


def _night_row(grid: Grid, night: Night, settings: GgirSettings, time_in_bed: bool) -> Row:
    guider, waking = night.guider, night.waking_bouts
    start, end, duration = names.guider_columns(time_in_bed)
    period, guided, asleep = night.wakeup - night.onset, guider.stop - guider.start, night.sleep_bouts.sum()
    row: Row = {
        "night": night.number,
        **time_values(grid, "sleeponset", night.onset, night),
        **time_values(grid, "wakeup", night.wakeup, night),
        **time_values(grid, start, guider.start, night),
        **time_values(grid, end, guider.stop, night),
        duration: guided / HOUR,
        "SptDuration": period / HOUR,
        "sleepparam": names.sleep_definition(settings),
        "error_onset": (night.onset - guider.start) / HOUR,
        "error_wake": (night.wakeup - guider.stop) / HOUR,
        "error_dur": (period - guided) / HOUR,
        "fraction_night_invalid": night.invalid_share,
        "SleepDurationInSpt": asleep / HOUR,
        "WASO": (period - asleep) / HOUR,
        "duration_sib_wakinghours": waking.sum() / HOUR,
        "number_sib_sleepperiod": len(night.sleep_bouts),
        "number_of_awakenings": max(len(night.sleep_bouts) - 1, 0),
        "number_sib_wakinghours": len(waking),
        "duration_sib_wakinghours_atleast15min": waking[waking >= 15 * MINUTE].sum() / HOUR,
        "average_dur_sib_wakinghours": waking.mean() / HOUR if len(waking) else 0,
        "weekday": weekday(guider.date),
        "calendar_date": date_text(guider.date),
        **night_labels(night),
    }
    if time_in_bed and guider.source == DIARY and len(night.sleep_bouts):
        over = guided if settings.sleep.efficiency_over == "time_in_bed" else night.wakeup - guider.start
        row |= {"sleeplatency": row["error_onset"], "sleepefficiency": asleep / over if over > 0 else None}
    return row


def night_rows(
    series: Series, inactive: Mask, nights: list[Night], settings: GgirSettings, with_diary: bool
) -> list[Row]:
    """A row for each night on which the device was worn at all."""
    drop, pairs = settings.sleep.drop_nights, day_pairs(series.grid, inactive, series.invalid)
    rows = []
    for night in nights[drop in ("first", "both") : len(nights) - (drop in ("last", "both"))]:
        if night.invalid_share < 1:
            rows.append(_night_row(series.grid, night, settings, has_time_in_bed(settings, with_diary)))
            if pair := pairs.get(night.guider.date):
                rows[-1] |= {"SleepRegularityIndex1": pair.regularity, "SriFractionValid": pair.known_share}
    return rows


def cleaned(rows: list[Row], with_diary: bool) -> list[Row]:
    """The valid nights. In a study with a diary, only those that are in it."""
    return [row for row in rows if row["cleaningcode"] == (FROM_DIARY if with_diary else FROM_ANGLE)]


def _mean_and_deviation(nights: list[Row], column: str, name: str) -> Row:
    values = known_values(nights, column)
    return {
        f"{name}_mn": column_mean(nights, column),
        f"{name}_sd": np.std(values, ddof=1) if len(values) > 1 else None,
    }


def person_rows(nights: list[Row], settings: GgirSettings, with_diary: bool) -> list[Row]:
    """One row, or none without a night."""
    if not nights:
        return []
    definition, time_in_bed = names.sleep_definition(settings), has_time_in_bed(settings, with_diary)
    logged = sum(night["sleeplog_used"] for night in nights)
    row: Row = {
        "calendar_date": nights[0]["calendar_date"],
        "weekday": nights[0]["weekday"],
        "sleeplog_used": int(logged > 0),
        "n_nights_acc": len(nights),
        "n_nights_sleeplog": logged,
        "N_nights_guider_corrected": 0,
    }
    groups = {"AD": nights}
    for group, weekend in (("WD", False), ("WE", True)):
        groups[group] = own = [night for night in nights if (night["weekday"] in WEEKEND_NIGHTS) == weekend]
        row[f"n_{group}_nights_complete"] = len(cleaned(own, with_diary))
        row[f"n_{group}nights_daysleeper"] = sum(night["daysleeper"] for night in own)
    for group, own in groups.items():
        for column in (*AVERAGED, *IN_BED) if time_in_bed else AVERAGED:
            row |= _mean_and_deviation(own, column, f"{column}_{group}_{definition}")
        for column in names.guider_columns(time_in_bed) if with_diary else ():
            row |= _mean_and_deviation(own, column, f"{column}_{group}")
        with_rest = sum(night["number_sib_wakinghours"] > 0 for night in own)
        row[f"n_days_w_sib_wakinghours_{group}_{definition}"] = with_rest
    return [row]
