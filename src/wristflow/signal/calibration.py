"""Calibration to local gravity (van Hees 2014): at rest, a sensor should read 1 g whichever way it lies."""

from dataclasses import dataclass, field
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


@dataclass(frozen=True)
class Fit:
    """A recording's own calibration, or why it has none."""

    calibration: Calibration | None
    iterations: int = 0
    failure: str = ""
    reported: dict[str, Any] = field(default_factory=dict)  # another engine's fields of the report


def report_of(still: StillWindows, applied: Calibration) -> CalibrationReport:
    """What the still windows say of a calibration."""
    if not len(still):
        return CalibrationReport()
    return CalibrationReport(
        error_before_mg=_error_mg(still, Calibration()),
        error_after_mg=_error_mg(still, applied),
        still_windows=len(still),
        mean_temperature_c=None if still.temperature_c is None else float(still.temperature_c.mean()),
        still_min_g=_triple(still.xyz.min(axis=1)),
        still_max_g=_triple(still.xyz.max(axis=1)),
    )


def fit(still: StillWindows, settings: CalibrationSettings) -> Fit:
    """The gains, offsets and temperature terms that bring the still windows nearest to the unit sphere."""
    if len(still) < settings.min_windows:
        return Fit(None, failure=f"it has {len(still)} still windows, and a fit needs {settings.min_windows}")
    if min(still.xyz.max(axis=1).min(), -still.xyz.min(axis=1).max()) < settings.min_reach_g:
        return Fit(None, failure="the device was not at rest in enough different positions")
    still = _thinned(still)
    if _error_mg(still, Calibration()) < settings.skip_below_mg:
        return Fit(Calibration())

    temperature_c = still.temperature_c if settings.temperature_terms else None
    terms, iterations = _iterate(still.xyz, np.zeros(len(still)) if temperature_c is None else temperature_c)
    calibration = Calibration(*map(_triple, terms))
    if iterations == _MAX_ITERATIONS or not (np.abs(terms[1] - 1) < _MAX_GAIN_ERROR).all():
        return Fit(None, iterations, "the fit did not settle")
    if (error_mg := _error_mg(still, calibration)) > settings.max_error_mg:
        return Fit(None, iterations, f"the fit left an error of {error_mg:.1f} mg")
    return Fit(calibration, iterations)


def _thinned(still: StillWindows) -> StillWindows:
    """No position keeps more windows than all the uncrowded ones together, which leaves ordinary wear whole.

    After weeks in a drawer, the fit would otherwise suit that one position and take the rest for outliers.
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


def _error_mg(still: StillWindows, calibration: Calibration) -> float:
    """The windows' mean distance from the unit sphere."""
    errors = np.empty(len(still))
    terms = np.array([calibration.offset_g, calibration.gain, calibration.temperature_g_per_c], np.float64)
    temperature_c = np.zeros_like(errors) if still.temperature_c is None else still.temperature_c
    _project(still.xyz, temperature_c, terms, np.empty_like(still.xyz), errors)
    return 1000 * float(errors.mean())


def _iterate(xyz: NDArray[np.float64], temperature_c: NDArray[np.float64]) -> tuple[NDArray[np.float64], int]:
    """Alternate between finding each point's nearest on the sphere and regressing that on the point."""
    centre_c = np.median(temperature_c)  # about which a constant temperature is exactly zero, and drops out
    temperature_c = temperature_c - centre_c
    targets, errors = np.empty_like(xyz), np.empty(xyz.shape[1])
    best, best_error = np.array([[0.0] * 3, [1.0] * 3, [0.0] * 3]), np.inf
    _project(xyz, temperature_c, best, targets, errors)
    iterations = 0
    while iterations < _MAX_ITERATIONS:
        iterations += 1
        limit = np.quantile(errors, _OUTLIER_QUANTILE)
        if limit <= errors.min():  # no point would have any weight
            break
        sums = _normal_equations(xyz, temperature_c, targets, np.maximum(1 - errors / limit, 0))
        terms = (np.linalg.pinv(sums[:, :, :3], hermitian=True) @ sums[:, :, 3:])[:, :, 0].T.copy()
        _project(xyz, temperature_c, terms, targets, errors)
        error = errors.mean()
        settled = not error < best_error * (1 - _MIN_IMPROVEMENT)
        if error < best_error:
            best, best_error = terms, error
        if settled:
            break
    best[0] -= best[2] * centre_c
    return best, iterations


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
