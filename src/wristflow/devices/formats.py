"""Telling what a file is. Folder searches call this for every file, so it imports nothing heavy."""

import os
from pathlib import Path

DEVICE_EXTENSIONS = (".cwa", ".gt3x", ".bin")
_TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".parquet", ".pq")
_ARCHIVE_EXTENSIONS = (".gz", ".zip")


def _without(name: str, extensions: tuple[str, ...]) -> str:
    stem, dot, extension = name.rpartition(".")
    return stem if stem and (dot + extension).lower() in extensions else name


def strip_extensions(file_name: str) -> str:
    """A file's name without its format and archive extensions. Other dots stay: `p.01.cwa.gz` is `p.01`."""
    return _without(_without(file_name, _ARCHIVE_EXTENSIONS), DEVICE_EXTENSIONS + _TABLE_EXTENSIONS)


def is_recording(path: str | os.PathLike[str]) -> bool:
    name = Path(path).name
    return not name.startswith("._") and _without(name, _ARCHIVE_EXTENSIONS).lower().endswith(
        DEVICE_EXTENSIONS
    )
