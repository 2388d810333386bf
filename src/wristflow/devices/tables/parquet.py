"""The rows of a parquet file."""

import contextlib
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from wristflow.devices.base import ReadLog
from wristflow.devices.clock import LAST_NS, NO_TIME
from wristflow.devices.source import Source
from wristflow.devices.tables.columns import Columns
from wristflow.devices.tables.head import SAMPLE_ROWS, Head
from wristflow.devices.tables.rows import BATCH_ROWS, Cells, Rows

_ROW_BYTES = 20  # a time and three samples; parquet can state billions of equal rows in a few bytes
_UNIT_NS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}


class ParquetTable:
    kind = "Parquet"

    def __init__(self, source: Source) -> None:
        self._source, self._opener = source, source.seekable()
        with self._opened() as file:
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            source.check_size(
                sum(max(group.total_byte_size, group.num_rows * _ROW_BYTES) for group in groups)
            )
            batch = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
            columns = [_sample(column) for column in batch.columns] if batch else []
            self.head = Head(
                source.path, file.schema_arrow.names, [list(r) for r in zip(*columns, strict=True)]
            )

    def rows(self, columns: Columns, log: ReadLog) -> Iterator[Rows]:
        names, done = self.head.names, 0
        if not self.head.rows:
            return
        wanted = [names[place] for place in (*columns.times, *columns.values) if place is not None]
        with self._opened() as file:
            for batch in file.iter_batches(BATCH_ROWS, columns=wanted, use_threads=False):
                values = np.full((len(columns.values), len(batch)), np.nan, np.float32)
                for out, place in zip(values, columns.values, strict=True):
                    if place is not None:
                        out[:] = (
                            batch[names[place]].cast(pa.float32(), safe=False).to_numpy(zero_copy_only=False)
                        )
                times = [_times(batch[names[place]]) for place in columns.times]
                yield Rows(values, times, np.arange(done, done + len(batch)), partial(_describe, done))
                done += len(batch)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        with self._opener() as file:
            try:
                yield pq.ParquetFile(
                    file, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
                )
            except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
                if isinstance(error, MemoryError) or getattr(error, "errno", None):
                    raise
                cause = str(error).strip().partition("\n")[0][:200]
                raise self._source.error(f"the parquet file cannot be read ({cause!a})") from error


def _sample(column: pa.Array) -> list[str]:
    """A column as a CSV file would have it."""
    zone = ""
    if pa.types.is_timestamp(column.type) and column.type.tz:
        known = column.drop_null().cast(pa.timestamp("s", column.type.tz), safe=False)
        zone = f"{known[0].as_py():%z}" if len(known) else ""
        column = column.cast(pa.timestamp(column.type.unit))
    try:
        return [text + zone if text else "" for text in column.cast(pa.string()).to_pylist()]
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return [""] * len(column)


def _times(column: pa.Array) -> Cells | NDArray[np.int64]:
    if pa.types.is_timestamp(column.type):
        unit_ns, counts = _UNIT_NS[column.type.unit], column.cast(pa.int64()).fill_null(-1).to_numpy()
        return np.where((counts >= 0) & (counts < LAST_NS // unit_ns), counts * unit_ns, NO_TIME)
    text = column.cast(pa.large_string()).fill_null("")
    text.validate(full=True)
    _, offsets, data = text.buffers()
    edges = np.frombuffer(offsets, np.int64)[text.offset :][: len(text) + 1].copy()
    return Cells(np.frombuffer(data.to_pybytes() if data else b"", np.uint8), edges[:-1], edges[1:])


def _describe(first: int, row: int) -> str:
    return f"row {first + row + 1}"
