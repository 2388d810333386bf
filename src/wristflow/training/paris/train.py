"""`--method paris` and `--method base`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from wristflow.errors import ModelError
from wristflow.models.card import Card
from wristflow.models.paris.alignment import Subspace
from wristflow.models.paris.fitting import Labels, fit_classifier
from wristflow.models.paris.model import Head, Weights
from wristflow.models.paris.segments import Features, on_grid
from wristflow.settings.paris import ParisOptions
from wristflow.signal.records import Hmm
from wristflow.training.data import Dataset
from wristflow.training.metrics import score
from wristflow.training.paris.examples import (
    Examples,
    Labelled,
    learn_atoms,
    real_examples,
    synthetic_examples,
)

GRID_S = 5  # segments have any length, and predictions are given at this step
MIN_EXAMPLES = 2  # of each class
CITATION = "Twaites 2020, PhD thesis, University of Exeter"
SLEEPLESS = "It has no sleep class: sleep counts as one of its labels, and fields about sleep stay empty."


def train(dataset: Dataset, options: ParisOptions, out: Path, seed: int) -> None:
    """Fit every step that `options` switches on, and write the model's folder."""
    if len(dataset.labels) < 2:
        raise ModelError(f"training needs two labels or more, but the data have only {dataset.labels[0]}")
    recordings = [Labelled.of(subject, options, seed) for subject in dataset.subjects]
    atoms = learn_atoms(recordings, options, seed) if "sparse" in options.features else None
    real = real_examples(recordings, options, atoms)
    if scarce := _scarce(real, dataset.labels):
        raise ModelError(f"too few whole segments to learn from are labelled {', '.join(scarce)}")
    examples = [*real, *(synthetic_examples(real, options, atoms, seed) if options.oversampling else ())]
    weights = fit_weights(examples, dataset.labels, options, atoms, seed)
    hmm, accuracy = None, {}
    if options.hmm:
        # Emissions are estimated on held-out people, or on the training data if there are too few people.
        held = _hold_out(examples, dataset.labels, options, atoms, seed)
        test_examples, test_weights = held or (real, weights)
        truth, shares = _truth_and_predictions(test_examples, test_weights, options)
        hmm = _hmm([_truth(one, options) for one in real], truth, shares)
        if held and not options.oversampling:  # synthetic windows derive from everyone
            scores = score(truth, shares.argmax(axis=1), dataset.labels)
            accuracy["a_third_of_the_people_left_out"] = scores.as_dict()
    weights.save(out)
    _card(dataset, options, out.name, hmm, accuracy).write(out)


def _scarce(examples: Sequence[Examples], names: Sequence[str]) -> list[str]:
    """The labels with too few segments to fit."""
    counts = [sum(int((one.labels == label).sum()) for one in examples) for label in range(len(names))]
    return [name for name, count in zip(names, counts, strict=True) if count < MIN_EXAMPLES]


def fit_weights(
    examples: Sequence[Examples],
    names: Sequence[str],
    options: ParisOptions,
    atoms: Features | None,
    seed: int,
) -> Weights:
    """Fit a classifier without posture, and one with it if recordings with walking hold every class."""

    def head(features: list[Features], labels: list[Labels]) -> Head:
        label = np.concatenate(labels)
        rows, label = np.vstack(features)[label >= 0], label[label >= 0]
        subspace = Subspace.fit(rows, label, options.normalise, options.components)
        return Head(subspace, fit_classifier(subspace.project(rows), label, options, seed))

    general = head([one.segments.features for one in examples], [one.labels for one in examples])
    walked = [one for one in examples if one.segments.posture is not None]
    if _scarce(walked, names):
        return Weights(general, None, atoms)
    return Weights(
        general, head([one.segments.with_posture() for one in walked], [one.labels for one in walked]), atoms
    )


def _hold_out(
    examples: Sequence[Examples],
    names: Sequence[str],
    options: ParisOptions,
    atoms: Features | None,
    seed: int,
) -> tuple[list[Examples], Weights] | None:
    """A held-out third of the people, and weights fitted to the rest. None if either lacks a class."""
    held = sorted({one.source.person for one in examples if one.source})[1::3]
    judged = [one for one in examples if one.source and one.source.person in held]
    rest = [one for one in examples if not one.source or one.source.person not in held]
    if _scarce(judged, names) or _scarce(rest, names):
        return None
    return judged, fit_weights(rest, names, options, atoms, seed)


def _truth(examples: Examples, options: ParisOptions) -> Labels:
    """The label of each step of a real recording, or -1."""
    assert examples.source
    step = GRID_S * options.rate_hz
    first = np.arange(0, len(examples.source.label), step)
    return examples.source.labels_between(first, first + step, 0.5)


def _truth_and_predictions(
    examples: Sequence[Examples], weights: Weights, options: ParisOptions
) -> tuple[Labels, Features]:
    """The true label and the predicted probabilities of each labelled step."""
    truths, predictions = [], []
    for one in examples:
        cells, shares = on_grid(
            one.segments, weights.classify(one.segments, options), GRID_S * options.rate_hz
        )
        truths.append(_truth(one, options)[cells])
        predictions.append(shares)
    truth = np.concatenate(truths)
    return truth[truth >= 0], np.vstack(predictions)[truth >= 0]


def _hmm(sequences: Sequence[Labels], truth: Labels, shares: Features) -> Hmm:
    """Transitions from the true `sequences`, and emissions from the `shares` predicted for `truth`."""
    size = shares.shape[1]
    prior = np.ones(size)  # add-one smoothing, so that no probability is zero
    transition, emission = np.ones((2, size, size))
    for labels in sequences:
        known = labels >= 0
        pairs = known[:-1] & known[1:]
        np.add.at(prior, labels[known], 1)
        np.add.at(transition, (labels[:-1][pairs], labels[1:][pairs]), 1)
    np.add.at(emission, truth, shares)
    return Hmm(
        *((counts / counts.sum(axis=-1, keepdims=True)).tolist() for counts in (prior, transition, emission))
    )


def _card(
    dataset: Dataset, options: ParisOptions, name: str, hmm: Hmm | None, accuracy: dict[str, Any]
) -> Card:
    text, people = options.card, sorted({subject.person for subject in dataset.subjects})
    description = f"Activity types from {', '.join(options.features)} features (recipe `{options.recipe}`)."
    limits = text.limits if "sleep" in dataset.labels else f"{text.limits} {SLEEPLESS}"
    return Card(
        name=name,
        kind="paris",
        labels=dataset.labels,
        window_s=GRID_S,
        rate_hz=options.rate_hz,
        min_rate_hz=min(subject.rate_hz for subject in dataset.subjects),
        hmm=asdict(hmm) if hmm else None,
        mode_windows=options.mode_windows,
        parameters=options.model_dump(mode="json", exclude={"card"}),
        description=text.description or description,
        training_data=text.training_data or ", ".join(sorted({one.source for one in dataset.subjects})),
        licence=text.licence,
        limits=limits.strip(),
        citations=(CITATION, *text.citations),
        accuracy={"training": {"people": people}, **accuracy},
    )
