"""Calibration to local gravity (van Hees 2014): at rest, a sensor should read 1 g whichever way it lies."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.settings.epochs import CalibrationSettings
from wristflow.signal.records import Calibration, CalibrationReport, Triple
from wristflow.signal.stillness import StillWindows

_MAX_GAIN_ERROR = 0.5  # a fit beyond this has shrunk the points onto one spot of the sphere
_MAX_FITTED_WINDOWS = 100_000
_POSITION_G = 0.1  # windows whose means round to the same multiple of this are in one position
_CROWDED_WINDOWS = 360  # an hour
# The next three are the values of accelerometer 7.5.0 and actipy 3.8.
_OUTLIER_QUANTILE = 0.995
_MIN_IMPROVEMENT = 1e-4
_MAX_ITERATIONS = 1000
# GGIR's values.
_GGIR_MAX_WEIGHT = 100
_GGIR_MIN_CHANGE = 1e-10
_GGIR_MIN_HOURS, _GGIR_PIECE_HOURS = 168, 12

_Terms = NDArray[np.float64]  # rows of offsets, gains and temperature terms; a column for each axis


@dataclass(frozen=True)
class Fit:
    """A recording's own calibration, or why it has none. With both, it is applied but is poor."""

    calibration: Calibration | None
    iterations: int = 0
    failure: str = ""
    reported: dict[str, Any] = field(default_factory=dict)  # another engine's fields of the report
    used: StillWindows | None = None  # if the report should describe only some of the still windows


def report_of(still: StillWindows, applied: Calibration) -> CalibrationReport:
    """What the still windows say of a calibration."""
    if not len(still):
        return CalibrationReport(hours_used=still.hours)
    before, after = _errors(still, Calibration()), _errors(still, applied)
    return CalibrationReport(
        error_before_mg=1000 * float(before.mean()),
        error_after_mg=1000 * float(after.mean()),
        rms_error_before_mg=1000 * math.sqrt((before**2).mean() / 3),
        rms_error_after_mg=1000 * math.sqrt((after**2).mean() / 3),
        hours_used=still.hours,
        still_windows=len(still),
        mean_temperature_c=None if still.temperature_c is None else float(still.temperature_c.mean()),
        still_min_g=_triple(still.xyz.min(axis=1)),
        still_max_g=_triple(still.xyz.max(axis=1)),
    )


def pooled(reports: list[CalibrationReport]) -> CalibrationReport:
    """The reports of a recording's several devices as one. It is good only if all are."""

    def mean(name: str, power: int = 1) -> float | None:
        known = [each for each in reports if getattr(each, name) is not None]
        values, weights = [getattr(each, name) ** power for each in known], [e.still_windows for e in known]
        return float(np.average(values, weights=weights) ** (1 / power)) if known else None

    # The reach is that of the worst device, since each must reach far enough by itself.
    lows = [each.still_min_g for each in reports if each.still_min_g]
    highs = [each.still_max_g for each in reports if each.still_max_g]
    return CalibrationReport(
        good=all(each.good for each in reports),
        own_data=all(each.own_data for each in reports),
        error_before_mg=mean("error_before_mg"),
        error_after_mg=mean("error_after_mg"),
        rms_error_before_mg=mean("rms_error_before_mg", 2),
        rms_error_after_mg=mean("rms_error_after_mg", 2),
        still_windows=sum(each.still_windows for each in reports),
        iterations=max(each.iterations for each in reports),
        mean_temperature_c=mean("mean_temperature_c"),
        still_min_g=_triple(np.max(lows, axis=0)) if len(lows) == len(reports) else None,
        still_max_g=_triple(np.min(highs, axis=0)) if len(highs) == len(reports) else None,
        hours_used=sum(each.hours_used or 0 for each in reports),
    )


def fit(still: StillWindows, settings: CalibrationSettings) -> Fit:
    """The gains, offsets and temperature terms that bring the still windows nearest to the unit sphere."""
    if settings.method != "ggir" or still.hour is None:
        return _fit(still, settings)
    # GGIR uses whole hours, and stops reading once over a week of them gives a good fit.
    whole_hours = max(math.ceil(still.hours) - 1, 0)
    for hours in (*range(_GGIR_MIN_HOURS + _GGIR_PIECE_HOURS, whole_hours, _GGIR_PIECE_HOURS), whole_hours):
        used = replace(still.take(np.flatnonzero(still.hour <= hours)), hours=float(hours))
        found = _fit(used, settings)
        if not found.failure:
            break
    return replace(found, used=used)


