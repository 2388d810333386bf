import numpy as np
import pandas as pd
import pytest

from wristflow.signal.hdcza import rest_periods, sleep_window, sustained_inactivity
from wristflow.signal.runs import joined, runs_at_least, true_runs

HOUR = 720


def day(*rests, noise=0.02):
    rng = np.random.default_rng(0)
    angle = rng.uniform(-60, 60, 24 * HOUR)
    for start, end in rests:
        rows = slice(round(start * HOUR), round(end * HOUR))
        angle[rows] = rng.normal(20, noise, rows.stop - rows.start)
    return angle


def hours(window):
    return pytest.approx(np.array(window) / HOUR, abs=0.01)


def test_blocks_join_across_less_than_an_hour_and_short_ones_are_dropped():
    angle = day((2, 3), (10.2, 10.6), (11, 14), (14.9, 19), (20.1, 21))
    assert hours(sleep_window(angle)) == (11, 19)
    assert hours(rest_periods(angle)[0]) == (2, 11, 20.1)


@pytest.mark.parametrize("angle", [day(), np.full(24 * HOUR, np.nan), np.zeros(0), np.zeros(10)])
def test_there_is_no_window_without_a_long_rest(angle):
    assert sleep_window(angle) is None


def test_missing_epochs_are_not_rest():
    angle = day((11, 15))
    angle[: 9 * HOUR] = np.nan
    assert hours(sleep_window(angle)) == (11, 15)


def test_the_strict_rule_matches_a_rolling_median_in_pandas():
    angle = day((3, 4), (11, 19))
    angle += np.random.default_rng(1).normal(size=len(angle)) * np.sin(np.arange(len(angle)) / 500) ** 4 * 0.4
    median = pd.Series(angle).diff().abs().rolling(59, center=True).median()
    quiet = (median < np.clip(15 * median.quantile(0.1), 0.13, 0.5)).to_numpy()
    expected = joined(*true_runs(runs_at_least(quiet, HOUR / 2 + 1)), HOUR)
    assert len(expected[0]) > 0
    np.testing.assert_array_equal(rest_periods(angle, strict=True), expected)


def test_a_noisy_sensor_hides_the_night_from_the_strict_rule_only():
    angle = day((11, 19), noise=0.8)
    assert len(rest_periods(angle, strict=True)[0]) == 0
    assert hours(sleep_window(angle)) == (11, 19)


def test_inactivity_needs_five_minutes_without_a_change_of_five_degrees():
    angle = np.r_[np.zeros(59), np.full(30, 6.0), np.full(31, 10.0)]
    assert np.flatnonzero(sustained_inactivity(angle)).tolist() == list(range(60, 120))


def test_the_window_passes_over_short_gaps():
    angle = day((11, 19))
    angle[np.arange(len(angle)) % (HOUR // 3) >= HOUR // 4] = np.nan
    assert hours(sleep_window(angle)) == (11, 19 - 1 / 12)


def test_a_window_that_reaches_beyond_the_day_is_given_whole():
    assert hours(sleep_window(day((0, 6), (14, 22)), day=slice(4 * HOUR, 18 * HOUR))) == (14, 22)
    assert sleep_window(day((0, 3)), day=slice(4 * HOUR, 18 * HOUR)) is None
