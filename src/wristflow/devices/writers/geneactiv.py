"""Writing GENEActiv files."""

import binascii
import os
from datetime import datetime
from pathlib import Path

import numpy as np

from wristflow.devices.clock import DEFAULT_START, SECOND_NS, to_datetime, to_ns
from wristflow.devices.writers.common import Samples, counts, in_groups, twelve_bits

_PAGE_SAMPLES = 300
_GAIN, _OFFSET = (25_448, 25_438, 25_060), (-4, -134, 463)

_HEADER = """Device Identity
Device Unique Serial Code:{serial}
Device Type:GENEActiv
Device Model:1.1
Device Firmware Version:Ver4.08a date14Jul14
Calibration Date:{start}

Device Capabilities
Accelerometer Range:-8 to 8
Accelerometer Resolution:0.0039
Accelerometer Units:g
Light Meter Range:0 to 5000
Light Meter Resolution:5
Light Meter Units:lux
Temperature Sensor Range:0 to 70
Temperature Sensor Resolution:0.1
Temperature Sensor Units:deg. C

Configuration Info
Measurement Frequency:{rate} Hz
Measurement Period:168 Hours
Start Time:{start}
Time Zone:GMT {zone}

Trial Info
Study Centre:
Study Code:
Investigator ID:
Exercise Type:
Config Operator ID:
Config Time:{start}
Config Notes:
Extract Operator ID:
Extract Time:{start}
Extract Notes:

Subject Info
Device Location Code:left wrist
Subject Code:
Date of Birth:1900-01-01
Sex:
Height:
Weight:
Handedness Code:
Subject Notes:

Calibration Data
x gain:{gain[0]}
x offset:{offset[0]}
y gain:{gain[1]}
y offset:{offset[1]}
z gain:{gain[2]}
z offset:{offset[2]}
Volts:300
Lux:600

Memory Status
Number of Pages:{pages:<12}

""".replace("\n", "\r\n")

_PAGE = """Recorded Data
Device Unique Serial Code:{serial}
Sequence Number:{number}
Page Time:{time}
Unassigned:
Temperature:{temperature_c:.1f}
Battery voltage:4.1000
Device Status:Recording
Measurement Frequency:{rate}
""".replace("\n", "\r\n")


def write_geneactiv(
    path: str | os.PathLike[str],
    xyz: Samples,
    rate_hz: float = 100,
    start: datetime | str = DEFAULT_START,
    device_id: str = "012345",
    *,
    temperature_c: float = 30,
    light_lux: int = 100,
    utc_offset_s: int = 0,
    stamp_resolution_ms: int = 1,
) -> Path:
    """Write the whole pages of 300 samples. Devices cut their page times down to 500 or 1000 ms."""
    hours, minutes = divmod(abs(utc_offset_s) // 60, 60)
    fields = {
        "serial": device_id,
        "rate": f"{rate_hz:.1f}".removesuffix(".0"),
        "start": _stamp(to_ns(start)),
        "zone": f"{'-' if utc_offset_s < 0 else '+'}{hours:02}:{minutes:02}",
        "temperature_c": temperature_c,
        "gain": _GAIN,
        "offset": _OFFSET,
    }
    start_ns, page_ns, pages = to_ns(start), _PAGE_SAMPLES * SECOND_NS / rate_hz, 0
    with Path(path).open("wb") as file:
        file.write(_HEADER.format(pages=0, **fields).encode())
        for group in in_groups(xyz, _PAGE_SAMPLES):
            values = np.full((len(group), 4), light_lux // 2 << 2, np.int16)
            values[:, :3] = counts(
                group * np.array(_GAIN, np.float32) + np.array(_OFFSET, np.float32), 0.01, 2048
            )
            digits = binascii.hexlify(twelve_bits(values.reshape(1, -1)).tobytes()).upper()
            for end in range(12 * _PAGE_SAMPLES, len(digits) + 1, 12 * _PAGE_SAMPLES):
                time_ns = start_ns + 1000 * round(pages * page_ns / 1000)
                time = _stamp(time_ns - time_ns % (stamp_resolution_ms * 1_000_000))
                lines = _PAGE.format(number=pages, time=time, **fields).encode()
                file.write(lines + digits[end - 12 * _PAGE_SAMPLES : end] + b"\r\n")
                pages += 1
        file.seek(0)
        file.write(_HEADER.format(pages=pages, **fields).encode())
    return Path(path)


def _stamp(time_ns: int) -> str:
    return to_datetime(time_ns).isoformat(" ", "milliseconds").replace(".", ":")
