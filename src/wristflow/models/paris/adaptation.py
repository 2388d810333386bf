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


def most_confident(
    shares: Matrix, share: float, floor: float, limit: int = MAX_PER_CLASS
) -> NDArray[np.intp]:
    """The rows with the highest probability: `share` of each predicted class.

    Rows with a probability below `floor` are dropped, and the rest are thinned to `limit` for each class.
    """
    labels, confidence = shares.argmax(axis=1), shares.max(axis=1)
    chosen = []
    for label in range(shares.shape[1]):
        rows = np.random.default_rng(label).permutation(np.flatnonzero(labels == label))  # breaks ties
        best = rows[np.argsort(-confidence[rows], kind="stable")[: math.ceil(share * len(rows))]]
        best = best[confidence[best] >= floor]
        chosen.append(best[:: max(math.ceil(len(best) / limit), 1)])
    return np.concatenate(chosen)


def relearn(features: Matrix, general: Matrix, options: ParisOptions) -> Matrix:
    """Adapt the `general` classifier's probabilities to one recording, as `options.adaptation` says."""
    if options.adaptation == "retrain":
        return _retrain(features, general, options)
    return _relearn_with_forests(features, general, options)


def _retrain(features: Matrix, shares: Matrix, options: ParisOptions) -> Matrix:
    """The thesis's algorithm: each round fits the model's type of classifier to the most confident rows.

    The rows are chosen within each predicted class, since the most confident of all may be of one class.
    """
    from wristflow.models.paris.fitting import BATCH, fit_classifier

    for seed in range(options.adaptation_rounds):
        rows = most_confident(shares, options.adaptation_share, floor=0, limit=len(shares))
        classes, labels, counts = np.unique(
            shares[rows].argmax(axis=1), return_inverse=True, return_counts=True
        )
        too_few_for_qda = options.classifier == "qda" and counts.min() <= features.shape[1]
        if len(classes) < 2 or too_few_for_qda:
            break
        classifier = fit_classifier(features[rows], labels, options, seed, batch=min(BATCH, len(rows)))
        shares = np.zeros_like(shares)
        shares[:, classes] = classifier.predict_proba(features)
    return shares


def _relearn_with_forests(features: Matrix, general: Matrix, options: ParisOptions) -> Matrix:
    """A faster variant: each round fits a small forest to a growing share of the most confident rows."""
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
