"""The 32 features of stepcount's random forest, all from the vector magnitude."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal, special

from wristflow.signal.peaks import lowpass_windows, peak_prominences

Floats = NDArray[np.float64]

FEATURES = 32
LOWPASS_HZ = 5

_MIN_SD_G = 0.01  # for skewness and kurtosis
_MAX_LAG_S, _LAG_PROMINENCE = 2, 0.1
_PEAK_DISTANCE_S, _PEAK_PROMINENCE_G = 0.2, 0.25


def walking_features(magnitude: NDArray[np.floating], rate_hz: float) -> Floats:
    """(windows, samples) of vector magnitude in g to (windows, 32). A constant window has a NaN."""
    filtered = ndimage.median_filter(magnitude, size=(1, 5), mode="nearest")
    values = (filtered - 1).clip(-2, 2).astype(np.float64)
    centred = values - values.mean(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.column_stack(
            [
                *_moments(values, centred),
                *np.quantile(values, (0, 0.25, 0.5, 0.75, 1), axis=1),
                *_autocorrelation(centred, rate_hz),
                *_spectrum(centred, rate_hz),
                *_welch(values, rate_hz),
                *_peaks(values, rate_hz),
            ]
        )


def _moments(values: Floats, centred: Floats) -> list[Floats]:
    squares = centred * centred
    sd = np.sqrt(squares.mean(axis=1))
    skewness, kurtosis = (squares * centred).mean(axis=1) / sd**3, (squares**2).mean(axis=1) / sd**4 - 3
    return [values.mean(axis=1), sd, *(np.where(sd > _MIN_SD_G, shape, 0) for shape in (skewness, kurtosis))]


def _autocorrelation(centred: Floats, rate_hz: float) -> list[Floats]:
    """The value and lag of its first peak, and of its first trough; then its changes of sign."""
    lags = min(int(_MAX_LAG_S * rate_hz) + 1, centred.shape[1])
    size = fft.next_fast_len(centred.shape[1] + lags, real=True)
    sums = fft.irfft(np.abs(fft.rfft(centred, size)) ** 2, size)[:, :lags]
    correlation = np.nan_to_num(sums / sums[:, :1])
    features = []
    for sign in (1, -1):
        is_peak = ~np.isnan(peak_prominences(sign * correlation, prominence=_LAG_PROMINENCE))
        first = is_peak.argmax(axis=1)  # 0 if there is none, since an end is never a peak
        features += [np.where(first > 0, correlation[np.arange(len(first)), first], 0), first / rate_hz]
    return [*features, np.diff(np.signbit(correlation)).sum(axis=1)]


def _spectrum(centred: Floats, rate_hz: float) -> list[Floats]:
    """Entropy and total power; then the frequencies and the powers of the three highest peaks."""
    frequency, density = signal.periodogram(centred, rate_hz)
    power = density / (centred.shape[1] / rate_hz)
    total = power.sum(axis=1)
    at_peaks = np.where(np.isnan(peak_prominences(power)), 0, power)
    highest = np.argsort(-at_peaks, axis=1, kind="stable")[:, :3]
    powers = np.take_along_axis(at_peaks, highest, axis=1)
    entropy = special.entr(power / total[:, None]).sum(axis=1)
    return [entropy, total, *np.where(powers > 0, frequency[highest], 0).T, *powers.T]


def _welch(values: Floats, rate_hz: float) -> Floats:
    """The density at 0 to 5 Hz."""
    piece = int(rate_hz)
    return signal.welch(values, rate_hz, nperseg=piece, noverlap=piece // 2, average="median")[1][:, :6].T


def _peaks(values: Floats, rate_hz: float) -> list[Floats]:
    """Peaks a second; then their mean, least and greatest prominence."""
    smooth = lowpass_windows(values, LOWPASS_HZ, rate_hz)
    found = peak_prominences(smooth, _PEAK_DISTANCE_S * rate_hz, _PEAK_PROMINENCE_G)
    count = (~np.isnan(found)).sum(axis=1)
    spread = (np.nansum(found, axis=1) / count, np.fmin.reduce(found, axis=1), np.fmax.reduce(found, axis=1))
    return [count / (values.shape[1] / rate_hz), *map(np.nan_to_num, spread)]
