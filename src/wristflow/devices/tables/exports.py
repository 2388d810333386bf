"""What ActiLife and the software of GENEActiv and Empatica say above the rows of their CSV exports."""

import re
from dataclasses import dataclass

from wristflow.devices import headers
from wristflow.devices.clock import to_ns
from wristflow.devices.tables.columns import Columns, key, names_axes
from wristflow.devices.tables.head import Head, e4_title, is_number, number, quoted

NOT_RAW = "it is an epoch-level export, not raw data"

_ACTILIFE = re.compile(r"File\s+Created\s+By\s+ActiGraph", re.IGNORECASE)
_GENEACTIV_RAW_COLUMNS = 7


@dataclass(frozen=True)
class Export:
    device: str
    device_id: str
    rate_hz: float | None
    columns: Columns | None  # None where their names tell
    range_g: float = 8.0
    utc_offset_s: int | None = None
    start: str | None = None  # of a table without times, as written
    date_order: str | None = None
    holds_idle_sleep: bool = False
    start_utc_ns: int | None = None  # of a table without times, in place of `start`
    counts_per_g: float | None = None


def is_export(head: Head) -> bool:
    return _is_actilife(head) or _is_geneactiv(head) or e4_title(head) is not None


def describe(head: Head) -> Export | None:
    """What a maker's header says, or None for a table that has none. An epoch-level export is refused."""
    if title := e4_title(head):
        return _e4(head, *title)
    return _actilife(head) if _is_actilife(head) else _geneactiv(head) if _is_geneactiv(head) else None


def actigraph_range_g(serial: str) -> float:
    return 6.0 if serial.startswith(("NEO", "CLE", "MRA")) else 8.0


def _title(head: Head) -> str:
    return "\n".join(" ".join(filter(None, row)) for row in head.title)


def _is_actilife(head: Head) -> bool:
    return bool(_ACTILIFE.search(_title(head)))


def _is_geneactiv(head: Head) -> bool:
    return "devicetypegenea" in (key("".join(row))[:15] for row in head.title)


def _actilife(head: Head) -> Export:
    title = _title(head)

    def value(pattern: str) -> str:
        match = re.search(pattern, title, re.IGNORECASE)
        return match[1].strip() if match else ""

    period = value(r"Epoch Period.{0,14}?(\d+[:.]\d\d[:.]\d\d)")
    if period.strip("0:."):
        raise head.error(f"{NOT_RAW}: its epochs last {period}. Use the .gt3x file, or export it as raw CSV")
    serial, rate_hz = value(r"Serial Number:? *(\w*)"), headers.number(value(r"\bat +([\d.,]+) *Hz"))
    pattern = value(r"date format +(.*?)(?: at | Filter|--|$)").lower()
    date, time = value(r"Start Date:?(.*)"), value(r"Start Time:?(.*)")
    columns = None
    if not names_axes(head.names):
        first = next((place for place in range(3) if head.mostly(place, is_number)), 0)
        numbered = [key(name) for name in head.names[first : first + 3]] == ["axis1", "axis2", "axis3"]
        xyz = (first + 1, first, first + 2) if numbered else (first, first + 1, first + 2)  # axis 1 is y
        columns = Columns(tuple(range(first)), xyz)
    return Export(
        "Actigraph",
        serial,
        rate_hz if rate_hz and headers.is_rate(rate_hz) else None,
        columns,
        range_g=16.0 if " IMU " in title else actigraph_range_g(serial),
        start=f"{date} {time}" if date and time else None,
        date_order="".join(dict.fromkeys(letter for letter in pattern if letter in "dmy")) or None,
        holds_idle_sleep=True,
    )


def _e4(head: Head, start: str, rate: str) -> Export:
    """Empatica names a session's archive or folder by its start and the device's serial number."""
    try:
        start_ns = round(seconds * 1e6) * 1000 if (seconds := number(start)) else to_ns(start.rstrip("Z"))
    except (ValueError, TypeError):
        raise head.error(f"the start of this Empatica E4 session, {quoted(start)}, cannot be read") from None
    serial = re.search(r"\d{10}_(A[0-9A-F]{5})", f"{head.path.parent.name}/{head.path.name}")
    return Export(
        "Empatica",
        serial[1] if serial else "",
        number(rate),
        Columns((), (0, 1, 2)),
        range_g=2.0,
        start_utc_ns=start_ns,
        counts_per_g=64,
    )


def _geneactiv(head: Head) -> Export:
    if head.rows and sum(map(bool, head.rows[0])) >= _GENEACTIV_RAW_COLUMNS + 5:
        raise head.error(f"{NOT_RAW}: it has GENEActiv's twelve columns. Use the .bin file")
    fields = {key(row[0]): ",".join(filter(None, row[1:])) for row in head.title if row}
    rate_hz = headers.number(fields.get("measurementfrequency"))
    slow_channels = (6, 4) if head.width >= _GENEACTIV_RAW_COLUMNS else ()
    serial = fields.get("deviceuniqueserialcode", "")
    return Export(
        "GENEActiv",
        serial.zfill(6) if serial.isdecimal() else serial,  # as in the .bin file
        headers.exact_geneactiv_rate(rate_hz) if rate_hz and headers.is_rate(rate_hz) else None,
        None if names_axes(head.names) else Columns((0,), (1, 2, 3), *slow_channels),
        utc_offset_s=headers.utc_offset_s(fields.get("timezone")),
    )
