"""Find the ten-second windows in which a device is at rest (van Hees 2014).

Samples are summed as fixed-point integers. Such sums are exact, so a window can be summed in as many parts
as the reader's chunks cut it into, with no copy and with the same result.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import FILLED, Chunk, Recording
from wristflow.devices.clock import SECOND_NS
from wristflow.settings.epochs import CalibrationSettings
from wristflow.signal.spans import device_at

WINDOW_S = 10

MAX_OFF_SPHERE_G = 0.5  # a steady reading further than this from 1 g is a stuck sensor, not gravity
_UNIT = 2**18  # steps in 1 g or 1 degree
_LIMIT_G, _LIMIT_C = 16, 1000  # values are clipped to these, which keeps the sums from overflowing
# The columns of a row of sums. The last two are three wide. Any `_UNFIT` rules the window out.
_WINDOW, _SAMPLES, _UNFIT, _TEMPERATURES, _TEMPERATURE, _TOTAL, _SQUARES, _COLUMNS = 0, 1, 2, 3, 4, 5, 8, 11


@dataclass(frozen=True)
class StillWindows:
    """The means of a recording's still windows."""

    xyz: NDArray[np.float64]  # (3, n) in g, uncalibrated
    temperature_c: NDArray[np.float64] | None  # None unless the whole recording has a temperature
    hour: NDArray[np.float64] | None = None  # (n,) the end of each window, in hours from the first sample
    hours: float = 0.0  # from the first sample to the last
    temperature_incomplete: bool = False  # some samples have a temperature, and some have none

    def __len__(self) -> int:
        return self.xyz.shape[1]

    def take(self, index: NDArray[np.intp]) -> "StillWindows":
        temperature_c, hour = (None if v is None else v[index] for v in (self.temperature_c, self.hour))
        return replace(self, xyz=self.xyz.take(index, axis=1), temperature_c=temperature_c, hour=hour)


def still_windows(recording: Recording, settings: CalibrationSettings) -> StillWindows:
    """One pass over the raw samples. A window must be half full, and hold no idle-sleep fill."""
    search = _Search(recording.info.rate_hz, settings)
    for chunk in recording.chunks():
        search.add(chunk)
    return search.result()


def still_windows_by_device(recording: Recording, settings: CalibrationSettings) -> dict[str, StillWindows]:
    """`still_windows` for each device's id, in the order in which the devices were worn."""
    searches: dict[str, _Search] = {}
    for chunk in recording.chunks():
        device = device_at(recording, int(chunk.time_ns[0]))
        if device.device_id not in searches:
            searches[device.device_id] = _Search(device.rate_hz, settings)
        searches[device.device_id].add(chunk)
    return {device_id: search.result() for device_id, search in searches.items()}


class _Search:
    """Collects the still windows of one device, chunk by chunk."""

    def __init__(self, rate_hz: float, settings: CalibrationSettings) -> None:
        min_std_g = -1.0 if settings.min_std_mg is None else settings.min_std_mg / 1000
        self._rule = (WINDOW_S * rate_hz / 2, min_std_g, settings.max_std_mg / 1000)
        self._unfinished = np.zeros((1, _COLUMNS), np.int64)
        self._found: list[NDArray[np.float64]] = []
        self._first_ns = self._last_ns = 0
        self._temperature_always, self._temperature_ever = True, False

    def add(self, chunk: Chunk) -> None:
        if not self._found:
            self._first_ns = int(chunk.time_ns[0])
        self._last_ns = int(chunk.time_ns[-1])
        temperature_c = np.empty(0, np.float32) if chunk.temperature_c is None else chunk.temperature_c
        samples = chunk.time_ns, chunk.xyz, chunk.flags, temperature_c
        sums = _sums(*samples, self._first_ns, self._unfinished[0], self._rule[2])
        count, _, temperatures = sums[:, _SAMPLES : _TEMPERATURES + 1].sum(axis=0).tolist()
        self._temperature_always &= temperatures == count
        self._temperature_ever |= temperatures > 0
        self._found.append(_still_means(sums[:-1], *self._rule))
        self._unfinished = sums[-1:]

    def result(self) -> StillWindows:
        table = np.concatenate([*self._found, _still_means(self._unfinished, *self._rule)]).T.copy()
        return StillWindows(
            table[:3],
            table[3] if self._temperature_always else None,
            hour=(table[4] + 1) * WINDOW_S / 3600,
            hours=(self._last_ns - self._first_ns) / SECOND_NS / 3600,
            temperature_incomplete=self._temperature_ever and not self._temperature_always,
        )


