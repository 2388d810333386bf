"""What each stage does to one recording: find its key, then take the existing artefact or make it."""

import contextlib
import dataclasses
import errno
import functools
import json
import os
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from wristflow.errors import RecordingError, WristflowError
from wristflow.pipeline.planning.brief import Brief, Circumstances
from wristflow.pipeline.planning.donors import Donors, lend
from wristflow.pipeline.planning.plan import sizes, unreadable
from wristflow.pipeline.store import artefacts, fingerprint
from wristflow.pipeline.store.artefacts import DamagedArtefact, Stamp
from wristflow.pipeline.store.layout import STAGES, Layout, RunFolder
from wristflow.pipeline.store.ledger import Outcome, Record
from wristflow.signal.records import Calibration

if TYPE_CHECKING:
    from wristflow.models.base import Model

READS = 3  # of a raw file that keeps changing

_MACHINE_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE, errno.ENFILE}


class JobError(WristflowError):
    """The job cannot go on, and no recording is to blame."""


class _RawChanged(WristflowError):
    def __init__(self) -> None:
        super().__init__("changed while it was being processed; run again when it is complete")


@dataclasses.dataclass
class Step(ABC):
    """One stage, within one job."""

    stage: ClassVar[str]

    brief: Brief
    layout: Layout
    run: RunFolder
    tell: Callable[[str], None]

    def settle(self, record: Record, circumstances: Circumstances) -> None:
        """Give `record` this stage's outcome, good or bad. Only `JobError` and `MemoryError` are raised."""
        try:
            self._settle(record, circumstances)
        except (JobError, MemoryError):
            raise
        except DamagedArtefact as error:
            error.path.unlink(missing_ok=True)
            record.fail(self.stage, f"{error.path.relative_to(self.layout.outdir)} was damaged; run again")
        except OSError as error:
            if error.errno in _MACHINE_FAULTS:
                raise JobError(f"this machine cannot go on: {error}") from error
            record.fail(self.stage, unreadable(error))
        except WristflowError as error:
            record.fail(self.stage, str(error))
        except Exception as error:
            traceback.print_exc()
            record.fail(self.stage, f"unexpected {type(error).__name__} in the {self.stage} stage: {error}")

    def _settle(self, record: Record, circumstances: Circumstances) -> None:
        paths = self.layout.files(self.stage, record.id)
        stamp = None if self.stage in self.brief.forced else artefacts.read_stamp(Path(paths[0]))
        key = self._key(record, circumstances, stamp)
        if stamp is None or stamp.key != key or stamp.companions != sizes(paths[1:]):
            try:
                stamp = self._make(record, circumstances, key)
            except RecordingError as error:
                self._discard(record)
                key = self._key(record, circumstances, None)
                record.fail(self.stage, error.cause, key, self.brief.recipes[self.stage])
                return
        recipe, made = self.brief.recipes[self.stage], sizes(paths) or ()
        record.outcomes[self.stage] = Outcome(stamp.key, recipe, made, shape=stamp.shape)

    def _key(self, record: Record, circumstances: Circumstances, existing: Stamp | None) -> str:
        return self.brief.later_key(self.stage, record, circumstances)

    @abstractmethod
    def _make(self, record: Record, circumstances: Circumstances, key: str) -> Stamp:
        """Write the stage's files."""

    def _artefact(self, stage: str, record: Record) -> Path:
        return self.layout.artefact(stage, record.id)

    @contextlib.contextmanager
    def _publishing(self, record: Record) -> Iterator[Path]:
        try:
            yield self._artefact(self.stage, record)
        except OSError as error:
            path = self._artefact(self.stage, record)
            raise JobError(f"{path}: cannot be written: {error.strerror or error}") from error

    def _discard(self, record: Record) -> None:
        """Remove what was made of an earlier content of a file that is now unusable."""
        with self._publishing(record):
            self.run.scratch.stat()  # it is gone if another run has taken over
            for stage in STAGES[STAGES.index(self.stage) :]:
                for path in self.layout.files(stage, record.id):
                    Path(path).unlink(missing_ok=True)


@contextlib.contextmanager
def _unchanged(record: Record) -> Iterator[None]:
    """Whatever comes of reading a raw file, an error too, counts only if it is still the same file."""
    try:
        yield
    finally:
        status = Path(record.path).stat()
        record.fingerprint = fingerprint.recognise(record.path, status, record.fingerprint)
        if record.fingerprint is None:
            raise _RawChanged


