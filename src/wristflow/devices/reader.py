"""Opening a raw file of any format."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wristflow.devices.base import FILLED, Recording
from wristflow.devices.cwa import CwaRecording
from wristflow.devices.formats import unwrap
from wristflow.devices.geneactiv import GeneactivRecording
from wristflow.devices.gt3x import Gt3xRecording
from wristflow.devices.source import Source
from wristflow.devices.tables.delimited import DelimitedTable
from wristflow.devices.tables.exports import is_export
from wristflow.devices.tables.recording import TableRecording
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

if TYPE_CHECKING:
    import pandas as pd


Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def open_recording(path: Paths, settings: ReadingSettings | None = None) -> Recording:
    """The recording in a file or in several. Their format is told from their content."""
    settings = settings or ReadingSettings()
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(one) for one in path]
    if len(paths) != 1:
        raise RecordingError(paths[0], "it is one of several files, which cannot be read as one recording")
    content = unwrap(Source.of(paths[0], settings.max_decompressed_gb * 1e9), settings.xyz_columns)
    source = content.source
    match content.kind:
        case "cwa":
            return CwaRecording(source, settings)
        case "gt3x":
            return Gt3xRecording(source, content.members, settings)
        case "geneactiv":
            return GeneactivRecording(source, settings)
        case "matrix":
            from wristflow.devices.matrix import MatrixRecording

            return MatrixRecording(source, settings)
        case "parquet":
            from wristflow.devices.tables.parquet import ParquetTable

            return TableRecording(ParquetTable(source), settings)
    table = DelimitedTable(source, settings)
    if table.head.rows or table.head.names or is_export(table.head):
        return TableRecording(table, settings)
    if source.name.lower().endswith(".cwa"):  # Blocks stand alone, so there may be sound ones further on.
        return CwaRecording(source, settings)
    raise source.error(
        "it is not a raw recording: its content is not Axivity, ActiGraph, GENEActiv or Matrix data, "
        "or a table of time, x, y and z"
    )


def read_frame(path: str | os.PathLike[str], settings: ReadingSettings | None = None) -> "pd.DataFrame":
    """All of a file's samples, with what is known of it in `attrs`. A warning tells of any loss."""
    import pandas as pd

    recording = open_recording(path, settings)
    kinds = {"time": "M8[ns]", "x": "f4", "y": "f4", "z": "f4", "filled": "?"}
    stored = {name: bytearray() for name in kinds}  # each grows in place, where joining pieces would copy
    for chunk in recording.chunks():
        for name, values in zip(kinds, (chunk.time_ns, *chunk.xyz, chunk.flags & FILLED > 0), strict=True):
            stored[name] += values.data
    columns = {name: np.frombuffer(stored[name], kind) for name, kind in kinds.items()}
    log = recording.log
    if log.read_errors or log.dropped_samples:
        counts = f"{log.read_errors} read errors, {log.dropped_samples} samples dropped."
        warnings.warn(" ".join([f"{recording.path}: {counts}", *log.notes]), stacklevel=3)
    index = pd.DatetimeIndex(columns.pop("time"), name="time", copy=False)
    frame = pd.DataFrame(columns, index, copy=False)
    frame.attrs = asdict(recording.info) | asdict(log)
    return frame
