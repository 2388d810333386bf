"""Regroup a reader's chunks into spans of time.

Every later step is a function of one span and its margins, with no state between spans. Where spans
begin depends on the samples' times alone, so no result depends on the size of the chunks, and a gap of
any length costs nothing.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import BREAK, Chunk, DeviceInfo, Recording
from wristflow.devices.clock import SECOND_NS

MAX_GAP_NS = SECOND_NS  # longer gaps are interrupts, and stay missing (Doherty 2017)
MARGIN_S = 3  # enough for every filter to settle

_SPAN_S = 900  # longer ones fall out of the cache; shorter ones spend their time in Python
_SPAN_SAMPLES = 90_000  # so a fast device has shorter spans
_RAW_MARGIN_NS = MARGIN_S * SECOND_NS + MAX_GAP_NS
_arrays = attrgetter("time_ns", "xyz", "flags", "temperature_c", "light")


@dataclass(frozen=True, slots=True)
class Span:
    """A whole number of consecutive windows."""

    start_ns: int
    stop_ns: int
    raw: Chunk  # the samples in it, and in a margin on either side
    runs: NDArray[np.int64]  # the positions in `raw` where an unbroken run begins, then the end of the last
    rate_hz: float  # nominal
    is_last: bool
    range_g: float = 8.0

    @property
    def seconds(self) -> float:
        return (self.stop_ns - self.start_ns) / SECOND_NS

    def edges_ns(self, window_s: float) -> NDArray[np.int64]:
        """The start of each window, then the end of the last."""
        return np.arange(self.start_ns, self.stop_ns + 1, round(window_s * SECOND_NS), dtype=np.int64)


def spans(
    recording: Recording, window_s: float, with_light: bool = False, on_the_clock: bool = False
) -> Iterator[Span]:
    """One pass over a recording. The first and the last window of each span hold a sample.

    With `on_the_clock`, windows start at multiples of their length since 1970. A span ends with the window
    in which the device changes.
    """
    _keep_memory_warm()
    window_ns = round(window_s * SECOND_NS)
    queue = _Queue(c if with_light else replace(c, light=None) for c in recording.chunks())
    next_ns = queue.first_from(np.iinfo(np.int64).min)
    done_ns = 0 if on_the_clock else next_ns
    while done_ns is not None and next_ns is not None:
        device = device_at(recording, next_ns)
        start_ns = next_ns - (next_ns - done_ns) % window_ns
        length_s = min(_SPAN_S, _SPAN_SAMPLES / device.rate_hz)
        stop_ns = start_ns + max(1, round(length_s / window_s)) * window_ns
        queue.first_from(stop_ns)  # the log now knows of every change of device before then
        for change_ns, _ in recording.log.devices:
            if next_ns < change_ns < stop_ns:
                stop_ns = change_ns + (start_ns - change_ns) % window_ns
        raw = queue.take(start_ns - _RAW_MARGIN_NS, stop_ns + _RAW_MARGIN_NS)
        last_ns = int(raw.time_ns[raw.time_ns.searchsorted(stop_ns) - 1])
        done_ns = last_ns - (last_ns - start_ns) % window_ns + window_ns
        next_ns = queue.first_from(done_ns)
        runs = _runs(raw.time_ns, raw.flags, MAX_GAP_NS)
        yield Span(start_ns, done_ns, raw, runs, device.rate_hz, next_ns is None, device.range_g)
        del raw  # so that the next span can reuse its memory, which is still in the cache


def device_at(recording: Recording, time_ns: int) -> DeviceInfo:
    """The device that took the sample at this time, which the current pass must have reached."""
    begun = [info for start_ns, info in recording.log.devices if start_ns <= time_ns]
    return begun[-1] if begun else recording.info


def _keep_memory_warm() -> None:
    """Stop glibc from returning each span's memory to the system, only to fault it in again for the next.

    It keeps up to twice the largest block that was ever freed (mallopt(3), M_MMAP_THRESHOLD).
    """
    np.empty(8 << 20, np.uint8)


class _Queue:
    """The chunks that have been read and may still be needed."""

    def __init__(self, source: Iterator[Chunk]) -> None:
        self._source = source
        self._held: deque[Chunk] = deque()

    def _read_to(self, time_ns: int) -> None:
        while not self._held or self._held[-1].time_ns[-1] < time_ns:
            if (chunk := next(self._source, None)) is None:
                return
            self._held.append(chunk)

    def first_from(self, time_ns: int) -> int | None:
        """The time of the first sample that is not earlier than `time_ns`."""
        self._read_to(time_ns)
        for chunk in self._held:
            if chunk.time_ns[-1] >= time_ns:
                return int(chunk.time_ns[chunk.time_ns.searchsorted(time_ns)])
        return None

    def take(self, start_ns: int, stop_ns: int) -> Chunk:
        """A copy of the samples in an interval, which must hold some. Earlier chunks are forgotten."""
        self._read_to(stop_ns)
        while self._held[0].time_ns[-1] < start_ns:
            self._held.popleft()
        parts: list[list[Any]] = []
        for chunk in self._held:
            first, stop = chunk.time_ns.searchsorted((start_ns, stop_ns)).tolist()
            parts.append([None if array is None else array[..., first:stop] for array in _arrays(chunk)])
        columns: Any = [None if c[0] is None else np.concatenate(c, -1) for c in zip(*parts, strict=True)]
        return Chunk(*columns)


@kernel
def _runs(time_ns: NDArray[np.int64], flags: NDArray[np.uint8], max_gap_ns: int) -> NDArray[np.int64]:
    later, marks = time_ns[1:], flags[1:]
    count = 0
    for i in range(len(later)):  # counting vectorises, and nearly always finds none
        count += (later[i] - time_ns[i] > max_gap_ns) | (marks[i] & BREAK != 0)
    found = np.zeros(count + 2, np.int64)
    found[-1] = len(time_ns)
    i = len(later)
    while count:
        i -= 1
        if later[i] - time_ns[i] > max_gap_ns or marks[i] & BREAK:
            found[count] = i + 1
            count -= 1
    return found
