from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wristflow.signal.runs import breaks_in, joined, mask_of, runs_at_least, true_runs, value_runs


@given(st.lists(st.booleans(), max_size=40), st.integers(0, 5))
def test_long_runs_are_those_that_groupby_finds(values, length):
    runs = [list(run) for _, run in groupby(values)]
    mask = np.array(values, dtype=bool)
    assert runs_at_least(mask, length).tolist() == [v and len(run) >= length for run in runs for v in run]
    assert mask_of(*true_runs(mask), len(mask)).tolist() == values


def test_a_gap_ends_a_run():
    breaks = breaks_in(np.array([0, 5, 10, 30, 35]), 5)
    assert breaks.tolist() == [False, False, False, True, False]
    starts, stops = value_runs(np.array([2, 1, 1, 1, 1]), breaks)
    assert (starts.tolist(), stops.tolist()) == ([0, 1, 3], [1, 3, 5])
    assert runs_at_least(np.ones(5, dtype=bool), 3, breaks).tolist() == [True, True, True, False, False]


def test_runs_join_across_less_than_the_gap():
    starts, stops = joined(np.array([0, 4, 9]), np.array([2, 6, 10]), gap=3)
    assert (starts.tolist(), stops.tolist()) == ([0, 9], [6, 10])
