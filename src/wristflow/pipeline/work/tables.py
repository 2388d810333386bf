"""The cohort job: the tables, the report and the provenance."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from wristflow.atomic import publish, read_lines
from wristflow.cohort.records import Cohort, Member
from wristflow.cohort.stage import write_cohort
from wristflow.cohort.version import OUTPUTS, VERSION
from wristflow.models import catalogue
from wristflow.models.card import Card
from wristflow.pipeline.inputs.discovery import Entry
from wristflow.pipeline.inputs.provenance import Provenance, sha256_of, versions, write_provenance
from wristflow.pipeline.planning import seal
from wristflow.pipeline.planning.brief import Brief, algorithm_versions
from wristflow.pipeline.store import ledger
from wristflow.pipeline.store.artefacts import DamagedArtefact
from wristflow.pipeline.store.layout import Layout, RunFolder
from wristflow.pipeline.store.ledger import Record
from wristflow.pipeline.work import collate

_FROM_CARD = {"kind", "labels", "description", "training_data", "licence", "limits", "citations"}


def make_tables(brief: Brief, layout: Layout, run: RunFolder) -> None:
    """The previous tables stay as they are until all the new ones are written."""
    records = ledger.load(layout)
    entries = [Entry(*row) for row in read_lines(run.roster)]
    if seal.is_current(brief, layout, entries, records):
        return
    done = [records[entry.id] for entry in entries if not records[entry.id].reason]
    keys = {record.id: record.outcomes["summaries"].key for record in done}
    unchanged = set() if "cohort" in brief.forced else _in_previous_tables(layout, keys)
    card = Card.read(brief.model.folder)
    members = [Member(entry.id, entry.path, records[entry.id].reason, entry.covariates) for entry in entries]

    @contextlib.contextmanager
    def sink(name: str) -> Iterator[BinaryIO]:
        with (run.scratch / name).open("wb") as file:
            yield file

    try:
        collation = collate.Collation(layout, done, (*card.labels, *card.sums), unchanged)
        cohort = Cohort(members, collation.batches, card, brief.config.resolved(), brief.passed_over)
        write_cohort(cohort, brief.config.cohort, sink)
        checksums = {name: sha256_of(run.scratch / name) for name in OUTPUTS}
        provenance = _provenance(brief, card, checksums, [_recording(e, records[e.id]) for e in entries])
        write_provenance(run.scratch / layout.provenance.name, provenance)
        for name in (*OUTPUTS, layout.provenance.name):
            publish(run.scratch / name, layout.cohort / name)
    except DamagedArtefact as error:
        error.path.unlink(missing_ok=True)
        raise
    finally:
        for name in OUTPUTS:
            (run.scratch / name).unlink(missing_ok=True)
    key = seal.cohort_key(brief, entries, records)
    seal.Seal(key, seal.output_sizes(layout), checksums).write(layout, keys, run.scratch)


def _in_previous_tables(layout: Layout, keys: dict[str, str]) -> set[str]:
    previous = seal.Seal.read(layout)
    unchanged = {name for name, key in seal.sealed_summaries(layout).items() if keys.get(name) == key}
    if previous and unchanged:
        with contextlib.suppress(OSError):
            if all(sha256_of(layout.cohort / name) == previous.checksums[name] for name in collate.TABLES):
                return unchanged
    return set()


def _recording(entry: Entry, record: Record) -> dict[str, Any]:
    seen = None if record.unreachable else record.fingerprint
    return entry._asdict() | {
        "size": seen and seen.size,
        "sha256": seen and seen.sha256,
        "reason": record.reason,
    }


def _provenance(
    brief: Brief, card: Card, checksums: dict[str, str], recordings: list[dict[str, Any]]
) -> Provenance:
    settings, model = brief.config.resolved(), brief.model
    if settings["predictions"]["model"] not in (*catalogue.bundled(), *catalogue.PUBLISHED):
        settings["predictions"]["model"] = str(model.folder)
    diary = settings["summaries"]["sleep_diary"]
    about = card.model_dump(mode="json", include=_FROM_CARD)
    return Provenance(
        versions=versions(),
        algorithms=algorithm_versions(model) | {"cohort": VERSION},
        settings=settings,
        model={"name": model.name, "sha256": catalogue.checksum(model.folder), **about},
        inputs={"summaries.sleep_diary": sha256_of(Path(diary))} if diary else {},
        tables={name: checksum for name, checksum in checksums.items() if name != "report.html"},
        passed_over=brief.passed_over,
        recordings=recordings,
    )
