"""Device files as tables of blocks: a .cwa block, a .gt3x record or a GENEActiv page is one row.

A format finds its blocks in the bytes, says how their samples are spaced in time, and unpacks them. The
reading ahead, the check of dates and the cutting into chunks are the same for all, and are here.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import BREAK, BYPASSED, Chunk, ReadLog
from wristflow.devices.clock import NO_TIME, SECOND_NS
from wristflow.devices.dates import WITNESSES, misdated
from wristflow.devices.source import Source
from wristflow.devices.stream import after_holes, check_barren, empty_chunk, pieces

Bytes = NDArray[np.uint8]

BLOCK = np.dtype(
    [
        ("offset", "i8"),  # of its samples in the batch's bytes
        ("count", "i8"),  # of samples
        ("time_ns", "i8"),  # of the sample numbered `anchor`
        ("anchor", "i8"),
        ("counter", "i8"),  # the device's own number for the block
        ("rate_hz", "f8"),
        ("temperature_c", "f4"),
        ("light", "f4"),
        ("unit_g", "f4"),  # of one count
        ("layout", "u2"),  # the format's own code
        ("flags", "u2"),  # BREAK for its first sample, BYPASSED for its last, FILLED for all
    ]
)

#: From sample `first` until the next line's, sample i is at time_ns + (i - at) * step_ns.
LINE = np.dtype([("first", "i8"), ("at", "i8"), ("time_ns", "i8"), ("step_ns", "f8")])

# Adding this rounds a float under a third of its size into its own low bits. Unlike a cast, that vectorises.
ROUNDER = 1.5 * 2.0**52
_WHOLE_BLOCK = np.dtype((np.void, BLOCK.itemsize))  # numpy copies these much faster than it does records


@dataclass(frozen=True)
class Batch:
    """Consecutive blocks and the bytes they lie in."""

    data: Bytes
    blocks: np.ndarray


#: Takes some bytes and whether they are the last. Returns the sound blocks in them, how many bytes it is
#: done with, and how many blocks were damaged.
Scanner = Callable[[Bytes, bool], tuple[np.ndarray, int, int]]


def concatenate(*tables: np.ndarray) -> np.ndarray:
    return np.concatenate([table.view(_WHOLE_BLOCK) for table in tables]).view(BLOCK)


def scan(source: Source, scanner: Scanner, log: ReadLog, *, checksummed: bool) -> Iterator[Batch]:
    """The batches of a file. What the scanner leaves of one piece comes in front of the next."""
    stream, rest, last, barren_bytes = pieces(source, log, checksummed=checksummed), b"", False, 0
    while not last:
        piece = next(stream, b"")
        last = not piece
        data = np.frombuffer(rest + piece, np.uint8)
        blocks, used, damaged = scanner(data, last)
        log.read_errors += damaged
        rest = data[used:].tobytes()
        barren_bytes = 0 if blocks["count"].any() else barren_bytes + len(piece)
        check_barren(source, barren_bytes)
        if len(blocks):
            yield Batch(data, blocks)


def looking_ahead(batches: Iterator[Batch]) -> Iterator[tuple[Batch, np.ndarray]]:
    """Each batch with the next few blocks that hold samples."""
    waiting: deque[tuple[Batch, np.ndarray]] = deque()

    def after_first() -> np.ndarray:
        return concatenate(np.empty(0, BLOCK), *[head for _, head in waiting][1:])[:WITNESSES]

    for batch in batches:
        waiting.append((batch, batch.blocks[np.flatnonzero(batch.blocks["count"])[:WITNESSES]]))
        while len(following := after_first()) == WITNESSES or len(waiting) > WITNESSES // 2:
            yield waiting.popleft()[0], following
    while waiting:
        following = after_first()
        yield waiting.popleft()[0], following


def well_dated(batches: Iterator[Batch], log: ReadLog) -> Iterator[Batch]:
    """Leave out the blocks whose date is wrong, and those that repeat the one before."""
    expected_ns, lost = NO_TIME, False
    previous = np.full(3, NO_TIME)
    for batch, following in looking_ahead(batches):
        blocks = batch.blocks
        repeated = _repeats(blocks, previous)
        rows, start_ns, span_ns = _extents(concatenate(blocks, following))
        own = rows[rows < len(blocks)]
        stray, expected_ns = misdated(start_ns, span_ns, len(own), expected_ns)
        if lost or stray.any() or repeated.any():
            wrong = np.zeros(len(blocks), bool)
            wrong[own[stray]] = True
            wrong &= ~repeated
            log.read_errors += int(wrong.sum())
            log.dropped_samples += int(blocks["count"][repeated].sum())
            keep = ~(wrong | repeated)
            after_loss, lost = after_holes(keep, wrong, lost)
            blocks = blocks[keep]
            blocks["flags"][after_loss] |= BREAK
        if len(blocks):
            yield Batch(batch.data, blocks)


def even_lines(blocks: np.ndarray) -> np.ndarray:
    """The sample times of blocks that run at exactly their stated rate."""
    lines = np.empty(len(blocks), LINE)
    lines["first"] = np.cumsum(blocks["count"]) - blocks["count"]
    lines["at"] = lines["first"] + blocks["anchor"]
    lines["time_ns"], lines["step_ns"] = blocks["time_ns"], SECOND_NS / blocks["rate_hz"]
    return lines


def chunks_of(
    blocks: np.ndarray,
    lines: np.ndarray | None,
    size: int,
    unpack: Callable[[NDArray[np.int64], Chunk], None],
    *,
    slow_channels: bool,
) -> Iterator[Chunk]:
    """Cut a batch into chunks.

    `unpack` fills in a chunk's values, and its times if there are no `lines`. It is given one row for each
    block in the chunk: the block's index, its first wanted sample, how many, and where in the chunk they go.
    """
    edges = np.append(0, np.cumsum(blocks["count"]))
    total = int(edges[-1])
    size = -(-total // max(round(total / size), 1)) or 1
    for first in range(0, total, size):
        chunk = empty_chunk(min(size, total - first), slow_channels)
        parts = _parts(blocks, edges, first, chunk.flags)
        if lines is not None:
            _fill_times(lines, first, chunk.time_ns)
        unpack(parts, chunk)
        yield chunk


@kernel
def _repeats(blocks: np.ndarray, previous: NDArray[np.int64]) -> NDArray[np.bool_]:
    repeated = np.zeros(len(blocks), np.bool_)
    for i, block in enumerate(blocks):
        if block["count"]:
            same_stamp = previous[0] == block["time_ns"] and previous[1] == block["anchor"]
            repeated[i] = same_stamp and previous[2] == block["counter"]
            previous[0], previous[1], previous[2] = block["time_ns"], block["anchor"], block["counter"]
    return repeated


@kernel
def _extents(blocks: np.ndarray) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """The rows that hold samples, and when each starts and how long it lasts at its nominal rate."""
    rows, start_ns, span_ns = np.empty((3, len(blocks)), np.int64)
    found = 0
    for i, block in enumerate(blocks):
        if block["count"]:
            step_ns = SECOND_NS / block["rate_hz"]
            rows[found] = i
            start_ns[found] = block["time_ns"] - int(block["anchor"] * step_ns)
            span_ns[found] = int(block["count"] * step_ns)
            found += 1
    return rows[:found], start_ns[:found], span_ns[:found]


@kernel
def _parts(blocks: np.ndarray, edges: NDArray[np.int64], first: int, flags: Bytes) -> NDArray[np.int64]:
    """The parts of blocks that make up the chunk from sample `first`, whose flags are set on the way."""
    end = first + len(flags)
    low, high = np.searchsorted(edges, first, side="right") - 1, np.searchsorted(edges, end)
    parts = np.empty((high - low, 4), np.int64)
    for row, index in enumerate(range(low, high)):
        begin = max(edges[index], first)
        count, at = min(edges[index + 1], end) - begin, begin - first
        parts[row, 0], parts[row, 1], parts[row, 2], parts[row, 3] = index, begin - edges[index], count, at
        marks = blocks[index]["flags"]
        if marks and count:
            flags[at : at + count] = marks & ~(BREAK | BYPASSED)
            if begin == edges[index]:
                flags[at] |= marks & BREAK
            if begin + count == edges[index + 1]:
                flags[at + count - 1] |= marks & BYPASSED
    return parts


@kernel
def _fill_times(lines: np.ndarray, first: int, time_ns: NDArray[np.int64]) -> None:
    index, done = np.searchsorted(lines["first"], first, side="right") - 1, 0
    while done < len(time_ns):
        line = lines[index]
        index += 1
        end = min(lines[index]["first"] - first, len(time_ns)) if index < len(lines) else len(time_ns)
        origin_ns, step_ns, lead = line["time_ns"], line["step_ns"], float(first + done - line["at"])
        count, at = np.uint64(max(end - done, 0)), np.uint64(done)
        if (abs(lead) + end - done) * abs(step_ns) < ROUNDER / 3:
            base = origin_ns - np.float64(ROUNDER).view(np.int64)
            for i in range(count):
                time_ns[at + i] = base + np.float64((lead + np.int32(i)) * step_ns + ROUNDER).view(np.int64)
        else:
            for i in range(count):
                time_ns[at + i] = origin_ns + np.int64(np.rint((lead + i) * step_ns))
        done = end
