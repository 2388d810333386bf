"""What has been done to each recording.

The coordinator alone writes the index. Each job appends to a log of its own as it finishes recordings, so
nothing finished is forgotten when a process is killed. Both only spare work: an artefact carries its own
key, and a job that finds the right one uses it.
"""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from wristflow.atomic import read_lines, write_lines
from wristflow.pipeline.store.fingerprint import Fingerprint
from wristflow.pipeline.store.paths import Layout

FORMAT = 2


class Outcome(NamedTuple):
    """How one node ended for one recording."""

    key: str  # empty after a failure that is not known to be the file's fault: the next run tries again
    settings_hash: str = ""  # the part of the key that all recordings share
    sizes: tuple[int, ...] = ()  # of `Layout.files`
    reason: str = ""  # why it failed; empty if it did not
    info: str = ""  # what the stage wants known of its result without the artefact being opened

    @classmethod
    def of(cls, row: list[Any]) -> Self:
        row[2] = tuple(row[2])
        return tuple.__new__(cls, row)


class NodeName(NamedTuple):
    """As much of a node as it takes to tell how far a recording has come."""

    stage: str
    folder: str
    optional: bool  # its failure costs the recording this stage's results only


@dataclass(slots=True)
class RecordingState:
    """One recording's outcomes, by the folder of their node. A node without one is still to be done."""

    id: str
    path: str
    outcomes: dict[str, Outcome]
    fingerprint: Fingerprint | None = None
    unreachable: str = ""  # why the coordinator could not see the raw file
    listed: bool = True  # it is in the latest run's cohort

    def failure(self, nodes: Iterable[NodeName]) -> str:
        """Why the recording has no results, if one of `nodes` that it cannot do without has failed."""
        if not self.unreachable:
            for _, folder, optional in nodes:
                if (outcome := self.outcomes.get(folder)) and outcome.reason and not optional:
                    return outcome.reason
        return self.unreachable

    def note(self, nodes: Iterable[NodeName]) -> str:
        """Which of the optional `nodes` failed, and why."""
        outcomes = ((node.stage, self.outcomes.get(node.folder)) for node in nodes if node.optional)
        return " ".join(f"The {stage} stage failed: {o.reason}" for stage, o in outcomes if o and o.reason)

    def done(self, folder: str) -> bool:
        return folder in self.outcomes and not self.outcomes[folder].reason and not self.unreachable

    def finished(self, nodes: Sequence[NodeName]) -> bool:
        """Whether it has come through all of `nodes` without a failure."""
        return all(node.folder in self.outcomes for node in nodes) and not self.failure(nodes)

    def fail(self, folder: str, cause: str, key: str = "", settings_hash: str = "") -> None:
        self.outcomes[folder] = Outcome(key, settings_hash, reason=self.explain(cause))

    @property
    def file_name(self) -> str:
        return self.path.rpartition(os.sep)[2]

    def explain(self, cause: str) -> str:
        return f"{self.file_name}: {cause}"

    def row(self) -> list[Any]:
        return [self.id, self.path, self.outcomes, self.fingerprint, self.unreachable, self.listed]

    @classmethod
    def of(cls, row: list[Any]) -> Self:
        identifier, path, outcomes, fingerprint, unreachable, listed = row
        outcomes = {folder: Outcome.of(outcome) for folder, outcome in outcomes.items()}
        return cls(identifier, path, outcomes, fingerprint and Fingerprint(*fingerprint), unreachable, listed)


@dataclass
class State:
    """All that is known of a results folder's recordings."""

    recordings: dict[str, RecordingState] = field(default_factory=dict)
    analyses: dict[str, list[NodeName]] = field(default_factory=dict)  # those of the latest run
    out_of_date: list[str] = field(default_factory=list)  # analyses whose tables that run did not bring up
    format1: dict[str, Any] = field(default_factory=dict)  # see `format1.describe`

    def listed(self) -> list[RecordingState]:
        """The latest run's cohort, in order of id."""
        return [state for _, state in sorted(self.recordings.items()) if state.listed]


def load(layout: Layout) -> State:
    """The index, brought up to date from the job logs of a run that is going on or was cut short."""
    rows = read_lines(layout.index)
    header = next(rows, None)
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        from wristflow.pipeline.store import format1

        return format1.migrate(layout, rows if header == {"format": 1} else ())
    recordings = {row[0]: RecordingState.of(row) for row in rows}
    catch_up(recordings, (log for run in layout.runs() for log in run.job_logs()))
    analyses = {name: [NodeName(*node) for node in nodes] for name, nodes in header["analyses"].items()}
    return State(recordings, analyses, header["out_of_date"], header["format1"])


def save(layout: Layout, state: State) -> None:
    header = {"format": FORMAT, "analyses": state.analyses, "out_of_date": state.out_of_date}
    rows = (recording.row() for recording in state.recordings.values())
    write_lines(layout.index, itertools.chain([header | {"format1": state.format1}], rows))


def catch_up(recordings: Mapping[str, RecordingState], job_logs: Iterable[Path]) -> None:
    """Add to `recordings` what jobs have since finished. See `JobLog.recording`."""
    for path in job_logs:
        for event, subject in read_lines(path):
            if event == "finished" and (state := recordings.get(subject[0])):
                _, outcomes, *fingerprint = subject
                state.outcomes.update({name: Outcome.of(row) for name, row in outcomes.items()})
                if fingerprint:
                    state.fingerprint = fingerprint[0] and Fingerprint(*fingerprint[0])
