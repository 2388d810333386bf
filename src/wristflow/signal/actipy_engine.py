"""`epochs.engine: actipy`: actipy reads, calibrates and resamples, with the whole recording in memory."""

import contextlib
import io
import subprocess
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import actipy
import numpy as np
import pandas as pd
from actipy import processing

from wristflow.devices.base import BREAK, CHUNK_SAMPLES, FILLED, Chunk, DeviceInfo, ReadLog, Recording
from wristflow.devices.java import require_java
from wristflow.devices.reader import open_recording
from wristflow.devices.stream import DecodedRecording, take
from wristflow.errors import RecordingError
from wristflow.settings.epochs import CalibrationSettings, EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.calibration import Fit
from wristflow.signal.records import Calibration, Epochs
from wristflow.signal.stillness import WINDOW_S, StillWindows

_AXES = ["x", "y", "z"]
_SENSORS = ["temperature", "light"]
_ACTIPY_DEVICES = ("Axivity", "Actigraph", "GENEActiv")
_ACTIPY_NAMES = tuple(f".{kind}{archive}" for kind in ("cwa", "gt3x", "bin") for archive in ("", ".gz"))


class FrameRecording(Recording):
    """A table of samples as actipy keeps them, with a column of flags."""

    def __init__(self, path: Path, info: DeviceInfo, frame: pd.DataFrame, log: ReadLog) -> None:
        super().__init__(path, info)
        self.frame, self.log = frame, log

    def chunks(self, size: int = CHUNK_SAMPLES) -> Iterator[Chunk]:
        times = self.frame.index.to_numpy("datetime64[ns]").view(np.int64)
        changes = times.searchsorted([span.start_ns for span in self.log.devices]).tolist()
        for first, stop in pairwise([0, *changes, len(times)]):  # no chunk lies in two devices' time
            yield from _chunks(self.frame.iloc[first:stop], size)


