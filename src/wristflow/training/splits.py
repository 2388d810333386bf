"""Seeded splits by person, so that nobody is on both sides. Each set is split in the same proportions."""

import hashlib
from collections.abc import Iterator

from wristflow.errors import ModelError
from wristflow.training.data import Dataset


def _shuffled_by_set(dataset: Dataset, seed: int) -> list[list[str]]:
    """Each set's people, in an order that depends on their names and the seed alone."""
    sets: dict[str, set[str]] = {}
    for subject in dataset.subjects:
        sets.setdefault(subject.person.rpartition("/")[0], set()).add(subject.person)
    return [
        sorted(people, key=lambda person: hashlib.sha256(f"{seed}:{person}".encode()).digest())
        for _, people in sorted(sets.items())
    ]


def split(dataset: Dataset, share: float, seed: int) -> tuple[Dataset, Dataset]:
    """The rest, and about `share` of the people. A set of two or more people is on both sides."""
    sets = _shuffled_by_set(dataset, seed)
    held = {
        person
        for people in sets
        for person in people[: min(max(round(share * len(people)), share > 0), len(people) - 1)]
    }
    if share > 0 and not held:
        raise ModelError("holding people out needs a set with at least two people")
    everyone = {person for people in sets for person in people}
    return dataset.of_people(everyone - held), dataset.of_people(held)


def folds(dataset: Dataset, count: int, seed: int) -> Iterator[tuple[Dataset, Dataset]]:
    """`count` pairs of training and test subjects, in which everyone is tested once."""
    people = [person for group in _shuffled_by_set(dataset, seed) for person in group]
    if not 2 <= count <= len(people):
        raise ModelError(f"cannot split {len(people)} people into {count} folds")
    for fold in range(count):
        held = people[fold::count]
        yield dataset.of_people(set(people) - set(held)), dataset.of_people(held)
