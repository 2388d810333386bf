"""Labelled recordings in memory, from parquet files of bouts or from CAPTURE-24's CSV files."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from numpy.typing import NDArray

from wristflow.errors import ConfigError
from wristflow.training.sources import LabelTable, subject_files

GAP_PERIODS = 1.5  # a longer step between two samples of a CSV file ends a bout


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

    def of_people(self, people: Iterable[str]) -> "Dataset":
        """The subjects of some people, under the same labels."""
        wanted = set(people)
        return replace(self, subjects=tuple(s for s in self.subjects if s.person in wanted))


def load_dataset(folders: Iterable[str | os.PathLike[str]], labels: str) -> Dataset:
    """Every subject in `folders`, with activities mapped to labels by the table `FILE:COLUMN`.

    Subjects without a label are kept. The dataset's labels are those that occur in it.
    """
    table = LabelTable.read(labels)
    subjects = []
    for path in subject_files(folders):
        source, name = path.parent.name, path.name.split(".")[0]
        rate_hz, bouts = _read(path, table.indices(source))
        subjects.append(Subject(source, name, person_of(table.set_of(source), name), rate_hz, bouts))
    counts = np.zeros(len(table.labels), np.int64)
    for bout in (bout for subject in subjects for bout in subject.bouts):
        counts += np.bincount(bout.label[bout.label >= 0], minlength=len(counts))
    if not counts.any():
        raise ConfigError(f"{labels} gives a label to none of the activities in the data")
    renumber = np.append(np.cumsum(counts > 0) - 1, -1).astype(np.int8)
    for bout in (bout for subject in subjects for bout in subject.bouts):
        bout.label[:] = renumber[bout.label]
    return Dataset(tuple(label for label, n in zip(table.labels, counts, strict=True) if n), tuple(subjects))


def person_of(set_name: str, subject: str) -> str:
    """One name for all files of a person: a small letter after a number marks a visit, as in `p08a`."""
    return f"{set_name}/{re.sub(r'(?<=[0-9])[a-z]$', '', subject)}"


def majority(label: NDArray[np.integer], min_share: float = 0.0) -> NDArray[np.int8]:
    """The commonest label in each row of (windows, samples), or -1 unless over `min_share` have it."""
    counts = np.stack([(label == index).sum(axis=1) for index in range(label.max(initial=0) + 1)], axis=1)
    enough = counts.max(axis=1) > min_share * label.shape[1]
    return np.where(enough, counts.argmax(axis=1), -1).astype(np.int8)


def _read(path: Path, indices: Mapping[str, int]) -> tuple[float, tuple[Bout, ...]]:
    try:
        rate_hz, xyz, activity, starts = (_read_parquet if path.suffix == ".parquet" else _read_csv)(path)
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise ConfigError(f"{path} is not a labelled recording: {error}") from None
    return rate_hz, tuple(_bouts(xyz, activity, starts, indices))


_Samples = tuple[float, NDArray[np.float32], pd.Categorical, NDArray[np.intp]]


def _read_parquet(path: Path) -> _Samples:
    table = pq.read_table(path, columns=["bout", "activity", "x", "y", "z"])
    rate_hz = float((table.schema.metadata or {}).get(b"rate_hz", 0))
    if not 0 < rate_hz < np.inf:
        raise ValueError("its schema metadata has no rate_hz")
    frame = table.to_pandas()
    xyz = frame[["x", "y", "z"]].to_numpy(np.float32) / np.float32(1000)
    bout = frame["bout"].to_numpy()
    return rate_hz, xyz, pd.Categorical(frame["activity"]), np.flatnonzero(bout[1:] != bout[:-1]) + 1


def _read_csv(path: Path) -> _Samples:
    types = {"time": pa.timestamp("ns"), "annotation": pa.dictionary(pa.int32(), pa.string())}
    types |= dict.fromkeys("xyz", pa.float32())
    options = pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types))
    frame = pyarrow.csv.read_csv(path, convert_options=options).to_pandas().dropna(subset="time")
    step_ns = np.diff(frame["time"].to_numpy().view(np.int64))
    if not (step_ns > 0).any():
        raise ValueError("its times do not advance")
    unbroken = (step_ns > 0) & (step_ns <= GAP_PERIODS * np.median(step_ns[step_ns > 0]))
    rate_hz = round(1e9 / step_ns[unbroken].mean(), 3)
    xyz = frame[["x", "y", "z"]].to_numpy(np.float32)
    return rate_hz, xyz, pd.Categorical(frame["annotation"]), np.flatnonzero(~unbroken) + 1


def _bouts(
    xyz: NDArray[np.float32], activity: pd.Categorical, starts: NDArray[np.intp], indices: Mapping[str, int]
) -> Iterator[Bout]:
    """The stretches between `starts`, cut again wherever a sample is missing."""
    names = [*(str(name).strip() for name in activity.categories), ""]
    label = np.array([indices.get(name, -1) for name in names], np.int8)[activity.codes]
    present = np.asarray(np.isfinite(xyz).all(axis=1))
    edges = np.unique([0, *starts, *(np.flatnonzero(present[1:] != present[:-1]) + 1), len(xyz)])
    for first, end in pairwise(edges):
        if present[first]:
            yield Bout(np.ascontiguousarray(xyz[first:end]), label[first:end], names[activity.codes[first]])
