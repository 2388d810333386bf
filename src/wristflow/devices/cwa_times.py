"""The times of an Axivity's samples, in each of the ways that `reading.axivity_times` offers."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import BREAK, BYPASSED
from wristflow.devices.blocks import LINE, ROUNDER
from wristflow.devices.clock import SECOND_NS
from wristflow.devices.inline import inlined, int64

#: A block's times: its start and length, their resolution, its last sample's, and the first samples it loses.
EDGE = np.dtype([(name, "i8") for name in ("start_ns", "length_ns", "tick_ns", "last_ns", "dropped")])
GGIR_PIECE_BLOCKS_PER_HZ = 24 * 3600 / 80  # a day of blocks that hold 80 samples


@inlined
def _as_integer(whole: float) -> int:
    """A whole number that is smaller than 2**51. Unlike a cast, this vectorises."""
    return int(np.float64(whole + ROUNDER).view(np.int64) - np.float64(ROUNDER).view(np.int64))


@kernel
def _follows(previous: np.void, block: np.void) -> bool:
    """Whether a block carries straight on from the one before."""
    if (
        block["flags"]
        or block["counter"] != previous["counter"] + 1
        or block["rate_hz"] != previous["rate_hz"]
    ):
        return False
    nominal_s = (previous["count"] - previous["anchor"] + block["anchor"]) / block["rate_hz"]
    elapsed_s = (block["time_ns"] - previous["time_ns"]) / SECOND_NS
    return elapsed_s >= 0 and abs(elapsed_s - nominal_s) <= 1 + abs(nominal_s) / 6


@kernel
def anchor_lines(blocks: np.ndarray, first_block: int) -> np.ndarray:
    """Sample times: straight between the anchors of an unbroken run of blocks, and on beyond its two ends.

    Samples are numbered from the start of `first_block`. The block that begins a new run gets its BREAK.
    """
    lines = np.empty(len(blocks), LINE)
    position, found, run_start = -blocks["count"][:first_block].sum(), 0, 0
    for i, block in enumerate(blocks):
        at = position + block["anchor"]
        if i == 0 or not _follows(blocks[i - 1], block):
            block["flags"] |= BREAK if i else 0
            while found and lines[found - 1]["first"] >= position:  # anchors beyond the run's last sample
                found -= 1
            first, step_ns, run_start = position, SECOND_NS / block["rate_hz"], position
        elif at > lines[found - 1]["at"] and block["time_ns"] > lines[found - 1]["time_ns"]:
            last = lines[found - 1]
            step_ns = last["step_ns"] = (block["time_ns"] - last["time_ns"]) / (at - last["at"])
            first = max(at, run_start)
        else:
            position += block["count"]
            continue
        line = lines[found]
        line["first"], line["at"], line["time_ns"], line["step_ns"] = first, at, block["time_ns"], step_ns
        found += 1
        position += block["count"]
    return lines[:found]


@kernel
def vendor_edges(blocks: np.ndarray, end_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """When each block starts and ends by Open Movement's converter, which ignores a stamp's fraction.

    A block ends where its whole seconds and the nominal rate put it, and starts where the one before ended.
    Single precision is the converter's. Unlike it, we never stretch a block back over lost data.
    """
    edges_s = np.empty((len(blocks), 2))
    for i, block in enumerate(blocks):
        seconds, fraction_ns = divmod(block["time_ns"], SECOND_NS)
        rate_hz = np.float32(block["rate_hz"])
        index = block["anchor"] - int(np.ceil(fraction_ns * 32768 / SECOND_NS) / 32768 * block["rate_hz"])
        lead_s = np.float32(-index) / rate_hz
        start_s = seconds + np.float64(np.floor(lead_s)) + np.float64(lead_s - np.floor(lead_s))
        joined = not block["flags"] and abs(start_s - end_s[0]) < 1
        edges_s[i, 0] = end_s[0] if joined else start_s
        edges_s[i, 1] = end_s[0] = start_s + np.float64(np.float32(block["count"]) / rate_hz)
    return edges_s


@kernel(_nrt=False)
def vendor_times(
    blocks: np.ndarray, edges_s: NDArray[np.float64], parts: NDArray[np.int64], time_ns: NDArray[np.int64]
) -> None:
    """Even steps through each block, cut to the millisecond wherever that keeps samples apart."""
    for index, skip, count, at in parts:
        start_s, length_s = edges_s[index, 0], edges_s[index, 1] - edges_s[index, 0]
        total, out = blocks[index]["count"], time_ns[at : at + count]
        ticks = 1000 if blocks[index]["rate_hz"] <= 400 else 1_000_000
        tick_ns, first_tick = SECOND_NS // ticks, np.floor(start_s * ticks)
        for i in range(count):
            tick = np.floor((start_s + np.int32(skip + i) * length_s / total) * ticks)
            out[i] = int64(first_tick) * tick_ns + _as_integer((tick - first_tick) * tick_ns)


@kernel
def extrapolated_edges(blocks: np.ndarray, capacities: NDArray[np.int64]) -> np.ndarray:
    """Each block's `EDGE` by accelerometer's rule. `capacities` are the samples in a full block.

    The line through a block's anchor and the one before is carried on to the end of the block. A block
    without a usable anchor before it runs at the nominal rate. Where two blocks then overlap, the later one's
    first samples are dropped; if it has one at the very time at which the earlier ends, that end moves back.
    """
    edges = np.empty(len(blocks), EDGE)
    for i, block in enumerate(blocks):
        previous, edge, rate_hz, count = blocks[max(i - 1, 0)], edges[i], block["rate_hz"], block["count"]
        rest, elapsed_ns = previous["count"] - previous["anchor"], block["time_ns"] - previous["time_ns"]
        follows = i > 0 and not block["flags"]
        if (
            follows
            and 0 < elapsed_ns < 2 * capacities[i] / rate_hz * SECOND_NS
            and rest + block["anchor"] > 0
        ):
            step_ns = elapsed_ns / (rest + block["anchor"])
            start_ns = previous["time_ns"] + int(rest * step_ns)
            length_ns = int((rest + count) * step_ns) - int(rest * step_ns)
        else:
            lead_s = np.float64(np.float32(-block["anchor"] / rate_hz))
            start_ns, length_ns = (
                block["time_ns"] + int(SECOND_NS * lead_s),
                int(SECOND_NS * (count / rate_hz)),
            )
        tick_ns, dropped = 1_000_000 if rate_hz <= 400 else 1000, 0
        while follows and dropped < count:
            time_ns = (start_ns + dropped * length_ns // count) // tick_ns * tick_ns
            if time_ns >= edges[i - 1]["last_ns"]:
                edges[i - 1]["last_ns"] -= tick_ns * (time_ns == edges[i - 1]["last_ns"])
                break
            dropped += 1
        edge["start_ns"], edge["length_ns"], edge["tick_ns"] = start_ns, length_ns, tick_ns
        edge["last_ns"] = (start_ns + (count - 1) * length_ns // count) // tick_ns * tick_ns
        edge["dropped"] = dropped
    return edges


@kernel(_nrt=False)
def extrapolated_times(
    blocks: np.ndarray, edges: np.ndarray, parts: NDArray[np.int64], time_ns: NDArray[np.int64]
) -> None:
    """Even steps through each block, cut to the tick."""
    for index, skip, count, at in parts:
        edge, total, out = edges[index], blocks[index]["count"], time_ns[at : at + count]
        tick_ns, step_ns = edge["tick_ns"], edge["length_ns"] / total
        lead_ns = edge["start_ns"] % tick_ns
        origin_ns, per_ns = edge["start_ns"] - lead_ns, 1 / tick_ns
        for i in range(count):
            tick = np.floor((lead_ns + np.int32(skip + i) * step_ns + 1e-4) * per_ns)
            out[i] = origin_ns + _as_integer(tick * tick_ns)
        if count and skip + count == total:
            out[count - 1] = edge["last_ns"]


def as_ggir_reads(known: np.ndarray, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The blocks from `first` to `stop` as GGIR uses them, and lines from each one's start to the next's.

    A block starts where the nominal rate puts it before its anchor. From one block to the next, GGIR
    interpolates from the last sample but one. It also reads a file in pieces and loses a sample's time
    between each two, which moves all later samples.
    `anchor_lines` must have marked the breaks.
    """
    nominal_ns = SECOND_NS / known["rate_hz"]
    pieces = known["counter"] // np.round(GGIR_PIECE_BLOCKS_PER_HZ * known["rate_hz"])
    starts_ns = known["time_ns"] - np.round((known["anchor"] + pieces) * nominal_ns).astype(np.int64)
    lengths_ns = np.r_[np.diff(starts_ns), 0]
    joined = np.r_[known["flags"][1:] == 0, False] & (lengths_ns > 0) & (known["count"] > 1)
    steps_ns = np.divide(lengths_ns, known["count"], out=nominal_ns, where=joined)
    blocks, lines = known[first:stop].copy(), np.empty(stop - first, LINE)
    blocks["flags"][joined[first:stop]] |= BYPASSED
    lines["first"] = lines["at"] = np.cumsum(blocks["count"]) - blocks["count"]
    lines["time_ns"], lines["step_ns"] = starts_ns[first:stop], steps_ns[first:stop]
    return blocks, lines
