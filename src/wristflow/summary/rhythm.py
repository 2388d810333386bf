"""The rest-activity rhythm: L5 and M10, stability and variability (Van Someren 1999), and the cosinor."""

import numpy as np

from wristflow.summary.clock import DAY_MINUTES, HOUR_NS
from wristflow.summary.measures import Measures
from wristflow.summary.records import Values
from wristflow.summary.tracks import Floats, group_mean, ratio

L5_MINUTES = 5 * 60
M10_MINUTES = 10 * 60
MIN_HOUR_WORN_S = 30 * 60  # an hour with less wear takes no part in stability and variability
_FLAT_MG2 = 1e-12  # a variance below this is rounding error

NAMES = (
    "rhythm-L5(mg)",
    "rhythm-L5-start(hour)",
    "rhythm-M10(mg)",
    "rhythm-M10-start(hour)",
    "rhythm-relativeAmplitude",
    "rhythm-interdailyStability",
    "rhythm-intradailyVariability",
    "cosinor-mesor(mg)",
    "cosinor-amplitude(mg)",
    "cosinor-acrophase(hour)",
    "cosinor-r2",
)


def without_holes(values: Floats) -> Floats:
    """Minutes that were worn on no day, bridged by a straight line."""
    known = np.flatnonzero(~np.isnan(values))
    return values if len(known) == len(values) else np.interp(np.arange(len(values)), known, values[known])


def moving_mean(values: Floats, length: int) -> Floats:
    so_far = np.r_[0, np.cumsum(values)]
    return (so_far[length:] - so_far[:-length]) / length


def relative_amplitude(m10: float, l5: float) -> float | None:
    return (m10 - l5) / (m10 + l5) if m10 + l5 > 0 else None


def _extremes(measures: Measures) -> Values:
    """L5 and M10 of the average imputed day. Either may run past midnight."""
    day = without_holes(group_mean(measures.acc_minutes.mean, measures.timeline.minute_of_day, DAY_MINUTES))
    low, high = (moving_mean(np.tile(day, 2), length)[:DAY_MINUTES] for length in (L5_MINUTES, M10_MINUTES))
    return {
        "rhythm-L5(mg)": low.min(),
        "rhythm-L5-start(hour)": int(low.argmin()) / 60,
        "rhythm-M10(mg)": high.max(),
        "rhythm-M10-start(hour)": int(high.argmax()) / 60,
        "rhythm-relativeAmplitude": relative_amplitude(high.max(), low.min()),
    }


def _stability(measures: Measures) -> Values:
    """From measured hours only: imputed ones copy the other days, and would inflate stability."""
    timeline, acc = measures.timeline, measures.acc_minutes
    starts = np.flatnonzero(timeline.minute_of_day % 60 == 0)
    count = np.add.reduceat(acc.count, starts)
    worn = count * acc.step_s >= MIN_HOUR_WORN_S
    hourly, starts = ratio(np.add.reduceat(acc.total, starts), count)[worn], starts[worn]
    adjacent = np.diff(timeline.minute_ns[starts]) == HOUR_NS
    if not adjacent.any() or hourly.var() < _FLAT_MG2:
        return {}
    usual = group_mean(hourly, timeline.hour[starts], 24)[timeline.hour[starts]]
    return {
        "rhythm-interdailyStability": usual.var() / hourly.var(),
        "rhythm-intradailyVariability": (np.diff(hourly)[adjacent] ** 2).mean() / hourly.var(),
    }


def cosinor_fit(values: Floats, hours: Floats) -> tuple[float, float, float, float]:
    """Mesor, amplitude, hour of the peak and R squared of the least-squares 24-hour cosine.

    The last two are NaN if the values do not vary.
    """
    angle = 2 * np.pi * hours / 24
    design = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
    fit = np.linalg.lstsq(design, values)[0]
    mesor, amplitude = fit[0], np.hypot(fit[1], fit[2])
    if values.var() < _FLAT_MG2:
        return mesor, amplitude, np.nan, np.nan
    peak_hour = np.arctan2(fit[2], fit[1]) / (2 * np.pi) * 24 % 24
    return mesor, amplitude, peak_hour, 1 - (values - design @ fit).var() / values.var()


def _cosinor(measures: Measures) -> Values:
    """The cosine through the measured minutes, in local time."""
    acc = measures.acc_minutes
    worn = acc.count > 0
    fit = cosinor_fit(acc.total[worn] / acc.count[worn], (measures.timeline.minute_of_day[worn] + 0.5) / 60)
    return dict(zip(NAMES[-4:], fit, strict=True))


def rhythm_values(measures: Measures, enough_days: bool) -> Values:
    values: Values = dict.fromkeys(NAMES)
    return values | _extremes(measures) | _stability(measures) | _cosinor(measures) if enough_days else values
