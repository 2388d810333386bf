"""Files of one recording that cover the same time: which is read when, and what is left out."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from wristflow.devices.base import BREAK, Chunk, DeviceSpan, ReadLog
from wristflow.devices.clock import NO_TIME, SECOND_NS, spell, spell_duration
from wristflow.devices.parts import Part
from wristflow.devices.stream import take
from wristflow.errors import RecordingError

_MIN_GAP_NS = 10 * SECOND_NS  # in one file, for another to fill it
_MAX_PAUSED = 4  # files, each of which holds its buffers
_MAX_NAMED = 5
_MAX_OVERLAP_SHARE = 0.9  # of a device's samples; with more, it was worn beside another and not after it
_MAX_OVERLAPPING_CHANGES = 6  # from one device to another

Stream = tuple[int, Part, Iterator[Chunk]]  # a file's next time, the file, and its chunks from there


class _Rest(Iterator[Chunk]):
    """A chunk put back before the others. However often that is done, the iterators do not nest."""

    def __init__(self, first: Chunk, others: Iterator[Chunk]) -> None:
        self._first = [first]
        self._others: Iterator[Chunk] = others._others if isinstance(others, _Rest) else others

    def __next__(self) -> Chunk:
        return self._first.pop() if self._first else next(self._others)


def in_turn(streams: Iterable[Stream]) -> Iterator[tuple[Part, Iterator[Chunk]]]:
    """Each file's chunks, given the files in order of their starts. Each must be read before the next.

    Where a file has a gap that another may fill, it pauses, and the rest of it comes as a later turn.
    """
    waiting = [(start_ns, number, part, chunks) for number, (start_ns, part, chunks) in enumerate(streams)]
    count, paused = len(waiting), 0

    def until_gap(part: Part, chunks: Iterator[Chunk], previous_ns: int) -> Iterator[Chunk]:
        nonlocal paused
        for chunk in chunks:
            time_ns = chunk.time_ns
            if waiting and waiting[0][0] < time_ns[-1] and paused < _MAX_PAUSED:
                gaps = (np.diff(time_ns, prepend=previous_ns) > _MIN_GAP_NS) & (time_ns > waiting[0][0])
                if gaps.any():
                    at, paused = int(gaps.argmax()), paused + 1
                    rest = _Rest(take(chunk, slice(at, None)), chunks)
                    heapq.heappush(waiting, (int(time_ns[at]), next(numbers), part, rest))
                    yield from [take(chunk, slice(at))] if at else []
                    return
            previous_ns = int(time_ns[-1])
            yield chunk

    numbers = itertools.count(count)
    while waiting:
        start_ns, number, part, chunks = heapq.heappop(waiting)
        paused -= number >= count
        yield part, until_gap(part, chunks, start_ns)


class Overlaps:
    """Leaves out the start of a file where an earlier one covers it, and follows the changes of device."""

    def __init__(self) -> None:
        self._latest_ns, self._device = NO_TIME, ""
        self._kept: Counter[str] = Counter()
        self._dropped: Counter[str] = Counter()
        self._dropped_ns, self._changes, self._first = 0.0, 0, ""

    def without(self, part: Part, chunks: Iterable[Chunk], log: ReadLog) -> Iterator[Chunk]:
        device, begun, dropped = part.info.device_id, False, 0
        covered_ns = self._latest_ns + round(0.25e9 / part.info.rate_hz)  # The same sample, timed twice.
        for chunk in chunks:
            if not begun:
                later = chunk.time_ns > covered_ns
                skipped = int(later.argmax()) if later.any() else len(chunk)
                if skipped and not self._first:
                    self._first = f"{part.name} at {spell(chunk.time_ns[0])}"
                dropped += skipped
                if skipped == len(chunk):
                    continue
                chunk, begun = take(chunk, slice(skipped, None)) if skipped else chunk, True
                if device != self._device or not log.devices:
                    chunk.flags[0] |= BREAK if log.devices else 0
                    log.devices.append(DeviceSpan(int(chunk.time_ns[0]), part.info))
                    self._device, self._changes = device, self._changes + (dropped > 0)
            self._latest_ns = max(self._latest_ns, int(chunk.time_ns[-1]))
            self._kept[device] += len(chunk)
            yield chunk
        self._dropped[device] += dropped
        self._dropped_ns += dropped * 1e9 / part.info.rate_hz
        log.dropped_samples += dropped

    def verdict(self, path: Path) -> Iterator[str]:
        """Notes on what was met. Devices that were worn at the same time are refused."""
        devices = [device for device in self._dropped if device]
        hidden = any(
            self._dropped[d] > _MAX_OVERLAP_SHARE * (self._dropped[d] + self._kept[d]) for d in devices
        )
        listed = ", ".join(devices[:_MAX_NAMED]) + (" and more" if devices[_MAX_NAMED:] else "")
        if len(devices) > 1 and (hidden or self._changes > _MAX_OVERLAPPING_CHANGES):
            raise RecordingError(
                path,
                f"its files are of devices that recorded at the same time ({listed}), from {self._first}; "
                "make each device a recording of its own",
            )
        if len(devices) > 1:
            yield f"Its files are of {len(devices)} devices: {listed}."
        if self._first:
            yield (
                f"Its files overlap by {spell_duration(self._dropped_ns)}, first in {self._first}. "
                "There the file that was already running was kept."
            )
