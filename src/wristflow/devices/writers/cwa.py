"""Writing Axivity files."""

import math
import os
import struct
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.clock import DEFAULT_START, SECOND_NS, to_ns
from wristflow.devices.cwa import HEADER_BYTES, MAGIC, PACKED, SECTOR, SIX_AXES, UNPACKED
from wristflow.devices.writers.common import Samples, counts, in_groups

Layout = Literal["packed", "unpacked", "ax6", "ax6_gyro"]

_LAYOUTS = {
    "packed": (PACKED, 120),
    "unpacked": (UNPACKED, 80),
    "ax6": (UNPACKED, 80),
    "ax6_gyro": (SIX_AXES, 40),
}


def write_cwa(
    path: str | os.PathLike[str],
    xyz: Samples,
    rate_hz: float = 100,
    start: datetime | str = DEFAULT_START,
    device_id: int | str = 12345,
    *,
    layout: Layout = "packed",
    range_g: int = 8,
    temperature_c: float = 30,
    light: int = 100,
) -> Path:
    """Write an AX3 (`packed`, `unpacked`) or AX6 file. `rate_hz` is the true rate, such as 98.7 for 100."""
    power = round(math.log2(rate_hz / 3200))
    if not -9 <= power <= 0 or abs(rate_hz / 3200 / 2**power - 1) > 0.1:
        raise ValueError(f"an Axivity runs near 12.5, 25, 50, 100, 200 Hz and so on, not at {rate_hz}")
    code, per_block = _LAYOUTS[layout]
    scale_code = round(math.log2(128 / range_g)) if layout.startswith("ax6") else 0
    template = np.zeros(1, SECTOR)
    template["magic"], template["layout"], template["battery"] = MAGIC, code, 200
    template["rate_code"] = round(math.log2(16 / range_g)) << 6 | 15 + power
    template["light"] = scale_code << 13 | light
    template["temperature"] = round((temperature_c + 50) * 256 / 75)
    per_g, done = 256 << scale_code, 0
    with Path(path).open("wb") as file:
        file.write(_header(int(device_id), layout, int(template["rate_code"][0])))
        for group in in_groups(xyz, per_block):
            values = counts(np.pad(group, ((0, -len(group) % per_block), (0, 0))), per_g, per_g * range_g)
            sectors = np.frombuffer(bytearray(template.tobytes() * (len(values) // per_block)), SECTOR)
            first = done + per_block * np.arange(len(sectors))
            done += len(group)
            sectors["counter"], sectors["count"] = first // per_block, np.minimum(done - first, per_block)
            _set_times(sectors, to_ns(start) + np.rint(first * (SECOND_NS / rate_hz)).astype(np.int64))
            sectors["samples"] = _stored(values, code).view(np.uint8).reshape(len(sectors), -1)
            sectors["check"] = -sectors.view("<u2").reshape(len(sectors), -1).sum(axis=1, dtype=np.uint16)
            file.write(sectors.view(np.uint8).data)
    return Path(path)


def _header(serial: int, layout: Layout, rate_code: int) -> bytes:
    header = bytearray(b"\xff" * HEADER_BYTES)
    hardware = 0x64 if layout.startswith("ax6") else 0
    struct.pack_into("<2sHBHIHI", header, 0, b"MD", 1020, hardware, serial & 0xFFFF, 0, serial >> 16, 0)
    header[35:37] = 5 if layout == "ax6_gyro" else 0, rate_code
    header[64:512] = b" " * 448
    return bytes(header)


def _set_times(sectors: np.ndarray, time_ns: NDArray[np.int64]) -> None:
    """Stamp each block with the time of its first sample, to 1/32768 s."""
    seconds, ticks = np.divmod(
        time_ns // SECOND_NS * 32768 + (time_ns % SECOND_NS * 32768 + SECOND_NS // 2) // SECOND_NS, 32768
    )
    days = (seconds // 86_400).astype("M8[D]")
    months = days.astype("M8[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    date = (year - 30) << 26 | (month + 1) << 22 | ((days - months).astype(np.int64) + 1) << 17
    sectors["time"] = date | (seconds // 3600 % 24) << 12 | (seconds // 60 % 60) << 6 | seconds % 60
    sectors["fraction"] = 0x8000 | ticks
    nominal_hz = 3200 / 2 ** (15 - (int(sectors["rate_code"][0]) & 15))
    sectors["anchor"] = -np.floor(ticks / 32768 * nominal_hz)


def _stored(values: NDArray[np.int16], code: int) -> np.ndarray:
    if code == UNPACKED:
        return values
    if code == SIX_AXES:
        return np.hstack([np.full_like(values, 77), values])  # a steady turn, for the gyroscope
    axes = np.ascontiguousarray(values.T)
    largest = (axes ^ (axes >> 15)).max(axis=0)
    shift = (largest > 511).astype(np.int16) + (largest > 1023) + (largest > 2047)
    x, y, z = ((axes >> shift) & 0x3FF).astype(np.uint32)
    return x | y << 10 | z << 20 | shift.astype(np.uint32) << 30
