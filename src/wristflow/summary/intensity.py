"""How acceleration is distributed: the intensity gradient, MX, time above cut points, and MVPA bouts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.settings.summaries import PhenotypeSettings
from wristflow.signal.bouts import MAX_BREAK_S, bouts_with_breaks
from wristflow.summary.clock import DAY_MINUTES
from wristflow.summary.measures import Measures
from wristflow.summary.records import Values
from wristflow.summary.tracks import Floats, Track, filled

# Rowlands 2018: bins of 25 mg up to 4,000 mg, and one more up to 8,000 mg
GRADIENT_EDGES_MG = np.array([*range(0, 4001, 25), 8000])
MIN_GRADIENT_BINS = 3
_GRADIENT = ("intensity-gradient", "intensity-gradient-intercept", "intensity-gradient-r2")
_DAILY_GRADIENT = ("intensity-gradient-dailyMean", "intensity-gradient-intercept-dailyMean")


def gradient_fit(minutes: Floats, edges_mg: NDArray[Any] = GRADIENT_EDGES_MG) -> tuple[float, ...] | None:
    """Slope, intercept and R squared of log minutes against log intensity, over the bins that hold any time.

    None if too few do. R squared is NaN if they all hold the same time.
    """
    if np.count_nonzero(minutes) < MIN_GRADIENT_BINS:
        return None
    middles_mg = (edges_mg[1:] + edges_mg[:-1]) / 2
    x, y = np.log(middles_mg[minutes > 0]), np.log(minutes[minutes > 0])
    slope, intercept = np.polyfit(x, y, 1)
    return slope, intercept, slope**2 * x.var() / y.var() if y.var() > 1e-12 else np.nan


def _minutes_by_bin(acc_mg: Floats, minutes: Floats) -> Floats:
    bins = np.searchsorted(GRADIENT_EDGES_MG[1:-1], acc_mg, side="right")
    return np.bincount(bins, minutes, len(GRADIENT_EDGES_MG) - 1).astype(np.float64)


def _gradient(acc: Track) -> Values:
    """One fit to the average day's distribution, which pools the epochs of all days."""
    fit = gradient_fit(_minutes_by_bin(acc.values, acc.minutes_a_day))
    return dict(zip(_GRADIENT, fit, strict=True)) if fit else {}


def _imputed_days(measures: Measures, days_ns: list[int]) -> list[Floats]:
    """The epochs of each valid day, imputed where they are missing."""
    acc = measures.wear.acc
    firsts = measures.timeline.slot_from(np.array(days_ns), acc.step_s).tolist()
    return [filled(acc, measures.acc_minutes, first, first + 86400 // acc.step_s)[0] for first in firsts]


def _daily_gradient(days: list[Floats]) -> Values:
    """The mean of a fit to each day, as in GGIR. It is less steep than the fit to the pooled days."""
    known = (day[~np.isnan(day)] for day in days)
    fits = [gradient_fit(_minutes_by_bin(day, np.full(len(day), DAY_MINUTES) / len(day))) for day in known]
    terms = [fit[:2] for fit in fits if fit]
    return dict(zip(_DAILY_GRADIENT, np.mean(terms, axis=0).tolist(), strict=True)) if terms else {}


def _most_active(days: list[Floats], epoch_s: int, lengths_min: tuple[int, ...]) -> Values:
    """MX (Rowlands 2019): the least acceleration in each valid day's most active X minutes, averaged."""
    ranks = np.array([-(-length * 60 // epoch_s) - 1 for length in lengths_min], dtype=np.intp)
    means = np.mean([-np.sort(-day)[ranks] for day in days], axis=0).tolist()  # what is unknown sorts last
    return {f"intensity-M{length}(mg)": mean for length, mean in zip(lengths_min, means, strict=True)}


def _mvpa_bout_minutes(acc: Track, length_min: int, settings: PhenotypeSettings) -> float:
    """Minutes a day in bouts that allow breaks. Missing epochs are a break, and no part of the total."""
    long_break = 2 * MAX_BREAK_S // acc.step_s  # any longer gap ends a bout just as this one does
    rows = np.cumsum(np.minimum(np.diff(acc.slots, prepend=acc.slots[0]), long_break))
    active = np.zeros(rows[-1] + 1, dtype=bool)
    active[rows] = acc.values >= settings.mvpa_mg
    bouts = bouts_with_breaks(active, length_min * 60 // acc.step_s, settings.mvpa_bout_share, acc.step_s)
    return float(acc.minutes_a_day[bouts[rows]].sum())


def intensity_values(measures: Measures, days_ns: list[int], settings: PhenotypeSettings) -> Values:
    """`days_ns` are the starts of the valid days, or none if there are too few."""
    acc = measures.wear.acc
    values: Values = dict.fromkeys((*_GRADIENT, *_DAILY_GRADIENT))
    values |= dict.fromkeys(f"intensity-M{length}(mg)" for length in settings.most_active_minutes)
    for cut_mg in settings.cut_points_mg:
        minutes = acc.minutes_a_day[acc.values >= cut_mg].sum() if days_ns else None
        values[f"intensity-above{cut_mg}mg(min/day)"] = minutes
    for length in settings.mvpa_bout_minutes:
        minutes = _mvpa_bout_minutes(acc, length, settings) if days_ns else None
        values[f"intensity-mvpaBouts{length}min(min/day)"] = minutes
    if days_ns:
        days = _imputed_days(measures, days_ns)
        values |= _gradient(acc) | _daily_gradient(days)
        values |= _most_active(days, acc.step_s, settings.most_active_minutes)
    return values
