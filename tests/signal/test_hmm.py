from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wristflow.signal.hmm import modal_filter, smooth, viterbi
from wristflow.signal.records import Hmm, Labelling, Predictions

STICKY = Hmm([0.999, 0.001], [[0.95, 0.05], [0.05, 0.95]], [[0.8, 0.2], [0.2, 0.8]])


@given(st.lists(st.integers(0, 2), min_size=1, max_size=6), st.integers(0, 1000))
def test_no_path_is_more_likely_than_viterbis(observed, seed):
    rows = np.random.default_rng(seed).dirichlet(np.ones(3), 7)
    prior, transition, emission = rows[0], rows[1:4], rows[4:]

    def likelihood(path):
        steps = np.prod([transition[a, b] for a, b in pairwise(path)])
        return prior[path[0]] * steps * emission[list(path), observed].prod()

    found = viterbi(np.array(observed), Hmm(prior.tolist(), transition.tolist(), emission.tolist(), False))
    assert likelihood(found) == pytest.approx(max(map(likelihood, product(range(3), repeat=len(observed)))))


def test_the_prior_is_uniform_unless_the_model_says_otherwise():
    assert viterbi(np.array([1]), STICKY).tolist() == [1]
    assert viterbi(np.array([1]), replace(STICKY, uniform_prior=False)).tolist() == [0]


def test_a_blip_goes_but_the_first_window_after_a_gap_keeps_its_label():
    observed = np.array([0, 0, 1, 0, 0, 0, 1, 0, 0, 0])
    time = pd.date_range("2024-01-01", periods=10, freq="30s")
    table = pd.DataFrame({"time": time, "a": 1.0 - observed, "b": 1.0 * observed})
    predictions = Predictions(table, Labelling("m", ("a", "b"), 30, STICKY))
    assert smooth(predictions).tolist() == [0] * 10
    assert smooth(predictions, np.arange(10) != 5).tolist() == [0, 0, 0, 0, 0, -1, 1, 0, 0, 0]
    assert smooth(predictions, np.zeros(10, dtype=bool)).tolist() == [-1] * 10


def test_what_does_not_fit_the_model_never_reaches_the_kernel():
    with pytest.raises(ValueError, match="outside"):
        viterbi(np.array([0, 2]), STICKY)
    with pytest.raises(ValueError, match="2 by 2"):
        viterbi(np.array([0]), replace(STICKY, emission=[[1.0], [1.0]]))


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 5)), max_size=30), st.sampled_from([1, 3, 4, 7]))
def test_the_modal_filter_matches_a_plain_count(rows, width):
    labels = np.array([label for label, _ in rows], dtype=int)
    breaks = np.array([chance == 0 for _, chance in rows], dtype=bool)
    stretch, expected = np.cumsum(breaks), []
    for row, own in enumerate(labels):
        near = range(max(row - width // 2, 0), min(row - width // 2 + width, len(labels)))
        votes = Counter(labels[other] for other in near if stretch[other] == stretch[row])
        expected.append(max(sorted(votes), key=lambda label, v=votes, o=own: (v[label], label == o)))
    assert modal_filter(labels, width, breaks).tolist() == expected
