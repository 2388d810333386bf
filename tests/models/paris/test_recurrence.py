import tracemalloc
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

from wristflow.models.paris.recurrence import NAMES, recurrence_features


def features(values, radius_sd=0.4):
    row = recurrence_features(np.array(values, np.float32), np.array([0, len(values)]), radius_sd)[0]
    return dict(zip(NAMES, row, strict=True))


def test_a_small_matrix_worked_out_on_paper():
    # 1 1 0 1 1    Rows: eight lines of 2 and one of 1.
    # 1 1 0 1 1    White: six lines, four of 1 and two of 2.
    # 0 0 1 0 0    Above the main diagonal: 1001, 010, 11 and 1,
    # 1 1 0 1 1    so four lines of 1 and one of 2.
    # 1 1 0 1 1
    assert features([0, 0, 1, 0, 0]) == pytest.approx(
        {
            "recurrence_rate": 17 / 25,
            "diagonal_determinism": 2 / 6,
            "diagonal_mean": 2 / 5,
            "diagonal_longest": 2,
            "diagonal_divergence": 1 / 2,
            "diagonal_entropy": 0,
            "horizontal_determinism": 16 / 17,
            "horizontal_mean": 16 / 9,
            "horizontal_longest": 2,
            "horizontal_entropy": 0,
            "white_mean": 4 / 6,
            "white_longest": 2,
            "white_entropy": 0,
            "rate_over_horizontal_determinism": 17 / 25 * 17 / 16,
            "rate_over_diagonal_determinism": 17 / 25 * 3,
        },
        abs=1e-6,
    )


def line_measures(rows, value):
    lengths = np.array([len(list(run)) for row in rows for key, run in groupby(row) if key == value], int)
    long = lengths[lengths >= 2]
    spread = entropy(np.bincount(long)) if len(long) else 0
    return (
        long.sum() / max(lengths.sum(), 1),
        long.sum() / max(len(lengths), 1),
        lengths.max(initial=0),
        spread,
    )


@given(st.lists(st.integers(-6, 6), min_size=2, max_size=40), st.sampled_from([0.13, 0.41, 1.07]))
def test_the_kernel_agrees_with_a_stored_matrix(values, radius_sd):
    matrix = np.abs(np.subtract.outer(values, values)) < max(radius_sd * np.std(values), 1e-6)
    diagonal = line_measures([np.diagonal(matrix, k) for k in range(1, len(values))], True)
    black, white, rate = line_measures(matrix, True), line_measures(matrix, False), matrix.mean()
    expected = [rate, *diagonal[:3], 1 / max(diagonal[2], 1), diagonal[3], *black, *white[1:]]
    expected += [rate / part[0] if part[0] else 0 for part in (black, diagonal)]
    assert list(features(values, radius_sd).values()) == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_each_segment_has_its_own_radius():
    signal = np.random.default_rng(0).normal(size=50).astype(np.float32)
    first, second = recurrence_features(np.append(signal, 8 * signal), np.array([0, 50, 100]), 0.4)
    np.testing.assert_array_equal(first, second)


def test_no_matrix_is_stored():
    signal = np.random.default_rng(0).normal(size=4000)
    features(signal[:9])
    tracemalloc.start()
    features(signal)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 4 * 8 * len(signal) < peak < len(signal) ** 2 / 32  # it sees the kernel's four tables of counts
