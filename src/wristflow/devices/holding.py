"""Filling gaps with the last sample, for exports that leave out idle sleep."""

from collections.abc import Iterator

import numpy as np

from wristflow.devices.base import BREAK, FILLED, Chunk, ReadLog
from wristflow.devices.clock import SECOND_NS, spell_duration

_MIN_GAP_NS = SECOND_NS // 4  # Phones and radios pause for up to about this between bursts of samples.
_MIN_GAP_PERIODS = 1.5


def held(
    chunks: Iterator[Chunk], rate_hz: float, longest_ns: int, size: int, log: ReadLog
) -> Iterator[Chunk]:
    """The chunks, with copies of a sample through the gap after it, unless data were lost there."""
    period_ns, total = SECOND_NS / rate_hz, 0
    shortest_ns = max(_MIN_GAP_NS, _MIN_GAP_PERIODS * period_ns)
    last = None
    for chunk in chunks:
        steps_ns = np.diff(chunk.time_ns, prepend=chunk.time_ns[0] if last is None else last.time_ns[0])
        gaps = (steps_ns > shortest_ns) & (steps_ns <= longest_ns) & (chunk.flags & BREAK == 0)
        missing = np.where(gaps, np.rint(steps_ns / period_ns).astype(np.int64) - 1, 0)
        total += int(missing.sum())
        before, last = last, _copies(chunk, np.array([len(chunk) - 1]), np.zeros(1, np.int64), period_ns)
        if before is not None:
            for first in range(0, int(missing[0]), size):
                numbers = np.arange(first, min(first + size, missing[0])) + 1
                yield _copies(before, np.zeros_like(numbers), numbers, period_ns)
        if not missing[1:].any():
            yield chunk
            continue
        edges = np.append(0, np.cumsum(np.append(missing[1:], 0) + 1))
        for first in range(0, int(edges[-1]), size):
            places = np.arange(first, min(first + size, edges[-1]))
            rows = np.searchsorted(edges, places, side="right") - 1
            yield _copies(chunk, rows, places - edges[rows], period_ns)
    if total:
        log.notes.append(
            f"The last sample was held through gaps of {spell_duration(total * period_ns)} in all."
        )


def _copies(chunk: Chunk, rows: np.ndarray, numbers: np.ndarray, period_ns: float) -> Chunk:
    """For each row, the sample itself if its number is 0, and else its copy so many periods later."""
    return Chunk(
        chunk.time_ns[rows] + np.rint(numbers * period_ns).astype(np.int64),
        chunk.xyz.take(rows, axis=1),
        np.where(numbers > 0, np.uint8(FILLED), chunk.flags[rows]),
        *(None if values is None else values[rows] for values in (chunk.temperature_c, chunk.light)),
    )
