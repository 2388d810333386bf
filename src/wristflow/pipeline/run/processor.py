"""One node's work on one recording: find its key, then use an existing artefact or make one."""

import contextlib
import functools
import os
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wristflow.devices import checksums
from wristflow.errors import JobError, RecordingError, WristflowError
from wristflow.models.resnet.device import is_machine_fault
from wristflow.pipeline.graph import Graph, Node
from wristflow.pipeline.inputs.entries import printable
from wristflow.pipeline.plan import borrowing
from wristflow.pipeline.plan.raw_files import files_of, unreadable
from wristflow.pipeline.run.reuse import Artefacts
from wristflow.pipeline.stages.base import RecordingInput, Result
from wristflow.pipeline.store import artefacts, fingerprint
from wristflow.pipeline.store.artefacts import DamagedArtefact
from wristflow.pipeline.store.paths import Layout, RunFolder
from wristflow.pipeline.store.state import RecordingState
from wristflow.signal.records import Calibrated, Calibration
from wristflow.summary.records import Context

READS = 3  # of a raw file that keeps changing


class _RawChanged(WristflowError):
    def __init__(self) -> None:
        super().__init__("changed while it was being processed; run again when it is complete")


@dataclass(frozen=True)
class Task:
    """What `Stage.run` is given: one recording, and the way to its parents' artefacts."""

    node: Node
    recording: RecordingInput
    layout: Layout
    device: str  # for a network, in place of `predictions.device`
    tell: Callable[[str], None]  # shows a notice to the user, once for a run

    def artefact(self, parent: str) -> Path:
        return self.layout.artefact(self.node.parents[parent].folder, self.recording.entry.id)

    def failure(self, parent: str) -> str:
        """Why an optional parent has no artefact. Empty if it has one, or is not used."""
        node = self.node.parents.get(parent)
        return self.recording.state.outcomes[node.folder].reason if node else ""

    def context(self) -> Context:
        """For a stage that `reads_metadata`."""
        state = self.recording.state
        assert state.fingerprint
        zone, setup_zone, diary, *wear = self.recording.metadata(self.node.stage.config)
        nights = tuple((bed, up) for bed, up in diary)
        return Context(printable(state.file_name), state.fingerprint.size, zone, setup_zone, nights, *wear)

    def calibration(self) -> Calibrated:
        """The recording's own calibration, or the one that it borrows."""
        own = artefacts.read_record(self.artefact("calibration"), Calibrated)
        if (terms := borrowing.borrowed(self.node, self.recording)) is None:
            return own
        from wristflow.signal.calibration_stage import with_borrowed

        offset, gain, slope = ((terms[at], terms[at + 1], terms[at + 2]) for at in (0, 3, 6))
        config = self.node.stage.config
        return with_borrowed(
            self._source, config.reading, config.epochs, own, Calibration(offset, gain, slope)
        )

    @contextlib.contextmanager
    def reading_raw(self) -> Iterator[str | Sequence[str]]:
        """The raw files. What comes of reading them, an error too, counts only if they do not change."""
        files, state = files_of(self.recording.entry), self.recording.state
        before = fingerprint.status_of(files)
        try:
            if state.fingerprint and state.fingerprint.inode is not None:
                yield self._source
            elif self.node.parents:
                raise _RawChanged
            else:
                with _checksummed(files, before, state):
                    yield self._source
        finally:
            known, after = state.fingerprint, fingerprint.status_of(files)
            if known and not known.describes(after):
                state.fingerprint = fingerprint.recognise(files, after, known)
                if state.fingerprint is None:
                    raise _RawChanged

    @property
    def _source(self) -> str | Sequence[str]:
        return self.recording.entry.files or self.recording.entry.path


@contextlib.contextmanager
def _checksummed(files: Sequence[str], status: fingerprint.Status, state: RecordingState) -> Iterator[None]:
    """Take the fingerprint from what the block reads, so that the files are not read for it alone."""
    unusable = None
    with checksums.taken(files) as taken:
        try:
            yield
        except RecordingError as error:
            unusable = error
    state.fingerprint = fingerprint.take(files, status, taken)
    if unusable:
        raise unusable


def _run(task: Task) -> Result:
    stage = task.node.stage
    if not stage.reads_raw:
        return stage.run(task)
    from wristflow.devices.series import with_fewest_passes

    return with_fewest_passes(lambda: stage.run(task))


@dataclass
class Processor:
    """One node, within one job."""

    node: Node
    graph: Graph
    layout: Layout
    run: RunFolder
    forced: bool
    device: str
    tell: Callable[[str], None]

    @functools.cached_property
    def _artefacts(self) -> Artefacts:
        return Artefacts(self.node, self.layout, self.run.scratch)

    def process(self, recording: RecordingInput) -> None:
        """Give the recording its outcome, good or bad. Only `JobError` and `MemoryError` are raised."""
        state, folder = recording.state, self.node.folder
        try:
            for _ in range(0 if self.node.parents else READS - 1):
                with contextlib.suppress(_RawChanged):
                    return self._process(recording)
            self._process(recording)
        except (JobError, MemoryError):
            raise
        except DamagedArtefact as error:
            error.path.unlink(missing_ok=True)
            state.fail(folder, f"{error.path.relative_to(self.layout.outdir)} was damaged; run again")
        except Exception as error:
            cause = unreadable(error) if isinstance(error, OSError) else str(error)
            if cause is None or is_machine_fault(error):
                raise JobError(f"this machine cannot go on with {state.file_name}: {error}") from error
            if not isinstance(error, OSError | WristflowError):
                traceback.print_exc()
                cause = f"unexpected {type(error).__name__} in the {self.node.stage.name} stage: {error}"
            state.fail(folder, cause)

    def _process(self, recording: RecordingInput) -> None:
        node, state = self.node, recording.state
        if not node.parents:
            self._identify(recording)
        elif state.fingerprint is None:
            raise _RawChanged
        if state.fingerprint and not self.forced and self._artefacts.reuse(recording):
            return
        task = Task(node, recording, self.layout, self.device, self.tell)
        try:
            result = _run(task)
        except RecordingError as error:
            self._discard(state)
            state.fail(node.folder, error.cause, node.key(recording), node.settings_hash)
        else:
            self._artefacts.write(recording, result)

    def _identify(self, recording: RecordingInput) -> None:
        """Take the checksum now if it may show that an artefact can be used. Else the stage takes it."""
        files, state = files_of(recording.entry), recording.state
        status = fingerprint.status_of(files)
        if state.fingerprint and (state.fingerprint.inode is None or not state.fingerprint.describes(status)):
            state.fingerprint = None
        if state.fingerprint is None and self._artefacts.exist(state.id):
            state.fingerprint = fingerprint.take(files, status)

    def _discard(self, state: RecordingState) -> None:
        """Remove what was made of an earlier content of a file that is now unusable."""
        if not self.run.scratch.exists():
            raise JobError("a later run has taken the folder over")
        for node in [self.node] if self.node.stage.optional else self.graph.with_descendants([self.node]):
            for path in node.files(self.layout, state.id):
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(path)  # noqa: PTH108