class EpochsStep(Step):
    stage = "epochs"

    def _settle(self, record: Record, circumstances: Circumstances) -> None:
        for _ in range(READS):
            if record.fingerprint is None or not record.fingerprint.describes(os.stat(record.path)):  # noqa: PTH116
                record.fingerprint = fingerprint.take(record.path)
            with contextlib.suppress(_RawChanged):
                return super()._settle(record, circumstances)
        raise _RawChanged

    def _key(self, record: Record, circumstances: Circumstances, existing: Stamp | None) -> str:
        record.borrower = existing.borrower if existing else None
        return self._key_now(record)

    def _key_now(self, record: Record) -> str:
        assert record.fingerprint
        return self.brief.epochs_key(record.fingerprint.sha256, self._lent(record))

    def _lent(self, record: Record) -> list[float] | None:
        return lend(self._donors, record.borrower) if record.borrower else None

    @functools.cached_property
    def _donors(self) -> Donors:
        return json.loads(self.run.donors.read_bytes())

    def _make(self, record: Record, circumstances: Circumstances, key: str) -> Stamp:
        from wristflow.signal.stage import make_epochs

        def borrow(device_id: str, start_ns: int) -> Calibration | None:
            record.borrower = (device_id, start_ns)
            if (lent := self._lent(record)) is None:
                return None
            return Calibration(*((lent[term], lent[term + 1], lent[term + 2]) for term in (0, 3, 6)))

        record.borrower = None
        with _unchanged(record):
            epochs = make_epochs(record.path, self.brief.config.reading, self.brief.config.epochs, borrow)
        stamp = Stamp(self._key_now(record), borrower=record.borrower)
        with self._publishing(record) as path:
            artefacts.write_epochs(path, epochs, stamp, self.run.scratch)
        return stamp


class PredictionsStep(Step):
    stage = "predictions"

    @functools.cached_property
    def _model(self) -> "Model":
        """Loaded once, and only if there is something to predict."""
        from wristflow.models.loading import load

        try:
            self.brief.model.require_unchanged()
            model = load(self.brief.model.folder, self.brief.config.predictions)
        except (WristflowError, OSError) as error:
            raise JobError(str(error)) from error
        for notice in model.notices:
            self.tell(notice)
        return model

    def _make(self, record: Record, circumstances: Circumstances, key: str) -> Stamp:
        model, config, epochs = self._model, self.brief.config, self._artefact("epochs", record)
        if self.brief.model.traits.reads_raw:
            from wristflow.models.base import RawSignal
            from wristflow.signal.stage import open_for_engine

            calibration = artefacts.read_facts(epochs).calibration
            with _unchanged(record):
                recording = open_for_engine(record.path, config.reading, config.epochs)
                predictions = model.predict(RawSignal(recording, calibration))
        else:
            predictions = model.predict(artefacts.read_epochs(epochs))
        with self._publishing(record) as path:
            artefacts.write_predictions(path, predictions, Stamp(key), self.run.scratch)
        return Stamp(key)


class SummariesStep(Step):
    stage = "summaries"

    def _make(self, record: Record, circumstances: Circumstances, key: str) -> Stamp:
        from wristflow.pipeline.store.long_table import lengthen
        from wristflow.pipeline.work.summaries import Inputs

        assert record.fingerprint
        inputs = Inputs.of(self.brief, record.file_name, record.fingerprint.size, circumstances)
        summary = inputs.summarise(self.layout.outdir, record.id)
        table, shape = lengthen(summary)
        contents = (summary.write_timeseries, summary.write_ukb_timeseries)
        with self._publishing(record) as path:
            companions = zip(self.layout.files(self.stage, record.id)[1:], contents, strict=False)
            written = [
                artefacts.write_gzip(Path(name), write, self.run.scratch) for name, write in companions
            ]
            stamp = Stamp(key, tuple(written), shape=shape)
            artefacts.write_table(path, table, stamp, inputs.model_dump_json().encode(), self.run.scratch)
        return stamp


STEPS: dict[str, type[Step]] = {step.stage: step for step in (EpochsStep, PredictionsStep, SummariesStep)}
