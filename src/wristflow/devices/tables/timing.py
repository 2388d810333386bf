"""From the times that rows state to the times of samples: the rate, rounding, strays and idle sleep."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import FILLED, Chunk, ReadLog
from wristflow.devices.clock import NO_TIME, SECOND_NS
from wristflow.devices.dates import WITNESSES, misdated
from wristflow.devices.stream import join, take, without

Times = NDArray[np.int64]

_AXIVITY_RATES_HZ = (12.5, 25, 50, 100, 200, 400, 800)  # Set to 100 Hz, an Axivity runs at 97.5 to 99.
_USUAL_RATES_HZ = (10, 20, 30, 32, 40, 60, 64, 200 / 3, 70, 75, 80, 600 / 7, 90, 120, 125, 128, 250, 256)
_BURST_NS = SECOND_NS // 4  # Phones and radios deliver samples in bursts, with pauses up to about this.
_MAX_HELD_ROWS = 1 << 20
_MAX_SENSORS = 6


@dataclass(frozen=True)
class Pace:
    """What a table's first rows show of its times."""

    rate_hz: float  # as measured; 0 if the times never advance
    tick_ns: int  # the usual step from one time to the next that differs
    rounded: bool  # whether different samples share a time
    backwards: float  # the share of steps that go back


def pace(time_ns: Times, xyz: NDArray[np.float32]) -> Pace:
    """The rate is rows over time elapsed. The step between two rows would be wrong by the rounding."""
    steps_ns = np.diff(time_ns)
    changes = np.flatnonzero(steps_ns)
    same = steps_ns == 0
    differing = same & (xyz[:, 1:] != xyz[:, :-1]).any(axis=0)
    rounded = bool(differing.sum() >= 3 or 3 * same.sum() > 2 * len(same))
    moves_ns = steps_ns[changes]
    backwards = float((moves_ns < 0).mean()) if len(changes) else 0
    if not (moves_ns > 0).any():
        return Pace(0, 0, rounded, backwards)
    tick_ns = int(np.quantile(moves_ns[moves_ns > 0], 0.5, method="lower"))
    rows = np.diff(changes, prepend=-1) if rounded else np.ones(len(changes))
    steady = np.abs(moves_ns) <= max(2.5 * tick_ns, _BURST_NS)
    if rounded and (moves_ns % tick_ns == 0).mean() > 0.9:
        # A tick in which the recording begins or pauses has too few rows.
        usual = np.quantile(rows[steady] / np.abs(moves_ns[steady]), 0.75, method="higher") * moves_ns
        steady &= np.abs(rows - usual) <= np.maximum(2, 0.05 * usual)
    elapsed_ns = max(int(moves_ns[steady].sum()), tick_ns)
    return Pace(float(rows[steady].sum() * SECOND_NS / elapsed_ns), tick_ns, rounded, backwards)


def takes_turns(xyz: NDArray[np.float32]) -> bool:
    """Whether each sample is far more like one a few rows back than like its neighbour."""
    if xyz.shape[1] < 10 * _MAX_SENSORS:
        return False
    apart = [
        np.median(np.abs(xyz[:, lag:] - xyz[:, :-lag]).sum(axis=0)) for lag in range(1, _MAX_SENSORS + 1)
    ]
    return bool(apart[0] > max(3 * min(apart), 0.2 * np.median(np.abs(xyz).sum(axis=0))))


def nominal_rate_hz(measured_hz: float, stated_hz: float | None = None) -> float:
    """The rate that a device which ran at `measured_hz` was set to."""
    bands = [(stated_hz, 0.97, 1.03)] if stated_hz else []
    bands += [(rate, 0.97, 1.01) for rate in _AXIVITY_RATES_HZ] + [
        (rate, 0.995, 1.005) for rate in _USUAL_RATES_HZ
    ]
    near = (rate for rate, low, high in bands if low <= measured_hz / rate <= high)
    return float(next(near, round(measured_hz, 1)))


