"""Made-up samples for the tests of the signal code, and a recording that streams them."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from wristflow.devices.base import BREAK, CHUNK_SAMPLES, Chunk, DeviceInfo, Recording

SECOND = 10**9
START = int(np.datetime64("2021-03-01T10:00:00", "ns").astype(np.int64))
GAIN, OFFSET = np.array([1.03, 0.97, 1.01]), np.array([0.04, -0.03, 0.02])


class Samples(Recording):
    """(n, 3) samples in memory. Without `time_s` they are evenly spaced; `size` overrides the chunk size."""

    def __init__(self, xyz, rate_hz=100, time_s=None, flags=None, temperature=None, light=None, size=None):
        super().__init__(Path("made-up"), DeviceInfo("Test", rate_hz, "7"))
        time_s = np.arange(len(xyz)) / rate_hz if time_s is None else time_s
        self.time_ns = START + np.rint(time_s * SECOND).astype(np.int64)
        self.time_s = (self.time_ns - self.time_ns[0]) / SECOND
        self.xyz = np.asarray(xyz, np.float32)
        self.flags = np.zeros(len(xyz), np.uint8) if flags is None else flags.astype(np.uint8)
        self.temperature, self.light = (v if v is None else np.float32(v) for v in (temperature, light))
        self.size = size

    def chunks(self, size=CHUNK_SAMPLES):
        size = self.size or size
        arrays = (self.time_ns, self.xyz.T, self.flags, self.temperature, self.light)
        for first in range(0, len(self.xyz), size):
            yield Chunk(*(a if a is None else a[..., first : first + size].copy() for a in arrays))


def moving(seconds, rate_hz=100, seed=0):
    """Gravity along z under slow sway and sensor noise."""
    rng = np.random.default_rng(seed)
    count = round(seconds * rate_hz)
    sway = signal.lfilter([0.1], [1, -0.95], rng.normal(size=(count, 3)), axis=0)
    return sway + rng.normal((0, 0, 1), 0.02, (count, 3))


def postures(count, rate_hz=100, seed=0, seconds=10):
    """A true sensor at rest in `count` random positions."""
    rng = np.random.default_rng(seed)
    gravity = rng.normal(size=(count, 3))
    gravity /= np.linalg.norm(gravity, axis=1, keepdims=True)
    xyz = np.repeat(gravity, round(seconds * rate_hz), axis=0)
    return xyz + rng.normal(0, 0.004, xyz.shape)


def with_gaps(xyz, gaps_s, rate_hz=100, true_rate_hz=None):
    """A recording that lacks the samples in each (from, to) of seconds."""
    time_s = np.arange(len(xyz)) / (true_rate_hz or rate_hz)
    kept = np.ones(len(xyz), bool)
    for start, stop in gaps_s:
        kept &= (time_s < start) | (time_s >= stop)
    return Samples(xyz[kept], rate_hz, time_s[kept])


def troubled(seed, rate_hz, seconds=2000):
    """Rest and movement on a drifting, jittery clock, with gaps, lost blocks and both slow sensors."""
    rng = np.random.default_rng(seed)
    xyz = np.vstack([postures(60, rate_hz, seed, 20), moving(seconds - 1200, rate_hz, seed)]) * GAIN + OFFSET
    steps = rng.uniform(0.9, 1.1, len(xyz)) / (rate_hz * rng.uniform(0.95, 1.04))
    steps[rng.integers(len(xyz), size=6)] = [0.5, 0.99, 1.5, 7, 95, 4000]
    flags = np.zeros(len(xyz), np.uint8)
    lost = rng.integers(1, len(xyz), size=2)
    flags[lost], steps[lost] = BREAK, 0.4
    slow = np.arange(len(xyz)) // 120
    return Samples(xyz, rate_hz, np.cumsum(steps), flags, 28 + 3 * np.sin(slow / 50), slow % 17)


def resampled(recording, rate_hz, count, xyz=None, nearest=False):
    """The plain twin of resampling: (count, 3) from the first sample, NaN inside interrupts."""
    xyz = recording.xyz if xyz is None else xyz
    time_s, grid_s = recording.time_s, np.arange(count) / rate_hz
    before = time_s.searchsorted(grid_s + 1e-6, side="right") - 1
    ends_run = np.append((np.diff(time_s) > 1) | (recording.flags[1:] & BREAK > 0), True)[before]
    if nearest:
        out = xyz[np.floor(np.interp(grid_s, time_s, np.arange(len(xyz))) + 0.5).astype(int)].astype(float)
    else:
        out = np.column_stack([np.interp(grid_s, time_s, axis) for axis in xyz.T])
    out[ends_run] = xyz[before[ends_run]]
    out[ends_run & (grid_s - time_s[before] >= 0.99 / recording.info.rate_hz)] = np.nan
    return out


def forwards(sections, values):
    """scipy's causal filter, started at rest on the first value."""
    return signal.sosfilt(sections, values, zi=signal.sosfilt_zi(sections) * values[0])[0]


def there_and_back(sections, xyz):
    """scipy's zero-phase filter, with the end values held beyond the ends."""
    held = np.concatenate([xyz[[0] * 2000], xyz, xyz[[-1] * 2000]])
    return signal.sosfiltfilt(sections, held, axis=0)[2000:-2000]


def tsanas(xyz, rate_hz):
    """The plain twin of equations 1 to 4, for whole minutes of (n, 3) samples."""
    length = np.linalg.norm(xyz, axis=1).reshape(-1, 60 * rate_hz)
    change = pd.Series(np.append(np.nan, np.linalg.norm(np.diff(xyz, axis=0), axis=1)))
    median = change.rolling(rate_hz, center=True, min_periods=1).median().where(change.notna())
    return {
        "enmonz": np.maximum(length - 1, 0).mean(axis=1),
        "mad": np.abs(length - length.mean(axis=1, keepdims=True)).mean(axis=1),
        "ai": np.sqrt(xyz.reshape(-1, 60, rate_hz, 3).var(axis=2).mean(axis=2)).sum(axis=1),
        "rocam": np.nanmean(median.to_numpy().reshape(length.shape), axis=1),
    }
