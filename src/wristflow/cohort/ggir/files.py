"""The reports as CSV text: a recording's lines, and each file's header."""

import functools
import io
import math
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from wristflow.cohort.files import cells, printable, write_header
from wristflow.cohort.ggir.columns import report_columns
from wristflow.columns import Column
from wristflow.settings.ggir import GgirSettings
from wristflow.summary.ggir import names
from wristflow.summary.ggir.series import Row

PROGRAM = "3.3.7-wristflow"
DECIMALS, FRAGMENTATION_DECIMALS, CALIBRATION_DECIMALS = 3, 6, 10


@functools.lru_cache(maxsize=4096)
def _text_cell(text: str) -> str:
    return cells(pa.array([printable(text)], pa.string()))[0].as_py()


def _cell(value: Any, decimals: int) -> str:
    if isinstance(value, str):
        return _text_cell(value)
    if value is None or not math.isfinite(value):
        return ""
    return f"{round(float(value), decimals) + 0:.15g}"  # adding 0 drops the sign of -0


def _decimals(file_name: str, column: Column) -> int:
    if file_name == names.QUALITY:
        return CALIBRATION_DECIMALS
    return FRAGMENTATION_DECIMALS if column.name.startswith("FRAG_") else DECIMALS


def header(columns: Sequence[Column]) -> bytes:
    file = io.BytesIO()
    write_header(file, [column.name for column in columns])
    return file.getvalue()


def report_lines(
    reports: dict[str, list[Row]], recording_id: str, file_name: str, settings: GgirSettings, with_diary: bool
) -> dict[str, str]:
    """One recording's lines of each report, rounded as GGIR rounds them."""
    shared = {"ID": recording_id, "filename": file_name, "GGIRversion": PROGRAM, "GGIR version": PROGRAM}
    shared["bodylocation"] = "not extracted"
    lines = {}
    for name, columns in report_columns(settings, with_diary).items():
        layout = [(column.name, _decimals(name, column)) for column in columns]
        rows = (
            shared | row | {"sleeplog_ID": recording_id if row.get("sleeplog_used") else None}
            for row in reports[name]
        )
        lines[name] = "".join(",".join(_cell(row.get(c), d) for c, d in layout) + "\n" for row in rows)
    return lines
