"""Reading a published table a block at a time, and only the columns that are compared."""

import calendar
import gzip
import json
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from wristflow.errors import WristflowError
from wristflow.pipeline.inputs.sheet import NO_VALUE, IsHeader, find_dialect, is_workbook, key, read_sheet
from wristflow.text import decode, detect_encoding

_BLOCK_BYTES = 4 << 20  # also the longest line
_BLOCK_ROWS = 4096
#: UK Biobank's tools can write a coded value's meaning in its place.
_CODES = {"no": "0", "yes": "1", "false": "0", "true": "1"} | {
    day.lower(): str(number) for number, day in enumerate(calendar.day_name)
}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_UNREADABLE = (OSError, EOFError, UnicodeError, zlib.error, pa.ArrowException, json.JSONDecodeError)


@dataclass(frozen=True)
class Published:
    header: list[str]
    #: The columns at the given positions, a block of rows at a time.
    read: Callable[[Sequence[int]], Iterator[list[pa.Array]]]
    decimal_comma: bool = False  # "1,234" is known to mean 1.234


def open_published(path: Path, is_header: IsHeader) -> Published | None:
    """Delimited text (perhaps gzipped), a workbook, parquet, or one JSON summary; None without the header."""
    table: Published | None
    try:
        with _opened(path) as file:
            head = file.read(_BLOCK_BYTES)
        if head.startswith(b"PAR1"):
            table = _parquet(path)
        elif is_workbook(path):
            sheet = read_sheet(path, is_header)
            table = _in_memory(sheet.header, [cells for _, cells in sheet.rows]) if sheet else None
        elif re.match(r'\s*\{\s*"', decode(head[:64])):
            summary = json.loads(decode(head))
            table = _in_memory(list(summary), [[str(value) for value in summary.values()]])
        else:
            table = _text(path, head, is_header)
    except _UNREADABLE as error:
        raise _unreadable(path, error) from error
    return table if table and is_header([key(name) for name in table.header]) else None


def blocks(path: Path, table: Published, positions: Sequence[int]) -> Iterator[list[pa.Array]]:
    try:
        yield from table.read(positions)
    except _UNREADABLE as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, error: Exception) -> WristflowError:
    return WristflowError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or str(error)[:200]}")


def _opened(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return cast(BinaryIO, gzip.open(path)) if zipped else path.open("rb")


def _parquet(path: Path) -> Published:
    header = pq.read_schema(path).names

    def read(positions: Sequence[int]) -> Iterator[list[pa.Array]]:
        names = [header[at] for at in positions]
        with pq.ParquetFile(path, pre_buffer=False) as file:
            for batch in file.iter_batches(_BLOCK_ROWS, columns=names, use_threads=False):
                yield [batch[name] for name in names]

    return Published(header, read)


def _in_memory(header: list[str], rows: list[list[str]]) -> Published:
    def read(positions: Sequence[int]) -> Iterator[list[pa.Array]]:
        yield [pa.array([row[at] for row in rows], pa.string()) for at in positions]

    return Published(header, read)


def _text(path: Path, head: bytes, is_header: IsHeader) -> Published | None:
    dialect = find_dialect(decode(head), is_header)
    if dialect is None:
        return None
    encoding = detect_encoding(head).removesuffix("-sig")

    def blank(row: pyarrow.csv.InvalidRow) -> str:
        text = row.text.strip(f'{dialect.delimiter} \t"\x1a')
        return "skip" if not text or text.startswith("#") else "error"

    def read(positions: Sequence[int]) -> Iterator[list[pa.Array]]:
        names = [str(at) for at in positions]
        reading = pyarrow.csv.ReadOptions(
            use_threads=False,
            block_size=_BLOCK_BYTES,
            skip_rows=dialect.title_lines + 1,
            column_names=[str(at) for at in range(len(dialect.header))],
            encoding=encoding,
        )
        parsing = pyarrow.csv.ParseOptions(
            delimiter=dialect.delimiter, newlines_in_values=True, invalid_row_handler=blank
        )
        converting = pyarrow.csv.ConvertOptions(
            include_columns=names,
            column_types=dict.fromkeys(names, pa.string()),
            null_values=["", "NA"],
            strings_can_be_null=True,
        )
        with _opened(path) as file, pyarrow.csv.open_csv(file, reading, parsing, converting) as reader:
            yield from _gathered(reader)

    return Published(dialect.header, read, dialect.delimiter == ";")


def _gathered(batches: Iterator[pa.RecordBatch]) -> Iterator[list[pa.Array]]:
    """A block of a very wide file holds few rows, so several are handed on together."""
    held: list[pa.RecordBatch] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= _BLOCK_ROWS:
            yield [column.combine_chunks() for column in pa.Table.from_batches(held).columns]
            held = []
    if held:
        yield [column.combine_chunks() for column in pa.Table.from_batches(held).columns]


def numbers(values: pa.Array, decimal_comma: bool = False) -> np.ndarray:
    """Cells as floats, NaN where empty. Raises ValueError, naming the cell, for one that is no number."""
    try:
        result = values.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowException:
        cells = [(cell or "").strip().lower() for cell in values.cast(pa.string()).to_pylist()]
        decimal_comma = decimal_comma or any("," in cell and not _GROUPED.fullmatch(cell) for cell in cells)
        result = np.array([_number(cell, decimal_comma) for cell in cells], float)
    return np.where(np.isfinite(result), result, np.nan)


def _number(cell: str, decimal_comma: bool) -> float:
    if cell in NO_VALUE:
        return np.nan
    text = _CODES.get(cell, cell).replace("\N{MINUS SIGN}", "-")
    if decimal_comma and "." not in text:
        text = text.replace(",", ".")
    elif _GROUPED.fullmatch(text):
        if text.count(",") == 1 and "." not in text:
            raise ValueError(f"the comma in {cell!r} could mark decimals or thousands; write it with a point")
        text = text.replace(",", "")
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{cell!r} is not a number") from None


def number_lists(values: pa.Array, length: int) -> np.ndarray:
    """Cells that each hold `length` comma-separated numbers, as an array of shape (cells, length)."""
    text = pc.utf8_trim(values.cast(pa.string()), ' "[]')
    filled = pc.and_(text.is_valid(), pc.invert(pc.is_in(pc.utf8_lower(text), pa.array(sorted(NO_VALUE)))))
    lists = pc.split_pattern(text.filter(filled), ",")
    wrong = pc.not_equal(pc.list_value_length(lists), length)
    if pc.any(wrong).as_py():
        raise ValueError(f"a cell holds {len(lists.filter(wrong)[0])} comma-separated values, not {length}")
    result = np.full((len(values), length), np.nan)
    result[filled.to_numpy(zero_copy_only=False)] = numbers(lists.flatten()).reshape(-1, length)
    return result
