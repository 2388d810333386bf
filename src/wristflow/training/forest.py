"""Fit a model like accelerometer's (Walmsley 2022): a balanced random forest, an HMM and each label's MET."""

import logging
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.tree import DecisionTreeClassifier

from wristflow.devices.base import ArrayRecording
from wristflow.errors import ModelError
from wristflow.models.accelerometer.features import feature_table
from wristflow.models.accelerometer.model import KIND, Parameters, write_forest
from wristflow.models.accelerometer.windows import RATE_HZ, WINDOW_S
from wristflow.models.card import Card
from wristflow.models.forest import Forest
from wristflow.settings.forest import ForestTrainingOptions
from wristflow.signal.records import Calibration
from wristflow.training.data import Bout, Dataset, majority
from wristflow.training.resnet.markov import counted_transitions, emissions, hmm_of

log = logging.getLogger("wristflow")

_FEW_WINDOWS = 50
_MET = re.compile(r"\bMET\s*(\d+(?:\.\d+)?)\s*$")  # how CAPTURE-24's annotations end
_MVPA = ("moderate", "vigorous")


def train(dataset: Dataset, options: ForestTrainingOptions, out: Path, seed: int) -> None:
    """Write a `forest` model."""
    labels = dataset.labels
    if len(labels) < 2:
        raise ModelError(f"a forest needs two or more labels, and the data have only {labels[0]}")
    bouts = [
        labelled_windows(bout, subject.rate_hz, options.features)
        for subject in dataset.subjects
        for bout in subject.bouts
        if (bout.label >= 0).any()
    ]
    features, truth = (np.concatenate(parts) for parts in zip(*bouts, strict=True))
    features, truth = features[truth >= 0], truth[truth >= 0]
    counts = np.bincount(truth, minlength=len(labels))
    rarest = labels[counts.argmin()]
    if not counts.all():
        raise ModelError(f"no whole window of {WINDOW_S} s has the label {rarest}")
    if counts.min() < _FEW_WINDOWS:
        log.warning("Only %d windows are %s, and each tree sees no more of any label.", counts.min(), rarest)
    forest, out_of_bag = balanced_forest(features, truth, options, seed)
    tested = np.isfinite(out_of_bag[:, 0])
    transitions = counted_transitions([label for _, label in bouts], len(labels))
    people = sorted({subject.person for subject in dataset.subjects})
    sources = ", ".join(sorted({subject.source for subject in dataset.subjects}))
    card = Card(
        name=out.name,
        kind=KIND,
        labels=labels,
        sums={"moderate-vigorous": _MVPA}
        if set(_MVPA) <= set(labels) and "moderate-vigorous" not in labels
        else {},
        window_s=WINDOW_S,
        rate_hz=RATE_HZ,
        min_rate_hz=min(subject.rate_hz for subject in dataset.subjects),
        hmm=asdict(hmm_of(transitions, emissions(truth[tested], out_of_bag[tested]))),
        parameters=Parameters(features=options.features, mets=label_mets(dataset)).model_dump(),
        description=f"A balanced random forest of {options.trees} trees on {len(options.features)} features.",
        training_data=f"{len(truth)} labelled windows of {len(people)} people in {sources}.",
        licence="That of the training data.",
        citations=("Walmsley R et al. (2022). British Journal of Sports Medicine 56(18):1008-1017.",),
        accuracy={"training": {"people": people}},
    )
    write_forest(out, card, forest)


def labelled_windows(
    bout: Bout, rate_hz: float, names: tuple[str, ...]
) -> tuple[NDArray[np.float32], NDArray[np.int8]]:
    """The features of a bout's whole windows, and the label that covers over half of each, or -1."""
    size = int(WINDOW_S * rate_hz)
    if len(bout.label) < size:
        return np.empty((0, len(names)), np.float32), np.empty(0, np.int8)
    closed = np.concatenate([bout.xyz, bout.xyz[-1:]])  # a window counts once a sample follows it
    table = feature_table(ArrayRecording(closed, rate_hz), Calibration(), names)
    features = table[list(names)].to_numpy(np.float32)
    first = (np.arange(len(table)) * WINDOW_S * rate_hz).astype(np.int64)
    label = majority(np.lib.stride_tricks.sliding_window_view(bout.label, size)[first], min_share=0.5)
    label[~np.isfinite(features).all(axis=1)] = -1
    return features, label


def balanced_forest(
    features: NDArray[np.float32], truth: NDArray[np.int8], options: ForestTrainingOptions, seed: int
) -> tuple[Forest, NDArray[np.float64]]:
    """Each tree draws, with replacement, as many windows of every label as the rarest has (Chen 2004).

    Also gives each window's mean vote from the trees that did not draw it, or NaN if all did.
    """
    rng = np.random.default_rng(seed)
    members = [np.flatnonzero(truth == label) for label in range(truth.max() + 1)]
    size = min(map(len, members))
    trees, votes, voters = [], np.zeros((len(truth), len(members))), np.zeros((len(truth), 1))
    for _ in range(options.trees):
        drawn = np.concatenate([rng.choice(rows, size) for rows in members])
        fitted = DecisionTreeClassifier(
            max_features="sqrt",
            max_depth=options.max_depth,
            min_samples_leaf=options.min_leaf_windows,
            random_state=int(rng.integers(2**32)),
        ).fit(features[drawn], truth[drawn])
        tree = fitted.tree_
        nodes = (tree.children_left, tree.children_right, tree.feature, tree.threshold)
        trees.append(Forest.of_tree(*nodes, counts=tree.value[:, 0], n_features=features.shape[1]))
        unseen = np.bincount(drawn, minlength=len(truth))[:, None] == 0
        votes += trees[-1].votes(features) * unseen
        voters += unseen
    return Forest.joined(trees), votes / np.where(voters > 0, voters, np.nan)


def label_mets(dataset: Dataset) -> dict[str, float]:
    """Each label's mean over the different annotations under it. Empty unless every label has a MET."""
    found: dict[str, dict[str, float]] = {label: {} for label in dataset.labels}
    for bout in (bout for subject in dataset.subjects for bout in subject.bouts):
        for first, annotation in bout.annotations:
            if bout.label[first] >= 0 and (match := _MET.search(annotation)):
                found[dataset.labels[bout.label[first]]][annotation] = float(match[1])
    if lacking := [label for label, mets in found.items() if not mets]:
        if len(lacking) < len(found):
            log.warning("The model has no METs, because no annotation of %s gives one.", lacking[0])
        return {}
    return {label: float(np.mean(list(mets.values()))) for label, mets in found.items()}
