"""Calibration to local gravity (van Hees 2014): at rest, a sensor should read 1 g whichever way it lies."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import FILLED, Recording
from wristflow.settings.epochs import CalibrationSettings
from wristflow.signal.records import Calibration, CalibrationReport, Triple
from wristflow.signal.resample import interpolated
from wristflow.signal.spans import Span, spans
from wristflow.signal.statistics import count_flagged, moments

WINDOW_S = 10  # van Hees 2014
_MAX_OFF_SPHERE_G = 0.5  # a steady reading further than this from 1 g is a stuck sensor, not gravity
_MAX_GAIN_ERROR = 0.5  # a fit beyond this has shrunk the points onto one spot of the sphere
_MAX_FITTED_WINDOWS = 100_000
# The next three are the values of accelerometer 7.5.0 and actipy 3.8.
_OUTLIER_QUANTILE = 0.995
_MIN_IMPROVEMENT = 1e-4
_MAX_ITERATIONS = 1000


@dataclass(frozen=True)
class StillWindows:
    """The means of a recording's still windows."""

    xyz: NDArray[np.float64]  # (3, n) in g, uncalibrated
    temperature_c: NDArray[np.float64] | None  # None unless the whole recording has a temperature

    def error_mg(self, calibration: Calibration) -> float | None:
        """Their mean distance from the unit sphere."""
        if not self.xyz.size:
            return None
        errors = np.empty(self.xyz.shape[1])
        terms = np.array([calibration.offset_g, calibration.gain, calibration.temperature_g_per_c])
        temperature_c = np.zeros_like(errors) if self.temperature_c is None else self.temperature_c
        _project(self.xyz, temperature_c, terms, np.empty_like(self.xyz), errors)
        return 1000 * float(errors.mean())

    def report(self, applied: Calibration) -> CalibrationReport:
        """What these windows say of a calibration."""
        if not self.xyz.size:
            return CalibrationReport()
        return CalibrationReport(
            error_before_mg=self.error_mg(Calibration()),
            error_after_mg=self.error_mg(applied),
            still_windows=self.xyz.shape[1],
            mean_temperature_c=None if self.temperature_c is None else float(self.temperature_c.mean()),
            still_min_g=_triple(self.xyz.min(axis=1)),
            still_max_g=_triple(self.xyz.max(axis=1)),
        )


@dataclass(frozen=True)
class Fit:
    """A recording's own calibration, or why it has none."""

    calibration: Calibration | None
    iterations: int = 0
    failure: str = ""
    reported: dict[str, Any] = field(default_factory=dict)  # another engine's fields of the report


def still_windows(recording: Recording, settings: CalibrationSettings, rate_hz: float | None) -> StillWindows:
    """One pass over a recording. Stillness is judged after linear resampling to `rate_hz`, if it is given."""
    found = [np.empty((4, 0), np.float32)]
    has_temperature = True
    for span in spans(recording, WINDOW_S):
        edges = span.raw_edges(WINDOW_S)
        still, means = _still(span, edges, settings, rate_hz)
        temperature_c = np.zeros(len(still), np.float32)
        if span.raw.temperature_c is None:
            has_temperature = False
        else:
            present, temperature_c, _ = moments(span.raw.temperature_c, edges)
            has_temperature &= bool((present == np.diff(edges)).all())
        found.append(np.vstack([means, temperature_c])[:, still])
    table = np.ascontiguousarray(np.concatenate(found, axis=1), np.float64)
    return StillWindows(table[:3], table[3] if has_temperature else None)


def _still(
    span: Span, edges: NDArray[np.int64], settings: CalibrationSettings, rate_hz: float | None
) -> tuple[NDArray[np.bool_], NDArray[np.float32]]:
    if rate_hz is None:
        _, mean, std = moments(span.raw.xyz, edges)
    else:
        grid = interpolated(span, span.raw.xyz, rate_hz)
        _, mean, std = moments(grid.xyz, grid.edges(WINDOW_S))
    still = (
        (std.max(axis=0) < settings.max_std_mg / 1000)
        & (2 * np.diff(edges) >= WINDOW_S * span.rate_hz)
        & (count_flagged(span.raw.flags, FILLED, edges) == 0)
        & (np.abs(np.linalg.norm(mean, axis=0) - 1) < _MAX_OFF_SPHERE_G)
    )
    if settings.min_std_mg is not None:
        still &= std.min(axis=0) > settings.min_std_mg / 1000
    return still, mean


def fit(still: StillWindows, settings: CalibrationSettings) -> Fit:
    """The gains, offsets and temperature terms that bring the still windows nearest to the unit sphere."""
    count = still.xyz.shape[1]
    if count < settings.min_windows:
        return Fit(None, failure=f"it has {count} still windows, and a fit needs {settings.min_windows}")
    if min(still.xyz.max(axis=1).min(), -still.xyz.min(axis=1).max()) < settings.min_reach_g:
        return Fit(None, failure="the device was not at rest in enough different positions")
    if (still.error_mg(Calibration()) or 0) < settings.skip_below_mg:
        return Fit(Calibration())

    step = -(-count // _MAX_FITTED_WINDOWS)
    temperature_c = np.zeros(count)
    if settings.temperature_terms and still.temperature_c is not None:
        temperature_c = still.temperature_c
    terms, iterations = _iterate(still.xyz[:, ::step].copy(), temperature_c[::step].copy())
    calibration = Calibration(*map(_triple, terms))
    if iterations == _MAX_ITERATIONS or not (np.abs(terms[1] - 1) < _MAX_GAIN_ERROR).all():
        return Fit(None, iterations, "the fit did not settle")
    if (error_mg := still.error_mg(calibration) or 0) > settings.max_error_mg:
        return Fit(None, iterations, f"the fit left an error of {error_mg:.1f} mg")
    return Fit(calibration, iterations)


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