def well_dated(chunks: Iterator[Chunk], period_ns: int, log: ReadLog) -> Iterator[Chunk]:
    """Leave out the rows whose time jumps away from a clock that then carries on."""
    expected_ns, lost = NO_TIME, False
    for rows, count in _settled(chunks, lambda time_ns: len(time_ns) - WITNESSES):
        wrong, expected_ns = misdated(rows.time_ns, np.full(len(rows), period_ns), count, expected_ns)
        log.read_errors += int(wrong.sum())
        kept, lost = without(take(rows, slice(count)), wrong, lost)
        if len(kept):
            yield kept


def spread(chunks: Iterator[Chunk], tick_ns: int, rate_hz: float) -> Iterator[Chunk]:
    """Space the rows that share a time through the tick that it stands for."""
    previous_ns = NO_TIME
    for rows, count in _settled(chunks, _last_run):
        chunk = take(rows, slice(count))
        _spread(rows.time_ns, previous_ns, tick_ns, SECOND_NS / rate_hz, chunk.time_ns)
        previous_ns = int(rows.time_ns[count - 1])
        yield chunk


def mark_held(chunks: Iterator[Chunk], rate_hz: float) -> Iterator[Chunk]:
    """Flag the whole seconds that only repeat the sample before them, as ActiLife fills idle sleep."""
    previous = np.full(3, np.nan, np.float32)
    for rows, count in _settled(chunks, lambda time_ns: _last_run(time_ns // SECOND_NS)):
        chunk = take(rows, slice(count))
        _mark_held(chunk.time_ns, chunk.xyz, previous, int(rate_hz), chunk.flags)
        previous = chunk.xyz[:, -1].copy()
        yield chunk


def _settled(chunks: Iterator[Chunk], settled: Callable[[Times], int]) -> Iterator[tuple[Chunk, int]]:
    """Rows, and how many of them can be judged without seeing more. The others come again."""
    held = None
    for chunk in chunks:
        rows = join(held, chunk) if held is not None else chunk
        count = max(settled(rows.time_ns), 0)
        count = count if len(rows) - count <= _MAX_HELD_ROWS else len(rows)
        held = take(rows, slice(count, None))
        if count:
            yield rows, count
    if held is not None and len(held):
        yield held, len(held)


def _last_run(values: Times) -> int:
    """Where the last value begins."""
    differs = values[::-1] != values[-1]
    return len(values) - int(differs.argmax()) if differs.any() else 0


@kernel
def _spread(stamps_ns: Times, previous_ns: int, tick_ns: int, period_ns: float, out: Times) -> None:
    first = 0
    while first < len(out):
        stamp_ns, end = stamps_ns[first], first + 1
        while end < len(out) and stamps_ns[end] == stamp_ns:
            end += 1
        count, ahead_ns = end - first, stamps_ns[end] - stamp_ns if end < len(stamps_ns) else 0
        follows, leads = 0 < stamp_ns - previous_ns < 2 * tick_ns, 0 < ahead_ns < 2 * tick_ns
        room_ns = ahead_ns if leads else tick_ns
        is_full = follows and leads and (count + 1) * period_ns >= 0.8 * room_ns
        step_ns = room_ns / count if is_full else min(period_ns, room_ns / count)
        lead_ns = room_ns - count * step_ns if leads and not follows and period_ns < tick_ns else 0.0
        for i in range(count):
            out[first + i] = stamp_ns + round(lead_ns + i * step_ns)
        first, previous_ns = end, stamp_ns


@kernel
def _mark_held(
    time_ns: Times,
    xyz: NDArray[np.float32],
    previous: NDArray[np.float32],
    rate: int,
    flags: NDArray[np.uint8],
) -> None:
    x, y, z, first = previous[0], previous[1], previous[2], 0
    while first < len(time_ns):
        start_ns, end, same = time_ns[first] // SECOND_NS * SECOND_NS, first, True
        while end < len(time_ns) and 0 <= time_ns[end] - start_ns < SECOND_NS:
            same &= (xyz[0, end] == x) & (xyz[1, end] == y) & (xyz[2, end] == z)
            end += 1
        if same and end - first >= rate:
            flags[first:end] |= np.uint8(FILLED)
        x, y, z, first = xyz[0, end - 1], xyz[1, end - 1], xyz[2, end - 1], end
