"""What has been done to each recording.

The head alone writes the index. Each job appends to a journal of its own as it finishes recordings, so
nothing finished is forgotten when a process is killed. Both only spare work: an artefact carries its own
key, and a job that finds the right one takes it.
"""

import json
import os
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from wristflow.atomic import read_lines, write_lines
from wristflow.pipeline.store.fingerprint import Fingerprint
from wristflow.pipeline.store.layout import STAGES, Layout

_HEADER = {"format": 1}

#: The device and start time (ns) of a recording that cannot calibrate itself.
Borrower = tuple[str, int]


class Outcome(NamedTuple):
    """How one stage ended for one recording."""

    key: str
    recipe: str  # the part of the key that all recordings share
    sizes: tuple[int, ...] = ()  # of `Layout.files`
    reason: str = ""  # why it failed; empty if it did not
    retry: bool = False  # the failure is not known to be the file's fault
    shape: str = ""  # summaries that have the same names have the same shape

    @classmethod
    def of(cls, row: list[Any]) -> Self:
        key, recipe, sizes, reason, retry, shape = row
        return cls(key, sys.intern(recipe), tuple(sizes), reason, retry, sys.intern(shape))


@dataclass(slots=True)
class Record:
    """One recording's state. A stage without an outcome is still to be done."""

    id: str
    path: str
    outcomes: dict[str, Outcome]
    fingerprint: Fingerprint | None = None
    borrower: Borrower | None = None
    unreachable: str = ""  # why the head could not see the raw file
    listed: bool = True  # it is in the latest run's cohort

    @property
    def reason(self) -> str:
        """Why it failed, if it did."""
        outcomes = (self.outcomes[stage] for stage in STAGES if stage in self.outcomes)
        return self.unreachable or next((outcome.reason for outcome in outcomes if outcome.reason), "")

    def done(self, stage: str) -> bool:
        return stage in self.outcomes and not self.outcomes[stage].reason and not self.unreachable

    def awaits(self, stage: str) -> bool:
        """Whether a stage is still to be done, and can be."""
        return stage not in self.outcomes and all(map(self.done, STAGES[: STAGES.index(stage)]))

    def fail(self, stage: str, cause: str, key: str = "", recipe: str = "") -> None:
        """Without a key, the next run tries again."""
        for later in STAGES[STAGES.index(stage) :]:
            self.outcomes.pop(later, None)
        self.outcomes[stage] = Outcome(key, recipe, reason=self.explain(cause), retry=not key)

    @property
    def file_name(self) -> str:
        return self.path.rpartition(os.sep)[2]

    def explain(self, cause: str) -> str:
        return f"{self.file_name}: {cause}"

    def row(self) -> list[Any]:
        state = [self.fingerprint, self.borrower, self.unreachable, self.listed]
        return [self.id, self.path, self.outcomes, *state]

    @classmethod
    def of(cls, row: list[Any]) -> Self:
        identifier, path, outcomes, fingerprint, borrower, unreachable, listed = row
        return cls(
            identifier,
            path,
            {sys.intern(stage): Outcome.of(outcome) for stage, outcome in outcomes.items()},
            fingerprint and Fingerprint(*fingerprint),
            borrower and tuple(borrower),
            unreachable,
            listed,
        )


def load(layout: Layout) -> dict[str, Record]:
    """The index, brought up to date from the journals of a run that is going on or was cut short."""
    rows = read_lines(layout.index)
    records = {row[0]: Record.of(row) for row in rows} if next(rows, None) == _HEADER else {}
    catch_up(records, (journal for run in layout.runs() for journal in run.journals()))
    return records


def save(layout: Layout, records: Iterable[Record]) -> None:
    rows = (record.row() for record in records)
    write_lines(layout.index, (row for part in ([_HEADER], rows) for row in part))


def listed(records: Mapping[str, Record]) -> list[Record]:
    """The latest run's cohort, in order of id."""
    return [records[name] for name in sorted(records) if records[name].listed]


def catch_up(records: Mapping[str, Record], journals: Iterable[Path]) -> None:
    """Replace the state of `records` with what jobs have since written."""
    for path in journals:
        for event, *rest in read_lines(path):
            if event == "finished" and (record := records.get(rest[0][0])):
                later = Record.of(rest[0])
                record.outcomes, record.fingerprint = later.outcomes, later.fingerprint
                record.borrower = later.borrower


@dataclass(frozen=True)
class Journal:
    """One job's diary, which lasts over its attempts."""

    path: Path

    def begin(self, identifier: str) -> None:
        self._append("began", identifier)

    def withdraw(self, identifier: str) -> None:
        """The job stops for a reason that has nothing to do with this recording."""
        self._append("withdrawn", identifier)

    def finish(self, record: Record) -> None:
        self._append("finished", record.row())

    def tell(self, notice: str) -> None:
        """Something for the head to show to the user."""
        self._append("notice", notice)

    def deaths(self) -> Counter[str]:
        """For each unfinished recording, how often a process began it and was not heard of again."""
        counts: Counter[str] = Counter()
        for event, subject in read_lines(self.path):
            if event == "finished":
                del counts[subject[0]]
            elif event != "notice":
                counts[subject] += 1 if event == "began" else -1
        return +counts

    def _append(self, event: str, subject: Any) -> None:
        # The line break comes first, so that a line torn by a full disk does not spoil the next.
        with self.path.open("ab") as file:
            file.write(f"\n{json.dumps([event, subject], separators=(',', ':'))}".encode())
