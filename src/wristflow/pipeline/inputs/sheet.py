"""Small tables as people save them: delimited text in any encoding or dialect, or an Excel workbook."""

import csv
import datetime
import io
import itertools
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wristflow.errors import ConfigError
from wristflow.text import decode, detect_encoding

MAX_ROWS = 2_000_000
MAX_BYTES = 500_000_000  # of a text file, or of a workbook once unzipped
MAX_COLUMNS = 20_000
MAX_TITLE_ROWS = 50
ID_NAMES = ("id", "recordingid", "participantid", "subjectid", "sampleid")
NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."})

_DELIMITERS = ",\t;|"
_HEAD_BYTES = 1 << 20
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: Bytes that Western text hardly has: four accented letters in a row, or an accented letter in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")

#: Whether a row, given as the `key` of each cell, is the header that the caller looks for.
IsHeader = Callable[[Sequence[str]], bool]
Row = tuple[int, list[str]]  # the number that an editor shows beside it, and its cells


def key(name: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return _NOT_ALPHANUMERIC.sub("", name).casefold()


@dataclass(frozen=True)
class Sheet:
    """A header, and the rows below it that hold anything: trimmed, and as wide as the header."""

    path: Path
    header: list[str]
    rows: list[Row]
    delimiter: str | None  # None for a workbook

    def column(self, names: Sequence[str]) -> int | None:
        """The position of the column with the earliest of these keys."""
        keys = [key(name) for name in self.header]
        found = next((name for name in names if name in keys), None)
        if found is not None and keys.count(found) > 1:
            raise ConfigError(f"{self.path}: two columns are named {found!r}; rename one")
        return None if found is None else keys.index(found)

    def error(self, number: int, cause: str) -> ConfigError:
        return ConfigError(f"{self.path}, row {number}: {cause}")


@dataclass(frozen=True)
class Dialect:
    """Where a text file's header is, and how its cells are separated."""

    delimiter: str
    title_lines: int
    header: list[str]


def find_dialect(head: str, is_header: IsHeader) -> Dialect | None:
    """The first line that passes as the header, split by the delimiter that gives it most cells."""
    for index, line in enumerate(itertools.islice(io.StringIO(head, newline=None), MAX_TITLE_ROWS + 1)):
        splits = [(delimiter, _split(line, delimiter)) for delimiter in _DELIMITERS]
        passing = [split for split in splits if is_header([key(cell) for cell in split[1]])]
        if passing:
            delimiter, cells = max(passing, key=lambda split: len(split[1]))
            return Dialect(delimiter, index, [cell.strip() for cell in cells])
    return None


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLD_EXCEL)


def read_sheet(path: Path, is_header: IsHeader) -> Sheet | None:
    """The table in a file, or None if no row near its top is the header looked for."""
    try:
        return _read_workbook(path, is_header) if is_workbook(path) else _read_text(path, is_header)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from error


def _read_text(path: Path, is_header: IsHeader) -> Sheet | None:
    with path.open("rb") as file:
        if find_dialect(decode(file.read(_HEAD_BYTES)), is_header) is None:
            return None
    _check_size(path, path.stat().st_size)
    text = _decoded(path)
    _check_rows(path, max(text.count("\n"), text.count("\r")))
    dialect = find_dialect(text[:_HEAD_BYTES], is_header)
    if dialect is None:
        return None
    return _tidy(path, dialect.header, _text_rows(path, text, dialect), dialect.delimiter)


def _decoded(path: Path) -> str:
    data = path.read_bytes()
    if not detect_encoding(data).startswith("utf") and (odd := _NOT_WESTERN.search(data)):
        number = data.count(b"\n", 0, odd.start()) + 1
        raise ConfigError(f"{path}, row {number}: the encoding cannot be told; save the file as UTF-8")
    return decode(data).replace("\0", "").removesuffix("\x1a")


def _text_rows(path: Path, text: str, dialect: Dialect) -> Iterator[Row]:
    skipped = dialect.title_lines + 1
    ends = f"{dialect.delimiter}\r\n"
    text = re.sub(f'"(?<![^ {ends}]"") +(?=[{ends}]|$)', '"', text)  # spaces after a closing quote
    lines = itertools.islice(io.StringIO(text, newline=None), skipped, None)
    # Strict, because a quote left open would otherwise swallow every row below it.
    reader = csv.reader(lines, delimiter=dialect.delimiter, skipinitialspace=True, strict=True)
    number = skipped + 1
    try:
        for cells in reader:
            yield number, cells
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise ConfigError(
            f"{path}, row {number}: a quotation mark is out of place, or a cell is too long ({error})"
        ) from error


def _read_workbook(path: Path, is_header: IsHeader) -> Sheet | None:
    import openpyxl

    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if "[Content_Types].xml" not in archive.namelist() and path.suffix.lower() == ".zip":
                    return None
                _check_size(path, sum(member.file_size for member in archive.infolist()))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            visible = (page for page in book.worksheets if page.sheet_state == "visible")
            return next(filter(None, (_read_page(path, page, is_header) for page in visible)), None)
        except ConfigError:
            raise
        except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
            raise ConfigError(
                f"{path}: not a readable .xlsx workbook ({error}); save it again as .xlsx or CSV"
            ) from error


def _read_page(path: Path, page: Any, is_header: IsHeader) -> Sheet | None:
    page.reset_dimensions()  # some programs state a smaller range than they fill
    rows = ((number, [_shown(cell) for cell in cells]) for number, cells in enumerate(page.iter_rows(), 1))
    for _, cells in itertools.islice(rows, MAX_TITLE_ROWS + 1):
        if is_header([key(cell) for cell in cells]):
            return _tidy(path, [cell.strip() for cell in cells], rows, None)
    return None


def _shown(cell: Any) -> str:
    """A workbook's cell as text: dates as ISO, and a whole number with the zeros that its format shows."""
    value = cell.value
    if isinstance(value, datetime.datetime):
        has_time = value.time() != datetime.time() or "h" in cell.number_format.lower()
        return value.isoformat(" ", "seconds") if has_time else value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        padded = set(cell.number_format) == {"0"}
        return str(int(value)).zfill(len(cell.number_format) if padded else 0)
    return "" if value is None else str(value)


def _tidy(path: Path, header: list[str], rows: Iterable[Row], delimiter: str | None) -> Sheet:
    sheet = Sheet(path, header, [], delimiter)
    width = len(header)
    if width > MAX_COLUMNS:
        raise ConfigError(f"{path}: has more than the limit of {MAX_COLUMNS:,} columns")
    for name, count in Counter(filter(None, header)).items():
        if count > 1:
            raise ConfigError(f"{path}: two columns are named {name!r}; rename one")
    for number, raw in rows:
        _check_rows(path, number)
        cells = [cell.strip() for cell in raw]
        if not any(cells) or cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if len(cells) != width:
            if delimiter and any(cells[width:]):
                raise sheet.error(
                    number,
                    f"has {len(cells)} cells and the header has {width}; "
                    f"put a cell that holds {delimiter!r} in double quotes",
                )
            cells = cells[:width] + [""] * (width - len(cells))
        sheet.rows.append((number, cells))
    return sheet


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise ConfigError(f"{path}: is larger than the limit of {MAX_BYTES // 10**6} MB for a sheet")


def _check_rows(path: Path, rows: int) -> None:
    if rows > MAX_ROWS:
        raise ConfigError(f"{path}: has more than the limit of {MAX_ROWS:,} rows for a sheet")
