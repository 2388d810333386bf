"""The top of a table, and how a text file spells its rows. Folder searches use it, so it is light."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from wristflow.devices.source import Source
from wristflow.errors import RecordingError
from wristflow.text import detect_encoding

SAMPLE_ROWS = 300

_HEAD_BYTES = 1 << 18
_MAX_TITLE_LINES = 200  # GENEActiv writes 100
_MAX_UNIT_LINES = 2
_MAX_E4_LINES = 6  # in which its two rows of numbers are looked for
_DELIMITERS = "\t;|, "  # the earlier wins a draw: a row with semicolons and decimal commas splits on either
_LINE_END = re.compile(r"\r\n|\r|\n")
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_DATE = re.compile(r"\d{1,4}[-/. ]{1,2}(\d\d?|[A-Za-z]{3,9})[-/. ]{1,2}\d|[A-Za-z]{3,9} \d\d?,? \d{4}|\d{8}T")
_NO_VALUE = frozenset({"nan", "na", "n/a", "#n/a", "null", "none"})
_MAX_NUMBER_LENGTH = 40

Row = list[str]


@dataclass(frozen=True)
class Head:
    """A table's first rows, as text."""

    path: Path
    names: Row  # empty where the columns have none
    rows: list[Row]
    title: Sequence[Row] = ()  # the lines above

    @property
    def width(self) -> int:
        return max([len(self.names), *usual_widths(self.rows)])

    def cells(self, column: int) -> list[str]:
        """A column's cells that are not blank."""
        return [row[column] for row in self.rows if column < len(row) and row[column]]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        cells = self.cells(column)
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def error(self, cause: str) -> RecordingError:
        return RecordingError(self.path, cause)


@dataclass(frozen=True)
class Dialect:
    encoding: str
    delimiter: str
    lines_above: int  # the rows


def number(cell: str) -> float | None:
    """A cell's value, written with a decimal point or comma."""
    if len(cell) > _MAX_NUMBER_LENGTH or not _NUMBER.fullmatch(cell):
        return None
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def is_number(cell: str) -> bool:
    return number(cell) is not None


def has_date(cell: str) -> bool:
    return bool(_DATE.search(cell[:_MAX_NUMBER_LENGTH]))


def quoted(text: str, length: int = 80) -> str:
    """Some of a file's text, fit for a message."""
    return repr(text if len(text) <= length else text[:length] + "...")


def usual_widths(rows: Sequence[Row]) -> list[int]:
    """The numbers of cells that rows have, leaving out the odd damaged one."""
    counts = Counter(map(len, rows))
    return [width for width, count in counts.items() if 5 * count >= max(counts.values())]


def text_head(source: Source, is_header: Callable[[Row], bool]) -> tuple[Head, Dialect]:
    """Find the rows in a text file. Where it has none, all of its top is title."""
    data = source.head(_HEAD_BYTES)
    encoding = detect_encoding(data)
    lines = _LINE_END.split(data.decode(encoding, "replace"), _MAX_TITLE_LINES + SAMPLE_ROWS)
    if len(data) == _HEAD_BYTES or len(lines) > _MAX_TITLE_LINES + SAMPLE_ROWS:
        lines.pop()
    tables = {d: [_split(line, d) for line in lines] for d in _DELIMITERS if any(d in line for line in lines)}
    found = {d: [_is_data(row) for row in table] for d, table in tables.items()}
    named = {d: any(map(is_header, table[:20])) for d, table in tables.items()}
    delimiter = max(tables, key=lambda d: (named[d] and any(found[d]), sum(found[d]), named[d]), default=",")
    table = tables.get(delimiter) or [[line] for line in lines]
    header, first = _header_and_first_row(table, found.get(delimiter, []), is_header)
    written = [i for i, row in enumerate(table[: first + _MAX_E4_LINES]) if any(row)]
    if ends := [i for above, i in itertools.pairwise(written) if _is_e4_title(table[above], table[i])]:
        header, first = None, ends[0] + 1
    names = [] if header is None else table[header]
    rows = [row for row in table[first:] if any(row)][:SAMPLE_ROWS]
    if names[:1] == ["#"] and delimiter == " ":
        names = names[1:]
    if names and _has_row_names(names, rows):
        names = ["", *names]
    title = table[: first if header is None else header]
    return Head(source.path, names, rows, title), Dialect(encoding, delimiter, first)


def e4_title(head: Head) -> tuple[str, str] | None:
    """The start and the rate, which an Empatica E4's ACC.csv gives for each axis in its first two rows."""
    rows = [row for row in head.title if any(row)][-2:]
    return (rows[0][0], rows[1][0]) if len(rows) == 2 and _is_e4_title(*rows) else None


def _is_e4_title(starts: Row, rates: Row) -> bool:
    if any(len(row) < 3 or any(row[3:]) or len(set(row[:3])) != 1 for row in (starts, rates)):
        return False
    is_start = 1e9 <= (number(starts[0]) or 0) < 4e9 or has_date(starts[0])
    return is_start and 1 <= (number(rates[0]) or 0) <= 1000


def _split(line: str, delimiter: str) -> Row:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip(" \t\0\x1a") for cell in cells]


def _is_data(row: Row) -> bool:
    """Whether a row has three numbers, or a time and nothing measured."""
    if len(row) < 3:
        return False
    if sum(map(is_number, row)) >= 3:
        return True
    given = [cell for cell in row if cell and cell.lower() not in _NO_VALUE]
    return len(row) > 3 and len(given) == 1 and has_date(given[0]) and given[0][0].isdigit()


def _is_names(row: Row) -> bool:
    """Whether a row is words, rather than a damaged or empty sample."""
    words = [cell for cell in row if cell and cell.lower() not in _NO_VALUE and not has_date(cell)]
    return len(words) >= 2 and not any(map(is_number, words))


def _header_and_first_row(
    table: list[Row], is_data: list[bool], is_header: Callable[[Row], bool]
) -> tuple[int | None, int]:
    widths = usual_widths([row for row, data in zip(table, is_data, strict=False) if data])
    rows = [i for i, data in enumerate(is_data) if data and len(table[i]) in widths]
    # A line of numbers in the title stands alone, or above the names.
    first = next((i for i, later in zip(rows, rows[2:], strict=False) if later - i <= 4), None)
    if first is None:  # one or two rows, or none
        rows = [i for i in rows if is_number(table[i][0]) or has_date(table[i][0])]
        first = rows[0] if rows else len(table)
    named = [i for i, row in enumerate(table[:first]) if is_header(row)]
    if named:
        first = named[-1] + 1
        for _ in range(_MAX_UNIT_LINES):
            first += first < len(table) and _is_names(table[first])
        return named[-1], first
    if not rows:
        return None, first
    while first and len(table[first - 1]) in widths and sum(map(is_number, table[first - 1])) >= 2:
        first -= 1  # a damaged row
    above = next((i for i in reversed(range(first)) if any(table[i])), None)
    is_names = above is not None and sum(map(bool, table[above])) >= 3 and _is_names(table[above])
    return above if is_names else None, first


def _has_row_names(names: Row, rows: list[Row]) -> bool:
    """R's `write.table` numbers the rows in a column that has no place in the header."""
    numbered = [row[0] for row in rows[:3]] == ["1", "2", "3"]
    return numbered and usual_widths(rows) == [len(names) + 1] and bool(rows[0][-1])
