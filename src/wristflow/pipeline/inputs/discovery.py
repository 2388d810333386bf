"""Which recordings a run is about: those of a file, a folder, a glob or a sample sheet."""

import fnmatch
import functools
import itertools
import os
import re
import unicodedata
import zoneinfo
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from wristflow.devices.formats import is_recording, strip_extensions
from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.sheet import ID_NAMES, NO_VALUE, Sheet, read_sheet
from wristflow.pipeline.store.layout import STAGES, STATE
from wristflow.settings.reading import ReadingSettings

_PATH_NAMES = ("path", "filepath", "file", "filename")
_ZONE_NAMES = ("timezone", "tz")
_SETUP_ZONE_NAMES = ("setuptimezone", "setuptz")
_RESULTS = frozenset({*STAGES, "timeseries", "90004", "cohort", "compare", "plots", "logs"})
_WILDCARD = re.compile(r"[*?[]")
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})?|0")


class Entry(NamedTuple):
    """One recording. Its file need not exist."""

    id: str
    path: str  # absolute
    timezone: str | None
    setup_timezone: str | None
    covariates: dict[str, str]


@dataclass(frozen=True)
class Listing:
    entries: list[Entry]  # sorted by id
    passed_over: int = 0  # files that are not recordings, or that the pattern leaves out


def find_recordings(
    recordings: str | Sequence[str],
    pattern: str | None = None,
    skip: Path | None = None,
    reading: ReadingSettings | None = None,
) -> Listing:
    """The recordings that RECORDINGS names; there is at least one.

    In a folder or a glob, only file names that match `pattern` count, and the folder `skip` is left out.
    `reading` names the columns by which an unusual raw table is recognised.
    """
    sources = [recordings] if isinstance(recordings, str) else recordings
    search, path = _Search(skip), Path(sources[0]).expanduser().absolute()
    try:
        if len(sources) == 1 and path.is_file():
            return Listing([_entry_of(str(path))] if is_recording(path, reading) else _sheet_entries(path))
        files = dict.fromkeys(file for source in sources for file in search.named_by(source))
        return _listing(files, pattern, reading, sources[0] + " and the rest" * (len(sources) > 1))
    except OSError as error:
        raise ConfigError(f"{error.filename or path}: cannot be read: {error.strerror}") from error


class _Search:
    """Walks folders, each once however many links lead to it. One that cannot be listed raises."""

    def __init__(self, skip: Path | None) -> None:
        self._skip = _identity(skip) if skip and skip.is_dir() else None

    def folders(self, top: str) -> Iterator[tuple[str, list[str]]]:
        """Each folder from `top` down, with its files. Real folders come before links to them."""
        seen = set()
        real, linked = [top], deque[str]()
        while real or linked:
            folder = real.pop() if real else linked.popleft()
            identity = _identity(folder)
            if identity in seen or (identity == self._skip and folder != top):
                continue
            seen.add(identity)
            files, items = [], _items(folder)
            holds_results = identity == self._skip or any(item.name == STATE for item in items)
            for item in items:
                if not _is_folder(item):
                    files.append(item.path)
                elif not item.name.startswith(".") and not (holds_results and item.name in _RESULTS):
                    (linked if item.is_symlink() else real).append(item.path)
            yield folder, files

    def named_by(self, source: str) -> Iterable[str]:
        """The files of a file's name, a folder or a glob."""
        path = Path(source).expanduser().absolute()
        if path.is_file():
            return [str(path)]
        if path.is_dir():
            return self.below(str(path))
        if _WILDCARD.search(source):
            return self._expand(path.anchor, path.parts[1:])
        raise ConfigError(f"{source}: there is no such file or folder")

    def below(self, top: str) -> Iterator[str]:
        return itertools.chain.from_iterable(files for _, files in self.folders(top))

    def _expand(self, folder: str, parts: Sequence[str]) -> Iterator[str]:
        """The files that a glob matches, and those below the folders that it matches."""
        if not parts:
            yield from self.below(folder)
        elif parts[0] == "**" and parts[1:]:
            for inner, _ in self.folders(folder):
                yield from self._expand(inner, parts[1:])
        elif (literal := Path(folder, parts[0])).is_dir():
            yield from self._expand(str(literal), parts[1:])
        else:
            for item in _items(folder):
                if not fnmatch.fnmatchcase(item.name.lower(), parts[0].lower()):
                    continue
                if not _is_folder(item):
                    yield from () if parts[1:] else (item.path,)
                elif not item.name.startswith(".") and _identity(item.path) != self._skip:
                    yield from self._expand(item.path, parts[1:])


def _identity(folder: str | Path) -> tuple[int, int]:
    status = Path(folder).stat()
    return status.st_dev, status.st_ino


def _items(folder: str) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as items:
        return sorted(items, key=lambda item: item.name)


def _is_folder(item: os.DirEntry[str]) -> bool:
    if "." not in item.name and item.is_symlink() and not Path(item.path).exists():
        raise ConfigError(
            f"{item.path}: is a broken link, perhaps to a folder of recordings; mend or remove it"
        )
    return item.is_dir()


