"""What `wristflow evaluate` reports, and what a trained model's card says of its accuracy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wristflow.errors import ModelError
from wristflow.models.base import Model
from wristflow.models.card import Card
from wristflow.training.data import Dataset
from wristflow.training.evaluation import Outcome, pooled, predict_dataset
from wristflow.training.metrics import Scores


@dataclass(frozen=True)
class Assessment:
    scores: Scores  # of each window's most likely label
    smoothed: Scores  # after the model's HMM and modal filter
    people: list[str]
    seen_people: int  # those of them whom the card lists under training or validation
    unlabelled: dict[str, dict[str, float]]

    def as_dict(self) -> dict[str, Any]:
        return vars(self.scores) | {
            "smoothed": self.smoothed.as_dict(),
            "people": self.people,
            "seen_people": self.seen_people,
            "unlabelled": self.unlabelled,
        }


def assess(model: Model, dataset: Dataset, seed: int = 0, rotate: bool = False) -> Assessment:
    outcomes = predict_dataset(model, dataset, seed, rotate)
    people = {subject.person for subject in dataset.subjects}
    seen = people & {*_people(model.card, "training"), *_people(model.card, "validation")}
    unlabelled = unlabelled_shares(dataset, outcomes)
    return Assessment(
        pooled(outcomes), pooled(outcomes, smoothed=True), sorted(people), len(seen), unlabelled
    )


def held_out(card: Card, dataset: Dataset) -> Dataset:
    """The subjects who were kept apart when the model was trained."""
    if not (people := _people(card, "test")):
        raise ModelError(f"the card of {card.name} lists no test people")
    if not (held := dataset.of_people(people)).subjects:
        raise ModelError(f"none of the test people of {card.name}, such as {people[0]}, is in the data")
    return held


def _people(card: Card, part: str) -> list[str]:
    listed = card.accuracy.get(part)
    return list(listed.get("people", ())) if isinstance(listed, dict) else []


def unlabelled_shares(dataset: Dataset, outcomes: list[Outcome]) -> dict[str, dict[str, float]]:
    """For each set without any label, the share of its windows that were called each label."""
    sets: dict[str, list[Outcome]] = {}
    for subject, outcome in zip(dataset.subjects, outcomes, strict=True):
        sets.setdefault(subject.source, []).append(outcome)
    shares = {}
    for source, found in sets.items():
        called, labels = np.concatenate([outcome.predicted for outcome in found]), found[0].labels
        if len(called) and all((outcome.truth < 0).all() for outcome in found):
            counts = np.bincount(called, minlength=len(labels))
            shares[source] = dict(zip(labels, (counts / len(called)).tolist(), strict=True))
    return shares
