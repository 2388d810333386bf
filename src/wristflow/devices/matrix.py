"""Matrix wearables (.bin), through actipy, which reads the whole file into memory. It needs no Java."""

import contextlib
import io
import struct
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import actipy
import numpy as np

from wristflow.devices.base import Chunk, DeviceInfo, ReadLog
from wristflow.devices.clock import LAST_NS
from wristflow.devices.headers import is_rate
from wristflow.devices.source import Source
from wristflow.devices.stream import DecodedRecording, no_samples, pieces, take
from wristflow.devices.tables import timing
from wristflow.settings.reading import ReadingSettings

_RANGE_OFFSET, _MAX_RANGE_G = 520, 32


class MatrixRecording(DecodedRecording):
    def __init__(self, source: Source, settings: ReadingSettings) -> None:
        log = ReadLog()
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "recording.bin")  # actipy goes by the name
            with copy.open("wb") as file:
                file.writelines(pieces(source, log, checksummed=True))
            self._samples = _read(copy, source)
        if not len(self._samples):
            raise no_samples(source.path, log)
        self._read_errors = log.read_errors
        rate_hz = timing.pace(self._samples.time_ns, self._samples.xyz).rate_hz
        range_g = int.from_bytes(source.head(_RANGE_OFFSET + 2)[_RANGE_OFFSET:], "little")
        if not is_rate(rate_hz) or not 1 <= range_g <= _MAX_RANGE_G:
            raise source.error(
                f"it is damaged: it would have a rate of {rate_hz:.3g} Hz and a range of {range_g} g"
            )
        info = DeviceInfo("Matrix", timing.nominal_rate_hz(rate_hz), range_g=float(range_g))
        note = "It was read by actipy, which leaves out damaged packets without counting them."
        super().__init__(source.path, info, settings, [*log.notes, note])

    def decode(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        log.read_errors += self._read_errors
        for first in range(0, len(self._samples), size):
            yield take(self._samples, slice(first, first + size))


def _read(path: Path, source: Source) -> Chunk:
    quiet = io.StringIO()
    try:
        with (
            contextlib.redirect_stdout(quiet),
            contextlib.redirect_stderr(quiet),
            warnings.catch_warnings(action="ignore"),
        ):
            frame, _ = actipy.read_device(
                str(path),
                lowpass_hz=None,
                calibrate_gravity=False,
                detect_nonwear=False,
                resample_hz=None,
                verbose=False,
            )
    except (ValueError, LookupError, TypeError, ArithmeticError, struct.error) as error:
        raise source.error(f"actipy cannot read this Matrix file ({error})") from error
    time_ns = frame.index.to_numpy("datetime64[ns]").view(np.int64)
    xyz = frame[["x", "y", "z"]].to_numpy(np.float32).T
    temperature_c = frame["body_surface_temperature"].ffill().bfill().to_numpy(np.float32)
    rows = Chunk(time_ns, xyz, np.zeros(len(frame), np.uint8), temperature_c)
    return take(rows, np.isfinite(xyz).all(axis=0) & (time_ns >= 0) & (time_ns < LAST_NS))
