"""Sample sheets: a row for each recording, with its id, files, time zone, wear period and covariates."""

import difflib
import functools
import itertools
import os
import re
import unicodedata
import zoneinfo
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from wristflow.devices.formats import FILE_EXTENSIONS, why_unsupported
from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.entries import Entry, Listing, id_of, name_of, printable
from wristflow.pipeline.inputs.local_times import wear_periods
from wristflow.pipeline.inputs.search import WILDCARD
from wristflow.pipeline.inputs.sheet import ID_NAMES, NO_VALUE, Sheet, key, read_sheet

#: Each column with a meaning, and the keys by which it is known.
_COLUMNS = {
    "id": ID_NAMES,
    "path": ("path", "filepath", "file", "filename"),
    "timezone": ("timezone", "tz"),
    "setup_timezone": ("setuptimezone", "setuptz"),
    "wear_start": ("wearstart",),
    "wear_end": ("wearend",),
}
#: Other names that people give those columns. They might be covariates, so they only get a warning.
_LOOKALIKES = {
    "id": ("eid", "pid", "seqn", "participant", "subject"),
    "timezone": ("zone", "tzone", "tzname"),
    "setup_timezone": ("setupzone", "configtz", "devicetimezone"),
    "wear_start": ("startwear", "wearbegin", "wearfrom", "wearstartdate", "wearstarttime"),
    "wear_end": ("endwear", "wearstop", "wearto", "wearuntil", "wearenddate", "wearendtime"),
}
_MIN_LIKENESS = 0.84
_MAX_NAMED = 5  # files, in a warning
_MAX_FOLLOWED = 5000  # In a longer sheet links are not followed, which takes a look at the disk for each row.
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})?|0")

#: The recordings in a folder or a glob.
Members = Callable[[str], Iterable[str]]


def read_sample_sheet(path: Path, members: Members) -> Listing:
    if why := why_unsupported(path):
        raise ConfigError(f"{path}: {why}")
    sheet = read_sheet(path, lambda keys: any(name in keys for name in _COLUMNS["path"]))
    if sheet is None:
        raise ConfigError(
            f"{path}: is neither a raw recording nor a sample sheet, which has the columns `id` and `path`. "
            "If it is a table of raw samples, set reading.xyz_columns"
        )
    if not sheet.rows:
        raise ConfigError(f"{path}: the sample sheet has no rows below its header")
    known = {name: sheet.column(keys) for name, keys in _COLUMNS.items()}
    ids, paths, zones, setup_zones = (_cells(sheet, known[name]) for name in list(_COLUMNS)[:4])
    others = [index for index, name in enumerate(sheet.header) if name and index not in known.values()]
    names = [sheet.header[index] for index in others]
    columns = [_decimal_points(_cells(sheet, index), sheet.delimiter) for index in others]
    covariates = zip(*columns, strict=True) if columns else [()] * len(ids)
    bounds = known["wear_start"], known["wear_end"]
    periods = {} if bounds == (None, None) else wear_periods(sheet, *bounds)
    folder = str(path.parent)
    entries: dict[str, Entry] = {}
    for (number, _), name, written, zone, setup_zone, values in zip(
        sheet.rows, ids, paths, zones, setup_zones, covariates, strict=True
    ):
        if not written:
            raise sheet.error(number, "has no path; give one or remove the row")
        file = _located(written, folder)
        files = _files(written, file, members)
        name = name or (_group_id(file) if files else id_of(file))
        if name in entries:
            raise sheet.error(number, f"two recordings have the id {name!r}: {entries[name].path} and {file}")
        start, end = periods.get(number, (None, None))
        try:
            own = dict(zip(names, values, strict=True))
            entries[name] = Entry(name, file, _zone(zone), _zone(setup_zone), own, start, end, files)
        except LookupError as error:
            raise sheet.error(
                number, f"{error} is not a time zone; use a name such as Europe/London"
            ) from None
    listed = [entries[name] for name in sorted(entries)]
    absent = [name for name, column in known.items() if column is None]
    warnings = (*_near_misses(names, absent), *_shared_files(listed), *_empty_groups(listed))
    return Listing(listed, warnings=tuple(f"{path}: {warning}" for warning in warnings))


def _files(written: str, path: str, members: Members) -> tuple[str, ...]:
    """The files of a folder or glob. One without any is given a file that does not exist."""
    if WILDCARD.search(written) and not os.path.lexists(path):
        nothing = path
    elif not written.lower().endswith(FILE_EXTENSIONS) and os.path.isdir(path):  # noqa: PTH112
        nothing = f"{path}{os.sep}*"
    else:
        return ()
    try:
        return tuple(sorted(set(members(path)))) or (nothing,)
    except (OSError, ConfigError):
        return (nothing,)


def _group_id(path: str) -> str:
    """A folder's name, or the last part of a glob that comes before its first wildcard."""
    if os.path.lexists(path):
        return printable(name_of(path))
    parts = (WILDCARD.split(part)[0].rstrip("_-. ") for part in reversed(Path(path).parts))
    return printable(next(filter(None, parts), path))


def _near_misses(names: Sequence[str], absent: Sequence[str]) -> Iterator[str]:
    """Warnings for the covariates whose names resemble a column that the sheet lacks."""
    meant = {key(column): column for column in absent}
    meant |= {name: column for column in absent for name in _LOOKALIKES.get(column, ())}
    long = [key(column) for column in absent if column != "id"] + [n for n in ID_NAMES[1:] if "id" in absent]
    for name in names:
        close = (
            [key(name)]
            if key(name) in meant
            else difflib.get_close_matches(key(name), long, 1, _MIN_LIKENESS)
        )
        if close:
            column = meant.get(close[0], "id")
            yield f"the column {name!r} is taken as a covariate; if it is meant as `{column}`, rename it"


def _empty_groups(entries: Sequence[Entry]) -> Iterator[str]:
    empty = [e for e in entries if len(e.files) == 1 and e.files[0] in (e.path, f"{e.path}{os.sep}*")]
    if empty:
        more = f", nor in the paths of {len(empty) - 1:,} more ids" if empty[1:] else ""
        yield f"no recording was found in {empty[0].path}, the path of {empty[0].id!r}{more}"


def _shared_files(entries: Sequence[Entry]) -> Iterator[str]:
    """Warnings for the files that are listed under more than one id."""
    files = [file for entry in entries for file in entry.files or (entry.path,)]
    follow = len(files) <= _MAX_FOLLOWED
    if not follow and len(set(files)) == len(files):
        return
    owners: dict[str, str] = {}
    shared: dict[tuple[str, str], str] = {}
    for entry in entries:
        for file in entry.files or (entry.path,):
            owner = owners.setdefault(_identity(file) if follow else file, entry.id)
            if owner != entry.id:
                shared.setdefault((owner, entry.id), file)
    for (first, second), file in itertools.islice(shared.items(), _MAX_NAMED):
        yield f"the ids {first!r} and {second!r} have the same file, {file}"
    if len(shared) > _MAX_NAMED:
        yield f"{len(shared) - _MAX_NAMED:,} more ids have the same file as another"


def _identity(file: str) -> str:
    try:
        return os.path.realpath(file)
    except ValueError:  # a null byte
        return file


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
