from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

from wristflow.signal.statistics import count_clips, count_flagged, magnitude, mean_enmo, means, moments

EDGES = np.array([3, 3, 4, 100, 613, 990])


def test_moments_match_pandas_around_missing_values():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3, 1000)).astype(np.float32)
    values[0, 4:100] = values[1, rng.random(1000) < 0.2] = values[2, 100:120] = np.nan
    found = moments(values, EDGES)
    groups = [pd.DataFrame(values[:, first:stop].T) for first, stop in pairwise(EDGES)]
    assert_allclose(found[:3].T, [group.mean() for group in groups], atol=1e-5)
    assert_allclose(found[3:].T, [group.std(ddof=0) for group in groups], atol=1e-5)
    assert_allclose([means(row, EDGES) for row in values], found[:3], atol=1e-5)


def test_a_tiny_deviation_survives_beside_gravity():
    values = np.random.default_rng(1).normal(1, 1e-4, (3, 2000)).astype(np.float32)
    assert_allclose(moments(values, np.array([0, 2000]))[3:, 0], values.std(axis=1, dtype=float), rtol=1e-3)


def test_magnitude_and_enmo_match_pandas():
    xyz = np.random.default_rng(2).normal(size=(3, 1000)).astype(np.float32)
    xyz[:, 7] = np.nan
    length = pd.Series(np.linalg.norm(xyz, axis=0))
    assert_allclose(magnitude(xyz), length, rtol=1e-6)
    groups = [1000 * (length[first:stop] - 1).clip(0) for first, stop in pairwise(EDGES)]
    assert_allclose(
        mean_enmo(magnitude(xyz), EDGES), np.array([(g.mean(), g.count()) for g in groups]).T, 1e-5
    )


def test_flags_are_counted_by_bit():
    flags = np.random.default_rng(3).integers(4, size=1000, dtype=np.uint8)
    expected = [np.count_nonzero(flags[first:stop] & 2) for first, stop in pairwise(EDGES)]
    assert_array_equal(count_flagged(flags, 2, EDGES), expected)


def test_a_clip_is_counted_before_or_after_calibration_but_not_both():
    raw = np.random.default_rng(4).normal(0, 5, (3, 1000)).clip(-8, 8 - 1 / 64).astype(np.float32)
    calibrated = raw * np.float32(1.1)
    before = ((raw == -8) | (raw >= 8 - 1 / 64)).any(axis=0)
    after = (np.abs(calibrated) > 8).any(axis=0) & ~before
    expected = [[clips[first:stop].sum() for first, stop in pairwise(EDGES)] for clips in (before, after)]
    assert np.sum(expected, axis=1).min() > 20
    assert_array_equal(count_clips(raw, calibrated, 8.0, EDGES), expected)
