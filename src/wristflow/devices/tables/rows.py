"""What a CSV or parquet file gives: its rows, a batch at a time and not yet judged."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.base import ReadLog
from wristflow.devices.tables.columns import Columns
from wristflow.devices.tables.head import Head

BATCH_ROWS = 1 << 16


class Cells(NamedTuple):
    """Pieces of text, by where they lie in some bytes."""

    data: NDArray[np.uint8]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        encoded = [text.encode(errors="replace") for text in texts]
        edges = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        return cls(np.frombuffer(b"".join(encoded), np.uint8), edges[:-1], edges[1:])


@dataclass(frozen=True)
class Rows:
    """The arrays last until the next batch is asked for."""

    #: In the order of `Columns.values`. NaN where a cell has no value, and infinite where it is unreadable.
    values: NDArray[np.float32]
    times: Sequence[Cells | NDArray[np.int64]]  # for each of `Columns.times`: text, or ns since 1970
    places: NDArray[np.int64]  # in the table, from 0
    describe: Callable[[int], str]  # one of the rows, for a message


class Table(Protocol):
    kind: str
    head: Head

    def rows(self, columns: Columns, log: ReadLog) -> Iterator[Rows]: ...
