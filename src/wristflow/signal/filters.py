"""Low-pass filters. They are designed here because importing scipy.signal costs each job a second."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.vectors import (
    WIDTH,
    add,
    load,
    load_columns,
    multiply,
    multiply_add,
    repeated,
    store,
    store_sums,
    widened,
)

_KAISER_BETA = 5.0  # with the next, the defaults of MATLAB's `resample`, which Tsanas 2022 uses
_SINC_LOBES = 10
_TINY = 1e-20  # added to the input, so that the state never decays into slow denormal numbers
_SETTLED = 1e-7  # the share of its starting error that a filter may still carry
_MAX_LEAD = 20_000  # reached only by a cutoff very close to the Nyquist rate
_PIECES, _PIECE = 32, 768  # a run is cut into a multiple of so many pieces, of up to this length
_SCAN = 1024
_GROUP = 4  # outputs that are made together, so that each input is loaded once for them all


def can_filter(cutoff_hz: float, rate_hz: float) -> bool:
    """Whether the cutoff lies below the Nyquist rate."""
    return cutoff_hz < rate_hz / 2


@functools.lru_cache(maxsize=32)
def butterworth(order: int, cutoff_hz: float, rate_hz: float) -> NDArray[np.float64]:
    """Rows (b, a1, a2) of the sections b (1 + 2/z + 1/z^2) / (1 + a1/z + a2/z^2), each of unit gain."""
    k = np.tan(np.pi * cutoff_hz / rate_hz)
    damping = 2 * np.cos(np.pi * (2 * np.arange(order // 2) + 1) / (2 * order))
    scale = 1 + damping * k + k * k
    return np.column_stack([k * k / scale, 2 * (k * k - 1) / scale, (1 - damping * k + k * k) / scale])


def lowpass(
    values: NDArray[np.float32], edges: NDArray[np.int64], sections: NDArray[np.float64], zero_phase: bool
) -> NDArray[np.float32]:
    """Filter each run between two `edges` on its own, as if its end values were held beyond it."""
    settling = math.log(_SETTLED) / math.log(math.sqrt(sections[:, 2].max()))  # a2 is a pole's radius squared
    return _in_lanes(
        np.ascontiguousarray(values), edges, sections, min(int(settling) + 2, _MAX_LEAD), zero_phase
    )


@kernel
def _in_lanes(
    values: NDArray[np.float32],
    edges: NDArray[np.int64],
    sections: NDArray[np.float64],
    lead: int,
    zero_phase: bool,
) -> NDArray[np.float32]:
    """A recursion cannot be vectorised, so pieces of a run are interleaved and filtered side by side.

    Each piece has `lead` samples before it (and after, for the way back) in which the filter settles.
    """
    out = np.empty_like(values)
    x = np.empty((_PIECE + 2 * lead + 1) * WIDTH)
    for run in range(len(edges) - 1):
        first, stop = edges[run], edges[run + 1]
        pieces = math.ceil((stop - first) / (_PIECE * _PIECES)) * _PIECES
        piece = math.ceil((stop - first) / pieces) | 1  # an odd length spreads the lanes over the cache
        rows = piece + (2 * lead if zero_phase else lead)
        for start in range(first, stop, piece * WIDTH):
            _interleave(values[first:stop], start - first - lead, piece, rows, x)
            for backwards in range(2 if zero_phase else 1):
                for section in sections:
                    _section(x, rows, backwards, section[0], section[1], section[2])
            _separate(x[lead * WIDTH :], piece, out[start:stop])
    return out


@kernel
def _interleave(run: NDArray[np.float32], start: int, piece: int, rows: int, x: NDArray[np.float64]) -> None:
    """x[row, lane] = run[start + lane * piece + row], with the run's end values held beyond its ends."""
    for top in range(0, rows, WIDTH):
        corner = start + top
        if corner >= 0 and corner + (WIDTH - 1) * piece + WIDTH <= len(run) and top + WIDTH <= rows:
            for row, column in enumerate(load_columns(run, corner, piece)):
                store(x, (top + row) * WIDTH, add(widened(column), repeated(_TINY)))
            continue
        for row in range(min(WIDTH, rows - top)):
            for lane in range(WIDTH):
                i = min(max(corner + lane * piece + row, 0), len(run) - 1)
                x[np.uint64((top + row) * WIDTH + lane)] = run[np.uint64(i)] + _TINY


@kernel
def _separate(x: NDArray[np.float64], piece: int, out: NDArray[np.float32]) -> None:
    """out[lane * piece + row] = x[row, lane], as far as `out` goes."""
    for top in range(0, piece, WIDTH):
        if top + (WIDTH - 1) * piece + WIDTH <= len(out) and top + WIDTH <= piece:
            for lane, column in enumerate(load_columns(x, top * WIDTH, WIDTH)):
                store(out, top + lane * piece, column)
            continue
        for lane in range(WIDTH):
            for row in range(top, min(top + WIDTH, piece, len(out) - lane * piece)):
                out[np.uint64(lane * piece + row)] = x[np.uint64(row * WIDTH + lane)]


@kernel
def _section(x: NDArray[np.float64], rows: int, backwards: int, b: float, a1: float, a2: float) -> None:
    """Filter each lane in place. The first two rows stay as they are, and give the filter's state."""
    at, step = ((rows - 1) * WIDTH, -WIDTH) if backwards else (0, WIDTH)
    x2, x1 = load(x, at), load(x, at + step)
    y2, y1 = x2, x1
    for row in range(2, rows):
        x0 = load(x, at + row * step)
        older = multiply(repeated(-a2), y2)
        y0 = multiply_add(repeated(-a1), y1, multiply_add(repeated(b), add(add(x0, add(x1, x1)), x2), older))
        store(x, at + row * step, y0)
        x2, x1, y2, y1 = x1, x0, y1, y0


