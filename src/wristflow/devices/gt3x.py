"""ActiGraph (.gt3x), as laid out in ActiGraph's GT3X-File-Format and NHANES-GT3X-File-Format."""

import json
import struct
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from wristflow.devices import gt3x_log, headers
from wristflow.devices.base import Chunk, DeviceInfo, ReadLog
from wristflow.devices.blocks import BLOCK, Batch, Bytes, chunks_of, even_lines, scan, well_dated
from wristflow.devices.clock import LAST_NS
from wristflow.devices.source import Source
from wristflow.devices.stream import DecodedRecording
from wristflow.settings.reading import ReadingSettings
from wristflow.text import decode

TICKS_AT_1970 = 621_355_968_000_000_000  # Dates count 100 ns from the year 1.

# Parameters, by address space and identifier.
FIRMWARE, SCALE, FEATURES, RATE = (0, 13), (0, 55), (1, 2), (1, 10)
IDLE_SLEEP, _NO_RAW_DATA = 1 << 2, 1 << 5

_COUNTS_PER_G = {"NEO": 341, "CLE": 341, "MRA": 341, "MOS": 256, "TAS": 256}  # by serial number
_HEAD_BYTES = 1 << 16


class Gt3xRecording(DecodedRecording):
    def __init__(self, archive: Source, members: Mapping[str, Source], settings: ReadingSettings) -> None:
        self._old = "log.bin" not in members
        self._source = members["activity.bin" if self._old else "log.bin"]
        info = headers.fields(decode(members["info.txt"].head(_HEAD_BYTES))) if "info.txt" in members else {}
        parameters = {} if self._old else _parameters(self._source)
        if parameters.get(FEATURES, 0) & _NO_RAW_DATA:
            raise archive.error("it is not raw data: the device was set to keep epoch-level counts only")
        serial = info.get("serial number", "")
        rate = headers.number(info.get("sample rate")) or parameters.get(RATE) or settings.sample_rate_hz or 0
        per_g = _counts_per_g(parameters, info, self._old)
        self._start_ns = _date_ns(info.get("start date"))
        known = {
            "sample rate": headers.is_rate(rate),
            "scale": per_g,
            "start": self._start_ns or not self._old,
        }
        if unknown := [name for name, is_known in known.items() if not is_known]:
            cause = "info.txt does not give" if info else "the archive is damaged or cut short, and lacks"
            raise archive.error(f"{cause} the recording's {' and '.join(unknown)}")
        self._rate = round(rate)
        self._may_sleep = bool(parameters.get(FEATURES, IDLE_SLEEP) & IDLE_SLEEP)
        firmware_1_6 = info.get("firmware") == "1.6.0" or parameters.get(FIRMWARE) == 0x01060000
        self._turned = firmware_1_6 and serial.startswith("MOS")
        self._factory = _factory_calibration(members.get("calibration.json"), self._rate)
        self._to_g = _in_g(1 if self._factory else per_g)
        device = DeviceInfo(
            "Actigraph",
            float(self._rate),
            serial,
            range_g=abs(headers.number(info.get("acceleration max")) or (6.0 if per_g == 341 else 8.0)),
            utc_offset_s=headers.utc_offset_s(info.get("timezone")),
            requested_start_ns=self._start_ns,
        )
        notes = [] if info else ["The archive has no info.txt, so the serial number is unknown."]
        super().__init__(archive.path, device, settings, notes)

    def decode(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        for batch in self._unbroken_stream(log) if self._old else self._records(log):
            lines = even_lines(batch.blocks)
            yield from chunks_of(batch.blocks, lines, size, partial(self._fill, batch), slow_channels=False)

    def _records(self, log: ReadLog) -> Iterator[Batch]:
        search, gap = np.zeros(1, gt3x_log.SEARCH), np.zeros(1, gt3x_log.GAP)
        rate, longest_s = self._rate, round(self.settings.max_span_days * 86_400)
        records = scan(
            self._source,
            lambda data, last: gt3x_log.find_records(data, last, rate, search),
            log,
            checksummed=True,
        )
        for batch in well_dated(records, log):
            if (batch.blocks["layout"] == gt3x_log.ACTIVITY3).any():
                raise self._source.error(
                    "its samples are in records of type 27, which ActiGraph has not documented; "
                    "export it as raw CSV with ActiGraph's software"
                )
            yield Batch(
                batch.data, gt3x_log.hold(batch.data, batch.blocks, rate, self._may_sleep, longest_s, gap)
            )
        yield Batch(np.frombuffer(b"", np.uint8), gt3x_log.hold_to_the_end(rate, self._may_sleep, gap))

    def _unbroken_stream(self, log: ReadLog) -> Iterator[Batch]:
        """The first generation has no records: nine bytes make two samples, from the start date on."""
        done = 0

        def whole_samples(data: Bytes, last: bool) -> tuple[np.ndarray, int, int]:
            nonlocal done
            used = len(data) if last else len(data) // 9 * 9
            block = np.zeros(1, BLOCK)
            block["time_ns"], block["rate_hz"], block["layout"] = (
                self._start_ns,
                self._rate,
                gt3x_log.ACTIVITY,
            )
            block["anchor"], block["count"] = -done, used * 2 // 9
            done += used * 2 // 9
            return block, used, 0

        return scan(self._source, whole_samples, log, checksummed=False)

    def _fill(self, batch: Batch, parts: NDArray[np.int64], chunk: Chunk) -> None:
        xyz = chunk.xyz
        gt3x_log.unpack(batch.data, batch.blocks, parts, self._to_g, xyz)
        if self._factory:
            offset, matrix = self._factory
            xyz[:] = (matrix[:, :, None] * (xyz - offset[:, None])).sum(axis=1) * xyz.any(axis=0)
        if self._turned:  # The wGT3X-BT's firmware 1.6.0 stores its axes a quarter turn round.
            xyz[0], xyz[1] = xyz[1].copy(), 0 - xyz[0]


def _parameters(source: Source) -> dict[tuple[int, int], int]:
    """The settings that the device logs before its first sample."""
    data = np.frombuffer(source.head(_HEAD_BYTES), np.uint8)
    blocks, _, _ = gt3x_log.find_records(data, True, 10_000, np.zeros(1, gt3x_log.SEARCH))
    for block in blocks[blocks["layout"] == gt3x_log.PARAMETERS]:
        entries = data[block["offset"] :][: block["counter"] // 8 * 8].tobytes()
        return {(space, name): value for space, name, value in struct.iter_unpack("<HHI", entries)}
    return {}


def _counts_per_g(parameters: Mapping[tuple[int, int], int], info: Mapping[str, str], old: bool) -> float:
    """From the first of three places that gives a usable scale, or 0."""
    coded = parameters.get(SCALE, 0).to_bytes(4, "big")
    fraction, exponent = int.from_bytes(coded[1:], signed=True), int.from_bytes(coded[:1], signed=True)
    scales = (
        fraction * 2.0 ** (exponent - 23),
        headers.number(info.get("acceleration scale")) or 0,
        341 if old else _COUNTS_PER_G.get(info.get("serial number", "")[:3], 0),
    )
    return next((scale for scale in scales if 16 <= scale <= 32_768), 0)


def _in_g(counts_per_g: float) -> NDArray[np.float32]:
    """Every count in g as ActiLife gives it: to three decimals, with ties away from zero."""
    milli_g = np.arange(1 << 16, dtype=np.uint16).view(np.int16) * 1000.0 / counts_per_g
    return (np.trunc(milli_g + np.copysign(0.5, milli_g)) / 1000).astype(np.float32)


def _date_ns(ticks: str | None) -> int | None:
    time_ns = (int(ticks) - TICKS_AT_1970) * 100 if ticks and ticks.isdecimal() and len(ticks) < 20 else 0
    return time_ns if 0 < time_ns < LAST_NS else None


def _factory_calibration(source: Source | None, rate: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The offsets and matrix that take counts to g, where the device has not applied them itself.

    The coding of the sensitivities is that of ActiGraph's own reader, pygt3x.
    """
    if source is None:
        return None
    try:
        stored = json.loads(decode(source.head(_HEAD_BYTES)))
        if stored["isCalibrated"]:
            return None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None  # Nearly all devices calibrate their samples themselves.
    try:
        offset = np.array([float(stored[f"offset{axis}_{rate}"]) for axis in "XYZ"])
        pairs = [min(a, b) + max(a, b) for a in "XYZ" for b in "XYZ"]
        coded = [float(stored[f"sensitivity{pair}_{rate}"]) / 100 for pair in pairs]
        matrix = np.reshape(
            [1 / c if i % 4 == 0 else 1 / (c + 250) - 1 / 250 for i, c in enumerate(coded)], (3, 3)
        )
        usable = stored["calibrationMethod"] == 2 and (abs(offset) < 1e6).all() and (abs(matrix) < 1).all()
    except (ValueError, KeyError, TypeError, ArithmeticError):
        usable = False
    if not usable:
        raise source.error("its samples are uncalibrated, and its calibration.json is of an unknown kind")
    return offset, matrix
