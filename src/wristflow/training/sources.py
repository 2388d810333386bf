"""What `--data` and `--labels` stand for. This imports nothing heavy, since workflows parse it."""

import csv
import gzip
import io
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from wristflow.errors import ConfigError
from wristflow.text import decode

MAX_LABELS = 127  # a sample's label is kept in a signed byte


def split_labels(labels: str) -> tuple[Path, str]:
    """The file and the column of `FILE:COLUMN`. Either may hold a colon, as `label:Walmsley2020` does."""
    for colon in re.finditer(":", labels):
        path = Path(labels[: colon.start()])
        if path.is_file():
            return path, labels[colon.end() :]
    raise ConfigError(f"--labels must be FILE:COLUMN with a file that exists, not {labels!r}")


def subject_files(folders: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The labelled recordings in each folder, or in its subfolders where it has none itself."""
    files: list[Path] = []
    for folder in (Path(os.path.normpath(Path(folder).absolute())) for folder in folders):
        if not folder.is_dir():
            raise ConfigError(f"{folder} is not a folder")
        found = sorted(filter(_is_subject, folder.glob("*"))) or sorted(
            filter(_is_subject, folder.glob("*/*"))
        )
        if not found:
            raise ConfigError(
                f"{folder} holds no labelled recording: neither a .parquet file, "
                "nor a .csv or .csv.gz file with the columns time, x, y, z and annotation"
            )
        files += found
    return list(dict.fromkeys(files))


def _is_subject(path: Path) -> bool:
    if path.name.startswith(".") or not path.is_file():
        return False
    if not path.name.endswith((".csv", ".csv.gz")):
        return path.suffix == ".parquet"
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            header = decode(file.readline(4096))
    except (gzip.BadGzipFile, EOFError) as error:
        raise ConfigError(f"{path} cannot be unpacked: {error}") from None
    return {"x", "y", "z"} <= {name.strip().strip('"') for name in header.split(",")}


@dataclass(frozen=True)
class LabelTable:
    """A mapping from activities to labels, which may differ from set to set."""

    rows: tuple[tuple[str, str, str], ...]  # set, activity and label; the set and the label may be empty

    @classmethod
    def read(cls, labels: str) -> Self:
        """The table `FILE:COLUMN`: TSV or CSV with `activity` or `annotation`, and optionally `set`."""
        path, column = split_labels(labels)
        text = decode(path.read_bytes())
        delimiter = max("\t,;", key=text.partition("\n")[0].count)
        reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter, restval="")
        header = reader.fieldnames = [name.strip() for name in reader.fieldnames or ()]
        key = next((name for name in ("activity", "annotation") if name in header), None)
        value = next((name for name in (column, f"label:{column}") if name in header), None)
        if key is None:
            raise ConfigError(f"{path} has neither an `activity` nor an `annotation` column")
        if value is None:
            raise ConfigError(f"{path} has no column {column!r}; it has {', '.join(header)}")
        table = cls(
            tuple((row.get("set", "").strip(), row[key].strip(), row[value].strip()) for row in reader)
        )
        if len(table.labels) > MAX_LABELS:
            raise ConfigError(f"{labels} has {len(table.labels)} labels; at most {MAX_LABELS} are supported")
        return table

    @property
    def labels(self) -> list[str]:
        return sorted({label for _, _, label in self.rows if label})

    def set_of(self, folder: str) -> str:
        """The set that a folder belongs to: `dsads_left` is in `dsads`. The table's own names come first."""
        named = [
            name for name, _, _ in self.rows if name and re.match(rf"{re.escape(name)}($|[_. -])", folder)
        ]
        return max(named, key=len, default=re.sub(r"[_-](left|right)$", "", folder))

    def indices(self, folder: str) -> dict[str, int]:
        """Each activity's index in `labels`. A folder of no named set takes what all sets agree on."""
        name, labels = self.set_of(folder), self.labels
        is_named = any(row[0] == name for row in self.rows)
        given: dict[str, set[str]] = {}
        for set_name, activity, label in self.rows:
            if set_name in (name, "") or not is_named:
                given.setdefault(activity, set()).add(label)
        agreed = {activity: found.pop() for activity, found in given.items() if len(found) == 1}
        return {activity: labels.index(label) for activity, label in agreed.items() if label}


def raw_files(recordings: Iterable[str]) -> list[Path]:
    """The given raw files, and those in the given folders and below."""
    from wristflow.devices.formats import is_recording

    files: list[Path] = []
    for path in map(Path, recordings):
        found = (
            [path]
            if path.is_file()
            else [p for p in sorted(path.rglob("*")) if p.is_file() and is_recording(p)]
        )
        if not found:
            raise ConfigError(f"pretraining.recordings: there is no raw file in {path}")
        files += found
    return files
