"""Participant adaptation by iterative relearning (Twaites 2020, section 5.9). It uses no true label."""

import math

import numpy as np
from numpy.typing import NDArray

from wristflow.models.forest import Forest
from wristflow.settings.paris import ParisOptions

Matrix = NDArray[np.floating]

MAX_PER_CLASS = 500  # rows that one round learns from, which bounds the time that a long recording takes
TREES = 25
MIN_CONFIDENCE = 0.6  # for `blend`: a class that the recording lacks must not be learnt from mistakes


def most_confident(shares: Matrix, share: float, floor: float) -> NDArray[np.intp]:
    """The rows in the most confident `share` of each predicted class, if they reach `floor`."""
    labels, confidence = shares.argmax(axis=1), shares.max(axis=1)
    chosen = []
    for label in range(shares.shape[1]):
        rows = np.random.default_rng(label).permutation(np.flatnonzero(labels == label))  # breaks ties
        best = rows[np.argsort(-confidence[rows], kind="stable")[: math.ceil(share * len(rows))]]
        best = best[confidence[best] >= floor]
        chosen.append(best[:: max(math.ceil(len(best) / MAX_PER_CLASS), 1)])
    return np.concatenate(chosen)


def relearn(features: Matrix, general: Matrix, options: ParisOptions) -> Matrix:
    """Class probabilities from forests fitted, round by round, to more of the recording's surest rows."""
    from sklearn.ensemble import RandomForestClassifier

    blend, shares = options.adaptation == "blend", general
    for turn in range(1, options.adaptation_rounds + 1):
        rows = most_confident(shares, turn * options.adaptation_share, MIN_CONFIDENCE if blend else 0)
        labels = shares[rows].argmax(axis=1)
        learnt = np.unique(labels)
        if len(learnt) < 2:
            break
        forest = RandomForestClassifier(TREES, class_weight="balanced", random_state=turn)
        shares = Forest.of(forest.fit(features[rows], labels), general.shape[1]).predict_proba(features)
        if blend:  # a class that was not relearnt keeps its general probability
            personal = general.copy()
            personal[:, learnt] = shares[:, learnt] * general[:, learnt].sum(axis=1, keepdims=True)
            shares = (general + personal) / 2
    return shares
