"""Several files as one recording, in order of time."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wristflow.devices.base import BREAK, Chunk, DeviceSpan, ReadLog
from wristflow.devices.clock import NO_TIME, spell, spell_duration, to_ns
from wristflow.devices.parts import Part, Parts
from wristflow.devices.source import Source
from wristflow.devices.stream import NO_SAMPLES, DecodedRecording, take
from wristflow.devices.tar import TarArchive
from wristflow.devices.wall_clock import SteadyClock
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

T = TypeVar("T")

_MAX_NOTES = 5  # on single files
_MAX_OVERLAP_SHARE = 0.9  # of a device's samples; with more, it was worn beside another and not after it
_MAX_OVERLAPPING_CHANGES = 6  # from one device to another
_NUMBER = re.compile(r"[\d.]+")
_LOOK_AHEAD = 200  # members of an archive

_may_start_again = ContextVar("may_start_again", default=False)


class _NeedsIndex(BaseException):
    """An archive cannot be read as it is stored. Only `with_fewest_passes` may catch this."""


def with_fewest_passes(action: Callable[[], T]) -> T:
    """Do something that opens recordings and reads them to their end, and that can safely be started twice.

    To put the members of a compressed archive in order, it has to be unpacked once more than it is read. Here
    it is first read as it is stored, and `action` starts again only if that proves to be the wrong order.
    """
    token = _may_start_again.set(True)
    try:
        return action()
    except _NeedsIndex:
        _may_start_again.set(False)
        return action()
    finally:
        _may_start_again.reset(token)


def open_series(path: Path, files: Sequence[Source | TarArchive], settings: ReadingSettings) -> "Series":
    """`path` names the whole in messages: the archive, or the folder that the files share."""
    parts = Parts(path, files, settings)
    slow = len(files) == 1 and isinstance(files[0], TarArchive) and files[0].compressed
    as_stored = slow and _may_start_again.get() and not (settings.end or settings.first_sample_time)
    if as_stored and (first := next(iter(parts), None)):
        return Series(parts, [first], settings, as_stored=True)
    found = list(parts)
    if not found:
        cause = f"{NO_SAMPLES} in any of its files" if parts.empty else "the archive holds no recording"
        raise RecordingError(path, cause + (", and is cut short or damaged" if parts.notes else ""))
    reference = min(found, key=lambda part: (part.offset_s is None, part.first_ns))
    found.sort(key=lambda part: part.key(reference))
    _check_clocks(path, found, settings)
    return Series(parts, found, settings, as_stored=False)


def _check_clocks(path: Path, parts: Sequence[Part], settings: ReadingSettings) -> None:
    utc = next((part for part in parts if part.info.clock == "utc"), None)
    local = next((part for part in parts if part.offset_s is None), None)
    if utc and local:
        cause = f"{utc.name} is in UTC and {local.name} in a local time, so they cannot be put in order"
        raise RecordingError(path, f"{cause}; make each a recording of its own")
    start = settings.first_sample_time
    if start and sum(part.first_ns == to_ns(start) for part in parts) > 1:
        cause = "several of its files have no dates, and reading.first_sample_time would start them together"
        raise RecordingError(path, cause)


class Series(DecodedRecording):
    """Its clock is that of the earliest file. Of two files that overlap, the earlier is kept whole."""

    def __init__(
        self, source: Parts, parts: Sequence[Part], settings: ReadingSettings, *, as_stored: bool
    ) -> None:
        self._source, self._parts, self._as_stored = source, parts, as_stored
        self._sensors = [any(part.sensors[n] for part in parts) for n in range(2)]
        rates = sorted({part.info.rate_hz for part in parts})
        notes = []
        if rates[-1] > 1.05 * rates[0]:
            listed = " and ".join(f"{rate:g}" for rate in rates)
            notes.append(f"Its files have rates of {listed} Hz. Filters and resampling go by the lowest.")
        info = replace(parts[0].info, rate_hz=rates[0] if notes else parts[0].info.rate_hz)
        super().__init__(source.path, info, settings, notes)

    def steady(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        return self.decode(size, log)

    def decode(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        log.revision = 2
        clock, overlaps, noted = SteadyClock(log), _Overlaps(), 0
        for part in self._stored() if self._as_stored else self._sorted():
            own = ReadLog()
            for note in part.recording.notes:  # Those that differ only in a number are given once.
                if not any(_NUMBER.sub("", note) == _NUMBER.sub("", known) for known in log.notes):
                    log.notes.append(note)
            chunks = self._aligned(part, part.recording.decode(size, own))
            if part.info.clock in ("unstated", "wall"):
                chunks = clock.applied(chunks)
            with self._source.blaming(part.recording.path):
                yield from overlaps.without(part, chunks, log)
            log.read_errors += own.read_errors
            log.dropped_samples += own.dropped_samples
            log.notes += [f"In {part.name}: {note}" for note in own.notes[: max(_MAX_NOTES - noted, 0)]]
            noted += len(own.notes)
        if noted > _MAX_NOTES:
            log.notes.append(f"There are {noted - _MAX_NOTES} more notes on single files.")
        if empty := self._source.empty:
            log.notes.append(f"{len(empty)} of its files hold no samples; the first is {empty[0]}.")
        log.read_errors += len(self._source.notes)
        log.notes += [*self._source.notes, *overlaps.verdict(self.path)]

    def _sorted(self) -> Iterator[Part]:
        for index, part in enumerate(self._parts):
            if part.archive:
                coming = self._parts[index : index + _LOOK_AHEAD]
                part.archive.unpacked.will_read([p.span for p in coming if p.archive is part.archive])
            yield part

    def _stored(self) -> Iterator[Part]:
        """The parts as they come, for as long as that gives what sorting them all would."""
        first = previous = self._parts[0]
        for part in self._source:
            alike = (part.info.rate_hz, part.sensors) == (first.info.rate_hz, first.sensors)
            same_clock = (part.offset_s is None, part.info.clock) == (
                first.offset_s is None,
                first.info.clock,
            )
            if not (alike and same_clock) or part.key(first) < previous.key(first):
                raise _NeedsIndex
            yield part
            previous = part

    def _aligned(self, part: Part, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """The chunks on the recording's clock, and with every sensor that any file has."""
        ahead_ns = part.ahead_ns(self._parts[0])
        names = ("temperature_c", "light")
        lacking = [
            name for name, wanted, had in zip(names, self._sensors, part.sensors, strict=True) if wanted > had
        ]
        for chunk in chunks:
            if ahead_ns:
                chunk.time_ns[:] -= ahead_ns
            blank: dict[str, Any] = {name: np.full(len(chunk), np.nan, np.float32) for name in lacking}
            yield replace(chunk, **blank)


