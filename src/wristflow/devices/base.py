"""What every reader gives: a `Recording` that streams `Chunk`s of samples."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Bits of `Chunk.flags`.
FILLED = 1  # Not measured: the device was in idle sleep, and its last sample is held.
BREAK = 2  # The first sample after lost data or a restart. Nothing is interpolated up to it.
BYPASSED = 4  # The interval after it is interpolated from the sample before it, as GGIR does in a .cwa file.

CHUNK_SAMPLES = 1 << 16

#: How a file's times relate to local time.
#: fixed: the clock keeps the offset from UTC that it was set up with, as the clock of a device does.
#: utc: Unix times. wall: local time, which follows the changes of the clocks.
#: unstated: a table's dates without an offset, which may be fixed or wall.
ClockKind = Literal["fixed", "utc", "wall", "unstated"]


@dataclass(frozen=True, slots=True)
class Chunk:
    """One or more consecutive samples as stored. The arrays are C-contiguous and the consumer's to keep."""

    time_ns: NDArray[np.int64]  # (n,) since 1970 on the device's clock; rises strictly, across chunks too
    xyz: NDArray[np.float32]  # (3, n) in g, finite
    flags: NDArray[np.uint8]  # (n,)
    temperature_c: NDArray[np.float32] | None = None  # (n,); None in every chunk or in none
    light: NDArray[np.float32] | None = None  # (n,) in the device's own unit; likewise

    def __len__(self) -> int:
        return len(self.time_ns)


@dataclass(frozen=True)
class DeviceInfo:
    """What is known of a recording once it is opened."""

    device: str  # the maker, as actipy names it: Axivity, Actigraph, GENEActiv; else Matrix, CSV or Parquet
    rate_hz: float  # nominal
    device_id: str = ""
    range_g: float = 8.0  # a sample at the end of this range is clipped
    utc_offset_s: int | None = None  # of the device's clock, where the file says
    requested_start_ns: int | None = None
    clock: ClockKind = "fixed"


class DeviceSpan(NamedTuple):
    """From `start_ns` until the next span's, the samples are this device's."""

    start_ns: int
    info: DeviceInfo


@dataclass
class ReadLog:
    """What one complete pass over a recording met."""

    read_errors: int = 0  # damaged blocks, records, pages or rows
    dropped_samples: int = 0  # sound samples left out because their time had already passed
    notes: list[str] = field(default_factory=list)  # plain sentences for the user, without the path
    revision: int = 1  # the earliest `version.VERSION` of the readers that gave these same samples
    #: The changes of the clocks that were taken out of a table's times, as (time_ns, seconds forward).
    #: From each time_ns on, the time as written is the sample's time plus the seconds so far.
    clock_changes: list[tuple[int, int]] = field(default_factory=list)
    #: Empty for one file. A span is added before its first chunk is given, and no chunk lies in two.
    devices: list[DeviceSpan] = field(default_factory=list)


class Recording(ABC):
    """A raw recording that can be streamed any number of times in constant memory."""

    def __init__(self, path: Path, info: DeviceInfo) -> None:
        self.path = path
        self.info = info
        self.log = ReadLog()

    @abstractmethod
    def chunks(self, size: int = CHUNK_SAMPLES) -> Iterator[Chunk]:
        """The samples in chunks of about `size`, which changes no value. Each pass starts `log` anew."""


class ArrayRecording(Recording):
    """Evenly spaced samples that are already in memory, as (n, 3) in g."""

    def __init__(self, xyz: NDArray[np.floating], rate_hz: float, start_ns: int = 0) -> None:
        super().__init__(Path("memory"), DeviceInfo("array", rate_hz))
        self._xyz = xyz
        self._start_ns = start_ns

    def chunks(self, size: int = CHUNK_SAMPLES) -> Iterator[Chunk]:
        for first in range(0, len(self._xyz), size):
            xyz = np.array(self._xyz[first : first + size].T, np.float32, order="C")
            index = np.arange(first, first + xyz.shape[1])
            time_ns = self._start_ns + np.rint(index * (1e9 / self.info.rate_hz)).astype(np.int64)
            yield Chunk(time_ns, xyz, np.zeros(len(index), np.uint8))
