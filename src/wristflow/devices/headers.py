"""Reading values from the text headers of device files and exports."""

import re

_NUMBER = re.compile(r"[-+]?\d{1,20}(?:[.,]\d{1,20})?", re.ASCII)
_OFFSET = re.compile(r"([-+]?)\s*(\d{1,2})(?::(\d\d))?", re.ASCII)


def fields(text: str, separator: str = ":") -> dict[str, str]:
    """The `Key: value` lines of a header, by key in lower case."""
    pairs = (line.partition(separator) for line in re.split(r"[\r\n]+", text))
    return {
        key.strip(' "').lower(): value.strip(f' \t\0"{separator}') for key, found, value in pairs if found
    }


def number(text: str | None) -> float | None:
    """The first number in a value, with a decimal point or comma."""
    match = _NUMBER.search(text or "")
    return float(match[0].replace(",", ".")) if match else None


def utc_offset_s(text: str | None) -> int | None:
    """From a zone such as `GMT +01:00`, `GMT -5` or `-05:00:00`."""
    match = _OFFSET.search(text or "")
    if not match or int(match[2]) > 14:
        return None
    return (-1 if match[1] == "-" else 1) * (int(match[2]) * 3600 + int(match[3] or 0) * 60)


def is_rate(rate_hz: float) -> bool:
    return 1 <= rate_hz <= 10_000


def exact_geneactiv_rate(stated_hz: float) -> float:
    """GENEActiv states 66.7 for 200/3 Hz and 85.7 for 600/7: a page of 300 lasts whole half seconds."""
    exact_hz = 600 / max(round(600 / stated_hz), 1)
    return exact_hz if abs(exact_hz - stated_hz) < 0.05 else stated_hz
