import numpy as np
import pytest

from wristflow.models.steps.selection import _bounds, classify_needed
from wristflow.signal.hmm import viterbi
from wristflow.signal.records import Hmm


def two_states(rng, stay=(0.5, 0.999)):
    def matrix(low, high):
        first, second = rng.uniform(low, high, 2)
        return [[first, 1 - first], [1 - second, second]]

    return Hmm(matrix(0.1, 0.9)[0], matrix(*stay), matrix(0.55, 0.99), uniform_prior=False)


def selected(truth, candidates, hmm, blocks):
    """The labels, made a block at a time, and checked to be asked for once each."""
    asked, parts = [], []
    for rows in np.array_split(np.arange(len(truth)), blocks):

        def classify(wanted, rows=rows):
            asked.extend(rows[wanted])
            return truth[rows[wanted]]

        parts.append(classify_needed(classify, candidates[rows], np.zeros(len(rows), bool), hmm))
    assert len(asked) == len(set(asked))
    return np.concatenate(parts)


def tied(truth, hmm):
    transition, emission = np.log(hmm.transition), np.log(hmm.emission)
    evidence = np.column_stack([(emission[1] - emission[0])[truth.astype(int)]] * 2)
    backwards = _bounds(evidence[::-1].copy(), transition.T.copy())[::-1]
    return np.abs(_bounds(evidence, transition)[:-1] + evidence + backwards[1:]).max(axis=1) < 1e-9


@pytest.mark.parametrize("seed", range(40))
def test_no_labelling_of_the_skipped_windows_changes_a_candidate(seed):
    rng = np.random.default_rng(seed)
    hmm = two_states(rng, (0.01, 0.5) if seed % 8 == 0 else (0.5, 0.999))
    truth = np.repeat(rng.random(200) < 0.35, rng.integers(1, 6, 200))
    candidates = rng.random(len(truth)) < rng.uniform(0.02, 0.3)
    labels = selected(truth, candidates, hmm, blocks=rng.integers(1, 30))
    if seed % 8 == 0:  # states that tend to alternate have equally likely paths, between which rounding picks
        candidates &= ~tied(truth, hmm)
    expected = viterbi(truth, hmm)[candidates]
    for others in (0, 1, rng.integers(0, 2, len(truth))):
        assert viterbi(np.where(labels < 0, others, labels), hmm)[candidates].tolist() == expected.tolist()


def test_windows_far_from_any_candidate_are_skipped():
    hmm = Hmm([0.5, 0.5], [[0.99, 0.01], [0.03, 0.97]], [[0.93, 0.07], [0.2, 0.8]])
    walk = (np.arange(1000) >= 500) & (np.arange(1000) < 520)
    assert 20 < (selected(walk, walk, hmm, blocks=1) >= 0).sum() < 45
    assert ((selected(walk, walk, None, blocks=1) >= 0) == walk).all()


def test_with_every_label_known_the_bounds_close_on_the_viterbi_scores():
    transition = np.log([[0.9, 0.1], [0.3, 0.7]])
    evidence = np.random.default_rng(0).choice([-1.5, 2.5], 50)
    scores, odds = np.zeros(2), []
    for value in evidence:
        scores = ((scores + np.array([0, value]))[:, None] + transition).max(axis=0)
        odds.append(scores[1] - scores[0])
    bounds = _bounds(np.column_stack([evidence] * 2), transition)[1:]
    assert (bounds[:, 0] - 1e-9 <= odds).all() and (odds <= bounds[:, 1] + 1e-9).all()
    np.testing.assert_allclose(bounds[10:], np.column_stack([odds] * 2)[10:])
