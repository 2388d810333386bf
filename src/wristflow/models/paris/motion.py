"""Features of movement that depend neither on the device's orientation nor on its sensor's noise."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wristflow.models.paris.statistics import Padded
from wristflow.models.paris.streams import Signal

#: Added to every variance, to mask the noise of a still sensor, which differs between makers.
NOISE_G2 = 0.02**2
BANDS_HZ = (0.0, 0.6, 1.3, 2.6, 4.5, 10.0)  # drift, arm swing, steps, and their harmonics
STEP_S = (0.3, 1.5)  # the lags at which steps and strides repeat
MIN_PAIRS = 0.5  # an autocorrelation is scaled as if at least this share of the segment overlapped


@dataclass(frozen=True)
class Motion:
    """The motion features of each segment, and the statistics that the posture features need."""

    gravity_g: NDArray[np.float32]  # (n, 3) the mean of the axes
    covariance: NDArray[np.float32]  # (n, 3, 3)
    bounce_g: NDArray[np.float32]  # (n,) standard deviation of the vector magnitude
    rhythm: NDArray[np.float32]  # (n,) its highest autocorrelation at the lag of a step or stride
    features: NDArray[np.float32]

    @classmethod
    def of(cls, xyz: Signal, edges: NDArray[np.int64], width: int, rate_hz: int) -> Self:
        from scipy.fft import next_fast_len, rfft, rfftfreq

        axes = Padded.of(xyz, edges, width)
        magnitude = Padded.of(np.linalg.norm(xyz, axis=0, keepdims=True), edges, width)
        size = next_fast_len(width + round(STEP_S[1] * rate_hz), real=True)
        frequency_hz = rfftfreq(size, 1 / rate_hz)
        columns, rhythms = [], []
        for padded in (axes, magnitude):
            spectrum = rfft(padded.centred, size, axis=2)
            power = (spectrum.real**2 + spectrum.imag**2).sum(axis=1) / padded.length[:, None].astype("f4")
            rhythms.append(_rhythm(power, padded.length, size, rate_hz))
            columns += [rhythms[-1], *_spectral(2 * power / size, frequency_hz)]
        covariance, bounce = axes.covariance(), magnitude.centred[:, 0]
        variance = magnitude.average(bounce * bounce)
        columns += [
            *_spread(covariance, axes.mean),
            magnitude.average(bounce * bounce * bounce) / (variance + NOISE_G2) ** 1.5,
            _level(magnitude.average(np.abs(bounce)) ** 2),
            *_steadiness(axes, rate_hz),
        ]
        arrays = (axes.mean, covariance, np.sqrt(variance), rhythms[1], np.column_stack(columns))
        return cls(*(array.astype(np.float32) for array in arrays))


def unit(vectors: NDArray[np.floating]) -> NDArray[np.floating]:
    """Rows scaled to length one. A row of zeros stays so."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def variance_along(covariance: NDArray[np.floating], direction: NDArray[np.floating]) -> NDArray[np.floating]:
    return np.einsum("ni,nij,nj->n", direction, covariance, direction)


def _level(variance_g2: NDArray[np.floating]) -> NDArray[np.floating]:
    """The logarithm of a standard deviation, above the noise floor."""
    return 0.5 * np.log(np.maximum(variance_g2, 0) + NOISE_G2)


def _rhythm(
    power: NDArray[np.float32], length: NDArray[np.int64], size: int, rate_hz: int
) -> NDArray[np.floating]:
    """The highest autocorrelation at the lags in `STEP_S` that follow its first zero crossing."""
    from scipy.fft import irfft

    shortest, longest = (round(lag_s * rate_hz) for lag_s in STEP_S)
    products = irfft(power, size, axis=1)[:, : longest + 1]
    overlap = np.maximum(1 - np.arange(longest + 1) / length[:, None], MIN_PAIRS)
    correlation = products / overlap / (products[:, :1] + NOISE_G2)
    returned = np.minimum.accumulate(correlation, axis=1) < 0
    return np.where(returned, correlation, 0)[:, shortest:].max(axis=1).clip(0, 1)


def _spectral(
    variance_g2: NDArray[np.float32], frequency_hz: NDArray[np.float64]
) -> list[NDArray[np.floating]]:
    """The overall level, and each band's level relative to it."""
    total = _level(variance_g2.sum(axis=1))
    bands = [(frequency_hz >= low) & (frequency_hz < high) for low, high in pairwise(BANDS_HZ)]
    return [total, *(_level(variance_g2[:, band].sum(axis=1)) - total for band in bands)]


def _spread(covariance: NDArray[np.floating], gravity_g: NDArray[np.float32]) -> list[NDArray[np.floating]]:
    """The movement along gravity and along its two minor principal axes, relative to the total."""
    total = _level(np.trace(covariance, axis1=1, axis2=2))
    least, middle, _ = np.linalg.eigvalsh(covariance).T
    return [_level(part) - total for part in (variance_along(covariance, unit(gravity_g)), least, middle)]


def _steadiness(axes: Padded, rate_hz: int) -> list[NDArray[np.floating]]:
    """The level of movement in a segment's quietest and in its median second."""
    count, _, width = axes.centred.shape
    seconds = axes.centred[:, :, : width // rate_hz * rate_hz].reshape(count, 3, -1, rate_hz)
    whole = axes.length // rate_hz
    means = seconds @ np.full(rate_hz, 1 / rate_hz, np.float32)
    variance = np.einsum("nast,nast->ns", seconds, seconds) / rate_hz - (means * means).sum(axis=1)
    ordered = np.sort(np.where(np.arange(seconds.shape[2]) < whole[:, None], variance, np.inf), axis=1)
    return [_level(ordered[:, 0]), _level(ordered[np.arange(count), whole // 2])]