@kernel
def _sums(
    time_ns: NDArray[np.int64],
    xyz: NDArray[np.float32],
    flags: NDArray[np.uint8],
    temperature_c: NDArray[np.float32],
    origin_ns: int,
    unfinished: NDArray[np.int64],
    max_std_g: float,
) -> NDArray[np.int64]:
    """A row for the window that the last chunk left `unfinished`, then for each other with a sample.

    Most windows show movement on their first axis, and the rest of such a window is not summed.
    """

    def fixed(value: np.float32, limit: int) -> int:
        clipped = min(max(value, np.float32(-limit)), np.float32(limit))
        return int(np.int32(np.rint(clipped * np.float32(_UNIT))))

    window_ns = WINDOW_S * SECOND_NS
    edges = [0]
    while edges[-1] < len(time_ns):
        now_ns = time_ns[edges[-1]]
        edges.append(int(np.searchsorted(time_ns, now_ns + window_ns - (now_ns - origin_ns) % window_ns)))
    sums = np.zeros((len(edges), _COLUMNS), np.int64)
    sums[0] = unfinished
    last = 0
    for part in range(len(edges) - 1):
        first, stop = edges[part], edges[part + 1]
        window = (time_ns[first] - origin_ns) // window_ns
        last += window != sums[last, _WINDOW]
        row, present = sums[last], np.int32(0)
        for i in range(np.uint64(first), np.uint64(min(stop, len(temperature_c)))):
            present = np.int32(present + (not np.isnan(temperature_c[i])))
        row[_WINDOW] = window
        row[_SAMPLES] += stop - first
        row[_TEMPERATURES] += present
        whole = row[_SAMPLES] == stop - first and stop < len(time_ns)
        for axis in range(3):
            total = squares = 0
            for i in range(np.uint64(first), np.uint64(stop)):
                value = fixed(xyz[axis, i], _LIMIT_G)
                total += value
                squares += value * value
            row[_TOTAL + axis] += total
            row[_SQUARES + axis] += squares
            if whole and _deviation_g(total, squares, stop - first) >= max_std_g:
                row[_UNFIT] = 1
                break
        if row[_UNFIT]:
            continue
        filled = warmth = 0
        for i in range(np.uint64(first), np.uint64(stop)):
            filled += flags[i] & FILLED != 0
        for i in range(np.uint64(first), np.uint64(min(stop, len(temperature_c)))):
            warmth += fixed(np.float32(0) if np.isnan(temperature_c[i]) else temperature_c[i], _LIMIT_C)
        row[_UNFIT] += filled
        row[_TEMPERATURE] += warmth
    return sums[: last + 1]


@kernel
def _deviation_g(total: int, squares: int, count: int) -> float:
    mean = total / count
    return float(np.sqrt(max(squares / count - mean * mean, 0)) / _UNIT)


@kernel
def _still_means(
    sums: NDArray[np.int64], min_samples: float, min_std_g: float, max_std_g: float
) -> NDArray[np.float64]:
    """Rows of x, y, z, temperature and the window's number."""
    means = np.empty((len(sums), 5))
    found = 0
    for row in sums:
        count = row[_SAMPLES]
        still, length = count >= min_samples and row[_UNFIT] == 0, 0.0
        for axis in range(3):
            mean = row[_TOTAL + axis] / count
            still &= min_std_g < _deviation_g(row[_TOTAL + axis], row[_SQUARES + axis], count) < max_std_g
            means[found, axis] = mean / _UNIT
            length += means[found, axis] ** 2
        means[found, 3] = row[_TEMPERATURE] / count / _UNIT
        means[found, 4] = row[_WINDOW]
        found += still and abs(np.sqrt(length) - 1) < MAX_OFF_SPHERE_G
    return means[:found].copy()
