"""GENEActiv (.bin), as laid out in Activinsights' instruction manual."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices import headers
from wristflow.devices.base import BREAK, Chunk, DeviceInfo, ReadLog
from wristflow.devices.blocks import BLOCK, Batch, Bytes, chunks_of, even_lines, scan, well_dated
from wristflow.devices.clock import SECOND_NS, to_ns
from wristflow.devices.dates import MONTH_DAYS
from wristflow.devices.inline import inlined, int64
from wristflow.devices.source import Source
from wristflow.devices.stream import NO_SAMPLES, DecodedRecording, arrays
from wristflow.settings.reading import ReadingSettings

PAGE_SAMPLES = 300
SAMPLE_DIGITS = 12

_PAGE_DIGITS = PAGE_SAMPLES * SAMPLE_DIGITS
_PAGE_BYTES = _PAGE_DIGITS + 210  # about; the lines above the digits vary in length
_LINES_BYTES = 1024  # at most, from a page's sequence number to its digits
_TITLE_BYTES = 256  # at most, from the end of a page to the next one's sequence number
_HEAD_BYTES = 1 << 16
#: Model 1.2 compresses bright light. It is expanded by the highest of these lines (GENEAcore).
_LIGHT_CURVE = tuple((np.float32(slope), np.float32(zero)) for slope, zero in ((2, 128), (4, 320), (16, 656)))
_SEQUENCE, _TIME, _TEMPERATURE, _FREQUENCY = (
    np.frombuffer(key, np.uint8)
    for key in (b"Sequence Number:", b"Page Time:", b"Temperature:", b"Frequency:")
)

# What the scanner, and the placing of pages in time, carry from one piece to the next.
_TO_SKIP, _UNREAD, _UNREAD_MARKED = range(3)
_ORIGIN_NS, _PLACED, _COUNTER = range(3)


class GeneactivRecording(DecodedRecording):
    def __init__(self, source: Source, settings: ReadingSettings) -> None:
        self._source = source
        header, found, pages = source.head(_HEAD_BYTES).decode("latin-1").partition("\nRecorded Data")
        if not found:
            raise source.error(f"{NO_SAMPLES}: there is a header and no pages")
        self._header_bytes = len(header)
        fields, first_page = headers.fields(header), headers.fields(pages[:_LINES_BYTES])
        stated = (headers.number(where.get("measurement frequency")) or 0 for where in (first_page, fields))
        rate_hz = next(filter(headers.is_rate, stated), settings.sample_rate_hz)
        if rate_hz is None:
            raise source.error("its header has no measurement frequency; give it as reading.sample_rate_hz")
        self._rate_hz = headers.exact_geneactiv_rate(rate_hz)
        self._scales = _scales(source, fields)
        info = DeviceInfo(
            "GENEActiv",
            self._rate_hz,
            fields.get("device unique serial code", ""),
            utc_offset_s=headers.utc_offset_s(fields.get("time zone")),
            requested_start_ns=_header_time_ns(fields.get("start time", "")),
        )
        configured_ns = _header_time_ns(fields.get("config time", ""))
        reset = configured_ns == to_ns("2010-09-16 09:08:54")  # what a device that lost its settings says
        notes = ["The device had lost its settings, so the header's time zone may be wrong."] if reset else []
        super().__init__(source.path, info, settings, notes)

    def decode(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        search, placed = np.array([self._header_bytes, 0, 0]), np.zeros(3, np.int64)
        pages = scan(
            self._source,
            lambda data, last: _find_pages(data, last, self._rate_hz, search),
            log,
            checksummed=False,
        )
        for batch in well_dated(pages, log):
            _place_by_count(batch.blocks, placed)
            lines = even_lines(batch.blocks)
            yield from chunks_of(batch.blocks, lines, size, partial(self._fill, batch), slow_channels=True)

    def _fill(self, batch: Batch, parts: NDArray[np.int64], chunk: Chunk) -> None:
        _unpack(batch.data, batch.blocks, parts, self._scales, chunk.xyz, *arrays(chunk)[3:])


def _header_time_ns(text: str) -> int | None:
    try:
        time = datetime.strptime(text, "%Y-%m-%d %H:%M:%S:%f")
    except ValueError:
        return None
    return to_ns(time) if 1970 <= time.year < 2100 else None


def _scales(source: Source, fields: dict[str, str]) -> NDArray[np.float32]:
    """For each axis, the g in a count and at zero; then the lux in a count, and if light is compressed."""
    rows = []
    for axis in "xyz":
        gain, offset = (headers.number(fields.get(f"{axis} {name}")) for name in ("gain", "offset"))
        if gain is None or offset is None or not 1000 <= abs(gain) <= 1e6 or abs(offset) > 1e6:
            raise source.error(f"its header has no usable {axis} gain and offset")
        rows.append((100 / gain, -offset / gain))
    lux, volts = headers.number(fields.get("lux")), headers.number(fields.get("volts"))
    compressed = fields.get("device model", "").startswith("1.2")
    return np.array([*rows, (lux / volts if lux and volts and volts >= 1 else 1, compressed)], np.float32)


@inlined
def _starts_with(data: Bytes, at: int, key: Bytes) -> bool:
    if at + len(key) > len(data):
        return False
    for i in range(len(key)):  # noqa: SIM110 (numba has no generator expressions)
        if data[at + i] != key[i]:
            return False
    return True


@inlined
def _after(data: Bytes, at: int, key: Bytes) -> int:
    """Where the next `key` ends, or the end of the data."""
    first = key[0]
    for start in range(at, len(data)):
        if data[np.uint64(start)] == first and _starts_with(data, start, key):
            return start + len(key)
    return len(data)


@inlined
def _digits(data: Bytes, at: int) -> tuple[int, int]:
    """The whole number at `at`, or -1, and where it ends."""
    value, end = 0, at
    while end < min(len(data), at + 12) and 48 <= data[end] <= 57:
        value, end = 10 * value + int64(data[end]) - 48, end + 1
    return value if end > at else -1, end


@kernel
def _page_time_ns(lines: Bytes, at: int) -> int:
    """From `YYYY-MM-DD hh:mm:ss:mmm`, or -1 for an impossible date."""
    year, at = _digits(lines, at)
    month, at = _digits(lines, at + 1)
    day, at = _digits(lines, at + 1)
    if not (1970 <= year < 2100 and 1 <= month <= 12 and day >= 1):
        return -1
    index = (year - 1970) * 12 + month - 1
    time = MONTH_DAYS[index] + day - 1
    if time >= MONTH_DAYS[index + 1]:
        return -1
    for parts in (24, 60, 60, 1000):
        value, at = _digits(lines, at + 1)
        if not 0 <= value < parts:
            return -1
        time = time * parts + value
    return time * 1_000_000


@kernel
def _temperature_c(lines: Bytes, at: int) -> float:
    negative = at < len(lines) and lines[at] == ord("-")
    whole, end = _digits(lines, at + negative)
    if not 0 <= whole < 200:
        return np.nan
    part, part_end = _digits(lines, end + 1)
    value = whole + (part / 10.0 ** (part_end - end - 1) if part > 0 and lines[end] > 32 else 0)
    return -value if negative else value


@kernel
def _all_hex(digits: Bytes) -> bool:
    bad = np.uint8(0)
    for i in range(len(digits)):
        bad |= np.uint8((np.uint8(digits[i] - 48) > 9) & (np.uint8((digits[i] | 32) - 97) > 5))
    return bool(bad == 0)


@kernel
def _describe(data: Bytes, at: int, block: np.void) -> bool:
    """Fill in the row of the page whose sequence number is at `at`, and say whether the page is whole."""
    lines = data[: at + _LINES_BYTES]
    block["counter"], first = _digits(lines, at)
    at = _after(lines, first, _TIME)
    block["time_ns"] = _page_time_ns(lines, at)
    at = _after(lines, at, _TEMPERATURE)
    block["temperature_c"] = _temperature_c(lines, at)
    end = _after(lines, at, _FREQUENCY)
    if _after(lines[:end], first, _SEQUENCE) < end:  # These lines are of two pages.
        return False
    while end < len(lines) and lines[end] != ord("\n"):
        end += 1
    block["offset"], end = end + 1, end + 1 + _PAGE_DIGITS
    if block["time_ns"] < 0 or np.isnan(block["temperature_c"]) or end > len(data):
        return False
    return (end == len(data) or data[end] <= 32) and _all_hex(data[end - _PAGE_DIGITS : end])


@kernel
def _find_pages(
    data: Bytes, last: bool, rate_hz: float, state: NDArray[np.int64]
) -> tuple[np.ndarray, int, int]:
    blocks = np.empty(len(data) // _PAGE_DIGITS + 1, BLOCK)
    found, damaged, at = 0, 0, min(state[_TO_SKIP], len(data))
    state[_TO_SKIP] -= at
    while at < len(data) - (0 if last else 2 * _LINES_BYTES + _PAGE_DIGITS):
        block = blocks[found]
        is_page = data[at] == _SEQUENCE[0] and _starts_with(data, at, _SEQUENCE)
        if is_page and _describe(data, at + len(_SEQUENCE), block):
            lost = state[_UNREAD] > _TITLE_BYTES
            damaged += max(round(state[_UNREAD] / _PAGE_BYTES), 1) if lost else 0
            block["count"], block["anchor"], block["rate_hz"] = PAGE_SAMPLES, 0, rate_hz
            block["flags"] = BREAK if lost else 0
            state[_UNREAD] = state[_UNREAD_MARKED] = 0
            found, at = found + 1, block["offset"] + _PAGE_DIGITS
        else:
            state[_UNREAD] += _TITLE_BYTES if is_page else 1  # A broken page counts, however short.
            state[_UNREAD_MARKED] = state[_UNREAD] if data[at] > 32 else state[_UNREAD_MARKED]
            at += 1
    if last and state[_UNREAD_MARKED]:
        damaged += max(round(state[_UNREAD_MARKED] / _PAGE_BYTES), 1)
    return blocks[:found], at, damaged


@kernel
def _place_by_count(blocks: np.ndarray, state: NDArray[np.int64]) -> None:
    """Page times are rounded, so pages follow on from the first while their times stay within a second."""
    for block in blocks:
        stamp_ns, origin_ns = block["time_ns"], state[_ORIGIN_NS]
        late_ns = stamp_ns - origin_ns - round(state[_PLACED] * SECOND_NS / block["rate_hz"])
        follows = block["counter"] == state[_COUNTER] + 1 and not block["flags"] and abs(late_ns) <= SECOND_NS
        # Model 1.1, which stamps to half a second, can stamp its first page one tick early.
        half_seconds = stamp_ns % SECOND_NS != 0 or origin_ns % SECOND_NS != 0
        first_was_early = block["counter"] == 1 and late_ns == SECOND_NS // 2 and half_seconds
        if not follows or first_was_early:
            block["flags"] = BREAK if state[_PLACED] and not follows else 0
            state[_ORIGIN_NS], state[_PLACED] = stamp_ns, 0
        block["time_ns"], block["anchor"] = state[_ORIGIN_NS], -state[_PLACED]
        state[_PLACED] += PAGE_SAMPLES
        state[_COUNTER] = block["counter"]


@inlined
def _nibbles(digits: int) -> np.uint32:
    """Four hexadecimal digits, the first in the lowest byte, as sixteen bits."""
    each = np.uint32((digits & 0x0F0F0F0F) + 9 * (digits >> 6 & 0x01010101))
    return each << 12 & 0xF000 | each & 0x0F00 | each >> 12 & 0x00F0 | each >> 24 & 0x000F


@inlined
def _signed(twelve_bits: int) -> np.float32:
    return np.float32(np.int32((twelve_bits & 0xFFF ^ 0x800) - 0x800))


@kernel
def _unpack(
    data: Bytes,
    blocks: np.ndarray,
    parts: NDArray[np.int64],
    scales: NDArray[np.float32],
    xyz: NDArray[np.float32],
    temperature_c: np.ndarray,
    light: np.ndarray,
) -> None:
    (x_step, x_zero), (y_step, y_zero), (z_step, z_zero), (lux_step, compressed) = (
        scales[0],
        scales[1],
        scales[2],
        scales[3],
    )
    words = np.empty(3 * PAGE_SAMPLES, np.uint16)
    for index, skip, count, at in parts:
        first = blocks[index]["offset"] + SAMPLE_DIGITS * skip
        digits = data[first : first + SAMPLE_DIGITS * count].view(np.uint32)
        for i in range(3 * count):
            words[i] = _nibbles(digits[i])
        x, y, z, lux = xyz[0, at:], xyz[1, at:], xyz[2, at:], light[at:]
        for i in range(count):
            a, b, c = words[3 * i], words[3 * i + 1], words[3 * i + 2]
            x[i] = _signed(a >> 4) * x_step + x_zero
            y[i] = _signed(a << 8 | b >> 8) * y_step + y_zero
            z[i] = _signed(b << 4 | c >> 12) * z_step + z_zero
            level = np.int32(c >> 2 & 0x3FF)
            expanded = np.float32(level)
            for slope, zero in _LIGHT_CURVE:
                expanded = max(expanded, slope * (np.float32(level) - zero))
            lux[i] = (expanded if compressed else np.float32(level)) * lux_step
        temperature_c[at : at + count] = blocks[index]["temperature_c"]
