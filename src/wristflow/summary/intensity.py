"""How acceleration is distributed: the intensity gradient, MX, and time above cut points."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.settings.summaries import PhenotypeSettings
from wristflow.summary.measures import Measures
from wristflow.summary.records import Values
from wristflow.summary.tracks import Floats, Track, filled

# Rowlands 2018: bins of 25 mg up to 4,000 mg, and one more up to 8,000 mg
GRADIENT_EDGES_MG = np.array([*range(0, 4001, 25), 8000])
MIN_GRADIENT_BINS = 3
_GRADIENT = ("intensity-gradient", "intensity-gradient-intercept", "intensity-gradient-r2")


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


def _most_active(measures: Measures, days_ns: list[int], lengths_min: tuple[int, ...]) -> Values:
    """MX (Rowlands 2019): the least acceleration in each valid day's most active X minutes, averaged."""
    acc = measures.wear.acc
    per_day = 86400 // acc.step_s
    ranks = np.array([-(-length * 60 // acc.step_s) - 1 for length in lengths_min], dtype=np.intp)
    levels = []
    for start_ns in days_ns:
        first = int(measures.timeline.slot_from(start_ns, acc.step_s))
        values, _ = filled(acc, measures.acc_minutes, first, first + per_day)
        levels.append(-np.sort(-values)[ranks])  # what is unknown sorts last
    means = np.mean(levels, axis=0).tolist()
    return {f"intensity-M{length}(mg)": mean for length, mean in zip(lengths_min, means, strict=True)}


def intensity_values(measures: Measures, days_ns: list[int], settings: PhenotypeSettings) -> Values:
    """`days_ns` are the starts of the valid days, or none if there are too few."""
    acc = measures.wear.acc
    values: Values = dict.fromkeys(_GRADIENT)
    values |= dict.fromkeys(f"intensity-M{length}(mg)" for length in settings.most_active_minutes)
    for cut_mg in settings.cut_points_mg:
        minutes = acc.minutes_a_day[acc.values >= cut_mg].sum() if days_ns else None
        values[f"intensity-above{cut_mg}mg(min/day)"] = minutes
    if days_ns:
        values |= _gradient(acc) | _most_active(measures, days_ns, settings.most_active_minutes)
    return values
