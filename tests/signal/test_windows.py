import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy import signal
from signals import GAIN, OFFSET, SECOND, START, Samples, moving, resampled, there_and_back, with_gaps

from wristflow.signal.records import Calibration
from wristflow.signal.windows import ACTINET, WindowSpec, windows


def cut(recording, spec, calibration=None):
    """The windows' starts in seconds, and their samples as (windows, samples, 3)."""
    starts, batches = zip(*windows(recording, calibration or Calibration(), spec), strict=True)
    assert all(len(b) and b.dtype == np.float32 and b.flags.c_contiguous for b in batches)
    return ((np.concatenate(starts) - START) / SECOND).tolist(), np.concatenate(batches).transpose(0, 2, 1)


def test_the_methods_page_calibrates_filters_each_axis_and_interpolates():
    recording = with_gaps(moving(990), [], true_rate_hz=98.7)
    starts, found = cut(recording, WindowSpec(lowpass_hz=20), Calibration(tuple(OFFSET), tuple(GAIN)))
    filtered = there_and_back(signal.butter(8, 20, fs=100, output="sos"), OFFSET + GAIN * recording.xyz)
    assert starts == list(range(0, 990, 30))
    assert_allclose(found.reshape(-1, 3), resampled(recording, 30, 33 * 900, filtered), atol=1e-5)


def test_actinets_input_stretches_each_window_and_wraps_the_last():
    xyz = moving(50)
    _, found = cut(Samples(xyz), ACTINET)
    for window, samples in zip(found, (xyz[:3000], np.vstack([xyz[3000:], xyz[3000:4000]])), strict=True):
        expected = [np.interp(np.linspace(0, 2999, 900), np.arange(3000), axis) for axis in samples.T]
        assert_allclose(window.T, expected, atol=1e-6)


def test_antialiased_windows_match_scipy():
    xyz = moving(64)
    _, found = cut(Samples(xyz), WindowSpec(rate_hz=20, window_s=12.8, resampling="antialiased"))
    assert_allclose(found.reshape(-1, 3), signal.resample_poly(xyz, 1, 5, padtype="edge"), atol=1e-5)


@pytest.mark.parametrize(
    ("keep", "starts"), [("half", [0, 30, 90, 120]), ("complete", [0, 90]), ("unbroken", [0, 90, 120])]
)
def test_which_windows_are_kept(keep, starts):
    exactly_half, under_half = (35, 50), (65, 80.02)
    recording = with_gaps(moving(140, 30), [exactly_half, under_half], 30)
    assert cut(recording, WindowSpec(keep=keep))[0] == starts


@pytest.mark.parametrize("padding", ["zero", "wrap"])
def test_a_short_window_is_closed_up_and_padded(padding):
    recording = with_gaps(moving(30, 30), [(5, 15)], 30)
    _, (found,) = cut(recording, WindowSpec(padding=padding))
    assert_allclose(found[:600], recording.xyz, atol=1e-6)
    assert_array_equal(found[600:], found[:300] if padding == "wrap" else 0)


def test_a_recording_too_short_for_a_window_gives_no_batch():
    assert list(windows(Samples(moving(14)), Calibration(), WindowSpec())) == []


def test_a_filter_above_the_nyquist_rate_is_skipped_and_noted():
    recording, spec = Samples(moving(60, 25), 25), WindowSpec(lowpass_hz=20)
    assert_array_equal(cut(recording, spec)[1], cut(recording, WindowSpec())[1])
    assert "20 Hz filter was skipped" in spec.notes(25)[0]
    assert spec.notes(50) == ()


def test_a_window_holds_a_whole_number_of_samples():
    with pytest.raises(ValidationError, match="whole number"):
        WindowSpec(rate_hz=12.5, window_s=5)


@pytest.mark.parametrize("rate_hz", [25, 30, 100])
def test_nearest_takes_samples_straight_at_the_models_rate(rate_hz):
    recording = with_gaps(moving(105, rate_hz), [], rate_hz, true_rate_hz=0.98713 * rate_hz)
    _, found = cut(recording, WindowSpec(window_s=10, resampling="nearest", keep="complete"))
    assert_allclose(found.reshape(-1, 3), resampled(recording, 30, 3000, nearest=True), atol=1e-6)
