import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from signals import GAIN, OFFSET, SECOND, START, Samples, moving, resampled, troubled, with_gaps

from wristflow.devices.base import BREAK, BYPASSED
from wristflow.signal.records import Calibration
from wristflow.signal.resample import Grid, interpolated, stretched, uniform
from wristflow.signal.spans import spans


def whole(recording, rate_hz, calibration=None, **options):
    """`uniform`'s blocks as one (n, 3) array."""
    blocks = list(uniform(recording, calibration or Calibration(), rate_hz, **options))
    out = np.full((blocks[-1].first + blocks[-1].xyz.shape[1], 3), np.nan)
    for block in blocks:
        assert abs(block.start_ns - recording.time_ns[0] - block.first / rate_hz * SECOND) <= 2
        out[block.first : block.first + block.xyz.shape[1]] = block.xyz.T
    return out


@pytest.mark.parametrize(("device_hz", "rate_hz"), [(100, 100), (100, 30), (30, 30), (12.5, 100), (10, 10)])
def test_linear_resampling_matches_numpy_on_a_troubled_clock(device_hz, rate_hz):
    recording = troubled(0, device_hz)
    found = whole(recording, rate_hz)
    assert_allclose(found, resampled(recording, rate_hz, len(found)), atol=2e-4)


@pytest.mark.parametrize("true_rate_hz", [94, 98.7, 100, 104])
@pytest.mark.parametrize("nearest", [False, True])
def test_a_device_near_its_nominal_rate_matches_numpy(true_rate_hz, nearest):
    recording = with_gaps(moving(200), [(50, 53)], true_rate_hz=true_rate_hz)
    (span,) = spans(recording, 60)
    found = interpolated(span, span.raw.xyz, 100, nearest).inner.T
    wrong = ~np.isclose(found, resampled(recording, 100, len(found), nearest=nearest), 0, 1e-5, True)
    assert wrong.mean() <= (0.02 if nearest else 0)  # a point halfway between two samples may take either


def test_only_gaps_over_a_second_stay_missing():
    found = whole(with_gaps(moving(60), [(10, 10.99), (20, 21.01)]), 100)
    assert_array_equal(np.flatnonzero(np.isnan(found[:, 0])), np.arange(2000, 2101))


def test_a_lost_block_is_not_interpolated_over_however_short():
    recording = with_gaps(moving(60), [(10, 10.4)])
    recording.flags[1000] = BREAK
    assert_array_equal(np.flatnonzero(np.isnan(whole(recording, 100)[:, 0])), np.arange(1000, 1040))


def test_calibration_applies_gain_offset_and_temperature():
    xyz, temperature, slope = moving(10), np.linspace(20, 35, 1000), np.array([1e-3, 0, -2e-3])
    calibration = Calibration(tuple(OFFSET), tuple(GAIN), tuple(slope))
    found = whole(Samples(xyz, temperature=temperature), 100, calibration)
    assert_allclose(found, OFFSET + GAIN * xyz + slope * temperature[:, None], atol=1e-6)


def test_antialiased_resampling_has_no_seam_between_spans():
    xyz = moving(2000, 50)
    expected = signal.resample_poly(xyz, 1, 5, padtype="edge")
    assert_allclose(whole(Samples(xyz, 50), 10, antialias=True), expected, atol=1e-5)


def test_stretching_keeps_each_windows_end_points():
    xyz = moving(60).astype(np.float32)
    found = stretched(Grid(np.ascontiguousarray(xyz.T), 100, 0), 30, 30).xyz.reshape(6, 900)
    expected = [np.interp(np.linspace(0, 2999, 900), np.arange(3000), row) for row in xyz.T.reshape(6, 3000)]
    assert_allclose(found, expected, atol=1e-6)


def test_spans_hold_every_sample_once_and_mark_interrupts():
    recording = troubled(1, 25)
    follows = (np.diff(recording.time_ns) > SECOND) | (recording.flags[1:] == BREAK)
    found, last = [], []
    for span in spans(recording, 30):
        time_ns, edges = span.raw.time_ns, span.raw.time_ns.searchsorted(span.edges_ns(30))
        assert (span.start_ns - recording.time_ns[0]) % (30 * SECOND) == 0
        assert edges[1] > edges[0] and edges[-1] > edges[-2]
        expected = np.intersect1d(recording.time_ns[1:][follows], time_ns[1:])
        assert_array_equal(time_ns[span.runs[1:-1]], expected)
        found.append(time_ns[edges[0] : edges[-1]])
        last.append(span.is_last)
    assert_array_equal(np.concatenate(found), recording.time_ns)
    assert last == [False] * (len(last) - 1) + [True]


def test_a_block_after_a_long_gap_keeps_its_place():
    time_s = np.append(np.arange(100), 10**7 + np.arange(100)) / 10
    _, block = uniform(Samples(moving(20, 10), 10, time_s), Calibration(), 10)
    assert (block.first, block.start_ns) == (10**7, START + 10**6 * SECOND)


def test_the_interval_after_a_bypassed_sample_is_interpolated_without_it():
    xyz, time_s = moving(200), np.arange(20_000) / 98.7
    marked = np.arange(len(xyz)) % 120 == 119
    found = whole(Samples(xyz, 100, time_s, (marked * BYPASSED).astype(np.uint8)), 100)[:-3]
    grid_s = np.arange(len(found)) / 100
    after = marked[time_s.searchsorted(grid_s - 1e-8) - 1]
    plain, without = ([np.interp(grid_s, time_s[use], axis[use]) for axis in xyz.T] for use in (..., ~marked))
    assert after.any()
    assert_allclose(found, np.where(after, without, plain).T, atol=1e-5)
