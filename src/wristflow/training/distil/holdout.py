"""Which windows a student learns from, and which are kept aside to compare it with its teacher."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from wristflow.errors import ModelError

HOUR_WINDOWS = 120
DAY_WINDOWS = 24 * HOUR_WINDOWS
MIN_PARTICIPANTS = 5
MIN_DAYS = 3
MIN_PART = 0.5  # a day or an hour with less wear than this share is not worth keeping aside
SIZES = {"days": DAY_WINDOWS, "hours": HOUR_WINDOWS}


@dataclass(frozen=True)
class Wearing:
    """How many worn windows a recording has in each hour since its start."""

    recording: str
    participant: str
    hours: tuple[NDArray[np.int64], NDArray[np.intp]]  # the number of each hour, and its windows

    @classmethod
    def of(cls, recording: str, participant: str, window: NDArray[np.int64]) -> Self:
        return cls(recording, participant, np.unique(window // HOUR_WINDOWS, return_counts=True))

    def full_parts(self, size: int) -> list[int]:
        hour, count = self.hours
        part, row = np.unique(hour * HOUR_WINDOWS // size, return_inverse=True)
        return part[np.bincount(row, count) >= MIN_PART * size].tolist()


@dataclass(frozen=True)
class Holdout:
    """Whole participants if there are enough, else days from a recording's start, else hours."""

    unit: Literal["participants", "days", "hours"]
    names: frozenset[str]

    @classmethod
    def choose(cls, wearings: list[Wearing], share: float, seed: int) -> Self:
        if len(people := {wearing.participant for wearing in wearings}) >= MIN_PARTICIPANTS:
            return cls("participants", _some(people, share, seed))
        days, hours = (
            [f"{wearing.recording}/{part}" for wearing in wearings for part in wearing.full_parts(size)]
            for size in (DAY_WINDOWS, HOUR_WINDOWS)
        )
        if len(days) >= MIN_DAYS:
            return cls("days", _some(days, share, seed))
        if len(hours) >= 2:
            return cls("hours", _some(hours, share, seed))
        raise ModelError(
            "the recordings hold under two hours of wear, which is too little to teach a student"
        )

    def holds(self, recording: str, participant: str, window: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which of a recording's numbered windows are kept aside."""
        if self.unit == "participants":
            return np.full(len(window), participant in self.names)
        part, row = np.unique(window // SIZES[self.unit], return_inverse=True)
        return np.array([f"{recording}/{number}" in self.names for number in part], bool)[row]


def _some(names: Iterable[str], share: float, seed: int) -> frozenset[str]:
    """About `share` of the names, but never all. Of five or more, two at least, for limits of agreement."""
    ordered = sorted(names, key=lambda name: hashlib.sha256(f"{seed}:{name}".encode()).digest())
    count = max(round(share * len(ordered)), 2 if len(ordered) >= 5 else 1)
    return frozenset(ordered[: min(count, len(ordered) - 1)])
