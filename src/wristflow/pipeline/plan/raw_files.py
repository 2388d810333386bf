"""Look at the raw files of a run's recordings, without reading them."""

import errno
import resource
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

from wristflow.errors import WristflowError
from wristflow.pipeline.inputs.entries import Entry, name_of
from wristflow.pipeline.store import fingerprint
from wristflow.pipeline.store.fingerprint import Verdict
from wristflow.pipeline.store.state import RecordingState

T = TypeVar("T")

UNREADABLE = "cannot be read"

_STAT_THREADS = 16  # a cluster's file system takes milliseconds to answer, but answers many at once
_STAT_BATCH = 500
_OF_THE_PATH = {
    None,
    errno.ENOENT,
    errno.EACCES,
    errno.EPERM,
    errno.EISDIR,
    errno.ENOTDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
}


def unreadable(error: OSError) -> str | None:
    """Why a raw file cannot be read. None if the fault is the machine's, such as a lost mount."""
    return f"{UNREADABLE}: {error.strerror or error}" if error.errno in _OF_THE_PATH else None


def files_of(entry: Entry) -> Sequence[str]:
    return entry.files or (entry.path,)


@dataclass
class RawFiles:
    sizes: dict[str, int] = field(default_factory=dict)  # of the recordings that can be reached
    changed: set[str] = field(default_factory=set)  # ids whose checksum must be taken again
    unchecked: int = 0  # taken for unchanged, where a real run would compare a few pieces
    removed: list[str] = field(default_factory=list)  # ids of the latest run that this one lacks


def inspect(entries: Sequence[Entry], states: dict[str, RecordingState], may_open: bool) -> RawFiles:
    """Give each entry a state, whose fingerprint is None unless its raw files are still the same."""
    found = RawFiles(removed=sorted({s.id for s in states.values() if s.listed} - {e.id for e in entries}))
    for identifier in found.removed:
        states[identifier].listed = False
    in_use = {entry.path for entry in entries}

    def look(entry: Entry) -> Verdict | None:
        state = states.get(entry.id) or states.setdefault(entry.id, RecordingState(entry.id, entry.path, {}))
        known, files, moved = state.fingerprint, files_of(entry), state.path != entry.path
        if known and moved and (state.path in in_use or name_of(state.path) != name_of(entry.path)):
            known = None  # it has been given another file, however alike the two look
        verdict = None
        try:
            status = fingerprint.status_of(files)
            verdict = fingerprint.judge(known, status, moved) if known else Verdict.UNKNOWN
            if known and verdict is Verdict.PROBABLY_SAME and may_open:
                verdict = Verdict.SAME if fingerprint.sample(files) == known.sample else Verdict.UNKNOWN
        except OSError as error:
            if (cause := unreadable(error)) is None:
                raise WristflowError(f"{entry.path}: its storage is not working: {error.strerror}") from error
            if known and moved:  # whatever comes to be at the new path must at least have its sample checked
                known = known._replace(ctime_ns=0)
            state.path, state.listed, state.fingerprint = entry.path, True, known
            state.unreachable = state.explain(cause)
            return None
        if verdict is Verdict.UNKNOWN and state.fingerprint:
            found.changed.add(entry.id)
        state.fingerprint = (
            fingerprint.updated(known, status) if known and verdict is not Verdict.UNKNOWN else None
        )
        state.path, state.listed, state.unreachable = entry.path, True, ""
        found.sizes[entry.id] = status.size
        return verdict

    found.unchecked = sum(verdict is Verdict.PROBABLY_SAME for verdict in mapped(look, entries))
    return found


def mapped(look: Callable[[Entry], T], entries: Sequence[Entry]) -> Iterator[T]:
    """`map`, which turns to threads once the file system keeps it waiting. Until then they cost time."""
    batches = (entries[first : first + _STAT_BATCH] for first in range(0, len(entries), _STAT_BATCH))
    for batch in batches:
        waits = resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw
        yield from map(look, batch)
        if resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw - waits > len(batch) // 2:
            break
    with ThreadPoolExecutor(_STAT_THREADS) as pool:
        for results in pool.map(lambda batch: list(map(look, batch)), batches):
            yield from results
