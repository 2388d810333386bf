"""Several files as one recording, in order of time."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wristflow.devices.base import Chunk, ReadLog
from wristflow.devices.clock import NO_TIME, to_ns
from wristflow.devices.overlaps import Overlaps, in_turn
from wristflow.devices.parts import Part, Parts
from wristflow.devices.source import Source
from wristflow.devices.stream import NO_SAMPLES, DecodedRecording
from wristflow.devices.tar import TarArchive
from wristflow.devices.wall_clock import SteadyClock
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

T = TypeVar("T")

_MAX_NOTES = 5  # on single files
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
    """Its clock is that of the earliest file. Where files overlap, only one of them is read."""

    def __init__(
        self, source: Parts, parts: Sequence[Part], settings: ReadingSettings, *, as_stored: bool
    ) -> None:
        self._source, self._parts, self._as_stored = source, parts, as_stored
        self._noted = 0  # notes on single files, in this pass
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
        clock, overlaps, self._noted = SteadyClock(log), Overlaps(), 0
        for part, written in self._stored(size, log) if self._as_stored else self._sorted(size, log):
            chunks = clock.applied(written) if part.info.clock in ("unstated", "wall") else written
            yield from overlaps.without(part, chunks, log)
        if self._noted > _MAX_NOTES:
            log.notes.append(f"There are {self._noted - _MAX_NOTES} more notes on single files.")
        if empty := self._source.empty:
            log.notes.append(f"{len(empty)} of its files hold no samples; the first is {empty[0]}.")
        log.read_errors += len(self._source.notes)
        log.notes += [*self._source.notes, *overlaps.verdict(self.path)]

    def _sorted(self, size: int, log: ReadLog) -> Iterator[tuple[Part, Iterator[Chunk]]]:
        def chunks(index: int, part: Part) -> Iterator[Chunk]:
            if part.archive:
                coming = self._parts[index : index + _LOOK_AHEAD]
                part.archive.unpacked.will_read([p.span for p in coming if p.archive is part.archive])
            yield from self._chunks_of(part, size, log)

        first = self._parts[0]
        return in_turn((part.key(first)[0], part, chunks(n, part)) for n, part in enumerate(self._parts))

    def _stored(self, size: int, log: ReadLog) -> Iterator[tuple[Part, Iterator[Chunk]]]:
        """The parts as they come, for as long as that gives what sorting them all would."""
        first, latest_ns = self._parts[0], NO_TIME

        def chunks(part: Part) -> Iterator[Chunk]:
            nonlocal latest_ns
            for chunk in self._chunks_of(part, size, log):
                latest_ns = max(latest_ns, int(chunk.time_ns[-1]))
                yield chunk

        def kind(part: Part) -> object:
            return part.info.rate_hz, part.sensors, part.offset_s is None, part.info.clock

        previous = first
        for part in self._source:
            key = part.key(first)
            if kind(part) != kind(first) or key < previous.key(first) or key[0] < latest_ns:
                raise _NeedsIndex
            yield part, chunks(part)
            previous = part

    def _chunks_of(self, part: Part, size: int, log: ReadLog) -> Iterator[Chunk]:
        """A file's chunks on the recording's clock, and with every sensor that any file has."""
        for note in part.recording.notes:  # Those that differ only in a number are given once.
            if not any(_NUMBER.sub("", note) == _NUMBER.sub("", known) for known in log.notes):
                log.notes.append(note)
        ahead_ns, own = part.ahead_ns(self._parts[0]), ReadLog()
        sensors = zip(("temperature_c", "light"), self._sensors, part.sensors, strict=True)
        lacking = [name for name, wanted, present in sensors if wanted and not present]
        with self._source.blaming(part.recording.path):
            for chunk in part.recording.decode(size, own):
                if ahead_ns:
                    chunk.time_ns[:] -= ahead_ns
                blank: dict[str, Any] = {name: np.full(len(chunk), np.nan, np.float32) for name in lacking}
                yield replace(chunk, **blank)
        log.read_errors += own.read_errors
        log.dropped_samples += own.dropped_samples
        log.notes += [f"In {part.name}: {note}" for note in own.notes[: max(_MAX_NOTES - self._noted, 0)]]
        self._noted += len(own.notes)
