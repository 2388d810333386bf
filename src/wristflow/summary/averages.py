"""Averages over the recording, the week, the day and the hour, under accelerometer's and actinet's names."""

from typing import Any

import numpy as np

from wristflow.columns import WEEKDAYS
from wristflow.summary.clock import DAY_MINUTES
from wristflow.summary.measures import Measures
from wristflow.summary.records import Values
from wristflow.summary.timeline import Timeline
from wristflow.summary.tracks import Minutes, Track, group_mean, known_mean, ratio

#: The levels of the intensity distribution (Doherty 2017).
ECDF_LEVELS_MG = (*range(1, 21), *range(25, 101, 5), *range(125, 501, 25), *range(600, 2001, 100))


def _overall(minutes: Minutes, timeline: Timeline) -> tuple[float, float]:
    """Mean and deviation of the measured and imputed slots of the recorded period."""
    known = ~np.isnan(minutes.fill)
    missing = np.maximum(timeline.slots_per_minute(minutes.step_s) - minutes.count, 0)[known]
    count = minutes.count.sum() + missing.sum()
    total = minutes.total.sum() + (missing * minutes.fill[known]).sum()
    squares = minutes.squares.sum() + (missing * minutes.fill[known] ** 2).sum()
    mean = total / count if count else np.nan
    return mean, np.sqrt(max(squares - total * mean, 0) / (count - 1)) if count > 1 else np.nan


def _averages(name: str, minutes: Minutes, timeline: Timeline) -> Values:
    """All but the overall values give each hour of the week the same weight, over whole days."""
    week = group_mean(minutes.mean, timeline.weekday * 24 + timeline.hour, 7 * 24).reshape(7, 24)
    mean, deviation = _overall(minutes, timeline)
    values: Values = {
        f"{name}-overall-avg": mean,
        f"{name}-overall-sd": deviation,
        f"{name}-week-avg": float(known_mean(week)),
    }
    values.update(zip((f"{name}-{day}-avg" for day in WEEKDAYS), known_mean(week, 1).tolist(), strict=True))
    for kind, days in (("Day", week), ("Weekday", week[:5]), ("Weekend", week[5:])):
        hours = known_mean(days, 0)
        values.update((f"{name}-hourOf{kind}-{hour}-avg", mean) for hour, mean in enumerate(hours.tolist()))
        if kind != "Day":
            values[f"{name}-{kind.lower()}-avg"] = float(known_mean(hours))
    return values


def _distribution(acc: Track) -> Values:
    """The share of an average day at or below each level. Missing epochs are no part of it."""
    level = np.searchsorted(ECDF_LEVELS_MG, acc.values)
    shares = np.cumsum(np.bincount(level, acc.minutes_a_day, len(ECDF_LEVELS_MG) + 1))[:-1] / DAY_MINUTES
    return {
        f"acc-ecdf-{level_mg}mg": min(share, 1.0) if len(acc.values) else None
        for level_mg, share in zip(ECDF_LEVELS_MG, shares.tolist(), strict=True)
    }


def _crude(acc: Track) -> Values:
    statistics: dict[str, Any] = {"avg": np.mean, "median": np.median, "min": np.min, "max": np.max}
    values: Values = {
        f"acc-noDiurnalAdjust-{name}(mg)": float(statistic(acc.values)) if len(acc.values) else None
        for name, statistic in statistics.items()
    }
    values["acc-noDiurnalAdjust-std(mg)"] = acc.values.std(ddof=1) if len(acc.values) > 1 else None
    return values


def averages(measures: Measures) -> Values:
    values = _distribution(measures.acc) | _crude(measures.acc)
    quantities = {
        "acc": measures.acc_minutes,
        "wearTime": measures.wear_minutes,
        **measures.behaviour_minutes,
        **measures.energy_minutes,
    }
    for name, minutes in quantities.items():
        values |= _averages(name, minutes, measures.timeline)
    for name, minutes in measures.behaviour_minutes.items():
        values[f"{name}-overall-crude-avg"] = float(ratio(minutes.total.sum(), minutes.count.sum()))
    return values
