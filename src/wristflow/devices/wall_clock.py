"""Tables in wall-clock time, whose times jump when the clocks change.

The reader is given no time zone. A jump counts as a change of the clocks if some zone made that very change
at that very time. It is then taken out, so that the samples are on a steady clock as a device's are.
"""

import functools
import zoneinfo
from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from wristflow.devices.base import Chunk, ReadLog
from wristflow.devices.clock import DAY_NS, NO_TIME, SECOND_NS, spell, to_datetime

_MINUTE_NS = 60 * SECOND_NS
_MIN_JUMP_NS = _MINUTE_NS  # Late rows and corrections of a clock step back by less.
_MAX_JUMP_NS = 135 * _MINUTE_NS
_MAX_GAP_NS = 15 * _MINUTE_NS  # With more missing around a skipped hour, the hour may be missing too.
_MAX_DOUBLED = 5000  # rows in a repeated hour
_MIN_APART_NS = 7 * DAY_NS  # of two changes


class SteadyClock:
    """Takes the changes of the clocks out of a recording's chunks, which may come from several files."""

    def __init__(self, log: ReadLog) -> None:
        self._log, self._previous_ns, self._forward_s, self._doubled = log, NO_TIME, 0, 0

    def applied(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        for chunk in chunks:
            time_ns, before_ns = chunk.time_ns, self._previous_ns
            self._previous_ns = int(time_ns[-1])
            steps_ns = np.diff(time_ns, prepend=before_ns)
            jumps = np.flatnonzero(np.abs(steps_ns) > _MIN_JUMP_NS)
            written = [(int(i), int(time_ns[i] - steps_ns[i]), int(time_ns[i])) for i in jumps]
            self._count_doubled(time_ns[steps_ns == 0])
            if self._forward_s:
                time_ns -= self._forward_s * SECOND_NS
            for index, from_ns, to_ns in written:
                if seconds := self._change(from_ns, to_ns):
                    time_ns[index:] -= seconds * SECOND_NS
            yield chunk

    def _count_doubled(self, time_ns: np.ndarray) -> None:
        """Note a repeated hour whose rows were sorted by their times, which cannot be undone."""
        if len(time_ns) < _MAX_DOUBLED // 10 or self._doubled > _MAX_DOUBLED:
            return
        for at_ns, seconds in sorted(_changes_near(int(time_ns[0]) // DAY_NS)):
            self._doubled += int(((time_ns >= at_ns + seconds * SECOND_NS) & (time_ns < at_ns)).sum())
            if self._doubled > _MAX_DOUBLED:
                self._log.notes.append(
                    f"Its times are written twice before {spell(at_ns)}, when some clocks went back. "
                    "If it is in wall-clock time and was sorted, set reading.table_clock to wall."
                )
                return

    def _change(self, from_ns: int, to_ns: int) -> int:
        """By how many seconds the clocks went forward between two times as written."""
        earlier = self._log.clock_changes
        if abs(to_ns - from_ns) > _MAX_JUMP_NS or (earlier and from_ns - earlier[-1][0] < _MIN_APART_NS):
            return 0
        fitting = [
            (to_ns - from_ns - seconds * SECOND_NS, at_ns, seconds)
            for at_ns, seconds in _changes_near(from_ns // DAY_NS)
            if from_ns < at_ns <= to_ns - seconds * SECOND_NS and (seconds > 0) == (to_ns > from_ns)
        ]
        if not fitting:
            return 0
        gap_ns, at_ns, seconds = min(fitting)
        if seconds > 0 and gap_ns > _MAX_GAP_NS:
            return 0
        earlier.append((at_ns - self._forward_s * SECOND_NS, seconds))
        self._forward_s += seconds
        self._log.revision = 2
        self._log.notes.append(
            f"Its times go {'forward' if seconds > 0 else 'back'} by {abs(seconds) // 60} minutes at "
            f"{spell(at_ns)}, so they were taken as wall-clock time across a change of the clocks."
        )
        return seconds


@functools.lru_cache(maxsize=512)
def _changes_near(day: int) -> frozenset[tuple[int, int]]:
    """Every zone's changes on a day since 1970 or the next: the wall time before, and the seconds forward."""
    found, start = set(), to_datetime(day * DAY_NS)
    for zone in _zones():

        def offset_s(minute: int, fold: int = 0, zone: zoneinfo.ZoneInfo = zone) -> int:
            offset = zone.utcoffset((start + timedelta(minutes=minute)).replace(fold=fold))
            return round((offset or timedelta()).total_seconds())

        before, after = -3 * 60, 27 * 60
        first_s = offset_s(before)
        if seconds := offset_s(after) - first_s:
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (
                    (middle, after) if offset_s(middle, seconds > 0) == first_s else (before, middle)
                )
            found.add((day * DAY_NS + after * _MINUTE_NS, seconds))
    return frozenset(found)


@functools.cache
def _zones() -> list[zoneinfo.ZoneInfo]:
    return [zoneinfo.ZoneInfo(name) for name in zoneinfo.available_timezones()]
