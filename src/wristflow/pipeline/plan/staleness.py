"""Which recordings each node must do, and why: from the state, the keys and the artefacts' sizes."""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wristflow.pipeline.graph import Graph, Node
from wristflow.pipeline.inputs.entries import Entry
from wristflow.pipeline.plan import borrowing
from wristflow.pipeline.plan.raw_files import RawFiles, mapped
from wristflow.pipeline.stages import calibrate
from wristflow.pipeline.stages.base import RecordingInput, SharedInputs
from wristflow.pipeline.store.paths import Layout, in_bucket, sizes
from wristflow.pipeline.store.state import Outcome, RecordingState

#: A model's result that the folder holds already. A job puts it in place, which takes no time and no GPU.
KEPT = "kept from an earlier run"

_NEW = "not done yet"
_MISSING = "artefact missing or damaged"
_UPSTREAM = "an earlier stage is redone"
_LENDERS = "borrowed calibration may change"


class Work(NamedTuple):
    """A recording that some nodes must do."""

    entry: Entry
    state: RecordingState
    size: int
    reasons: dict[str, str]  # by the node's folder


@dataclass
class Plan:
    work: list[Work] = field(default_factory=list)
    reasons: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # by folder


@dataclass
class Planner:
    """Outcomes that are out of date, or may turn out to be, are taken out of the states."""

    graph: Graph
    layout: Layout
    shared: SharedInputs
    raw: RawFiles
    forced: Collection[Node] = ()

    def plan(self, entries: Sequence[Entry], states: dict[str, RecordingState]) -> Plan:
        self._patterns = {
            node: self.layout.patterns(node.folder, node.companions) for node in self.graph.nodes
        }
        reachable = [entry for entry in entries if entry.id in self.raw.sizes]
        lending = {node.fallback.cohort for node in self.graph.nodes if node.fallback}
        self._unknown_lenders = {
            node.folder
            for node in self.graph.nodes
            if node.folder in lending
            and any(
                self._stale(node, self._input(e, states), in_bucket(e.id)) not in ("", _MISSING)
                for e in reachable
            )
        }
        self.shared.fallback_calibrations = borrowing.gather(
            self.graph.nodes, (states[e.id] for e in reachable)
        )
        plan = Plan()
        for work in filter(None, mapped(lambda entry: self._work(self._input(entry, states)), reachable)):
            plan.work.append(work)
            for folder, reason in work.reasons.items():
                plan.reasons[folder][reason] += 1
        return plan

    def _input(self, entry: Entry, states: dict[str, RecordingState]) -> RecordingInput:
        return RecordingInput(entry, states[entry.id], self.shared)

    def _work(self, recording: RecordingInput) -> Work | None:
        state, outcomes = recording.state, recording.state.outcomes
        name = in_bucket(state.id)
        reasons: dict[str, str] = {}
        unknown: set[str] = set()  # nodes whose key cannot be told before a job has run
        for node in self.graph.nodes:
            folder = node.folder
            if unknown and not unknown.isdisjoint(node.parent_folders):
                reason = _UPSTREAM if folder in outcomes else _NEW
                if outcomes and self._kept(node, recording, node.stage.former_keys(node, recording)):
                    reason = KEPT
            elif not node.can_run(state):
                outcomes.pop(folder, None)
                continue
            elif node.fallback and self._awaits_lenders(node, state):
                reason = _LENDERS
            elif not (reason := self._stale(node, recording, name)):
                continue
            elif node.stage.by_model and (kept := self._kept_under_its_key(node, recording)):
                outcomes[folder], reasons[folder] = kept, KEPT  # so that its children's keys can be told
                continue
            reasons[folder] = reason
            if reason != _MISSING:
                unknown.add(folder)
        if not reasons:
            return None
        for folder in reasons:
            outcomes.pop(folder, None)
        return Work(recording.entry, state, self.raw.sizes[state.id], reasons)

    def _stale(self, node: Node, recording: RecordingInput, name: str) -> str:
        """Why a node must be done again, given that its parents' keys stand. `name` is from `in_bucket`."""
        state = recording.state
        outcome = state.outcomes.get(node.folder)
        if state.fingerprint is None:
            return "raw file changed" if state.id in self.raw.changed else _NEW
        if outcome is None:
            return _NEW
        if self.forced and node in self.forced:
            return "forced"
        if not outcome.key:
            return "tried again after a failure"
        if outcome.settings_hash != node.settings_hash:
            return ("model, " if node.stage.by_model else "") + "settings or version changed"
        if outcome.key != node.key(recording):
            if node.stage.reads_metadata:
                return "model, time zone, wear period, diary or file name changed"
            calibration = node.parents.get("calibration")
            if calibration and calibrate.may_borrow(state.outcomes[calibration.folder].info):
                return "borrowed calibration changed"
            return "its input changed"
        if not outcome.reason:
            try:  # `paths.sizes`, spelled out because it is a third of the time that a biobank takes to plan
                for (start, ending), size in zip(self._patterns[node], outcome.sizes, strict=True):
                    if os.stat(start + name + ending).st_size != size:  # noqa: PTH116
                        return _MISSING
            except (FileNotFoundError, NotADirectoryError, ValueError):
                return _MISSING
        return ""

    def _awaits_lenders(self, node: Node, state: RecordingState) -> bool:
        """Whether the recording borrows from wears that are still to be calibrated."""
        assert node.fallback
        folder = node.fallback.cohort
        return folder in self._unknown_lenders and calibrate.may_borrow(state.outcomes[folder].info)

    def _kept_under_its_key(self, node: Node, recording: RecordingInput) -> Outcome | None:
        key = node.key(recording)
        kept = self._kept(node, recording, {key, *node.stage.former_keys(node, recording)})
        return kept and kept._replace(key=key)

    def _kept(self, node: Node, recording: RecordingInput, keys: Collection[str]) -> Outcome | None:
        """The outcome of an artefact with one of `keys` in another folder."""
        for folder, outcome in recording.state.outcomes.items() if keys and node not in self.forced else ():
            if outcome.key in keys and not outcome.reason:
                # What wristflow 0.1.0 predicted is in the plain folder until a job sets it aside.
                for place in {folder, folder.partition("@")[0]}:
                    if sizes(node.files(self.layout, recording.state.id, place)) == outcome.sizes:
                        return outcome
        return None
