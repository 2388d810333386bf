"""The cohort job: one analysis's tables, report and provenance."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from wristflow.atomic import read_lines
from wristflow.cohort.records import Member
from wristflow.errors import JobError
from wristflow.models import catalogue
from wristflow.models.card import Card
from wristflow.pipeline.exports import _collate, all_exports
from wristflow.pipeline.exports._publish import write_exports
from wristflow.pipeline.exports.base import CohortResults
from wristflow.pipeline.graph import Graph
from wristflow.pipeline.hashing import sha256_of
from wristflow.pipeline.inputs.entries import Entry
from wristflow.pipeline.inputs.provenance import Provenance, versions
from wristflow.pipeline.plan import cohort_manifest
from wristflow.pipeline.plan.cohort_manifest import CohortManifest
from wristflow.pipeline.plan.jobs import COHORT
from wristflow.pipeline.plan.raw_files import UNREADABLE
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.store import state
from wristflow.pipeline.store.artefacts import DamagedArtefact
from wristflow.pipeline.store.paths import Layout, RunFolder
from wristflow.pipeline.store.state import RecordingState

_FROM_CARD = {"kind", "labels", "description", "training_data", "licence", "limits", "citations"}


def make_tables(run: RunConfig, layout: Layout, folder: RunFolder, analysis: str) -> dict[str, Any]:
    """Bring the analysis's `cohort/` up to date. Returns what the job's manifest says."""
    graph, own = Graph(run), run.analyses[analysis]
    nodes, names = graph.analyses[analysis], graph.names(analysis)
    entries = [Entry(*row) for row in read_lines(folder.recordings)]
    known = state.load(layout).recordings
    states = [known[entry.id] for entry in entries]
    if waiting := [one.id for one in states if not one.failure(names) and not one.finished(names)]:
        raise JobError(f"the tables cannot be made before every recording is done, and {waiting[0]} is not")
    key = cohort_manifest.cohort_key(run, graph, analysis, cohort_manifest.listing_hash(entries), states)
    previous, is_forced = CohortManifest.read(layout, analysis), COHORT in run.forced
    if previous and previous.key == key and previous.describes(layout.cohort(analysis)) and not is_forced:
        return {"files": previous.checksums}

    members = [
        Member(
            entry.id,
            entry.path,
            one.failure(names),
            entry.covariates,
            "" if one.failure(names) else one.note(names),
        )
        for entry, one in zip(entries, states, strict=True)
    ]
    if (
        members
        and all(f": {UNREADABLE}: " in m.reason for m in members)
        and layout.provenance(analysis).exists()
    ):
        raise JobError("no recording could be read, so the tables are left as they were")
    for model in own.models.values():
        model.require_unchanged()
    keys = {m.id: known[m.id].outcomes[nodes["summaries"].folder].key for m in members if not m.reason}
    results = CohortResults(
        config=own.config,
        members=members,
        cards={stage: Card.read(model.folder) for stage, model in own.models.items()},
        passed_over=run.passed_over,
        outcome=lambda stage, identifier: known[identifier].outcomes[nodes[stage].folder],
        artefact=lambda stage, identifier: layout.artefact(nodes[stage].folder, identifier),
        folder=layout.cohort(analysis),
        unchanged=_in_previous_tables(layout, analysis, None if is_forced else previous, keys),
    )
    provenance = _provenance(run, graph, analysis, results, entries, states)
    try:
        published = write_exports(results, provenance, layout, analysis, folder.scratch)
    except DamagedArtefact as error:
        error.path.unlink(missing_ok=True)
        raise
    sizes = {name: (layout.cohort(analysis) / name).stat().st_size for name in published.checksums}
    CohortManifest(key, sizes, published.checksums).write(layout, analysis, keys, folder.scratch)
    return {"files": published.checksums, "lost": published.lost, "warnings": published.warnings}


def _in_previous_tables(
    layout: Layout, analysis: str, previous: CohortManifest | None, keys: Mapping[str, str]
) -> set[str]:
    if previous is None:
        return set()
    unchanged = {
        name for name, key in cohort_manifest.summary_keys(layout, analysis).items() if keys.get(name) == key
    }
    with contextlib.suppress(FileNotFoundError):
        tables = layout.cohort(analysis)
        if unchanged and all(
            sha256_of(tables / name) == previous.checksums[name] for name in _collate.TABLES
        ):
            return unchanged
    return set()


def _provenance(
    run: RunConfig,
    graph: Graph,
    analysis: str,
    results: CohortResults,
    entries: Sequence[Entry],
    states: Sequence[RecordingState],
) -> Provenance:
    own, settings, models = run.analyses[analysis], results.settings, {}
    for stage, model in own.models.items():
        about = results.cards[stage].model_dump(mode="json", include=_FROM_CARD)
        models[stage] = {"name": model.name, "sha256": model.sha256, **about}
        if stage in settings and settings[stage]["model"] not in (*catalogue.bundled(), *catalogue.PUBLISHED):
            settings[stage]["model"] = str(model.folder)
    part = None
    if own.config.part:
        cards = {stage: card.model_dump(mode="json") for stage, card in results.cards.items()}
        folders = {stage: node.folder for stage, node in graph.analyses[analysis].items()}
        part = {"part": own.config.part, "cohort": run.cohort_hash, "cards": cards, "folders": folders}
        part |= {"settings": results.settings, "analyses": list(run.analyses)}
    algorithms = {stage: node.stage.algorithm_version for stage, node in graph.analyses[analysis].items()}
    exports = {type(export).__name__: export.version for export in all_exports() if export.files(own.config)}
    return Provenance(
        versions=versions(),
        algorithms=algorithms | {COHORT: exports.pop("Tables")} | exports,
        settings=settings,
        model=models.get("predictions"),
        inputs=cohort_manifest.input_checksums(run, analysis),
        tables={},
        passed_over=run.passed_over,
        recordings=list(map(_recording, entries, states, results.members)),
        step_model=models.get("steps"),
        part=part,
    )


def _recording(entry: Entry, recording: RecordingState, member: Member) -> dict[str, Any]:
    seen = None if recording.unreachable else recording.fingerprint
    checksum = {"size": seen and seen.size, "sha256": seen and seen.sha256}
    return entry._asdict() | checksum | {"reason": member.reason, "note": member.note}