def _fit(still: StillWindows, settings: CalibrationSettings) -> Fit:
    checked = settings.accept == "checked"
    if checked and len(still) < settings.min_windows:
        return Fit(None, failure=f"it has {len(still)} still windows, and a fit needs {settings.min_windows}")
    if (
        not len(still)
        or min(still.xyz.max(axis=1).min(), -still.xyz.min(axis=1).max()) < settings.min_reach_g
    ):
        return Fit(None, failure="the device was not at rest in enough different positions")
    still = _thinned(still) if checked else still
    before_mg = _error_mg(still, Calibration())
    if before_mg < settings.skip_below_mg:
        return Fit(Calibration())

    known = still.temperature_c if settings.fits_temperature else None
    temperature_c = np.zeros(len(still)) if known is None else known
    if settings.method == "ggir":
        terms, iterations = _iterate_as_ggir(still.xyz, temperature_c)
    else:
        terms, iterations = _iterate(still.xyz, temperature_c, weighted=settings.method == "weighted")
    calibration = Calibration(_triple(terms[0]), _triple(terms[1]), _triple(terms[2]))
    if (checked and iterations == _MAX_ITERATIONS) or not (np.abs(terms[1] - 1) < _MAX_GAIN_ERROR).all():
        return Fit(None, iterations, "the fit did not settle")
    error_mg = _error_mg(still, calibration)
    if settings.accept == "improved" and error_mg > before_mg:
        calibration, error_mg = Calibration(), before_mg
    if settings.accept != "reach" and error_mg > settings.max_error_mg:
        return Fit(
            None if checked else calibration, iterations, f"the fit left an error of {error_mg:.1f} mg"
        )
    return Fit(calibration, iterations)


