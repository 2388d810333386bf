"""Opening a recording: a raw file of any format, a tar archive of such files, or several of either."""

import errno
import os
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wristflow.devices.base import FILLED, Recording
from wristflow.devices.decoders import decoder_of
from wristflow.devices.formats import is_recording, tar_in, unwrap
from wristflow.devices.series import open_series
from wristflow.devices.source import Source
from wristflow.settings.reading import ReadingSettings

if TYPE_CHECKING:
    import pandas as pd

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def open_recording(path: Paths, settings: ReadingSettings | None = None) -> Recording:
    """The recording in a file, a folder or several files. Their format is told from their content."""
    settings = settings or ReadingSettings()
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else sorted({Path(one) for one in path})
    if not paths:
        raise ValueError("a recording needs at least one file")
    if len(paths) == 1 and paths[0].is_dir():
        paths = _recordings_in(paths[0], settings)
    sources = [Source.of(one, settings.max_decompressed_gb * 1e9) for one in paths]
    if len(sources) > 1:
        common = Path(os.path.commonpath([one.absolute() for one in paths]))
        return open_series(common, [tar_in(source) or source for source in sources], settings)
    if archive := tar_in(sources[0]):
        return open_series(paths[0], [archive], settings)
    return decoder_of(unwrap(sources[0], settings.xyz_columns), settings)


def _recordings_in(folder: Path, settings: ReadingSettings) -> list[Path]:
    inside = (path for path in folder.rglob("*") if "/." not in f"/{path.relative_to(folder)}")
    if found := sorted(path for path in inside if not path.is_dir() and is_recording(path, settings)):
        return found
    raise FileNotFoundError(errno.ENOENT, "The folder holds no recording", str(folder))


def read_frame(path: Paths, settings: ReadingSettings | None = None) -> "pd.DataFrame":
    """All of a recording's samples, with what is known of it in `attrs`. A warning tells of any loss."""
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
