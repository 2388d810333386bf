"""The rhythm of parts 2 and 6: cosinor, extended cosinor (Marler 2006), IS, IV and phi (Danilevicz 2024)."""

import numpy as np
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import expit

from wristflow.signal.runs import Indices, Mask
from wristflow.summary.ggir.series import DAY, HOUR, MINUTE, Row, Series
from wristflow.summary.rhythm import cosinor_fit
from wristflow.summary.tracks import Floats, group_mean, known_mean

MIN_KNOWN_MINUTES = 12 * 60
_RADIANS_AN_HOUR = 2 * np.pi / 24
#: Of the minimum, amplitude, alpha, beta and hour of the peak.
_BOUNDS = ([0, 0, -1, 0, -3], [np.inf, np.inf, 1, np.inf, 27])


def _extended(values: Floats, hours: Floats, cosine: tuple[float, float, float, float]) -> Row:
    """A logistic function of the cosine, fitted by least squares from the plain cosine's terms."""

    times, own, counts = np.unique(hours, return_inverse=True, return_counts=True)
    means, weights = np.bincount(own, values) / counts, np.sqrt(counts)  # the same fit, from fewer points

    def curve(terms: Floats) -> Floats:
        minimum, amplitude, alpha, beta, peak = terms
        return minimum + amplitude * expit(beta * (np.cos(_RADIANS_AN_HOUR * (times - peak)) - alpha))

    mesor, amplitude, peak, plain_r2 = cosine
    start = [max(mesor - amplitude, 0), 2 * amplitude, 0, 2, peak]
    fit = least_squares(lambda terms: weights * (curve(terms) - means), start, bounds=_BOUNDS)
    if not fit.success:
        return {}
    minimum, amplitude, alpha, beta, peak = fit.x
    fitted = curve(fit.x)[own]
    error, plain_error = ((fitted - values) ** 2).sum(), (1 - plain_r2) * values.var() * len(values)
    half_width = np.arccos(alpha) / _RADIANS_AN_HOUR
    return {
        "minimum": minimum,
        "amp": amplitude,
        "alpha": alpha,
        "beta": beta,
        "acrotime": peak % 24,
        "UpMesor": (peak - half_width) % 24,
        "DownMesor": (peak + half_width) % 24,
        "MESOR": minimum + amplitude / 2,
        "F_pseudo": (plain_error - error) / 2 / (error / (len(values) - 5)) if error > 0 else None,
        "R2": np.corrcoef(fitted, values)[0, 1] ** 2 if np.ptp(fitted) > 0 else 0,
    }


def _autocorrelation(values: Floats) -> float:
    """The coefficient of a first-order autoregression with a mean, by exact maximum likelihood."""

    def deviance(phi: float) -> float:
        first = np.sqrt(1 - phi**2)
        innovations = np.r_[first * values[0], values[1:] - phi * values[:-1]]
        of_mean = np.r_[first, np.full(len(values) - 1, 1 - phi)]
        errors = innovations - of_mean * (of_mean @ innovations) / (of_mean @ of_mean)
        return len(values) * np.log(errors @ errors) - 2 * np.log(first)

    return minimize_scalar(deviance, bounds=(-0.9999, 0.9999)).x


def _stability(inactive: Floats, hour_of_day: Indices) -> Row:
    """From each hour's inactive share, which is NaN where unknown."""
    known, changes = inactive[~np.isnan(inactive)], np.diff(inactive)
    if np.ptp(known) == 0:
        return {}
    usual = group_mean(inactive, hour_of_day, 24)
    centre = known_mean(usual)
    count, spread = len(known), ((known - centre) ** 2).sum()
    return {
        "IS": count * np.nansum((usual - centre) ** 2) / (24 * spread),
        "IV": count * np.nansum(changes**2) / ((count - 1) * spread),
        "phi": _autocorrelation(known),
    }


def rhythm_values(series: Series, missing: Mask, start: int, stop: int, light_mg: float) -> Row:
    """The rhythm of the measured epochs from `start` to `stop`, by local time. Nothing is imputed."""
    grid, days = series.grid, -((start - stop) // DAY)
    acc = np.full(days * DAY, np.nan)
    acc[: stop - start] = np.where(missing, np.nan, series.acc)[start:stop]
    minutes = known_mean(acc.reshape(-1, MINUTE), axis=1)
    known = ~np.isnan(minutes)
    if known.sum() < MIN_KNOWN_MINUTES:
        return {}
    time_of_day = grid.time_of_day(start + MINUTE * np.arange(len(minutes)))
    values, hours = np.log1p(minutes[known]), (time_of_day[known] + MINUTE) / HOUR
    mesor, amplitude, peak, r2 = cosine = cosinor_fit(values, hours)
    row: Row = {
        "cosinor_timeOffsetHours": -grid.hour(start) % 24,
        "cosinor_mes": mesor,
        "cosinor_amp": amplitude,
        "cosinor_acrophase": peak * _RADIANS_AN_HOUR,
        "cosinor_acrotime": peak,
        "cosinor_ndays": days,
        "cosinor_R2": r2,
        "cosinorExt_ndays": days,
    }
    if not np.isnan(peak):
        row |= {f"cosinorExt_{name}": value for name, value in _extended(values, hours, cosine).items()}
    inactive = known_mean(np.where(known, minutes <= light_mg, np.nan).reshape(-1, 60), axis=1)
    return row | _stability(inactive, time_of_day[::60] // HOUR)
