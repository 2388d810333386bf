import numpy as np
import pytest

from wristflow.signal.bouts import bouts_with_breaks


def plain_bouts(x, n, share):
    """The rule epoch by epoch, for an even `n`."""
    size = len(x)
    scores = [-n if not x[max(i - 6, 0) : i + 7].any() else int(x[i]) for i in range(size)]
    padded = [-n] * n + scores + [-n] * n
    centre = [sum(padded[n + i - n // 2 + 1 : n + i + n // 2 + 1]) / n >= share for i in range(size)]
    bouts, i = np.zeros(size, bool), 0
    while i < size:
        j = i
        while j < size and centre[j]:
            j += 1
        free = [k for k in range(max(i - n // 2, 0), min(j + n // 2, size)) if x[k] and not bouts[k]]
        if j > i and free:
            bouts[free[0] : free[-1] + 1] = True
        i = j + 1
    return bouts


@pytest.mark.parametrize(("length", "share"), [(12, 0.8), (60, 0.8), (120, 0.9), (12, 1)])
def test_bouts_agree_with_the_plain_rule(length, share):
    rng = np.random.default_rng(length)
    active = rng.random(4000) < np.repeat(rng.choice([0.02, 0.8, 0.97, 0.97], 50), 80)
    found = bouts_with_breaks(active, length, share)
    assert 0 < found.mean() < 1
    assert np.array_equal(found, plain_bouts(active, length, share))


@pytest.mark.parametrize(("pause", "epochs"), [(12, 152), (13, 0)])
def test_a_break_of_a_minute_stays_in_a_bout_and_a_longer_one_ends_it(pause, epochs):
    active = np.repeat([False, True, False, True, False], [50, 70, pause, 70, 50])
    assert bouts_with_breaks(active, 120, 0.8).sum() == epochs


def test_a_series_shorter_than_a_bout_has_none():
    assert not bouts_with_breaks(np.ones(11, bool), 12, 0.8).any()
    assert bouts_with_breaks(np.ones(0, bool), 12, 0.8).shape == (0,)
