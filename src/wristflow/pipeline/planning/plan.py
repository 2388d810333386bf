"""Which recordings each stage must do, and why."""

import os
import resource
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from wristflow.pipeline.inputs.discovery import Entry
from wristflow.pipeline.planning.brief import Brief, Circumstances
from wristflow.pipeline.planning.donors import Donors, lend
from wristflow.pipeline.store import fingerprint
from wristflow.pipeline.store.layout import STAGES, Layout
from wristflow.pipeline.store.ledger import Record

T = TypeVar("T")
Diaries = dict[str, tuple[tuple[str, str], ...]]

_STAT_THREADS = 16  # a cluster's file system takes milliseconds to answer, but answers many at once
_STAT_BATCH = 500
_MISSING = "artefact missing or damaged"
_UPSTREAM = "an earlier stage is redone"


class Task(NamedTuple):
    """A recording that some stages must do."""

    record: Record
    circumstances: Circumstances
    size: int
    stages: tuple[str, ...]


@dataclass
class Plan:
    """The work of one run. Outcomes that are out of date have been taken out of `records`."""

    records: dict[str, Record]
    tasks: list[Task] = field(default_factory=list)
    reasons: dict[str, Counter[str]] = field(default_factory=lambda: {stage: Counter() for stage in STAGES})


@dataclass(frozen=True)
class Planner:
    """Holds the ledger against the raw files, the artefacts and the settings."""

    brief: Brief
    layout: Layout
    donors: Donors
    diaries: Diaries
    stages: Sequence[str] = STAGES

    def plan(self, entries: Sequence[Entry], records: dict[str, Record]) -> Plan:
        for record in records.values():
            record.listed = False
        for entry in entries:
            record = records.setdefault(entry.id, Record(entry.id, entry.path, {}))
            record.path, record.listed = entry.path, True

        plan = Plan(records)
        for task, reasons in filter(
            None, _mapped(lambda entry: self._task(entry, records[entry.id]), entries)
        ):
            plan.tasks.append(task)
            for stage, reason in zip(task.stages, reasons, strict=True):
                plan.reasons[stage][reason] += 1
        return plan

    def _task(self, entry: Entry, record: Record) -> tuple[Task, list[str]] | None:
        was_known = record.fingerprint is not None
        try:
            status = os.stat(entry.path)  # noqa: PTH116
            record.fingerprint = fingerprint.recognise(entry.path, status, record.fingerprint)
        except OSError as error:
            record.unreachable = record.explain(unreadable(error))
            return None
        record.unreachable = ""
        config = self.brief.config
        circumstances = Circumstances(
            entry.timezone or config.timezone,
            entry.setup_timezone or config.setup_timezone,
            self.diaries.get(entry.id, ()),
        )
        reasons: dict[str, str] = {}
        unsettled = False  # a key is about to change, or may
        for position, stage in enumerate(STAGES):
            if unsettled:
                reason = _UPSTREAM if stage in record.outcomes else "not done yet"
            elif stage == "epochs" and was_known and record.fingerprint is None:
                reason = "raw file changed"
            else:
                reason = self._stale(stage, record, circumstances)
            if reason:
                unsettled = unsettled or reason != _MISSING
                reasons[stage] = reason
            elif record.outcomes[stage].reason:
                for later in STAGES[position + 1 :]:
                    record.outcomes.pop(later, None)
                break
        for stage in reasons:
            record.outcomes.pop(stage, None)
        reasons = {stage: reason for stage, reason in reasons.items() if stage in self.stages}
        if not reasons:
            return None
        return Task(record, circumstances, status.st_size, tuple(reasons)), list(reasons.values())

    def _stale(self, stage: str, record: Record, circumstances: Circumstances) -> str:
        """Why a stage must be done again, given that the keys before it stand."""
        outcome = record.outcomes.get(stage)
        if outcome is None or record.fingerprint is None:
            return "not done yet"
        if stage in self.brief.forced:
            return "forced"
        if outcome.retry:
            return "tried again after a failure"
        if outcome.recipe != self.brief.recipes[stage]:
            return (
                "model, settings or version changed"
                if stage == "predictions"
                else "settings or version changed"
            )
        if stage == "epochs":
            if outcome.key != self.brief.epochs_key(
                record.fingerprint.sha256, lend(self.donors, record.borrower)
            ):
                return "borrowed calibration changed"
        elif outcome.key != self.brief.later_key(stage, record, circumstances):
            return "time zone, diary or file name changed" if stage == "summaries" else _UPSTREAM
        if not outcome.reason and sizes(self.layout.files(stage, record.id)) != outcome.sizes:
            return _MISSING
        return ""


def _mapped(look: Callable[[Entry], T], entries: Sequence[Entry]) -> Iterator[T]:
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


def sizes(paths: Iterable[str]) -> tuple[int, ...] | None:
    """The sizes of some files, if all are there."""
    try:
        return tuple([os.stat(path).st_size for path in paths])  # noqa: PTH116
    except OSError:
        return None


def unreadable(error: OSError) -> str:
    return f"cannot be read: {error.strerror or error}"
