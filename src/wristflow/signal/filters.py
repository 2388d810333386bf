"""Low-pass filters. They are designed here because importing scipy.signal costs each job a second."""

import functools

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel

_KAISER_BETA = 5.0  # with the next, the defaults of MATLAB's `resample`, which Tsanas 2022 uses
_SINC_LOBES = 10
_TINY = 1e-20  # added to the input, so that the state never decays into slow denormal numbers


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
    values: NDArray[np.float32], restarts: NDArray[np.int64], sections: NDArray[np.float64], zero_phase: bool
) -> None:
    """Filter in place, with an order that is a multiple of four. The filter starts anew at each restart."""
    edges = np.concatenate(([0], restarts, [len(values)]))
    for backwards in (False, True) if zero_phase else (False,):
        for pair in sections.reshape(-1, 2, 3):
            _two_sections(values, edges, pair, backwards)


@kernel(fastmath={"contract"})
def _two_sections(
    values: NDArray[np.float32], edges: NDArray[np.int64], pair: NDArray[np.float64], backwards: bool
) -> None:
    b, a1, a2 = pair[0, 0], pair[0, 1], pair[0, 2]
    d, c1, c2 = pair[1, 0], pair[1, 1], pair[1, 2]
    for run in range(len(edges) - 1):
        first, last = edges[run], edges[run + 1] - 1
        x1 = x2 = y1 = y2 = z1 = z2 = values[last if backwards else first] + _TINY  # at rest on its start
        for step in range(last - first + 1):
            i = np.uint64(last - step if backwards else first + step)
            x = values[i] + _TINY
            y = (b * (x + 2 * x1 + x2) - a2 * y2) - a1 * y1
            z = (d * (y + 2 * y1 + y2) - c2 * z2) - c1 * z1
            x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1
            values[i] = z


@functools.lru_cache(maxsize=32)
def _sinc_phases(up: int, down: int) -> NDArray[np.float32]:
    """For each of `up` offsets, weights for the input samples around an output. Each row sums to one."""
    width = max(up, down)
    half = _SINC_LOBES * width
    reach = half // up + 1
    taps = -(-(2 * reach + 1) // 16) * 16  # zeros at the end fill whole vector registers
    distance = (np.arange(taps) - reach) * up - np.arange(up)[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distance / half) ** 2, 0)))
    weights = np.sinc(distance / width) * window * (np.abs(distance) <= half)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def polyphase(
    xyz: NDArray[np.float32], up: int, down: int, origin: int, first: int, count: int
) -> NDArray[np.float32]:
    """Anti-aliased resampling. Output k lies at input `origin + k * down / up`, for k from `first`.

    An output is missing where the input at or before it is. Beyond a gap's edge its last value is held.
    """
    out = np.empty((3, count), np.float32)
    reach = _SINC_LOBES * max(up, down) // up + 1
    _polyphase(xyz, _sinc_phases(up, down), reach, origin * up + first * down, down, out)
    return out


@kernel(fastmath={"reassoc", "contract"})
def _polyphase(
    xyz: NDArray[np.float32],
    phases: NDArray[np.float32],
    reach: int,
    position: int,
    down: int,
    out: NDArray[np.float32],
) -> None:
    up, taps = phases.shape
    size = xyz.shape[1]
    for k in range(out.shape[1]):
        centre, phase = divmod(position + k * down, up)
        x = y = z = np.float32(np.nan)
        if centre >= reach and centre - reach + taps <= size:
            x = y = z = np.float32(0)
            for tap in range(taps):
                i = np.uint64(centre - reach + tap)
                weight = phases[np.uint64(phase), tap]
                x += weight * xyz[0, i]
                y += weight * xyz[1, i]
                z += weight * xyz[2, i]
        if np.isnan(x) and 0 <= centre < size and not np.isnan(xyz[0, centre]):
            low = high = centre
            while low > max(centre - reach, 0) and not np.isnan(xyz[0, low - 1]):
                low -= 1
            while high < min(centre + reach, size - 1) and not np.isnan(xyz[0, high + 1]):
                high += 1
            x = y = z = np.float32(0)
            for tap in range(taps):
                i = np.uint64(min(max(centre - reach + tap, low), high))
                weight = phases[np.uint64(phase), tap]
                x += weight * xyz[0, i]
                y += weight * xyz[1, i]
                z += weight * xyz[2, i]
        out[0, k], out[1, k], out[2, k] = x, y, z
