"""Labelled recordings in memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Bout:
    """An unbroken stretch of one recording."""

    xyz: NDArray[np.float32]  # (n, 3) in g
    label: NDArray[np.int8]  # (n,) index into `Dataset.labels`; -1 where there is none
    activity: str = ""  # what the set's authors call its first sample


@dataclass(frozen=True)
class Subject:
    """One file of a labelled set."""

    source: str  # the name of the set's folder
    name: str  # the file's name without extensions
    person: str  # the same for all files of one person, in any set; splits go by this
    rate_hz: float
    bouts: tuple[Bout, ...]


@dataclass(frozen=True)
class Dataset:
    """Subjects from one or more sets, under one list of labels (sorted)."""

    labels: tuple[str, ...]
    subjects: tuple[Subject, ...]
