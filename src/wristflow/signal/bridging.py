"""Fill short gaps in a recording with a straight line, as accelerometer does."""

from collections.abc import Iterator

import numpy as np

from wristflow.devices.base import BREAK, CHUNK_SAMPLES, Chunk, Recording
from wristflow.devices.clock import SECOND_NS
from wristflow.devices.stream import join, take
from wristflow.signal.spans import MAX_GAP_NS

BRIDGED = 128  # the bit of `Chunk.flags` for a sample that was added here


class BridgedRecording(Recording):
    """A recording in which only gaps of `limit_s` or more, and changes of device, are interrupts."""

    def __init__(self, recording: Recording, limit_s: float) -> None:
        super().__init__(recording.path, recording.info)
        self._recording = recording
        self._limit_ns = round(limit_s * SECOND_NS)

    def chunks(self, size: int = CHUNK_SAMPLES) -> Iterator[Chunk]:
        last = None
        for chunk in self._recording.chunks(size):
            self.log = self._recording.log
            steps_ns = np.diff(chunk.time_ns, prepend=(last or chunk).time_ns[0])
            broken = np.flatnonzero((steps_ns > MAX_GAP_NS) | (chunk.flags & BREAK > 0))
            done = 0
            for index in broken[steps_ns[broken] < self._limit_ns].tolist():
                before = take(chunk, slice(index - 1, index)) if index else last
                if before is None or any(chunk.time_ns[index] == span.start_ns for span in self.log.devices):
                    continue
                if index > done:
                    yield take(chunk, slice(done, index))
                chunk.flags[index] &= ~np.uint8(BREAK)
                if len(line := self._line(join(before, take(chunk, slice(index, index + 1))))):
                    yield line
                done = index
            last = take(chunk, slice(-1, None))
            yield take(chunk, slice(done, None)) if done else chunk

    def _line(self, ends: Chunk) -> Chunk:
        """Samples at about the nominal rate between the two samples of `ends`."""
        gap_ns = int(ends.time_ns[1] - ends.time_ns[0])
        steps = max(round(gap_ns / SECOND_NS * max(self.info.rate_hz, 2)), 1)
        share = np.arange(1, steps) / steps
        xyz, temperature_c, light = (
            None if v is None else (v[..., :1] + (v[..., 1:] - v[..., :1]) * share).astype(np.float32)
            for v in (ends.xyz, ends.temperature_c, ends.light)
        )
        assert xyz is not None
        time_ns = ends.time_ns[0] + np.rint(share * gap_ns).astype(np.int64)
        return Chunk(time_ns, xyz, np.full(len(share), BRIDGED, np.uint8), temperature_c, light)
