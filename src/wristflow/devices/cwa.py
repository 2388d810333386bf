"""Axivity AX3 and AX6 (.cwa), as laid out in Open Movement's `cwa.h` and `ax3-technical.md`."""

import struct
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices import cwa_times
from wristflow.devices.base import BREAK, Chunk, DeviceInfo, ReadLog
from wristflow.devices.blocks import (
    BLOCK,
    Batch,
    Bytes,
    chunks_of,
    concatenate,
    looking_ahead,
    scan,
    well_dated,
)
from wristflow.devices.clock import SECOND_NS, to_ns
from wristflow.devices.dates import MONTH_DAYS, WITNESSES
from wristflow.devices.inline import int64
from wristflow.devices.source import Source
from wristflow.devices.stream import DecodedRecording, arrays, no_samples
from wristflow.settings.reading import ReadingSettings

HEADER_BYTES, BLOCK_BYTES, SAMPLE_BYTES = 1024, 512, 480
PACKED, UNPACKED, SIX_AXES, NINE_AXES = 0x30, 0x32, 0x62, 0x92

#: A data block as it is stored.
SECTOR = np.dtype(
    [
        ("magic", "<u4"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("counter", "<u4"),
        ("time", "<u4"),
        ("light", "<u2"),
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate_code", "u1"),
        ("layout", "u1"),
        ("anchor", "<i2"),
        ("count", "<u2"),
        ("samples", "u1", SAMPLE_BYTES),
        ("check", "<u2"),
    ]
)
MAGIC = int.from_bytes(b"AX\xfc\x01", "little")

# What the scanner carries from one piece to the next.
_TO_SKIP, _UNREAD, _UNREAD_MARKED, _RATE_CODE = range(4)


class CwaRecording(DecodedRecording):
    def __init__(self, source: Source, settings: ReadingSettings) -> None:
        self._source = source
        header = source.head(HEADER_BYTES).ljust(HEADER_BYTES, b"\0")
        intact = header.startswith(b"MD")
        self._header_bytes = HEADER_BYTES if intact else 0
        log, state = ReadLog(), np.zeros(4, np.int64)
        first = next(self._batches(log, state), None)
        if first is None and not intact:
            raise source.error(
                "it is not an Axivity file, or is wholly damaged: it has no header and no sound block"
            )
        if first is None:
            raise no_samples(source.path, log)
        low, _, high, start = struct.unpack_from("<HIHI", header, 5)
        info = DeviceInfo(
            "Axivity",
            rate_hz=float(np.median(first.blocks["rate_hz"])),
            device_id=str(low | (0 if high == 0xFFFF else high) << 16) if intact else "",
            range_g=float(16 >> (int(state[_RATE_CODE]) >> 6)),
            requested_start_ns=_requested_ns(start) if intact else None,
        )
        notes = [] if intact else ["The header is damaged, so the serial number is unknown."]
        super().__init__(source.path, info, settings, notes)

    def _batches(self, log: ReadLog, state: NDArray[np.int64]) -> Iterator[Batch]:
        state[_TO_SKIP] = self._header_bytes
        return scan(self._source, lambda data, last: _find_blocks(data, last, state), log, checksummed=True)

    def decode(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        before, end_s = np.empty(0, BLOCK), np.zeros(1)
        for batch, following in looking_ahead(well_dated(self._batches(log, np.zeros(4, np.int64)), log)):
            known = concatenate(before, batch.blocks, following)
            lines = cwa_times.anchor_lines(known, len(before))
            end = len(before) + len(batch.blocks)
            blocks = known[len(before) : end]
            if np.isnan(blocks["temperature_c"]).any():
                log.revision = 2
            times: Callable[..., None] | None = None
            kept, dropped = blocks, None
            if self.settings.axivity_times == "vendor":
                times = partial(cwa_times.vendor_times, blocks, cwa_times.vendor_edges(blocks, end_s))
            elif self.settings.axivity_times == "accelerometer":
                edges = cwa_times.extrapolated_edges(known, _capacities(known))[len(before) : end]
                times, dropped = partial(cwa_times.extrapolated_times, blocks, edges), edges["dropped"]
                log.dropped_samples += int(dropped.sum())
                kept = concatenate(blocks)
                kept["count"] -= dropped
            elif self.settings.axivity_times == "ggir":
                kept, lines = cwa_times.as_ggir_reads(known, len(before), end)
            before, fill = known[:end][-WITNESSES:], partial(_fill, batch.data, blocks, times, dropped)
            yield from chunks_of(kept, None if times else lines, size, fill, slow_channels=True)


def _requested_ns(stamp: int) -> int | None:
    fields = (stamp >> 22 & 15, stamp >> 17 & 31, stamp >> 12 & 31, stamp >> 6 & 63, stamp & 63)
    try:
        return to_ns(datetime(2000 + (stamp >> 26), *fields))
    except ValueError:  # "at once" and "never" are stored as impossible dates
        return None


@kernel
def _stamp_s(stamp: int) -> int:
    """Seconds since 1970, or -1 for an impossible date."""
    month, day = stamp >> 22 & 15, stamp >> 17 & 31
    hour, minute, second = stamp >> 12 & 31, stamp >> 6 & 63, stamp & 63
    if not 1 <= month <= 12 or day < 1 or hour > 23 or minute > 59 or second > 59:
        return -1
    index = (30 + (stamp >> 26)) * 12 + month - 1
    days = MONTH_DAYS[index] + day - 1
    return -1 if days >= MONTH_DAYS[index + 1] else days * 86_400 + hour * 3600 + minute * 60 + second


@kernel
def _describe(sector: np.void, block: np.void) -> bool:
    """Fill in a block's row from its sector, and say whether it makes sense."""
    layout, code, light = sector["layout"], int64(sector["rate_code"]), int64(sector["light"])
    if layout != PACKED and layout != UNPACKED and layout != SIX_AXES and layout != NINE_AXES:
        return False
    seconds = _stamp_s(int64(sector["time"]))
    # The first devices had no rate code, and kept the rate where the anchor now is.
    rate_hz = 3200 / (1 << (15 - (code & 15))) if code else float(sector["anchor"])
    width = 4 if layout == PACKED else 2 * (layout >> 4)
    if seconds < 0 or rate_hz < 1 or sector["count"] * width > SAMPLE_BYTES:
        return False
    fraction = (sector["fraction"] & 0x7FFF) / 32768 if sector["fraction"] & 0x8000 else 0.0
    block["time_ns"] = seconds * SECOND_NS + int(fraction * SECOND_NS)
    block["anchor"] = sector["anchor"] + int(fraction * rate_hz) if code else 0
    block["count"], block["counter"], block["layout"] = sector["count"], sector["counter"], layout
    block["rate_hz"] = rate_hz
    block["unit_g"] = 1 / 256 if layout == PACKED else 1 / (256 << (light >> 13))
    temperature = sector["temperature"] & 0x3FF  # 0 where the device has no reading
    block["temperature_c"] = temperature * 75 / 256 - 50 if temperature else np.nan
    block["light"] = light & 0x3FF
    block["flags"] = BREAK if sector["events"] & 1 else 0
    return True


@kernel
def _adds_up(words: NDArray[np.uint16]) -> bool:
    total = np.uint16(0)
    for i in range(BLOCK_BYTES // 2):
        total = np.uint16(total + words[i])
    return bool(total == 0)


@kernel
def _damaged_blocks(size: int) -> int:
    return max(round(size / BLOCK_BYTES), 1) if size else 0


@kernel
def _find_blocks(data: Bytes, last: bool, state: NDArray[np.int64]) -> tuple[np.ndarray, int, int]:
    """The sound blocks. After damage the search goes byte by byte, in case bytes were lost or added."""
    blocks = np.empty(len(data) // BLOCK_BYTES, BLOCK)
    found, damaged, at = 0, 0, min(state[_TO_SKIP], len(data))
    state[_TO_SKIP] -= at
    while at + BLOCK_BYTES <= len(data) or (last and at < len(data)):
        if data[at] == MAGIC & 0xFF and at + BLOCK_BYTES <= len(data):
            stored = data[at : at + BLOCK_BYTES]
            sector, block = stored.view(SECTOR)[0], blocks[found]
            unchecked = sector["rate_code"] == 0 and sector["check"] == 0
            sound = sector["magic"] == MAGIC and (unchecked or _adds_up(stored.view(np.uint16)))
            if sound and _describe(sector, block):
                block["offset"] = at + 30
                at += BLOCK_BYTES
                if block["count"]:
                    block["flags"] |= BREAK if state[_UNREAD] else 0
                    damaged += _damaged_blocks(state[_UNREAD])
                    state[_UNREAD], state[_UNREAD_MARKED], state[_RATE_CODE] = 0, 0, sector["rate_code"]
                    found += 1
                continue
        state[_UNREAD] += 1
        if data[at] != 0 and data[at] != 0xFF:
            state[_UNREAD_MARKED] = state[_UNREAD]
        at += 1
    if last:  # Blank memory after the last block is not damage.
        damaged += _damaged_blocks(state[_UNREAD_MARKED])
    return blocks[:found], at, damaged


def _capacities(blocks: np.ndarray) -> NDArray[np.int64]:
    layouts = blocks["layout"].astype(np.int64)
    return SAMPLE_BYTES // np.where(layouts == PACKED, 4, 2 * (layouts >> 4))


def _fill(
    data: Bytes,
    blocks: np.ndarray,
    times: Callable[..., None] | None,
    dropped: NDArray[np.int64] | None,
    parts: NDArray[np.int64],
    chunk: Chunk,
) -> None:
    if dropped is not None:
        parts[:, 1] += dropped[parts[:, 0]]
    if times:
        times(parts, chunk.time_ns)
    _unpack(data, blocks, parts, chunk.xyz, *arrays(chunk)[3:])


@kernel(_nrt=False)  # It allocates nothing, so its slices need no reference counts.
def _unpack(
    data: Bytes,
    blocks: np.ndarray,
    parts: NDArray[np.int64],
    xyz: NDArray[np.float32],
    temperature_c: np.ndarray,
    light: np.ndarray,
) -> None:
    for index, skip, count, at in parts:
        block = blocks[index]
        stored, unit_g = data[block["offset"] : block["offset"] + SAMPLE_BYTES], block["unit_g"]
        x, y, z = xyz[0, at : at + count], xyz[1, at : at + count], xyz[2, at : at + count]
        if block["layout"] == PACKED:
            words = stored.view(np.uint32)[skip:]
            for i in range(count):
                word = words[i]
                scale = np.float32(np.int32(1 << (word >> 30))) * unit_g
                x[i] = np.float32(np.int32(np.int32(word << 22) >> 22)) * scale
                y[i] = np.float32(np.int32(np.int32(word << 12) >> 22)) * scale
                z[i] = np.float32(np.int32(np.int32(word << 2) >> 22)) * scale
        else:
            axes = block["layout"] >> 4
            values = stored.view(np.int16)[skip * axes + (0 if axes == 3 else 3) :]  # the gyroscope is first
            for i in range(count):
                x[i] = np.float32(values[axes * i]) * unit_g
                y[i] = np.float32(values[axes * i + 1]) * unit_g
                z[i] = np.float32(values[axes * i + 2]) * unit_g
        warmth, lux = block["temperature_c"], block["light"]
        for i in range(np.uint64(at), np.uint64(at + count)):
            temperature_c[i], light[i] = warmth, lux
