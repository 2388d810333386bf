"""Opening a raw file of any format."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wristflow.devices.base import FILLED, Recording
from wristflow.devices.cwa import CwaRecording
from wristflow.devices.source import GZIP_MAGIC, Source
from wristflow.settings.reading import ReadingSettings

if TYPE_CHECKING:
    import pandas as pd


def open_recording(path: str | os.PathLike[str], settings: ReadingSettings | None = None) -> Recording:
    """The recording in a file, whose format is told from its content."""
    settings = settings or ReadingSettings()
    source = Source.of(Path(path), settings.max_decompressed_gb * 1e9)
    if source.head(3) == GZIP_MAGIC:
        source = source.gunzipped()
    head = source.head(16)
    if head.startswith(b"PK"):
        from wristflow.devices.gt3x import Gt3xRecording

        return Gt3xRecording(source, source.members(), settings)
    if head.startswith(b"Device Identity"):
        from wristflow.devices.geneactiv import GeneactivRecording

        return GeneactivRecording(source, settings)
    return CwaRecording(source, settings)


def read_frame(path: str | os.PathLike[str], settings: ReadingSettings | None = None) -> "pd.DataFrame":
    """All of a file's samples. Where some were lost on the way, a warning says so."""
    import pandas as pd

    recording = open_recording(path, settings)
    parts = [(c.time_ns.copy(), c.xyz.copy(), c.flags & FILLED > 0) for c in recording.chunks()]
    time_ns, xyz, filled = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    log = recording.log
    if log.read_errors or log.dropped_samples:
        counts = f"{log.read_errors} read errors, {log.dropped_samples} samples dropped."
        warnings.warn(" ".join([f"{recording.path}: {counts}", *log.notes]), stacklevel=3)
    index = pd.DatetimeIndex(time_ns.view("M8[ns]"), name="time", copy=False)
    return pd.DataFrame({"x": xyz[0], "y": xyz[1], "z": xyz[2], "filled": filled}, index, copy=False)
