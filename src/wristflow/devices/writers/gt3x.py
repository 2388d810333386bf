"""Writing ActiGraph files."""

import os
import struct
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from wristflow.devices.clock import DEFAULT_START, SECOND_NS, to_ns
from wristflow.devices.writers.common import Samples, counts, in_groups, twelve_bits

Layout = Literal["activity2", "activity", "old"]

_TICKS_AT_1970 = 621_355_968_000_000_000
_SERIALS = {"activity2": "TAS1A00000001", "activity": "MOS2A00000001", "old": "NEO1A00000001"}
_ACTIVITY, _BATTERY, _EVENT, _PARAMETERS, _ACTIVITY2 = 0, 2, 3, 21, 26
_STILL_G, _STILL_S = 0.04, 10  # the device sleeps once it has stayed within this for this long


def write_gt3x(
    path: str | os.PathLike[str],
    xyz: Samples,
    rate_hz: float = 100,
    start: datetime | str = DEFAULT_START,
    device_id: str | None = None,
    *,
    layout: Layout = "activity2",
    idle_sleep: bool = False,
    firmware: str = "1.7.2",
    utc_offset_s: int = 0,
) -> Path:
    """Write a GT9X Link (`activity2`), wGT3X-BT (`activity`) or first-generation (`old`) file.

    The first two store whole seconds only, and with `idle_sleep` nothing while the device lies still.
    """
    if rate_hz != int(rate_hz) or to_ns(start) % SECOND_NS:
        raise ValueError("an ActiGraph starts on a whole second and takes a whole number of samples in each")
    per_g, hours, minutes = 341 if layout == "old" else 256, *divmod(abs(utc_offset_s) // 60, 60)
    info = {
        "Serial Number": device_id or _SERIALS[layout],
        "Firmware": firmware,
        "Sample Rate": int(rate_hz),
        "Start Date": _TICKS_AT_1970 + to_ns(start) // 100,
        "Stop Date": 0,
        "TimeZone": f"{'-' if utc_offset_s < 0 else ''}{hours:02}:{minutes:02}:00",
        "Acceleration Scale": f"{per_g}.0",
        "Acceleration Min": "-6.0" if layout == "old" else "-8.0",
        "Acceleration Max": "6.0" if layout == "old" else "8.0",
    }
    text = "".join(f"{key}: {value}\r\n" for key, value in info.items()).encode()
    groups = (counts(group, per_g, 2048) for group in in_groups(xyz, 2 * int(rate_hz)))
    samples: dict[str, Iterable[bytes]]
    if layout == "old":
        samples = {"activity.bin": (twelve_bits(g[:, [1, 0, 2]].reshape(1, -1)).tobytes() for g in groups)}
    else:
        samples = {"log.bin": _log(groups, int(rate_hz), to_ns(start) // SECOND_NS, layout, idle_sleep)}
    _write_zip(Path(path), {**samples, "info.txt": [text]})
    return Path(path)


def records(kind: int, seconds: NDArray[np.int64], payloads: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Records of one type and length, a row each."""
    rows = np.empty((len(seconds), payloads.shape[1] + 9), np.uint8)
    rows[:, :8] = np.frombuffer(struct.pack("<BB4xH", 0x1E, kind, payloads.shape[1]), np.uint8)
    rows[:, 2:6] = seconds.astype("<u4").view(np.uint8).reshape(-1, 4)
    rows[:, 8:-1] = payloads
    rows[:, -1] = ~np.bitwise_xor.reduce(rows[:, :-1], axis=1)
    return rows


def record(kind: int, second: int, payload: bytes) -> bytes:
    return records(kind, np.array([second]), np.frombuffer(payload, np.uint8)[None]).tobytes()


def _log(
    groups: Iterator[NDArray[np.int16]], rate: int, second: int, layout: Layout, idle_sleep: bool
) -> Iterator[bytes]:
    scale, features = (0, 55, 0x09400000), (1, 2, 4 * idle_sleep)
    yield record(_PARAMETERS, second, struct.pack("<" + "HHI" * 3, *scale, *features, 1, 10, rate))
    battery = struct.pack("<H", 4100)
    still_s, asleep = 0, False
    for group in groups:
        values = group[: len(group) // rate * rate].reshape(-1, rate, 3)
        if not len(values):
            break
        seconds = second + np.arange(len(values))
        if layout == "activity":
            rows = records(_ACTIVITY, seconds, twelve_bits(values[..., [1, 0, 2]].reshape(len(values), -1)))
        else:
            rows = records(_ACTIVITY2, seconds, values.reshape(len(values), -1).view(np.uint8))
        still = _is_still(values) if idle_sleep else np.zeros(len(values), bool)
        out = []
        for row, is_still in zip(rows, still.tolist(), strict=True):
            still_s = still_s + 1 if is_still else 0
            if asleep != (still_s > _STILL_S):
                asleep = not asleep
                out.append(record(_EVENT, second, b"\x08" if asleep else b"\x09"))
            if second % 60 == 0:
                out.append(record(_BATTERY, second, battery))
            if not asleep:
                out.append(row.tobytes())
            second += 1
        yield b"".join(out)
    yield record(_BATTERY, second, battery)


def _is_still(values: NDArray[np.int16]) -> NDArray[np.bool_]:
    by_axis = np.ascontiguousarray(values.transpose(0, 2, 1))
    return (np.ptp(by_axis, axis=2) <= _STILL_G * 256).all(axis=1)


def _write_zip(path: Path, members: Mapping[str, Iterable[bytes]]) -> None:
    """A zip archive under 4 GB. `zipfile` cannot use isal, and would take most of the time."""
    directory = b""
    with path.open("wb") as file:
        for name, pieces in members.items():
            offset, size, check = file.tell(), 0, 0
            start = file.seek(offset + 30 + len(name))
            deflater = isal_zlib.compressobj(1, wbits=-15)
            for piece in pieces:
                size, check = size + len(piece), isal_zlib.crc32(piece, check)
                file.write(deflater.compress(piece))
            file.write(deflater.flush())
            end = file.tell()
            fields = struct.pack("<5H3I2H", 20, 0, 8, 0, 33, check, end - start, size, len(name), 0)
            file.seek(offset)
            file.write(b"PK\x03\x04" + fields + name.encode())
            file.seek(end)
            directory += b"PK\x01\x02\x14\x00" + fields + struct.pack("<10xI", offset) + name.encode()
        summary = struct.pack("<4x2H2I2x", len(members), len(members), len(directory), file.tell())
        file.write(directory + b"PK\x05\x06" + summary)
