"""What a run knows of its recordings before it reads them."""

import os
from dataclasses import dataclass
from typing import NamedTuple

from wristflow.devices.formats import strip_extensions


class Entry(NamedTuple):
    """One recording. Its files need not exist."""

    id: str
    path: str  # absolute: a file, an archive, a folder or a glob
    timezone: str | None
    setup_timezone: str | None
    covariates: dict[str, str]
    wear_start: str | None = None  # ISO local time without an offset
    wear_end: str | None = None
    files: tuple[str, ...] = ()  # sorted, where `path` is a folder or a glob


@dataclass(frozen=True)
class Listing:
    entries: list[Entry]  # sorted by id
    passed_over: int = 0  # files that are not recordings, or that the pattern leaves out
    warnings: tuple[str, ...] = ()


def name_of(path: str) -> str:
    return path.rpartition(os.sep)[2]


def id_of(path: str) -> str:
    """A file's name without its extensions."""
    return printable(strip_extensions(name_of(path)) or name_of(path))


def printable(name: str) -> str:
    """A name whose bytes that are not UTF-8 are spelled out, as in `\\xe9`."""
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def entry_of(path: str) -> Entry:
    return Entry(id_of(path), path, None, None, {})