class _Overlaps:
    """Leaves out the start of a file where an earlier one covers it, and follows the changes of device."""

    def __init__(self) -> None:
        self._latest_ns, self._device = NO_TIME, ""
        self._kept: Counter[str] = Counter()
        self._dropped: Counter[str] = Counter()
        self._dropped_ns, self._changes, self._first = 0.0, 0, ""

    def without(self, part: Part, chunks: Iterable[Chunk], log: ReadLog) -> Iterator[Chunk]:
        device, begun, dropped = part.info.device_id, False, 0
        covered_ns = self._latest_ns + round(0.25e9 / part.info.rate_hz)  # The same sample, timed twice.
        for chunk in chunks:
            if not begun:
                later = chunk.time_ns > covered_ns
                skipped = int(later.argmax()) if later.any() else len(chunk)
                if skipped and not self._first:
                    self._first = f"{part.name} at {spell(chunk.time_ns[0])}"
                dropped += skipped
                if skipped == len(chunk):
                    continue
                chunk, begun = take(chunk, slice(skipped, None)) if skipped else chunk, True
                if device != self._device or not log.devices:
                    chunk.flags[0] |= BREAK if log.devices else 0
                    log.devices.append(DeviceSpan(int(chunk.time_ns[0]), part.info))
                    self._device, self._changes = device, self._changes + (dropped > 0)
            self._latest_ns = max(self._latest_ns, int(chunk.time_ns[-1]))
            self._kept[device] += len(chunk)
            yield chunk
        self._dropped[device] += dropped
        self._dropped_ns += dropped * 1e9 / part.info.rate_hz
        log.dropped_samples += dropped

    def verdict(self, path: Path) -> Iterator[str]:
        """Notes on what was met. Devices that were worn at the same time are refused."""
        devices = [device for device in self._dropped if device]
        hidden = any(
            self._dropped[d] > _MAX_OVERLAP_SHARE * (self._dropped[d] + self._kept[d]) for d in devices
        )
        listed = ", ".join(devices[:_MAX_NOTES]) + (" and more" if devices[_MAX_NOTES:] else "")
        if len(devices) > 1 and (hidden or self._changes > _MAX_OVERLAPPING_CHANGES):
            raise RecordingError(
                path,
                f"its files are of devices that recorded at the same time ({listed}), from {self._first}; "
                "make each device a recording of its own",
            )
        if len(devices) > 1:
            yield f"Its files are of {len(devices)} devices: {listed}."
        if self._first:
            yield (
                f"Its files overlap by {spell_duration(self._dropped_ns)}, first in {self._first}. "
                "There the file that starts earlier was kept."
            )
