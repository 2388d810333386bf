import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from signals import forwards, moving, there_and_back

from wristflow.signal.filters import around_gaps, butterworth, can_filter, lowpass, polyphase


@pytest.mark.parametrize(("order", "zero_phase"), [(4, False), (8, True)])
@pytest.mark.parametrize("rate_hz", [42, 50, 85.7, 100, 200])
def test_butterworth_matches_scipy_and_starts_anew_at_each_restart(order, zero_phase, rate_hz):
    values = moving(1500)[:, 2].astype(np.float32)
    restarts = np.array([700, 701, 2000])
    sections = signal.butter(order, 20, fs=rate_hz, output="sos")
    twin = there_and_back if zero_phase else forwards
    expected = np.concatenate([twin(sections, run.astype(float)) for run in np.split(values, restarts)])
    found = lowpass(
        values, np.array([0, *restarts, len(values)]), butterworth(order, 20, rate_hz), zero_phase
    )
    assert_allclose(found, expected, atol=2e-6)


def test_runs_of_missing_values_are_found():
    values, edges = np.ones(5000, np.float32), [0, 1, 1024, 1025, 2049, 4999, 5000]
    values[:1] = values[1024:1025] = values[2049:4999] = np.nan
    assert around_gaps(values).tolist() == edges


def test_a_cutoff_must_lie_below_the_nyquist_rate():
    assert [can_filter(20, rate_hz) for rate_hz in (30, 40, 41)] == [False, False, True]


@pytest.mark.parametrize(("up", "down"), [(1, 10), (1, 2), (3, 10), (2, 5), (3, 1), (100, 857)])
def test_polyphase_matches_scipy(up, down):
    xyz = moving(60)
    expected = signal.resample_poly(xyz, up, down, padtype="edge")
    found = polyphase(np.ascontiguousarray(xyz.T, np.float32), up, down, 0, 0, len(expected))
    # Ours gives every phase a gain of exactly one. scipy's phases differ from that by up to 0.1%.
    assert_allclose(found.T, expected, atol=1e-5 if up == 1 else 2e-3)


def test_polyphase_treats_each_side_of_a_gap_as_an_end():
    xyz = moving(30)
    sides = [signal.resample_poly(side, 1, 10, padtype="edge") for side in (xyz[:1000], xyz[1200:])]
    xyz[1000:1200] = np.nan
    found = polyphase(np.ascontiguousarray(xyz.T, np.float32), 1, 10, 0, 0, 300)
    assert_allclose(found.T, np.vstack([sides[0], np.full((20, 3), np.nan), sides[1]]), atol=1e-5)
