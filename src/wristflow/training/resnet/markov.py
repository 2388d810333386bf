"""The hidden Markov model that smooths a network's labels."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from wristflow.models.resnet.network import WINDOW_S
from wristflow.signal.records import Hmm

Matrix = NDArray[np.float64]


def counted_transitions(sequences: Sequence[NDArray[np.int8]], classes: int) -> Matrix:
    """How often each label follows each other within a sequence, plus one, so that none is impossible."""
    counts = np.ones((classes, classes))
    for label in sequences:
        known = (label[:-1] >= 0) & (label[1:] >= 0)
        np.add.at(counts, (label[:-1][known], label[1:][known]), 1)
    return counts / counts.sum(axis=1, keepdims=True)


def stated_transitions(bout_minutes: Mapping[str, float], labels: Sequence[str]) -> Matrix:
    """Bouts of these mean lengths. When one ends, a label comes next in proportion to how brief it is."""
    leaving = np.array([WINDOW_S / 60 / bout_minutes[label] for label in labels])
    following = leaving * (1 - np.eye(len(labels)))
    return np.diag(1 - leaving) + leaving[:, None] * following / following.sum(axis=1, keepdims=True)


def emissions(truth: NDArray[np.integer], probabilities: NDArray[np.floating]) -> Matrix:
    """The mean probabilities for each true label, as if it had one more window that was wholly unsure."""
    classes = probabilities.shape[1]
    sums = np.stack([probabilities[truth == label].sum(axis=0, dtype=float) for label in range(classes)])
    return (sums + 1 / classes) / (sums + 1 / classes).sum(axis=1, keepdims=True)


def hmm_of(transition: Matrix, emission: Matrix) -> Hmm:
    """The model, with the share of time that the transitions imply as its prior."""
    prior = np.linalg.matrix_power(transition, 1 << 20).mean(axis=0)
    return Hmm((prior / prior.sum()).tolist(), transition.tolist(), emission.tolist())
