"""The records of an ActiGraph's `log.bin`, as laid out in ActiGraph's GT3X-File-Format."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import BREAK, FILLED
from wristflow.devices.blocks import BLOCK, Bytes
from wristflow.devices.clock import SECOND_NS
from wristflow.devices.inline import inlined, int64

# Record types.
ACTIVITY, BATTERY, EVENT, PARAMETERS, ACTIVITY2, ACTIVITY3 = 0, 2, 3, 21, 26, 27
# Layouts of our own, beyond the range of a type.
USB, ASLEEP, AWAKE, HELD = range(256, 260)

SYNC = 0x1E
_FRAME_BYTES = 9  # eight before the payload, and the check byte
_SHORT_BYTES = 32  # a damaged stretch this short cannot have been a second of samples
_DAY_S = 86_400  # A sleeping device still logs its battery each minute, so a day's silence means it was off.
_DISORDER_S = 2  # how far records of different types may be out of order
_IDLE_S = 10  # A device sleeps after this long without movement.

#: What `find_records` carries from one piece to the next.
SEARCH = np.dtype([("unread", "i8"), ("unread_type", "i8"), ("time_s", "i8")])

#: What `hold` knows of the time since the last sample. Nothing is held from `lost_from_s` to `lost_to_s`.
GAP = np.dtype(
    [
        (name, "i8")
        for name in ("start_s", "latest_s", "lost_from_s", "lost_to_s", "sample", "asleep", "short")
    ]
)
_NEVER_S = 1 << 40


@inlined
def _time_s(data: Bytes, at: int) -> int:
    time_s = 0
    for i in range(4):
        time_s |= int64(data[at + 2 + i]) << 8 * i
    return time_s


@inlined
def _record_bytes(data: Bytes, at: int, rate: int, search: np.void) -> int:
    """The length of the record at `at`; 0 if there is no sound one, and -1 if more bytes are needed."""
    if at + _FRAME_BYTES > len(data):
        return -1
    kind, size = data[at + 1], int64(data[at + 6]) | int64(data[at + 7]) << 8
    full = 6 * rate if kind == ACTIVITY2 else (9 * rate + 1) // 2 if kind == ACTIVITY else -1
    end = at + size + _FRAME_BYTES
    if 0 <= full < size:
        return 0
    # One stretch of noise in 256 has a good check byte, so a record found after damage must also fit in.
    doubtful = size != full and (search["unread"] > 0 or size > _SHORT_BYTES)
    if (
        doubtful
        and search["unread"]
        and search["time_s"]
        and abs(_time_s(data, at) - search["time_s"]) > _DAY_S
    ):
        return 0
    if end > len(data):
        return -1
    if doubtful and end < len(data) and data[end] != SYNC and data[end] != 0:
        return 0
    record, check = data[at:end], np.uint8(0)
    for i in range(len(record)):
        check = np.uint8(check ^ record[i])
    return end - at if check == 0xFF else 0


@inlined
def _damaged_records(search: np.void, rate: int) -> int:
    return max(search["unread"] // (6 * rate + _FRAME_BYTES), 1) if search["unread"] else 0


@kernel
def find_records(data: Bytes, last: bool, rate: int, state: np.ndarray) -> tuple[np.ndarray, int, int]:
    """The sound records. `anchor` is 0, and `counter` is the payload's length."""
    blocks, search = np.empty(len(data) // _FRAME_BYTES, BLOCK), state[0]
    found = damaged = at = 0
    while at < len(data):
        length = _record_bytes(data, at, rate, search) if data[at] == SYNC else 0
        if not last and (length < 0 or at + length == len(data)):
            break
        if length <= 0:
            if search["unread"] == 1:
                search["unread_type"] = data[at]
            search["unread"] += data[at] != 0 or search["unread"] > 0  # Zeros between records are padding.
            at += 1
            continue
        kind, size, block = int64(data[at + 1]), length - _FRAME_BYTES, blocks[found]
        count = size // 6 if kind == ACTIVITY2 else size * 2 // 9 if kind == ACTIVITY else 0
        if size == 1 and kind in (ACTIVITY, ACTIVITY2, ACTIVITY3):
            kind = USB
        elif size == 1 and kind == EVENT and 8 <= data[at + 8] <= 9:
            kind = ASLEEP if data[at + 8] == 8 else AWAKE
        began_as_samples = search["unread_type"] == ACTIVITY or search["unread_type"] == ACTIVITY2
        lost = search["unread"] > _SHORT_BYTES or (search["unread"] > 1 and began_as_samples)
        damaged += _damaged_records(search, rate)
        search["unread"], search["time_s"] = 0, _time_s(data, at)
        block["offset"], block["count"], block["counter"], block["layout"] = at + 8, count, size, kind
        block["time_ns"], block["anchor"], block["rate_hz"] = search["time_s"] * SECOND_NS, 0, rate
        block["flags"] = BREAK if lost else 0
        found += 1
        at += length
    if last:
        damaged += _damaged_records(search, rate)
    return blocks[:found], at, damaged


@inlined
def _twelve_bit_sample(stored: Bytes, index: int) -> tuple[int, int, int]:
    """x, y and z as sixteen-bit two's complement. They are stored as y, x, z, high bit first."""
    at, bits = np.uint64(9 * index >> 1), 0
    for i in range(5):
        bits = bits << 8 | int64(stored[at + np.uint64(i)])
    bits <<= 28 if index & 1 else 24
    return bits << 12 >> 52 & 0xFFFF, bits >> 52 & 0xFFFF, bits << 24 >> 52 & 0xFFFF


@inlined
def _sixteen_bit_sample(stored: Bytes, index: int) -> tuple[int, int, int]:
    at, bits = np.uint64(6 * index), 0
    for i in range(6):
        bits |= int64(stored[at + np.uint64(i)]) << 8 * i
    return bits & 0xFFFF, bits >> 16 & 0xFFFF, bits >> 32 & 0xFFFF


@inlined
def _last_sample(data: Bytes, block: np.void) -> int:
    """A record's last x, y and z, as one number."""
    stored, index = data[block["offset"] :], block["count"] - 1
    if block["layout"] == ACTIVITY:
        x, y, z = _twelve_bit_sample(stored, index)
    else:
        x, y, z = _sixteen_bit_sample(stored, index)
    return x | y << 16 | z << 32


@inlined
def _lose(gap: np.void, from_s: int, to_s: int) -> None:
    gap["lost_from_s"], gap["lost_to_s"] = min(gap["lost_from_s"], from_s), max(gap["lost_to_s"], to_s)


@kernel
def _close_gap(gap: np.void, end_s: int, rate: int, out: np.ndarray) -> tuple[int, bool]:
    """Put the held stretches before `end_s` in `out`. Returns how many, and whether they stop short of it."""
    found, reached_s = 0, gap["start_s"]
    before = (gap["start_s"], min(gap["lost_from_s"], end_s))
    after = (max(gap["lost_to_s"], gap["start_s"]) if gap["lost_from_s"] < end_s else end_s, end_s)
    for from_s, to_s in (before, after):
        if from_s < to_s:
            held = out[found]
            held["offset"], held["layout"], held["count"] = gap["sample"], HELD, (to_s - from_s) * rate
            held["time_ns"], held["anchor"], held["rate_hz"] = from_s * SECOND_NS, 0, rate
            held["flags"] = FILLED | BREAK if from_s != reached_s or gap["short"] else FILLED
            found, reached_s = found + 1, to_s
    return found, reached_s != end_s or (gap["short"] and not found)


@kernel
def hold(
    data: Bytes, blocks: np.ndarray, rate: int, may_sleep: bool, longest_s: int, state: np.ndarray
) -> np.ndarray:
    """The records with samples, and between them blocks that repeat the last sample through idle sleep.

    Some firmware sleeps without saying so, so any gap is held if the device `may_sleep`. What is never held
    is the time around damage, after a USB connection, and of a silence.
    """
    out, gap, found = np.empty(3 * len(blocks), BLOCK), state[0], 0
    for block in blocks:
        time_s, kind = block["time_ns"] // SECOND_NS, block["layout"]
        silence_s = time_s - gap["latest_s"]
        in_time = abs(silence_s) <= _DAY_S or (kind == AWAKE and gap["asleep"] and 0 < silence_s < longest_s)
        if block["flags"]:
            _lose(gap, gap["latest_s"] - _DISORDER_S, time_s + _DISORDER_S)
        if block["count"] == 0:
            if kind == USB:
                _lose(gap, time_s if in_time else gap["latest_s"], _NEVER_S)
            gap["asleep"] |= kind == ASLEEP
            gap["latest_s"] = time_s if in_time else gap["latest_s"]
            continue
        held, broken = 0, False
        if gap["start_s"] and (time_s != gap["start_s"] or gap["short"]):
            if not in_time:
                _lose(gap, gap["latest_s"], _NEVER_S)
            if not (may_sleep or gap["asleep"]):
                _lose(gap, 0, _NEVER_S)
            held, broken = _close_gap(gap, time_s, rate, out[found:])
        out[found + held] = block
        out[found + held]["flags"] = BREAK if broken else 0
        found += held + 1
        gap["start_s"], gap["latest_s"], gap["sample"] = time_s + 1, time_s + 1, _last_sample(data, block)
        gap["lost_from_s"], gap["lost_to_s"], gap["asleep"], gap["short"] = (
            _NEVER_S,
            0,
            0,
            block["count"] < rate,
        )
    return out[:found]


def hold_to_the_end(rate: int, may_sleep: bool, state: np.ndarray) -> np.ndarray:
    """A recording that ends asleep is held until its last record."""
    out, gap = np.empty(2, BLOCK), state[0]
    asleep = gap["asleep"] or (may_sleep and gap["latest_s"] - gap["start_s"] > _IDLE_S)
    return out[: _close_gap(gap, int(gap["latest_s"]), rate, out)[0] if gap["start_s"] and asleep else 0]


@kernel(_nrt=False)
def unpack(
    data: Bytes,
    blocks: np.ndarray,
    parts: NDArray[np.int64],
    to_g: NDArray[np.float32],
    xyz: NDArray[np.float32],
) -> None:
    """`to_g` has an entry for each of the 65,536 counts."""
    for index, skip, count, at in parts:
        block = blocks[index]
        x, y, z = xyz[0, at : at + count], xyz[1, at : at + count], xyz[2, at : at + count]
        offset = block["offset"]
        if block["layout"] == HELD:
            x[:], y[:], z[:] = to_g[offset & 0xFFFF], to_g[offset >> 16 & 0xFFFF], to_g[offset >> 32 & 0xFFFF]
        elif block["layout"] == ACTIVITY2:
            values = data[offset + 6 * skip : offset + 6 * (skip + count)].view(np.uint16)
            for i in range(count):
                x[i], y[i], z[i] = to_g[values[3 * i]], to_g[values[3 * i + 1]], to_g[values[3 * i + 2]]
        else:
            stored = data[offset:]
            for i in range(count):
                a, b, c = _twelve_bit_sample(stored, skip + i)
                x[i], y[i], z[i] = to_g[a], to_g[b], to_g[c]