def _thinned(still: StillWindows) -> StillWindows:
    """If the device lay in one orientation for days, only a sample of that time is used.

    The fit would otherwise suit that orientation and treat the rest as outliers. An orientation keeps at
    most an hour of windows, or as many as all orientations with under an hour have together if that is more.
    """
    cell = np.rint(still.xyz / _POSITION_G).astype(np.int64)
    cell -= cell.min()
    position = np.ravel_multi_index(tuple(cell), (int(cell.max()) + 1,) * 3)
    counts = np.bincount(position)
    most = max(int(counts[counts <= _CROWDED_WINDOWS].sum()), _CROWDED_WINDOWS)
    kept = counts[position] <= most
    for crowded in np.flatnonzero(counts > most):
        kept[np.flatnonzero(position == crowded)[np.arange(most) * counts[crowded] // most]] = True
    index = np.flatnonzero(kept)
    return still.take(index[:: -(-len(index) // _MAX_FITTED_WINDOWS)])


def _errors(still: StillWindows, calibration: Calibration) -> NDArray[np.float64]:
    """Each window's distance from the unit sphere, in g."""
    errors = np.empty(len(still))
    terms = np.array([calibration.offset_g, calibration.gain, calibration.temperature_g_per_c], np.float64)
    temperature_c = np.zeros_like(errors) if still.temperature_c is None else still.temperature_c
    _project(still.xyz, temperature_c, terms, np.empty_like(still.xyz), errors)
    return errors


def _error_mg(still: StillWindows, calibration: Calibration) -> float:
    return 1000 * float(_errors(still, calibration).mean())


def _regress(
    xyz: NDArray[np.float64],
    temperature_c: NDArray[np.float64],
    targets: NDArray[np.float64],
    weights: NDArray[np.float64],
) -> _Terms:
    sums = _normal_equations(xyz, temperature_c, targets, weights)
    return (np.linalg.pinv(sums[:, :, :3], hermitian=True) @ sums[:, :, 3:])[:, :, 0].T.copy()


def _iterate(
    xyz: NDArray[np.float64], temperature_c: NDArray[np.float64], weighted: bool
) -> tuple[_Terms, int]:
    """Alternate between finding each point's nearest on the sphere and regressing that on the point."""
    centre_c = np.median(temperature_c)  # about which a constant temperature is exactly zero, and drops out
    temperature_c = temperature_c - centre_c
    targets, errors = np.empty_like(xyz), np.empty(xyz.shape[1])
    best, best_error = np.array([[0.0] * 3, [1.0] * 3, [0.0] * 3]), np.inf
    _project(xyz, temperature_c, best, targets, errors)
    weights, iterations = np.ones_like(errors), 0
    while iterations < _MAX_ITERATIONS:
        iterations += 1
        if weighted:
            limit = np.quantile(errors, _OUTLIER_QUANTILE)
            if limit <= errors.min():  # no point would have any weight
                break
            weights = np.maximum(1 - errors / limit, 0)
        terms = _regress(xyz, temperature_c, targets, weights)
        _project(xyz, temperature_c, terms, targets, errors)
        error = errors.mean() if weighted else (errors**2).mean()
        settled = not error < best_error * (1 - _MIN_IMPROVEMENT)
        if error < best_error:
            best, best_error = terms, error
        if settled:
            break
    best[0] -= best[2] * centre_c
    return best, iterations


def _iterate_as_ggir(xyz: NDArray[np.float64], temperature_c: NDArray[np.float64]) -> tuple[_Terms, int]:
    """GGIR's rounds. Its model is (raw + offset) * gain + (temperature - its mean) * slope.

    Each round regresses on the points as last calibrated, and folds the result into the terms so far. The
    loss is divided by the number of points twice, so the fit stops before it has fully converged.
    """
    centre_c = temperature_c.mean() if np.ptp(temperature_c) else temperature_c[0]
    temperature_c = temperature_c - centre_c
    offset, gain, slope = np.zeros((3, 1)), np.ones((3, 1)), np.zeros((3, 1))
    weights, loss, iterations = np.ones(xyz.shape[1]), np.inf, 0
    while iterations < _MAX_ITERATIONS:
        iterations += 1
        points = (xyz + offset) * gain + temperature_c * slope
        targets = points / np.linalg.norm(points, axis=0)
        shift, scale, warming = _regress(points, temperature_c, targets, weights)[:, :, None]
        offset, gain, slope = offset + shift / (gain * scale), gain * scale, slope * scale + warming
        distance = np.linalg.norm(shift + scale * points + warming * temperature_c - targets, axis=0)
        previous, loss = loss, (weights * distance**2).sum() / (len(weights) * weights.sum())
        weights = 1 / np.maximum(distance, 1 / _GGIR_MAX_WEIGHT)
        if not abs(loss - previous) >= _GGIR_MIN_CHANGE:
            break
    return np.array([offset * gain - slope * centre_c, gain, slope])[:, :, 0], iterations


def _triple(values: NDArray[np.float64]) -> Triple:
    return float(values[0]), float(values[1]), float(values[2])


@kernel
def _project(
    xyz: NDArray[np.float64],
    temperature_c: NDArray[np.float64],
    terms: NDArray[np.float64],
    targets: NDArray[np.float64],
    errors: NDArray[np.float64],
) -> None:
    for i in range(len(errors)):
        x = terms[0, 0] + terms[1, 0] * xyz[0, i] + terms[2, 0] * temperature_c[i]
        y = terms[0, 1] + terms[1, 1] * xyz[1, i] + terms[2, 1] * temperature_c[i]
        z = terms[0, 2] + terms[1, 2] * xyz[2, i] + terms[2, 2] * temperature_c[i]
        length = np.sqrt(x * x + y * y + z * z)
        scale = 1 / length
        targets[0, i], targets[1, i], targets[2, i] = x * scale, y * scale, z * scale
        errors[i] = abs(length - 1)


@kernel(fastmath={"reassoc"})
def _normal_equations(
    xyz: NDArray[np.float64],
    temperature_c: NDArray[np.float64],
    targets: NDArray[np.float64],
    weights: NDArray[np.float64],
) -> NDArray[np.float64]:
    """For each axis, X'WX beside X'Wy, where X is (1, value, temperature)."""
    sums = np.empty((3, 3, 4))
    for axis in range(3):
        n = v = t = vv = vt = tt = y = vy = ty = 0.0
        for i in range(len(weights)):
            weight, value, warmth, target = weights[i], xyz[axis, i], temperature_c[i], targets[axis, i]
            n, v, t = n + weight, v + weight * value, t + weight * warmth
            vv, vt, tt = (
                vv + weight * value * value,
                vt + weight * value * warmth,
                tt + weight * warmth * warmth,
            )
            y, vy, ty = y + weight * target, vy + weight * value * target, ty + weight * warmth * target
        for index, total in enumerate((n, v, t, y, v, vv, vt, vy, t, vt, tt, ty)):
            sums[axis, index // 4, index % 4] = total
    return sums
