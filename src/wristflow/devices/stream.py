"""What all decoders share: from samples as decoded to the stream that `Recording` promises."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import BREAK, CHUNK_SAMPLES, Chunk, DeviceInfo, ReadLog, Recording
from wristflow.devices.clock import DAY_NS, NO_TIME, SECOND_NS, spell, spell_duration, to_ns
from wristflow.devices.holding import held
from wristflow.devices.source import DamagedArchive, Source
from wristflow.devices.wall_clock import SteadyClock
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

NO_SAMPLES = "it holds no samples"
MAX_BARREN_BYTES = 2_000_000_000  # twice the memory of an Axivity, which can end in blank memory
_MAX_STEP_NOTES = 3


class DecodedRecording(Recording):
    """A recording whose decoder may give runs of zeros and times that step back."""

    def __init__(
        self, path: Path, info: DeviceInfo, settings: ReadingSettings, notes: Iterable[str] = ()
    ) -> None:
        super().__init__(path, replace(info, rate_hz=settings.sample_rate_hz or info.rate_hz))
        self.settings = settings
        self.notes = tuple(notes)  # from opening it

    @abstractmethod
    def decode(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        """The samples in the order of the file, in chunks that are not empty."""

    def chunks(self, size: int = CHUNK_SAMPLES) -> Iterator[Chunk]:
        self.log = log = ReadLog(notes=list(self.notes))
        chunks = self._rising(_without_zero_runs(self.steady(size, log), log), log)
        if self.settings.hold_last_sample:
            longest_ns = round(self.settings.max_hold_hours * 3600 * SECOND_NS)
            chunks = held(chunks, self.info.rate_hz, longest_ns, size, log)
        return self._trimmed(chunks, log)

    def steady(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        """What `decode` gives, on a clock that does not follow the changes of the clocks."""
        chunks = self.decode(size, log)
        return SteadyClock(log).applied(chunks) if self.info.clock in ("unstated", "wall") else chunks

    def first_samples(self) -> Chunk:
        """One or more samples from the start, as decoded."""
        log = ReadLog()
        for chunk in self.decode(CHUNK_SAMPLES, log):
            return chunk
        raise no_samples(self.path, log)

    def _rising(self, chunks: Iterator[Chunk], log: ReadLog) -> Iterator[Chunk]:
        """Drop the samples whose time has passed, or move them on, as the settings say."""
        latest = previous = NO_TIME
        shift_ns = steps = 0
        lost = False
        for chunk in chunks:
            time_ns = chunk.time_ns
            if shift_ns:
                time_ns += shift_ns
            if time_ns[0] > latest and not lost and _rises(time_ns):
                latest = previous = int(time_ns[-1])
                yield chunk
                continue
            back = -np.diff(time_ns, prepend=previous)
            for index in np.flatnonzero(back > self.settings.max_overlap_s * SECOND_NS):
                steps += 1
                self._report_step(int(time_ns[index] + back[index]), int(back[index]), steps, log)
                if self.settings.clock_step_back == "shift":
                    step_ns = int(back[index]) + round(SECOND_NS / self.info.rate_hz)
                    time_ns[index:] += step_ns
                    shift_ns += step_ns
                    chunk.flags[index] |= BREAK
            passed = np.maximum.accumulate(np.append(latest, time_ns))
            keep = time_ns > passed[:-1]
            latest, previous = int(passed[-1]), int(time_ns[-1])
            log.dropped_samples += int((~keep).sum())
            # A row that is merely written twice leaves no hole.
            holes = ~keep & ((time_ns < passed[:-1]) | (chunk.flags & BREAK > 0))
            kept, lost = _leave_out(chunk, keep, holes, lost)
            if len(kept):
                yield kept

    def _report_step(self, at_ns: int, step_ns: int, count: int, log: ReadLog) -> None:
        step = f"clock steps back by {spell_duration(step_ns)} at {spell(at_ns)}"
        if self.settings.clock_step_back == "fail":
            raise RecordingError(self.path, f"the {step}; set reading.clock_step_back to drop or shift")
        if count > _MAX_STEP_NOTES:
            return
        if self.settings.clock_step_back == "shift":
            log.notes.append(f"The {step}. Later samples were moved on, so their time of day may be wrong.")
        else:
            log.notes.append(
                f"The {step}. Samples dated before that time were left out; "
                "set reading.clock_step_back to shift to keep them."
            )

    def _trimmed(self, chunks: Iterator[Chunk], log: ReadLog) -> Iterator[Chunk]:
        """Keep to `start` and `end`, and refuse a recording that is empty or too long."""
        start, end = self.settings.start, self.settings.end
        bounds = [to_ns(start) if start else NO_TIME, to_ns(end) if end else -NO_TIME]
        first_ns = earliest_ns = None
        for chunk in chunks:
            earliest_ns = earliest_ns or int(chunk.time_ns[0])
            low, high = np.searchsorted(chunk.time_ns, bounds) if start or end else (0, len(chunk))
            if low < high:
                first_ns = int(chunk.time_ns[low]) if first_ns is None else first_ns
                self._check_span(first_ns, chunk.time_ns[low:high])
                yield chunk if high - low == len(chunk) else take(chunk, slice(low, high))
            if high < len(chunk):
                break
        if earliest_ns is None:
            raise no_samples(self.path, log)
        if first_ns is None:
            cause = f"{NO_SAMPLES} between reading.start and reading.end; it starts at {spell(earliest_ns)}"
            raise RecordingError(self.path, cause)

    def _check_span(self, first_ns: int, time_ns: NDArray[np.int64]) -> None:
        days = self.settings.max_span_days
        limit_ns = first_ns + round(days * DAY_NS)
        if time_ns[-1] > limit_ns:
            raise RecordingError(
                self.path,
                f"it spans more than {days:g} days, from {spell(first_ns)} to at least "
                f"{spell(time_ns[time_ns > limit_ns][0])}; choose a part with reading.start and reading.end, "
                "or raise reading.max_span_days",
            )


def no_samples(path: Path, log: ReadLog) -> RecordingError:
    """The error for a file that gave nothing, with whatever was met on the way."""
    damage = f" that can be read ({log.read_errors} damaged)" if log.read_errors else ""
    return RecordingError(path, ". ".join([NO_SAMPLES + damage, *(note.rstrip(".") for note in log.notes)]))


def pieces(source: Source, log: ReadLog, *, checksummed: bool, share: int = 1) -> Iterator[bytes]:
    """A source's bytes as far as they can be trusted. Only a format with checksums outlives a bad archive."""
    try:
        yield from source.pieces(share=share)
    except DamagedArchive as damage:
        if not damage.cut and not checksummed:
            raise source.error(f"{damage}, so its samples cannot be trusted") from None
        log.read_errors += 1
        lost = "the end" if damage.cut else "part"
        log.notes.append(f"{str(damage).capitalize()}, so {lost} of the recording may be missing.")


