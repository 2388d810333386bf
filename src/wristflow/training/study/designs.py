"""The three ways of keeping training and test data apart. Each gives a confusion matrix per subject."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from wristflow.errors import ConfigError
from wristflow.models.base import Model
from wristflow.models.loading import load
from wristflow.models.paris.model import ParisModel
from wristflow.settings.base import Section
from wristflow.training.data import Dataset
from wristflow.training.evaluation import predict_subject
from wristflow.training.methods import Method
from wristflow.training.metrics import confusion
from wristflow.training.splits import folds


@dataclass(frozen=True)
class Result:
    """How one model labelled one subject that it was not trained on."""

    train: str
    test: str
    person: str
    labels: list[str]
    confusion: list[list[int]]  # [true][predicted], after the model's own smoothing
    unsmoothed: list[list[int]]
    aligned: bool | None = None  # only in the design with two arms


@dataclass(frozen=True)
class Trainer:
    method: Method
    options: Section
    seed: int

    def fit(self, dataset: Dataset) -> Model:
        """Train a model, write it to a temporary folder and load it, as a user would."""
        with tempfile.TemporaryDirectory() as folder:
            self.method.train(dataset, self.options, Path(folder, "model"), self.seed)
            return load(Path(folder, "model"))


@dataclass(frozen=True)
class Share:
    """The folds that one job runs."""

    index: int = 0
    jobs: int = 1
    folds: int | None = None  # None leaves out one person at a time

    def of(self, dataset: Dataset, seed: int) -> Iterator[tuple[Dataset, Dataset]]:
        people = len({subject.person for subject in dataset.subjects})
        return islice(folds(dataset, min(self.folds or people, people), seed), self.index, None, self.jobs)


def chosen(dataset: Dataset, people: str) -> Dataset:
    """Everyone, or every other person by name: from the first for `tuning`, the second for `reporting`."""
    names = sorted({subject.person for subject in dataset.subjects})
    kept = {"all": names, "tuning": names[0::2], "reporting": names[1::2]}[people]
    if not kept:
        raise ConfigError(f"people: {people} leaves nobody in {dataset.subjects[0].source}")
    return dataset.of_people(kept)


def _tested(model: Model, dataset: Dataset, train: str, test: str, seed: int) -> Iterator[Result]:
    for subject in dataset.subjects:
        outcome = predict_subject(model, subject, dataset.labels, seed)
        smoothed, unsmoothed = (
            confusion(outcome.truth, called, len(outcome.labels))
            for called in (outcome.smoothed, outcome.predicted)
        )
        if smoothed.any():
            yield Result(
                train, test, subject.person, list(outcome.labels), smoothed.tolist(), unsmoothed.tolist()
            )


def within(trainer: Trainer, name: str, dataset: Dataset, share: Share) -> Iterator[Result]:
    """Leave people out of one set."""
    for rest, held in share.of(dataset, trainer.seed):
        yield from _tested(trainer.fit(rest), held, name, name, trainer.seed)


def across(
    trainer: Trainer, name: str, dataset: Dataset, others: Iterator[tuple[str, Dataset]]
) -> Iterator[Result]:
    """Train on one set and test on each of the others."""
    model, seen = trainer.fit(dataset), {subject.person for subject in dataset.subjects}
    for other, test in others:
        if both := seen & {subject.person for subject in test.subjects}:
            raise ConfigError(
                f"{min(both)} is in both {name} and {other}: make them one set, and name it in `arms`"
            )
        yield from _tested(model, test, name, other, trainer.seed)


def arms(trainer: Trainer, dataset: Dataset, share: Share) -> Iterator[Result]:
    """Train on one arm, and test on both arms of people left out, with and without alignment."""
    sides = list(dict.fromkeys(subject.source for subject in dataset.subjects))
    if len(sides) != 2:
        raise ConfigError(f"two arms need two folders of different names, not {', '.join(sides)}")
    for rest, held in share.of(dataset, trainer.seed):
        for side in sides:
            for aligned, model in _alignments(trainer.fit(_arm(rest, side))):
                for other in sides:
                    results = _tested(model, _arm(held, other), side, other, trainer.seed)
                    yield from (replace(result, aligned=aligned) for result in results)


def _arm(dataset: Dataset, source: str) -> Dataset:
    return replace(dataset, subjects=tuple(s for s in dataset.subjects if s.source == source))


def _alignments(model: Model) -> Iterator[tuple[bool, Model]]:
    """The model without alignment and, if it is a PARIS model, with alignment too."""
    if not isinstance(model, ParisModel):
        yield False, model
        return
    own = model.options.alignment
    for alignment in ("none", "subspace" if own == "none" else own):
        options = model.options.model_copy(update={"alignment": alignment})
        yield alignment != "none", ParisModel(model.card, options, model.weights)
