"""Writing tables, so that their bytes depend on their content alone and users' text stays text."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from wristflow.columns import Column

FORMAT = {"wristflow.format": "1"}
ABOUT = "wristflow.cohort"  # the metadata key of what `wristflow compare` must know of a run

#: A spreadsheet takes a cell that starts like this for a formula, so `cells` puts an apostrophe before it.
#: Text that already has such apostrophes gets one more, so that `unguarded` can restore any text.
_FORMULA = r"'*(\s*[-=+@]|[\t\r])"
_NUMBER = r"^[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_TYPES = {"float": pa.float64(), "int": pa.int64(), "text": pa.string()}


def printable(text: str) -> str:
    """Text that UTF-8 can hold: a file name's stray bytes are spelled out, as in `\\xe9`."""
    return text if text.isascii() else text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def table_of(columns: Sequence[Column], rows: Iterable[Sequence[Any]]) -> pa.Table:
    """Rows whose values are in the order of the declared columns."""
    values = list(zip(*rows, strict=True)) or [()] * len(columns)
    return pa.table({c.name: pa.array(v, _TYPES[c.kind]) for c, v in zip(columns, values, strict=True)})


def cells(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column as CSV cells, null where empty. Numbers keep every digit."""
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    if pa.types.is_floating(values.type):
        return without_nan(values).cast(pa.string())
    text = values.cast(pa.string())
    if pa.types.is_integer(values.type):
        return text
    runs = pc.and_not(pc.match_substring_regex(text, f"^{_FORMULA}"), pc.match_substring_regex(text, _NUMBER))
    text = pc.if_else(runs, pc.binary_join_element_wise("'", text, ""), text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, r'[",;\t\r\n]'), quoted, text)


def unguarded(cell: str) -> str:
    """Text that was read from one of our CSV files, as it was before `cells` guarded it."""
    return cell[1:] if cell.startswith("'") and re.match(_FORMULA, cell) else cell


def without_nan(values: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    nan = pc.is_nan(values)
    return pc.if_else(nan, pa.scalar(None, values.type), values) if pc.any(nan).as_py() else values


def write_header(file: BinaryIO, names: Sequence[str]) -> None:
    file.write(",".join(cells(pa.array(names, pa.string())).to_pylist()).encode() + b"\n")


def write_rows(file: BinaryIO, columns: Sequence[pa.Array]) -> None:
    """Append rows, given as the `cells` of each column."""
    if not len(columns[0]):
        return
    last = pc.binary_join_element_wise(columns[-1], "\n", "", null_handling="replace")
    lines = pc.binary_join_element_wise(*columns[:-1], last, ",", null_handling="replace")
    _, offsets, data = lines.buffers()
    file.write(data[: np.frombuffer(offsets, np.int32)[len(lines)]])


def write_csv(file: BinaryIO, table: pa.Table) -> None:
    write_header(file, table.column_names)
    for batch in table.to_batches(max_chunksize=50_000):
        write_rows(file, [cells(column) for column in batch.columns])


def parquet_writer(file: BinaryIO, schema: pa.Schema, about: dict[str, Any]) -> pq.ParquetWriter:
    """Each table given to the writer becomes a row group."""
    repetitive = [field.name for field in schema if not pa.types.is_floating(field.type)]
    return pq.ParquetWriter(
        file,
        schema.with_metadata(FORMAT | {ABOUT: json.dumps(about)}),
        compression="zstd",
        use_dictionary=repetitive,
    )