@kernel
def around_gaps(values: NDArray[np.float32]) -> NDArray[np.int64]:
    """The edges of the runs of present and of missing values."""
    missing = np.isnan(values)
    edges = [0]
    for start in range(1, len(values), _SCAN):
        stop, changes = min(start + _SCAN, len(values)), False
        for i in range(np.uint64(start), np.uint64(stop)):  # this vectorises, and nearly always finds none
            changes |= missing[i] != missing[i - np.uint64(1)]
        if changes:
            edges.extend([i for i in range(start, stop) if missing[i] != missing[i - 1]])
    edges.append(len(values))
    return np.array(edges)


@functools.lru_cache(maxsize=32)
def _sinc_weights(up: int, down: int) -> tuple[NDArray[np.float32], int]:
    """Weights as (offset of a group's first output, output, input), and how far back the inputs begin."""
    width = max(up, down)
    half = _SINC_LOBES * width
    reach = half // up + 1
    taps = 2 * reach + 2 + (_GROUP - 1) * down // up
    taps += -taps % 32  # zeros at the end fill whole vector registers
    outputs = np.add.outer(np.arange(up), down * np.arange(_GROUP))
    distance = (np.arange(taps) - reach) * up - outputs[:, :, None]
    lags = np.arange(half + 1)
    shape = np.sinc(lags / width) * np.i0(_KAISER_BETA * np.sqrt(1 - (lags / half) ** 2))
    weights = np.append(shape, 0)[np.minimum(np.abs(distance), half + 1)]
    memory = np.empty(weights.size + WIDTH, np.float32)  # in which no vector need straddle two cache lines
    aligned = memory[-memory.ctypes.data // 4 % WIDTH :][: weights.size].reshape(weights.shape)
    aligned[:] = weights / weights.sum(axis=2, keepdims=True)
    return aligned, reach


def polyphase(
    xyz: NDArray[np.float32], up: int, down: int, origin: int, first: int, count: int
) -> NDArray[np.float32]:
    """Anti-aliased resampling. Output k lies at input `origin + k * down / up`, for k from `first`.

    An output is missing where the input at or before it is. Beyond a gap's edge its last value is held.
    """
    out = np.empty((3, count), np.float32)
    _polyphase(
        np.ascontiguousarray(xyz, np.float32), *_sinc_weights(up, down), origin * up + first * down, down, out
    )
    return out


@kernel
def _polyphase(
    xyz: NDArray[np.float32],
    weights: NDArray[np.float32],
    reach: int,
    position: int,
    down: int,
    out: NDArray[np.float32],
) -> None:
    up, _, taps = weights.shape
    given, count = xyz.shape[1], out.shape[1]
    used = min(2 * reach + 2 + (_GROUP - 1) * down // up, taps)  # the rest are zeros
    zero = repeated(np.float32(0))
    for k in range(0, count, _GROUP):
        centre, phase = divmod(position + k * down, up)
        if k + _GROUP <= count and reach <= centre <= given + reach - taps:
            x0 = x1 = x2 = x3 = y0 = y1 = y2 = y3 = z0 = z1 = z2 = z3 = zero
            first, row = centre - reach, phase * _GROUP * taps
            for tap in range(0, used, WIDTH):
                i = first + tap
                x, y, z = load(xyz, i), load(xyz, given + i), load(xyz, 2 * given + i)
                w = load(weights, row + tap)
                x0, y0, z0 = multiply_add(w, x, x0), multiply_add(w, y, y0), multiply_add(w, z, z0)
                w = load(weights, row + taps + tap)
                x1, y1, z1 = multiply_add(w, x, x1), multiply_add(w, y, y1), multiply_add(w, z, z1)
                w = load(weights, row + 2 * taps + tap)
                x2, y2, z2 = multiply_add(w, x, x2), multiply_add(w, y, y2), multiply_add(w, z, z2)
                w = load(weights, row + 3 * taps + tap)
                x3, y3, z3 = multiply_add(w, x, x3), multiply_add(w, y, y3), multiply_add(w, z, z3)
            for tap in range(used + -used % WIDTH, taps, WIDTH):  # NaN, if a gap is within all the taps
                x0 = multiply_add(zero, load(xyz, first + tap), x0)
            store_sums(out, k, (x0, x1, x2, x3))
            store_sums(out, count + k, (y0, y1, y2, y3))
            store_sums(out, 2 * count + k, (z0, z1, z2, z3))
            if not np.isnan(out[0, k]):
                continue
        for each in range(k, min(k + _GROUP, out.shape[1])):
            centre, phase = divmod(position + each * down, up)
            out[0, each], out[1, each], out[2, each] = _near_a_gap(xyz, weights[phase, 0], reach, centre)


@kernel
def _near_a_gap(
    xyz: NDArray[np.float32], weights: NDArray[np.float32], reach: int, centre: int
) -> tuple[float, float, float]:
    if not 0 <= centre < xyz.shape[1] or np.isnan(xyz[0, centre]):
        return np.nan, np.nan, np.nan
    low = high = centre
    while low > max(centre - reach, 0) and not np.isnan(xyz[0, low - 1]):
        low -= 1
    while high < min(centre + reach, xyz.shape[1] - 1) and not np.isnan(xyz[0, high + 1]):
        high += 1
    x = y = z = 0.0
    for tap in range(2 * reach + 1):
        i = min(max(centre - reach + tap, low), high)
        x, y, z = x + weights[tap] * xyz[0, i], y + weights[tap] * xyz[1, i], z + weights[tap] * xyz[2, i]
    return x, y, z
