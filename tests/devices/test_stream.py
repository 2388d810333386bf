"""The steps that all decoders share, against plain numpy."""

from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wristflow.devices.base import Chunk, DeviceInfo
from wristflow.devices.clock import NO_TIME, SECOND_NS
from wristflow.devices.dates import misdated
from wristflow.devices.stream import DecodedRecording, split, take
from wristflow.settings.reading import ReadingSettings


class Given(DecodedRecording):
    def __init__(self, chunk):
        super().__init__(Path("given"), DeviceInfo("CSV", 10), ReadingSettings())
        self.chunk = chunk

    def decode(self, size, log):
        return split(take(self.chunk, slice(None)), size)


@settings(max_examples=100)
@given(seed=st.integers(0, 2**32), size=st.integers(1, 60))
def test_zero_runs_and_times_that_have_passed_are_left_out(seed, size):
    rng = np.random.default_rng(seed)
    time_ns = SECOND_NS * (1000 + np.cumsum(rng.choice([1, 1, 1, 1, 1, 2, 0, -3], 50)))
    zero = rng.random(50) < 0.3
    xyz = np.where(zero, -0.0, np.eye(3)[:, rng.integers(3, size=50)]).astype(np.float32, order="C")
    recording = Given(Chunk(time_ns, xyz, np.zeros(50, np.uint8)))
    chunks = list(recording.chunks(size))

    present = np.flatnonzero(~(zero & (np.r_[False, zero[:-1]] | np.r_[zero[1:], False])))
    kept = present[time_ns[present] > np.r_[0, np.maximum.accumulate(time_ns[present])[:-1]]]
    np.testing.assert_array_equal(np.concatenate([chunk.time_ns for chunk in chunks]), time_ns[kept])
    np.testing.assert_array_equal(np.hstack([chunk.xyz for chunk in chunks]), xyz[:, kept])
    assert recording.log.dropped_samples == len(present) - len(kept)


@given(seed=st.integers(0, 2**32), run=st.integers(1, 15), jump_days=st.sampled_from([0, 30, -30]))
def test_stray_dates_are_those_far_from_the_running_median(seed, run, jump_days):
    rng = np.random.default_rng(seed)
    offsets_s = np.where(np.arange(400) >= 300, jump_days * 86_400, 0)  # a true change of the clock
    for first in (50, 150):
        offsets_s[first : first + run] = rng.choice([-1, 1]) * rng.integers(100, 10**8)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(offsets_s, 16, "edge"), 33)
    start_ns = (10**9 + np.arange(400) + offsets_s) * SECOND_NS
    found, _ = misdated(start_ns, np.full(400, SECOND_NS), 400, NO_TIME)
    np.testing.assert_array_equal(found, offsets_s != np.median(windows, axis=1))