def _listing(
    files: Iterable[str], pattern: str | None, reading: ReadingSettings | None, source: str
) -> Listing:
    wanted = re.compile(fnmatch.translate(pattern or "*"), re.IGNORECASE).match
    entries, passed_over = [], 0
    for path in files:
        if wanted(_name(path)) and is_recording(path, reading):
            entries.append(_entry_of(path))
        else:
            passed_over += 1
    if not entries:
        named = f" named {pattern}" if pattern else ""
        raise ConfigError(f"{source}: holds no recordings{named} ({passed_over:,} other files)")
    entries.sort(key=lambda entry: entry[:2])
    for first, second in itertools.pairwise(entries):
        if first.id == second.id:
            raise ConfigError(
                f"two recordings have the id {first.id!r}: {first.path} and {second.path}. "
                "Rename one, set `pattern`, or give them ids in a sample sheet"
            )
    return Listing(entries, passed_over)


def _name(path: str) -> str:
    return path.rpartition(os.sep)[2]


def _id_of(path: str) -> str:
    """A file's name without its extensions. Bytes that are not UTF-8 are spelled out, as in `\\xe9`."""
    name = strip_extensions(_name(path)) or _name(path)
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def _entry_of(path: str) -> Entry:
    return Entry(_id_of(path), path, None, None, {})


def _sheet_entries(path: Path) -> list[Entry]:
    sheet = read_sheet(path, lambda keys: any(name in keys for name in _PATH_NAMES))
    if sheet is None:
        raise ConfigError(
            f"{path}: is neither a raw recording nor a sample sheet, which has the columns `id` and `path`. "
            "If it is a table of raw samples, set reading.xyz_columns"
        )
    if not sheet.rows:
        raise ConfigError(f"{path}: the sample sheet has no rows below its header")
    known = [sheet.column(names) for names in (ID_NAMES, _PATH_NAMES, _ZONE_NAMES, _SETUP_ZONE_NAMES)]
    ids, files, zones, setup_zones = (_cells(sheet, column) for column in known)
    others = [index for index, name in enumerate(sheet.header) if name and index not in known]
    names = [sheet.header[index] for index in others]
    columns = [_decimal_points(_cells(sheet, index), sheet.delimiter) for index in others]
    covariates = zip(*columns, strict=True) if columns else [()] * len(ids)
    folder = str(path.parent)
    entries: dict[str, Entry] = {}
    for (number, _), name, file, zone, setup_zone, values in zip(
        sheet.rows, ids, files, zones, setup_zones, covariates, strict=True
    ):
        if not file:
            raise sheet.error(number, "has no path; give one or remove the row")
        file = _located(file, folder)
        name = name or _id_of(file)
        if name in entries:
            raise sheet.error(number, f"two recordings have the id {name!r}: {entries[name].path} and {file}")
        try:
            entries[name] = Entry(
                name, file, _zone(zone), _zone(setup_zone), dict(zip(names, values, strict=True))
            )
        except LookupError as error:
            raise sheet.error(
                number, f"{error} is not a time zone; use a name such as Europe/London"
            ) from None
    return [entries[name] for name in sorted(entries)]


def _cells(sheet: Sheet, column: int | None) -> list[str]:
    return [""] * len(sheet.rows) if column is None else [cells[column] for _, cells in sheet.rows]


def _decimal_points(values: list[str], delimiter: str | None) -> list[str]:
    """A column of numbers with decimal commas, given points. Any other column stays as it is."""
    numbers = {value for value in set(values) if value.lower() not in NO_VALUE}
    if not all(map(_COMMA_NUMBER.fullmatch, numbers)):
        return values
    if delimiter != ";" and all(map(_THOUSANDS.fullmatch, numbers)):
        return values
    return [value.replace(",", ".") for value in values]


def _located(written: str, folder: str) -> str:
    """A sheet's path made absolute. If it is not there, Windows and macOS spellings are tried."""
    path = _absolute(written, folder)
    if written.isascii() and "\\" not in written and '"' not in written:
        return path
    spellings = (written, written.strip('"').replace("\\", "/"))
    forms = (unicodedata.normalize(form, text) for text in spellings for form in ("NFC", "NFD"))
    candidates = (_absolute(text, folder) for text in itertools.chain(spellings, forms))
    return next(filter(os.path.lexists, candidates), path)


def _absolute(written: str, folder: str) -> str:
    if written.startswith("~/"):
        return str(Path(written).expanduser())
    if written.startswith(".."):
        folder = _real(folder)  # the parent of a link is its target's parent
    return os.path.normpath(written if written.startswith(os.sep) else f"{folder}{os.sep}{written}")


_real = functools.lru_cache(maxsize=1)(os.path.realpath)


@functools.cache
def _zone(written: str) -> str | None:
    """A time zone's proper name, in whatever letter case it was written."""
    return None if written.lower() in NO_VALUE else _zone_names()[written.replace(" ", "_").lower()]


@functools.cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}
