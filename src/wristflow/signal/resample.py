"""Raw samples to calibrated, evenly spaced ones. A missing sample is NaN on all three axes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import BYPASSED, Recording
from wristflow.devices.clock import SECOND_NS
from wristflow.signal import filters
from wristflow.signal.records import Calibration
from wristflow.signal.spans import MARGIN_S, Span, spans

_AXES_FILTER_ORDER = 8  # ActiNet's methods page
_SLACK_NS = 1000  # times this close are the same instant, rounded in two ways
_HOLD_PERIODS = 0.99  # the last sample before a gap stands for its own period, short of the next one's
_SAME_RATE = 0.02
_STRIDE = 64


@dataclass(frozen=True, slots=True)
class Grid:
    """A span's samples at a steady rate, with `pad` more on either side."""

    xyz: NDArray[np.float32]  # (3, n) in g
    rate_hz: float
    pad: int

    @property
    def inner(self) -> NDArray[np.float32]:
        return self.xyz[:, self.pad : self.xyz.shape[1] - self.pad]

    def edges(self, window_s: float) -> NDArray[np.int64]:
        """The position of each window's first sample, then the end of the last."""
        size = window_s * self.rate_hz
        if size % 1 == 0:  # not so for 5 s at 12.5 Hz, for one
            return np.arange(self.pad, self.xyz.shape[1] - self.pad + 1, int(size))
        count = math.floor((self.xyz.shape[1] - 2 * self.pad) / size + 1e-9)
        return self.pad + np.ceil(np.arange(count + 1) * size - 1e-6).astype(np.int64)


@dataclass(frozen=True, slots=True)
class Block:
    """Samples `first`, `first + 1` and so on of the grid that begins at a recording's first sample."""

    first: int
    start_ns: int  # the time of sample `first`
    xyz: NDArray[np.float32]  # (3, n) in g, C-contiguous. Samples inside it can be missing, its ends not


def uniform(
    recording: Recording,
    calibration: Calibration,
    rate_hz: float,
    antialias: bool = False,
    lowpass_hz: float | None = None,
) -> Iterator[Block]:
    """A recording at a steady rate, by linear interpolation or an anti-aliasing filter.

    A block follows on from the one before unless there is a gap. See `calibrated` for `lowpass_hz`.
    """
    if not math.isclose(rate_hz, whole_rate(rate_hz, 60)):
        raise ValueError(f"{rate_hz} Hz does not give a whole number of samples in a minute")
    origin_ns = None
    for span in spans(recording, 60):
        origin_ns = span.start_ns if origin_ns is None else origin_ns
        xyz = calibrated(span, calibration, lowpass_hz)
        if antialias:
            grid = antialiased(interpolated(span, xyz, whole_rate(span.rate_hz, 60)), rate_hz)
        else:
            grid = interpolated(span, xyz, rate_hz)
        present = np.flatnonzero(~np.isnan(grid.inner[0]))
        if len(present):
            first = round((span.start_ns - origin_ns) / SECOND_NS * rate_hz) + int(present[0])
            start_ns = span.start_ns + round(present[0] * SECOND_NS / rate_hz)
            yield Block(first, start_ns, grid.inner[:, present[0] : present[-1] + 1].copy())


def whole_rate(rate_hz: float, window_s: float) -> float:
    """The nearest rate that puts a whole number of samples in a window."""
    return max(1, round(rate_hz * window_s)) / window_s


def calibrated(span: Span, calibration: Calibration, lowpass_hz: float | None = None) -> NDArray[np.float32]:
    """A span's raw samples after calibration.

    `lowpass_hz` adds an eighth-order Butterworth filter on each axis, forwards and backwards as actipy
    runs it. It is skipped where the recording's rate is too low for it.
    """
    raw = span.raw
    xyz = np.empty_like(raw.xyz)
    changes = raw.time_ns.searchsorted([change[0] for change in calibration.changes]).tolist()
    for first, stop in pairwise([0, *changes, len(raw)]):
        if first < stop:
            own = calibration.at(int(raw.time_ns[first])) if changes else calibration
            terms = np.array([own.offset_g, own.gain, own.temperature_g_per_c], np.float32)
            warmth = raw.temperature_c if raw.temperature_c is not None and terms[2].any() else raw.xyz[0, :0]
            _calibrate(raw.xyz, warmth, terms, first, stop, xyz)
    if lowpass_hz is not None and filters.can_filter(lowpass_hz, span.rate_hz):
        sections = filters.butterworth(_AXES_FILTER_ORDER, lowpass_hz, span.rate_hz)
        for axis in xyz:
            axis[:] = filters.lowpass(axis, span.runs, sections, zero_phase=True)
    return xyz