def check_barren(source: Source, size: int) -> None:
    """Give up on a file after `size` bytes in a row without a sample."""
    if size > MAX_BARREN_BYTES:
        raise source.error(f"it is damaged: more than {MAX_BARREN_BYTES / 1e9:g} GB in a row hold no sample")


def empty_chunk(count: int, slow_channels: bool) -> Chunk:
    """A chunk to decode into, with clear flags. One allocation lets the allocator reuse warm memory."""
    floats = 5 if slow_channels else 3
    memory = np.empty(count * (8 + 4 * floats + 1), np.uint8)
    channels = memory[8 * count : -count].view(np.float32).reshape(floats, count)
    flags = memory[-count:]
    flags[:] = 0
    return Chunk(memory[: 8 * count].view(np.int64), channels[:3], flags, *channels[3:])


def arrays(chunk: Chunk) -> tuple[np.ndarray, ...]:
    return chunk.time_ns, chunk.xyz, chunk.flags, chunk.temperature_c, chunk.light  # type: ignore[return-value]


def measured(chunk: Chunk) -> NDArray[np.bool_]:
    """The samples other than 0,0,0."""
    return np.asarray(chunk.xyz.any(axis=0))


def take(chunk: Chunk, index: slice | NDArray[np.bool_]) -> Chunk:
    """A copy of some of a chunk's samples."""
    parts: list = [None if part is None else np.array(part[..., index], order="C") for part in arrays(chunk)]
    return Chunk(*parts)


