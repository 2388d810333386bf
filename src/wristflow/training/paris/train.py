"""`--method paris` and `--method base`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from wristflow.errors import ModelError
from wristflow.models.card import Card
from wristflow.models.paris.alignment import Subspace
from wristflow.models.paris.model import Head, Weights
from wristflow.models.paris.segments import Features, on_grid
from wristflow.settings.paris import ParisOptions
from wristflow.signal.records import Hmm
from wristflow.training.data import Dataset
from wristflow.training.paris.classifiers import Labels, fit_classifier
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
    hmm = _held_out_hmm(examples, weights, dataset.labels, options, seed) if options.hmm else None
    weights.save(out)
    _card(dataset, options, out.name, hmm).write(out)


train_base = train  # the two methods differ only in the defaults of their options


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
    """The general head, and one with posture if every class occurs in a recording with walking."""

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


def _held_out_hmm(
    examples: Sequence[Examples], weights: Weights, names: Sequence[str], options: ParisOptions, seed: int
) -> Hmm:
    """Transitions from the true labels; emissions from a fit that did not see a third of the people.

    If the rest cannot be fitted, the final `weights` stand in, and make the HMM smooth less than it might.
    """
    real = [one for one in examples if one.source]
    held = sorted({one.source.person for one in real if one.source})[1::3]
    judged = [one for one in real if one.source and one.source.person in held]
    rest = [one for one in examples if not one.source or one.source.person not in held]
    if _scarce(judged, names) or _scarce(rest, names):
        judged = real
    else:
        weights = fit_weights(rest, names, options, weights.atoms, seed)
    step = GRID_S * options.rate_hz
    prior = np.ones(len(names))  # one of everything, so that nothing is impossible
    transition, emission = np.ones((2, len(names), len(names)))
    for one in real:
        assert one.source
        first = np.arange(0, len(one.source.label), step)
        truth = one.source.labels_between(first, first + step, 0.5)
        known = truth >= 0
        np.add.at(prior, truth[known], 1)
        pairs = known[:-1] & known[1:]
        np.add.at(transition, (truth[:-1][pairs], truth[1:][pairs]), 1)
        if any(one is other for other in judged):
            cells, shares = on_grid(one.segments, weights.classify(one.segments, options), step)
            np.add.at(emission, truth[cells][known[cells]], shares[known[cells]])
    return Hmm(
        *((counts / counts.sum(axis=-1, keepdims=True)).tolist() for counts in (prior, transition, emission))
    )


def _card(dataset: Dataset, options: ParisOptions, name: str, hmm: Hmm | None) -> Card:
    sleepless = "It has no sleep class: sleep counts as one of its labels, and fields about sleep stay empty."
    return Card(
        name=name,
        kind="paris",
        labels=dataset.labels,
        window_s=GRID_S,
        rate_hz=options.rate_hz,
        min_rate_hz=min(subject.rate_hz for subject in dataset.subjects),
        hmm=asdict(hmm) if hmm else None,
        mode_windows=options.mode_windows,
        parameters=options.model_dump(mode="json"),
        description=f"Activity types from {', '.join(options.features)} features (recipe `{options.recipe}`)",
        limits="" if "sleep" in dataset.labels else sleepless,
        citations=(CITATION,),
    )
