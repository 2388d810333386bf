"""The forest's input: 30 s windows at 100 Hz, cut by the rules of accelerometer 7.5.0.

They differ from `signal.windows`: samples are in double precision and limited to 8 g, gaps of under a
minute are bridged, and the recording's unfinished last window is dropped.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import Recording
from wristflow.signal.records import Calibration

RATE_HZ, WINDOW_S, SAMPLES = 100, 30, 3000
RANGE_G = 8.0

_STEP_NS = 10_000_000
_WINDOW_NS = SAMPLES * _STEP_NS
_LONG_GAP_NS = 2 * _WINDOW_NS
_MIN_SAMPLES = 11  # of a window that a long gap cuts short
_SKIMMED = 256  # every so many samples are enough to show that there is no long gap
_BATCH = 24  # windows; the arrays made from them then stay in the processor's cache

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Windows:
    """Some consecutive windows of a recording."""

    time_ns: NDArray[np.int64]  # (n,) their starts
    xyz: Floats  # (n, 3, SAMPLES) calibrated, in g
    bounds: NDArray[np.int64]  # (n, 2) the raw samples of each, with the one on either side
    raw_temperature_c: NDArray[np.float32] | None  # of the raw samples that `bounds` refers to
    is_axivity: bool


def windows(recording: Recording, calibration: Calibration) -> Iterator[Windows]:
    """A recording's windows in batches, on the grid from its first sample."""
    time_ns, xyz, temperature_c = np.empty(0, np.int64), np.empty((3, 0), np.float32), np.empty(0, np.float32)
    next_ns = None  # the start of the first window that is not done yet
    for chunk in recording.chunks():
        next_ns = int(chunk.time_ns[0]) if next_ns is None else next_ns
        time_ns, xyz = np.concatenate([time_ns, chunk.time_ns]), np.concatenate([xyz, chunk.xyz], axis=1)
        if chunk.temperature_c is not None:
            temperature_c = _held(np.concatenate([temperature_c, chunk.temperature_c]))
        starts_ns, bounds = _finished(time_ns, next_ns)
        calibrated = _calibrated(time_ns, xyz, temperature_c, calibration)
        for first in range(0, len(starts_ns), _BATCH):
            part = slice(first, first + _BATCH)
            yield Windows(
                starts_ns[part],
                _interpolated(time_ns, calibrated, starts_ns[part], bounds[part]),
                bounds[part],
                temperature_c if len(temperature_c) else None,
                recording.info.device == "Axivity",
            )
        next_ns += (int(time_ns[-1]) - next_ns) // _WINDOW_NS * _WINDOW_NS
        kept = max(int(time_ns.searchsorted(next_ns)) - 1, 0)
        time_ns, xyz, temperature_c = time_ns[kept:], xyz[:, kept:], temperature_c[kept:]


def _held(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each unknown value replaced by the last known one."""
    unknown = np.isnan(values)
    if not unknown.any():
        return values
    return values[np.maximum.accumulate(np.where(unknown, 0, np.arange(len(values))))]


def _finished(time_ns: NDArray[np.int64], next_ns: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The start and the raw samples of each window from `next_ns` on that no later sample can change."""
    restarts = np.empty(0, np.intp)
    if np.diff(time_ns[::_SKIMMED], append=time_ns[-1]).max() >= _LONG_GAP_NS:
        restarts = np.flatnonzero(np.diff(time_ns) >= _LONG_GAP_NS) + 1
    starts, bounds = [], []
    for first, stop in pairwise([0, *restarts.tolist(), len(time_ns)]):
        run_ns = time_ns[first:stop]
        first_window, last_window = ((run_ns[[0, -1]] - next_ns) // _WINDOW_NS).tolist()
        start_ns = next_ns + _WINDOW_NS * np.arange(max(first_window, 0), last_window + 1)
        before = np.maximum(run_ns.searchsorted(start_ns) - 1, 0)
        after = np.minimum(run_ns.searchsorted(start_ns + _WINDOW_NS) + 1, len(run_ns))
        kept = np.ones(len(start_ns), bool)
        kept[-1:] = (stop < len(time_ns)) & (after[-1:] - before[-1:] >= _MIN_SAMPLES)
        starts.append(start_ns[kept])
        bounds.append(first + np.column_stack([before, after])[kept])
    return np.concatenate(starts), np.concatenate(bounds)


def _calibrated(
    time_ns: NDArray[np.int64],
    raw: NDArray[np.float32],
    temperature_c: NDArray[np.float32],
    calibration: Calibration,
) -> Floats:
    out = np.empty(raw.shape)
    changes = time_ns.searchsorted(np.array([change[0] for change in calibration.changes], np.int64)).tolist()
    for first, stop in pairwise(sorted({0, *changes, len(time_ns)})):
        own = calibration.at(int(time_ns[first]))
        terms = np.array([own.offset_g, own.gain, own.temperature_g_per_c], np.float64)
        _calibrate(raw, temperature_c[first:stop], terms, first, stop, out)
    return out


@kernel
def _calibrate(
    raw: NDArray[np.float32],
    temperature_c: NDArray[np.float32],
    terms: Floats,
    first: int,
    stop: int,
    out: Floats,
) -> None:
    beyond = 0
    for axis in range(3):
        offset, gain, slope = terms[0, axis], terms[1, axis], terms[2, axis]
        source, target = raw[axis, first:stop], out[axis, first:stop]
        warmth = temperature_c if len(temperature_c) else source
        slope = slope if len(temperature_c) else 0.0
        for i in range(len(source)):
            target[i] = offset + gain * source[i] + (0.0 if np.isnan(warmth[i]) else slope * warmth[i])
            beyond += abs(target[i]) > RANGE_G
    for i in range(first, stop if beyond else first):
        if max(abs(out[0, i]), abs(out[1, i]), abs(out[2, i])) > RANGE_G:
            was_clipped = max(abs(raw[0, i]), abs(raw[1, i]), abs(raw[2, i])) >= RANGE_G
            for axis in range(3):
                if was_clipped or abs(out[axis, i]) > RANGE_G:  # the tool then moves all three axes
                    out[axis, i] = RANGE_G * np.sign(out[axis, i])


@kernel
def _interpolated(
    time_ns: NDArray[np.int64], xyz: Floats, starts_ns: NDArray[np.int64], bounds: NDArray[np.int64]
) -> Floats:
    """Straight lines between each window's raw samples. Beyond its first or last, that value is held."""
    out = np.empty((len(starts_ns), 3, SAMPLES))
    x, y, z, one = xyz[0], xyz[1], xyz[2], np.uint64(1)
    for window in range(len(starts_ns)):
        left, last = np.uint64(bounds[window, 0]), np.uint64(bounds[window, 1] - 1)
        right = min(left + one, last)
        for i in range(SAMPLES):
            now_ns = starts_ns[window] + i * _STEP_NS
            while time_ns[right] <= now_ns and left < last:
                left, right = right, min(right + one, last)
            share = max(now_ns - time_ns[left], 0) / max(time_ns[right] - time_ns[left], 1)
            out[window, 0, i] = x[left] + share * (x[right] - x[left])
            out[window, 1, i] = y[left] + share * (y[right] - y[left])
            out[window, 2, i] = z[left] + share * (z[right] - z[left])
    return out
