"""Sorting the rows that arrive late, as they do from a device that streams by radio."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import Chunk, ReadLog
from wristflow.devices.stream import arrays, join, take
from wristflow.devices.tables.timing import Pace

_MAX_HELD_ROWS = 1 << 16
_FEW_ROWS = 10
_MAX_CROWDING = 1.5  # Late rows fill a hole. Rows after a step back of the clock would double the rate.


def in_order(chunks: Iterator[Chunk], window_ns: int, pace: Pace, log: ReadLog) -> Iterator[Chunk]:
    """The rows, sorted where they are up to `window_ns` late. Steps back of the clock stay as they are."""
    rule = (window_ns, pace.tick_ns, pace.rate_hz / 1e9)
    held, floor, done, moved = None, 0, 0, 0  # held[floor:done] is sorted, and what follows is not yet judged
    for chunk in _then_none(chunks):
        rows = held if chunk is None else chunk if held is None else join(held, chunk)
        if rows is None:
            break
        if (rows.time_ns[floor + 1 :] >= rows.time_ns[floor:-1]).all():
            done = len(rows)
        else:
            order = np.arange(len(rows))
            final = chunk is None or len(rows) - done > 2 * _MAX_HELD_ROWS
            floor, done, count = _sort(rows.time_ns.copy(), order, floor, done, final, *rule)
            moved += count
            parts: list = [None if part is None else part.take(order, axis=-1) for part in arrays(rows)]
            rows = Chunk(*parts)
        recent = floor + int(np.searchsorted(rows.time_ns[floor:done], rows.time_ns[done - 1] - window_ns))
        ready = len(rows) if chunk is None else max(recent, done - _MAX_HELD_ROWS)
        held, floor, done = take(rows, slice(ready, None)), 0, done - ready
        if ready:
            yield take(rows, slice(ready))
    if moved:
        log.revision = 2
        log.notes.append(f"{moved} rows came out of order and were sorted by their times.")


def _then_none(chunks: Iterator[Chunk]) -> Iterator[Chunk | None]:
    yield from chunks
    yield None


@kernel
def _sort(
    time_ns: NDArray[np.int64],
    order: NDArray[np.int64],
    floor: int,
    done: int,
    final: bool,
    window_ns: int,
    tick_ns: int,
    rows_per_ns: float,
) -> tuple[int, int, int]:
    """Insert each run of late rows among those from `floor` on, which moves up to any step of the clock.

    Returns the new `floor` and `done`, and how many rows were moved. Unless these rows are the `final` ones,
    a run that reaches their end is left for later.
    """
    moved, done = 0, max(done, 1)
    while done < len(time_ns):
        latest_ns, end = time_ns[done - 1], done
        low_ns, high_ns = latest_ns, latest_ns - window_ns
        while end < len(time_ns) and latest_ns - window_ns <= time_ns[end] < latest_ns:
            low_ns, high_ns, end = min(low_ns, time_ns[end]), max(high_ns, time_ns[end]), end + 1
        if end == len(time_ns) and not final:
            break
        present = 0
        for i in range(done - 1, floor - 1, -1):
            if time_ns[i] < low_ns or end - done < _FEW_ROWS:
                break
            present += time_ns[i] <= high_ns
        room = (high_ns - low_ns + tick_ns) * rows_per_ns
        if end == done or (present and present + end - done > _MAX_CROWDING * room):
            floor = done if time_ns[done] < latest_ns else floor
            done += 1
            continue
        for row in range(done, end):
            own_ns, own, at = time_ns[row], order[row], row
            while at > floor and time_ns[at - 1] > own_ns:
                time_ns[at], order[at], at = time_ns[at - 1], order[at - 1], at - 1
            time_ns[at], order[at] = own_ns, own
        moved, done = moved + end - done, end
    return floor, done, moved
