import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from signals import Samples, moving, tsanas, with_gaps

from wristflow.settings.cutpoints import MEASURES
from wristflow.settings.epochs import EpochSettings
from wristflow.signal.measures import running_median
from wristflow.signal.stage import epochs_of


def minutes(recording, rate_hz=10):
    settings = EpochSettings(measure_rate_hz=rate_hz, calibration={"fit": False})
    table = epochs_of(recording, settings).table
    return table.groupby(table.time.dt.floor("min"))[list(MEASURES)].first()


@pytest.mark.parametrize("width", [5, 10, 25, 100])
def test_the_running_median_matches_pandas(width):
    rng = np.random.default_rng(width)
    values = pd.Series(rng.integers(20, size=1500), dtype=np.float32)  # with many ties
    values[rng.random(1500) < 0.01] = values[300:450] = np.nan
    expected = values.rolling(width, center=True, min_periods=1).median().where(values.notna())
    assert_allclose(running_median(values.to_numpy(copy=True), width), expected)


@pytest.mark.parametrize("rate_hz", [10, 25, 50, 100])
def test_the_measures_match_the_papers_equations(rate_hz):
    xyz = moving(17 * 60)
    expected = tsanas(signal.resample_poly(xyz, rate_hz, 100, padtype="edge"), rate_hz)
    found = minutes(Samples(xyz), rate_hz)
    for name in MEASURES:
        assert_allclose(found[name], expected[name], rtol=1e-4, err_msg=name)


def test_gravity_turning_once_a_second_gives_the_values_worked_out_by_hand():
    angle = 2 * np.pi * np.arange(18000) / 100
    found = minutes(Samples(1.2 * np.column_stack([np.sin(angle), np.cos(angle), 0 * angle]))).iloc[1]
    chord = 2 * 1.2 * np.sin(np.pi / 10)
    assert_allclose(found, [0.2, 0, 60 * 1.2 / np.sqrt(3), chord], rtol=2e-3, atol=2e-3)


def test_vibration_above_the_nyquist_rate_does_not_alias_into_the_measures():
    xyz = np.tile([0.0, 0, 1], (18000, 1))
    xyz[:, 2] += 0.5 * np.sin(2 * np.pi * 12 * np.arange(18000) / 100)
    assert minutes(Samples(xyz)).iloc[1].rocam < 0.001


def test_a_minute_needs_half_of_its_samples_and_a_gap_does_not_lower_its_values():
    xyz = np.tile(moving(5), (48, 1))
    found = minutes(with_gaps(xyz, [(70, 95), (130, 165)]))
    assert_allclose(found.iloc[1], found.iloc[0], rtol=0.02)
    assert found.iloc[2].isna().all()


@pytest.mark.parametrize("width", [1, 2, 51, 64])
@pytest.mark.parametrize("count", [0, 1, 7, 64, 65, 1000])
def test_running_medians_of_any_length_and_sign(width, count):
    rng = np.random.default_rng(count)
    values = pd.Series(rng.normal(size=count).round(1)).where(rng.random(count) > 0.1)
    expected = values.rolling(width, center=True, min_periods=1).median().where(values.notna())
    assert_allclose(running_median(values.to_numpy(np.float32, copy=True), width), expected, atol=1e-6)
