"""Values for each calendar day, crude and imputed."""

from typing import Any

import numpy as np

from wristflow.summary.energy import MET
from wristflow.summary.measures import Measures
from wristflow.summary.records import Values
from wristflow.summary.tracks import Floats, Minutes, group_mean, ratio


def _hours(minutes: Minutes, measures: Measures) -> Floats:
    """The measured hours of a behaviour on each day."""
    return np.bincount(measures.timeline.day, minutes.total) * minutes.step_s / 3600


def _adjusted_hours(minutes: Minutes, measures: Measures) -> Floats:
    """The hours of a behaviour on each day, after imputation.

    Regular dropouts can leave some minutes of the day unmeasured on every day. If each hour of the day was
    measured, those minutes take their hour's mean.
    """
    timeline, share = measures.timeline, minutes.mean
    hour = timeline.day * 24 + timeline.hour
    of_hour = group_mean(share, hour, 24 * len(timeline.dates))[hour]
    if not np.isnan(of_hour).any():
        share = np.where(np.isnan(share), of_hour, share)
    known_hours = np.bincount(timeline.day, ~np.isnan(share)) / 60
    return group_mean(share, timeline.day, len(timeline.dates)) * known_hours


def daily_columns(measures: Measures, file_name: str) -> dict[str, Any]:
    """actinet's daily table. The adjusted values are of whole days, also where recording began or ended."""
    day, dates, acc = measures.timeline.day, measures.timeline.dates, measures.acc_minutes
    columns = {
        "Date": dates.astype("datetime64[D]").tolist(),
        "Filename": [file_name] * len(dates),
        "DayLength(hours)": np.bincount(day) / 60,
        "WearTime(hours)": np.bincount(day, measures.wear_minutes.total)
        * measures.wear_minutes.step_s
        / 3600,
        "ENMO(mg)": ratio(np.bincount(day, acc.total), np.bincount(day, acc.count)),
        "ENMO Adjusted(mg)": group_mean(acc.mean, day, len(dates)),
    }
    for name, minutes in measures.behaviour_minutes.items():
        labelled = np.bincount(day, minutes.count) > 0
        columns[f"{name.capitalize()}(hours)"] = np.where(labelled, _hours(minutes, measures), np.nan)
    for name, minutes in measures.behaviour_minutes.items():
        columns[f"{name.capitalize()} Adjusted(hours)"] = _adjusted_hours(minutes, measures)
    return columns


def day_values(measures: Measures, min_wear_hours: float) -> Values:
    """The summary's own keys for each day, counted from the first, and what `min_day_wear_hours` did."""
    included, dates = measures.wear.day_included, measures.timeline.dates
    numbers = (dates - dates[0]).tolist()
    shares = measures.behaviour_minutes | measures.energy_minutes
    hours = {name: _hours(minutes, measures) for name, minutes in shares.items() if name != MET}
    values: Values = {
        f"day{day}-recorded-{name}(hrs)": value
        for name, days in {"wearTime": measures.wear.hours_before_exclusion, **hours}.items()
        for day, value in zip(numbers, days.tolist(), strict=True)
    }
    values.update((f"day{n}-includedInSummary", int(flag)) for n, flag in zip(numbers, included, strict=True))
    values["wearTime-minWearPerDayThreshold(hrs)"] = float(min_wear_hours)
    values["wearTime-numDaysIncluded"] = int(included.sum())
    values["wearTime-numDaysExcluded"] = int((~included).sum())
    return values
