import numpy as np
import pytest
from scipy import signal

from wristflow.signal.peaks import lowpass_windows, peak_prominences


@pytest.mark.parametrize(("rate_hz", "samples"), [(30, 300), (100, 500), (12.5, 63), (25, 16)])
def test_each_window_is_filtered_as_scipy_does(rate_hz, samples):
    windows = np.random.default_rng(0).normal(1, 1, (4, samples))
    expected = signal.sosfiltfilt(signal.butter(4, 5, fs=rate_hz, output="sos"), windows)
    np.testing.assert_allclose(lowpass_windows(windows, 5, rate_hz), expected, atol=1e-10)


def test_a_window_shorter_than_the_extension_is_refused():
    with pytest.raises(ValueError, match="more than 15 samples"):
        lowpass_windows(np.zeros((1, 15)), 5, 30)


@pytest.mark.parametrize(("distance", "prominence"), [(1, 0), (1, 1.5), (9.3, 0), (9.3, 1.5), (400, 0.1)])
def test_peaks_are_those_of_scipy(distance, prominence):
    rng = np.random.default_rng(1)
    with_flat_tops = [np.repeat(rng.normal(size=200), rng.integers(1, 5, 200))[:200] for _ in range(30)]
    windows = np.array([*with_flat_tops, np.zeros(200), np.arange(200)])
    for window, found in zip(windows, peak_prominences(windows, distance, prominence), strict=True):
        at, properties = signal.find_peaks(window, distance=distance, prominence=prominence)
        assert np.flatnonzero(~np.isnan(found)).tolist() == at.tolist()
        assert found[at].tolist() == properties["prominences"].tolist()
