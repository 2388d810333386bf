import numpy as np
import pytest
from scipy import ndimage, signal, stats
from steppers import wrist

from wristflow.models.steps.features import FEATURES, walking_features


def plain_features(magnitude, rate):
    """One window's features, each by the most direct means."""
    v = (ndimage.median_filter(magnitude, 5, mode="nearest") - 1).clip(-2, 2).astype(float)
    shape = [stats.skew(v), stats.kurtosis(v)] if v.std() > 0.01 else [0, 0]
    features = [v.mean(), v.std(), *shape, *np.percentile(v, (0, 25, 50, 75, 100))]
    centred = v - v.mean()
    r = np.correlate(centred, centred, "full")[len(v) - 1 :][: 2 * rate + 1] / (centred @ centred)
    for sign in (1, -1):
        at = signal.find_peaks(sign * r, prominence=0.1)[0]
        features += [r[at[0]], at[0] / rate] if len(at) else [0, 0]
    features.append(((r[1:] < 0) != (r[:-1] < 0)).sum())
    frequency, power = signal.periodogram(v, rate)
    power /= len(v) / rate
    at = sorted(signal.find_peaks(power)[0], key=lambda index: -power[index])[:3]
    features += [stats.entropy(power), power.sum(), *frequency[at], *power[at]]
    features += list(signal.welch(v, rate, nperseg=rate, average="median")[1][:6])
    smooth = signal.sosfiltfilt(signal.butter(4, 5, fs=rate, output="sos"), v)
    found = signal.find_peaks(smooth, distance=0.2 * rate, prominence=0.25)[1]["prominences"]
    return [*features, len(found) / 5, *([found.mean(), found.min(), found.max()] if len(found) else [0] * 3)]


@pytest.mark.parametrize("rate", [100, 25])
def test_the_features_are_those_of_each_window_alone(rate):
    paces = np.repeat([0, 1.3, 2, 0.2, 3.1], 5)
    magnitude = np.linalg.norm(wrist(paces, rate), axis=1).reshape(-1, 5 * rate)
    magnitude = np.vstack([magnitude, 1 + (magnitude[0] - 1) / 10, 9 * (magnitude[2] - 0.7)])
    features = walking_features(magnitude, rate)
    assert features.shape == (7, FEATURES)
    np.testing.assert_allclose(
        features, [plain_features(row, rate) for row in magnitude], rtol=1e-8, atol=1e-14
    )
    assert features[2, [10, 16, 28]].tolist() == pytest.approx([0.5, 2, 2], abs=0.21)  # lag, frequency, peaks


def test_a_constant_window_has_a_missing_feature():
    assert np.isnan(walking_features(np.ones((1, 500), np.float32), 100)).any()