def interpolated(span: Span, xyz: NDArray[np.float32], rate_hz: float, nearest: bool = False) -> Grid:
    """Values given at the span's raw times, at a steady rate. Nothing bridges an interrupt."""
    pad = math.ceil(MARGIN_S * rate_hz)
    out = np.empty((3, round(span.seconds * rate_hz) + 2 * pad), np.float32)
    step_ns = SECOND_NS / rate_hz
    start_ns = span.start_ns - round(pad * step_ns)
    _interpolate(span.raw.time_ns, xyz, span.runs, start_ns, step_ns, SECOND_NS / span.rate_hz, nearest, out)
    if not nearest and span.raw.flags.max(initial=0) >= BYPASSED:
        bypassed = np.flatnonzero(span.raw.flags & BYPASSED != 0)
        _bypass(span.raw.time_ns, xyz, bypassed, span.runs, start_ns, step_ns, out)
    return Grid(out, rate_hz, pad)


def antialiased(grid: Grid, rate_hz: float) -> Grid:
    """A grid at another rate, through a windowed-sinc filter that stops at the lower Nyquist rate."""
    given = grid.xyz.shape[1] - 2 * grid.pad
    count = round(given / grid.rate_hz * rate_hz)
    if count == given:
        return grid
    common = math.gcd(count, given)
    pad = math.ceil(MARGIN_S * rate_hz)
    xyz = filters.polyphase(grid.xyz, count // common, given // common, grid.pad, -pad, count + 2 * pad)
    return Grid(xyz, rate_hz, pad)


def stretched(grid: Grid, window_s: float, rate_hz: float) -> Grid:
    """Each window interpolated linearly to another rate, with its first and last samples kept."""
    before, after = round(window_s * grid.rate_hz), round(window_s * rate_hz)
    out = np.empty((3, grid.inner.shape[1] // before * after), np.float32)
    _stretch(grid.xyz, grid.pad, before, after, out)
    return Grid(out, rate_hz, 0)


@kernel(fastmath={"contract"})
def _calibrate(
    xyz: NDArray[np.float32],
    temperature_c: NDArray[np.float32],
    terms: NDArray[np.float32],
    first: int,
    stop: int,
    out: NDArray[np.float32],
) -> None:
    for axis in range(3):
        offset, gain, slope = terms[0, axis], terms[1, axis], terms[2, axis]
        source, target, warmth = xyz[axis, first:stop], out[axis, first:stop], temperature_c[first:stop]
        if len(temperature_c):
            for i in range(len(source)):
                target[i] = offset + gain * source[i] + slope * warmth[i]
        else:
            for i in range(len(source)):
                target[i] = offset + gain * source[i]


@kernel
def _interpolate(
    time_ns: NDArray[np.int64],
    xyz: NDArray[np.float32],
    runs: NDArray[np.int64],
    start_ns: int,
    step_ns: float,
    period_ns: float,
    nearest: bool,
    out: NDArray[np.float32],
) -> None:
    def point_from(offset_ns: float) -> int:
        return min(max(math.ceil(offset_ns / step_ns), 0), out.shape[1])

    done = first = 0
    for end in runs[1:]:
        last = end - 1
        begin = point_from(time_ns[first] - start_ns - _SLACK_NS)
        stop = max(begin, point_from(time_ns[last] - start_ns - _SLACK_NS))
        out[:, done:begin] = np.nan
        if abs(step_ns / period_ns - 1) < _SAME_RATE:
            _fill_in_step(time_ns, xyz, first, last, start_ns, step_ns, begin, stop, nearest, out)
        else:
            _fill(time_ns, xyz, first, start_ns, step_ns, begin, stop, nearest, out)
        done = max(stop, point_from(time_ns[last] - start_ns + _HOLD_PERIODS * period_ns))
        for axis in range(3):
            out[axis, stop:done] = xyz[axis, last]
        first = end
    out[:, done:] = np.nan


@kernel
def _bypass(
    time_ns: NDArray[np.int64],
    xyz: NDArray[np.float32],
    samples: NDArray[np.intp],
    runs: NDArray[np.int64],
    start_ns: int,
    step_ns: float,
    out: NDArray[np.float32],
) -> None:
    """Put the points after each of `samples` on the line from the sample before it to the one after."""
    run = 0
    for j in samples:
        while runs[run + 1] <= j:
            run += 1
        if runs[run] < j < runs[run + 1] - 1:
            begin = max(math.floor((time_ns[j] - start_ns) / step_ns) + 1, 0)
            for point in range(begin, min(math.ceil((time_ns[j + 1] - start_ns) / step_ns), out.shape[1])):
                weight = (point * step_ns - (time_ns[j - 1] - start_ns)) / (time_ns[j + 1] - time_ns[j - 1])
                for axis in range(3):
                    out[axis, point] = xyz[axis, j - 1] + weight * (xyz[axis, j + 1] - xyz[axis, j - 1])


@kernel(fastmath={"contract"})
def _fill(
    time_ns: NDArray[np.int64],
    xyz: NDArray[np.float32],
    first: int,
    start_ns: int,
    step_ns: float,
    begin: int,
    stop: int,
    nearest: bool,
    out: NDArray[np.float32],
) -> None:
    """Points `begin` to `stop`, which lie inside one run of samples. Unsigned indices skip a test each."""
    j, one = np.uint64(first), np.uint64(1)
    for point in range(begin, stop):
        now_ns = start_ns + np.int64(point * step_ns)
        while time_ns[j + one] <= now_ns:
            j += one
        weight = np.float32(now_ns - time_ns[j]) / np.float32(time_ns[j + one] - time_ns[j])
        weight = np.float32(weight >= 0.5) if nearest else weight
        for axis in range(3):
            out[axis, np.uint64(point)] = xyz[axis, j] + weight * (xyz[axis, j + one] - xyz[axis, j])


@kernel(fastmath={"contract"})
def _fill_in_step(
    time_ns: NDArray[np.int64],
    xyz: NDArray[np.float32],
    first: int,
    last: int,
    start_ns: int,
    step_ns: float,
    begin: int,
    stop: int,
    nearest: bool,
    out: NDArray[np.float32],
) -> None:
    """`_fill` for a grid at about the device's rate, where points and samples advance together.

    It assumes that they do for 64 points, which vectorises, and keeps the points up to where they stop.
    """
    weights = np.empty(_STRIDE, np.float32)
    one, whole_step_ns = np.uint64(1), round(step_ns)
    point, sample = begin, first
    while point < stop:
        now_ns = start_ns + np.int64(point * step_ns)
        while time_ns[sample + 1] <= now_ns:
            sample += 1
        j, k, size = np.uint64(sample), np.uint64(point), np.uint64(min(_STRIDE, stop - point, last - sample))
        kept = np.int32(size)
        for i in range(size):
            since = np.int32(now_ns + np.int64(i) * whole_step_ns - time_ns[j + i])
            gap = np.int32(time_ns[j + i + one] - time_ns[j + i])
            kept = min(kept, np.int32(i) if (since < -_SLACK_NS) | (since >= gap) else np.int32(_STRIDE))
            weight = np.float32(since) / np.float32(gap)
            weights[i] = np.float32(weight >= 0.5) if nearest else weight
        for axis in range(3):
            for i in range(size):
                out[axis, k + i] = xyz[axis, j + i] + weights[i] * (xyz[axis, j + i + one] - xyz[axis, j + i])
        advance = max(int(kept), 1)
        point += advance
        sample += advance - 1


@kernel(fastmath={"contract"})
def _stretch(xyz: NDArray[np.float32], first: int, before: int, after: int, out: NDArray[np.float32]) -> None:
    left = np.empty(after, np.uint32)
    right = np.empty(after, np.uint32)
    weight = np.empty(after, np.float32)
    for k in range(after):
        position = k * (before - 1) / max(after - 1, 1)
        left[k], right[k], weight[k] = math.floor(position), math.ceil(position), position % 1
    for axis in range(3):
        for window in range(out.shape[1] // after):
            source = xyz[axis, first + window * before :]
            target = out[axis, window * after :]
            for k in range(after):
                target[k] = source[left[k]] + weight[k] * (source[right[k]] - source[left[k]])
