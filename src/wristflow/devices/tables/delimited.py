"""The rows of a CSV file, in any encoding and with any line ends."""

import codecs
import copy
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.base import ReadLog
from wristflow.devices.source import Source
from wristflow.devices.stream import check_barren, pieces
from wristflow.devices.tables import cells
from wristflow.devices.tables.columns import Columns, names_axes
from wristflow.devices.tables.head import quoted, text_head, usual_widths
from wristflow.devices.tables.rows import BATCH_ROWS, Cells, Rows
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

_SPREADSHEET_ROWS = 1 << 20
_TOP_BYTES = 1 << 14
_OFFSET = re.compile(rb":\d\d(?:[.,]\d+)? ?(Z|UTC|GMT|[-+]\d\d:?\d*)")


class DelimitedTable:
    kind = "CSV"

    def __init__(self, source: Source, settings: ReadingSettings) -> None:
        self._source, self._longest = source, settings.max_line_bytes
        self.head, self._dialect = text_head(source, partial(names_axes, wanted=settings.xyz_columns))

    def like(self, source: Source) -> "tuple[DelimitedTable, DelimitedTable] | None":
        """Another file as a table laid out as this one is, and its top alone; None if its header differs."""
        top = source.head(_TOP_BYTES)
        if self._dialect.encoding.startswith(("utf-16", "utf-32")) or self._layout(top) != self._own_layout:
            return None
        whole, start = copy.copy(self), copy.copy(self)
        whole.head = start.head = replace(self.head, path=source.path)
        lines = top[: max(top.rfind(b"\n"), top.rfind(b"\r")) + 1]
        whole._source, start._source = source, replace(source, stream=lambda _: iter([lines]), shared=None)
        return whole, start

    @cached_property
    def _own_layout(self) -> tuple[list[bytes], ...]:
        return self._layout(self._source.head(_TOP_BYTES))

    def _layout(self, top: bytes) -> tuple[list[bytes], ...]:
        """The lines above the rows, and any offset from UTC in the first row."""
        above = self._dialect.lines_above
        lines = top.splitlines()[: above + 1]
        return lines[:above], _OFFSET.findall(b"".join(lines[above:]))

    def rows(self, columns: Columns, log: ReadLog) -> Iterator[Rows]:
        wanted = {
            place: role for role, place in enumerate((*columns.values, *columns.times)) if place is not None
        }
        roles = np.array([wanted.get(place, cells.UNUSED) for place in range(self.head.width)], np.int64)
        state = np.zeros(1, cells.STATE)
        state["delimiter"], state["lines_above"] = ord(self._dialect.delimiter), self._dialect.lines_above
        state["fewest"], state["longest"] = min(usual_widths(self.head.rows), default=0), self._longest
        values = np.empty((cells.VALUES, BATCH_ROWS), np.float32)
        marks = np.empty((cells.MARKS, BATCH_ROWS), np.int64)
        barren_bytes = 0
        for text in self._whole_lines(log, state):
            data, at = np.frombuffer(text, np.uint8), 0
            barren_bytes += len(text)
            check_barren(self._source, barren_bytes)
            while at < len(data):
                count, at = cells.split(data, at, roles, state, values, marks)
                if at < 0:
                    raise self._too_long(int(state["line"][0]))
                if count:
                    barren_bytes, found = 0, marks[:, :count]
                    times = [Cells(data, found[2 * i], found[2 * i + 1]) for i in range(len(columns.times))]
                    yield Rows(values[:, :count], times, found[cells.PLACE], partial(_describe, text, found))
        if state["line"][0] == _SPREADSHEET_ROWS:
            log.notes.append(
                f"It has exactly {_SPREADSHEET_ROWS} lines, so a spreadsheet may have cut it short."
            )

    def _whole_lines(self, log: ReadLog, state: np.ndarray) -> Iterator[bytes]:
        """Pieces that each end a line, in an encoding that agrees with ASCII."""
        encoding, errors, rest = self._dialect.encoding, log.read_errors, b""
        stream = pieces(self._source, log, checksummed=False, share=8)  # Rows take more memory than text.
        if encoding.startswith(("utf-16", "utf-32")):
            stream = (text.encode() for text in codecs.iterdecode(stream, encoding, "replace"))
        marked = encoding == "utf-8-sig"
        for piece in stream:
            rest += piece
            if marked and rest.startswith(codecs.BOM_UTF8):
                rest, marked = rest[len(codecs.BOM_UTF8) :], False
            if end := max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1:
                yield rest[:end]
                rest = rest[end:]
            if len(rest) > self._longest + 1:
                raise self._too_long(int(state["line"][0]) + 1)
            errors = log.read_errors
        if rest and log.read_errors == errors:  # Where an archive is cut, so is its last line.
            yield rest + b"\n"

    def _too_long(self, line: int) -> RecordingError:
        return self._source.error(
            f"line {line} has over {self._longest} bytes; if that is right, raise reading.max_line_bytes"
        )


def _describe(text: bytes, marks: NDArray[np.int64], row: int) -> str:
    line = text[marks[cells.BEGIN, row] :][:200].splitlines()[0]
    return f"line {marks[cells.LINE, row]}, {quoted(line.decode(errors='replace'))}"