class _Decoded(DecodedRecording):
    """What actipy's reader gave, on its way through the `reading` settings. Idle sleep is filled by us."""

    def __init__(self, native: Recording, settings: ReadingSettings) -> None:
        require_java()
        try:
            with _quiet():
                frame, found = actipy.read_device(
                    str(native.path),
                    lowpass_hz=None,
                    calibrate_gravity=False,
                    detect_nonwear=False,
                    resample_hz=None,
                    verbose=False,
                )
        except (subprocess.CalledProcessError, EOFError, KeyError, ValueError) as error:
            cause = f"actipy cannot read it ({type(error).__name__}); try epochs.engine: native"
            raise RecordingError(native.path, cause) from error
        self._read_errors = int(found["ReadErrors"])
        self._frame = frame.assign(flags=np.uint8(0))
        if native.info.device == "Actigraph":
            held = [_frame(take(chunk, chunk.flags & FILLED > 0)) for chunk in native.chunks(1 << 20)]
            self._frame = pd.concat([self._frame[[*_AXES, "flags"]], *held]).sort_index(kind="stable")
        super().__init__(native.path, native.info, settings)

    def decode(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        log.read_errors += self._read_errors
        return _chunks(self._frame, size)


def read(path: Path | Sequence[Any], settings: ReadingSettings) -> FrameRecording:
    """A file's samples: through actipy's reader, or through ours where actipy would not know the file."""
    source = open_recording(path, settings)
    alone = isinstance(path, Path) or len(path) == 1
    if alone and source.path.name.lower().endswith(_ACTIPY_NAMES) and source.info.device in _ACTIPY_DEVICES:
        source = _Decoded(source, settings)
    pieces = [_frame(chunk) for chunk in source.chunks(1 << 20)]
    path, info, log = source.path, source.info, source.log
    del source  # and with it one copy of the samples
    return FrameRecording(path, info, pd.concat(pieces), log)


def calibrate(recording: FrameRecording, _still: StillWindows, settings: CalibrationSettings) -> Fit:
    """actipy's fit, with its own count of still windows and its own errors."""
    frame = recording.frame
    warm = settings.fits_temperature and "temperature" in frame and frame["temperature"].notna().all()
    measured = frame[[*_AXES, "temperature"] if warm else _AXES]
    if (filled := frame["flags"].to_numpy() & FILLED > 0).any():
        measured = measured[~filled]
    with _quiet():
        _, found = processing.calibrate_gravity(
            measured,
            calib_cube=settings.min_reach_g,
            calib_min_samples=settings.min_windows,
            window=f"{WINDOW_S}s",
            stdtol=settings.max_std_mg / 1000,
            stdtol_min=None if settings.min_std_mg is None else settings.min_std_mg / 1000,
        )
    iterations = int(found.get("CalibNumIters", 0))
    if not found["CalibOK"]:
        return Fit(None, iterations, "actipy's fit failed, or had too few still positions")

    def term(name: str, default: float) -> Any:
        return tuple(float(found.get(f"Calib{axis}{name}", default)) for axis in _AXES)

    calibration = Calibration(term("Intercept", 0), term("Slope", 1), term("SlopeT", 0))
    reported = {
        "still_windows": int(found["CalibNumSamples"]),
        "error_before_mg": float(found["CalibErrorBefore(mg)"]),
        "error_after_mg": float(found["CalibErrorAfter(mg)"]),
    }
    return Fit(calibration, iterations, reported=reported)


def resample(recording: FrameRecording, settings: EpochSettings) -> FrameRecording:
    """The nearest samples at the nominal rate. Points that actipy leaves empty become interrupts.

    actipy has no linear resampling, and nearest samples would raise mean ENMO by half a percent. Where
    the settings ask for it, the recording is therefore handed on as it is.
    """
    if settings.resampling != "stretch":
        return recording
    with _quiet():
        frame, _ = processing.resample(recording.frame, recording.info.rate_hz)
    present = frame["x"].notna().to_numpy()
    frame = frame if present.all() else frame[present]
    flags = frame["flags"].to_numpy(np.uint8) & ~np.uint8(BREAK)
    flags[np.append(False, ~present[:-1])[present]] |= BREAK
    frame = frame.assign(flags=flags)
    return FrameRecording(recording.path, recording.info, frame, recording.log)


def with_raw_counts(epochs: Epochs, raw: FrameRecording) -> Epochs:
    """Epochs of resampled samples, with the numbers of samples that were read."""
    starts = epochs.table["time"].to_numpy()
    time = raw.frame.index.to_numpy()
    counts = time.searchsorted(starts + np.timedelta64(epochs.facts.epoch_s, "s")) - time.searchsorted(starts)
    table = epochs.table.assign(samples=counts.astype(np.int32))
    return Epochs(table, replace(epochs.facts, samples=len(time)))


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """actipy prints and warns of what its results say anyway."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        yield


def _frame(chunk: Chunk) -> pd.DataFrame:
    sensors = dict(zip(_SENSORS, (chunk.temperature_c, chunk.light), strict=True))
    columns = dict(zip(_AXES, chunk.xyz, strict=True)) | {k: v for k, v in sensors.items() if v is not None}
    index = pd.DatetimeIndex(chunk.time_ns.view("datetime64[ns]"), name="time")
    return pd.DataFrame(columns | {"flags": chunk.flags}, index)


def _chunks(frame: pd.DataFrame, size: int) -> Iterator[Chunk]:
    time_ns = frame.index.to_numpy("datetime64[ns]").view(np.int64)
    axes = [frame[axis].to_numpy(np.float32) for axis in _AXES]
    flags = frame["flags"].to_numpy(np.uint8)
    sensors = [frame[name].to_numpy(np.float32) if name in frame else None for name in _SENSORS]
    for first in range(0, len(frame), size):
        part = slice(first, first + size)
        temperature_c, light = (None if values is None else values[part].copy() for values in sensors)
        xyz = np.stack([axis[part] for axis in axes])
        yield Chunk(time_ns[part].copy(), xyz, flags[part].copy(), temperature_c, light)