def join(first: Chunk, second: Chunk) -> Chunk:
    pairs = zip(arrays(first), arrays(second), strict=True)
    parts: list = [None if a is None else np.concatenate([a, b], axis=-1) for a, b in pairs]
    return Chunk(*parts)


def split(chunk: Chunk, size: int) -> Iterator[Chunk]:
    if 0 < len(chunk) <= size:
        yield chunk
    else:
        yield from (take(chunk, slice(first, first + size)) for first in range(0, len(chunk), size))


def after_holes(
    keep: NDArray[np.bool_], holes: NDArray[np.bool_], lost: bool
) -> tuple[NDArray[np.bool_], bool]:
    """Which of the kept items follow a hole, and whether the next will. `lost` says that of the first."""
    so_far = np.cumsum(holes) + lost
    follows = np.diff(np.append(so_far[keep], so_far[-1]), prepend=0) > 0
    return follows[:-1], bool(follows[-1])


def _leave_out(
    chunk: Chunk, keep: NDArray[np.bool_], holes: NDArray[np.bool_], lost: bool
) -> tuple[Chunk, bool]:
    kept = take(chunk, keep)
    follows, lost = after_holes(keep, holes, lost)
    kept.flags[follows] |= BREAK
    return kept, lost


def without(chunk: Chunk, missing: NDArray[np.bool_], lost: bool) -> tuple[Chunk, bool]:
    """A chunk less its missing samples, and whether it ends in a hole. `lost` says that of the last chunk."""
    return _leave_out(chunk, ~missing, missing, lost) if lost or missing.any() else (chunk, False)


def _without_zero_runs(chunks: Iterator[Chunk], log: ReadLog) -> Iterator[Chunk]:
    """Leave out two or more samples of 0,0,0 in a row, which devices and exports write for no data."""
    undecided = None  # a zero at the end of a chunk: the next sample shows whether it begins a run
    in_run = False
    total = 0
    for chunk in chunks:
        if undecided is not None:
            chunk, undecided = join(undecided, chunk), None
        if not in_run and not _has_zero(chunk.xyz):
            yield chunk
            continue
        zero = ~measured(chunk)
        missing = zero & (np.append(in_run, zero[:-1]) | np.append(zero[1:], False))
        total += int(missing.sum())
        kept, in_run = without(chunk, missing, in_run)
        if zero[-1] and not missing[-1]:
            kept, undecided = take(kept, slice(-1)), take(kept, slice(-1, None))
        if len(kept):
            yield kept
    if undecided is not None:
        yield undecided
    if total:
        log.notes.append(f"{total} samples of 0,0,0 were left out as missing data.")


@kernel
def _rises(time_ns: NDArray[np.int64]) -> bool:
    later, signs = time_ns[1:], 0
    for i in range(len(later)):
        signs |= later[i] - time_ns[i] - 1
    return signs >= 0


@kernel
def _has_zero(xyz: NDArray[np.float32]) -> bool:
    x, y, z = xyz[0].view(np.uint32), xyz[1].view(np.uint32), xyz[2].view(np.uint32)
    least = np.uint32(1)
    for i in range(len(x)):
        least = min(least, np.uint32((x[i] | y[i] | z[i]) & 0x7FFFFFFF))
    return bool(least == 0)
