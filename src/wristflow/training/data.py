"""Labelled recordings, from parquet files of bouts or from CAPTURE-24's CSV files."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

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
    annotations: tuple[tuple[int, str], ...] = ()  # each activity in it, with its first sample


@dataclass(frozen=True)
class Subject:
    """One file of a labelled set."""

    source: str  # the name of the set's folder
    name: str  # the file's name without extensions
    person: str  # the same for all files of one person, in any set; splits go by this
    rate_hz: float
    bouts: Sequence[Bout]


@dataclass(frozen=True)
class Dataset:
    """Subjects from one or more sets, under one list of labels (sorted)."""

    labels: tuple[str, ...]
    subjects: tuple[Subject, ...]

    def of_people(self, people: Iterable[str]) -> "Dataset":
        """The subjects of some people, under the same labels."""
        wanted = set(people)
        return replace(self, subjects=tuple(s for s in self.subjects if s.person in wanted))


class _LastFile:
    """The bouts of the file that a streamed dataset read last."""

    def __init__(self) -> None:
        self._path: Path | None = None
        self._bouts: tuple[Bout, ...] = ()

    def bouts(self, path: Path, indices: Mapping[str, int]) -> tuple[Bout, ...]:
        if path != self._path:
            self._path, self._bouts = None, ()  # so that two files are never held at once
            self._path, self._bouts = path, _read(path, indices)[1]
        return self._bouts


@dataclass(frozen=True)
class _StreamedBouts(Sequence[Bout]):
    """A file's bouts, which are read when they are asked for."""

    path: Path
    indices: Mapping[str, int]
    last: _LastFile

    def __len__(self) -> int:
        return len(self.last.bouts(self.path, self.indices))

    def __getitem__(self, index: Any) -> Any:
        return self.last.bouts(self.path, self.indices)[index]


def load_dataset(folders: Iterable[str | os.PathLike[str]], labels: str, stream: bool = False) -> Dataset:
    """Every subject in `folders`, with activities mapped to labels by the table `FILE:COLUMN`.

    Subjects without a label are kept. The dataset's labels are those that occur in it. With `stream`, one
    file is in memory at a time, and each pass over the subjects reads the files again.
    """
    table, paths = LabelTable.read(labels), subject_files(folders)
    subjects, found = [], np.zeros(len(table.labels) + 1, bool)  # the last stands for no label
    for path in paths:
        source, name = path.parent.name, path.name.split(".")[0]
        rate_hz, bouts = _read(path, table.indices(source))
        for label in (bout.label for bout in bouts):
            found[label] = True
        bouts = () if stream else bouts
        subjects.append(Subject(source, name, person_of(table.set_of(source), name), rate_hz, bouts))
    if not (present := found[:-1]).any():
        raise ConfigError(f"{labels} gives a label to none of the activities in the data")
    renumber = np.append(np.where(present, np.cumsum(present) - 1, -1), -1).astype(np.int8)
    for bout in (bout for subject in subjects for bout in subject.bouts):
        bout.label[:] = renumber[bout.label]
    if stream:
        last = _LastFile()
        for row, (path, subject) in enumerate(zip(paths, subjects, strict=True)):
            indices = {name: int(renumber[index]) for name, index in table.indices(subject.source).items()}
            subjects[row] = replace(subject, bouts=_StreamedBouts(path, indices, last))
    return Dataset(tuple(compress(table.labels, present)), tuple(subjects))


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
    times, samples, annotations = [], [], []
    for batch in pyarrow.csv.open_csv(path, convert_options=options):  # the text is never in memory whole
        timed = batch.filter(batch["time"].is_valid())
        times.append(timed["time"].to_numpy().astype(np.int64))
        samples.append(np.column_stack([timed[axis].to_numpy(zero_copy_only=False) for axis in "xyz"]))
        annotations.append(timed["annotation"])
    step_ns = np.diff(np.concatenate([np.empty(0, np.int64), *times]))
    del times
    if not (step_ns > 0).any():
        raise ValueError("its times do not advance")
    unbroken = (step_ns > 0) & (
        step_ns <= GAP_PERIODS * np.median(step_ns[step_ns > 0], overwrite_input=True)
    )
    rate_hz = round(1e9 / step_ns.mean(where=unbroken), 3)
    activity = pd.Categorical(pa.chunked_array(annotations).to_pandas())
    return rate_hz, np.concatenate(samples), activity, np.flatnonzero(~unbroken) + 1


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
            codes = activity.codes[first:end]
            seen, first_at = np.unique(codes, return_index=True)
            annotations = tuple((int(at), names[code]) for at, code in zip(first_at, seen, strict=True))
            yield Bout(np.ascontiguousarray(xyz[first:end]), label[first:end], names[codes[0]], annotations)
