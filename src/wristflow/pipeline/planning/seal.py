"""Whether the cohort's tables are those of the recordings and settings at hand."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from wristflow import __version__
from wristflow.atomic import read_lines, write_lines
from wristflow.cohort.version import OUTPUTS, VERSION
from wristflow.pipeline.inputs.discovery import Entry
from wristflow.pipeline.planning.brief import Brief
from wristflow.pipeline.planning.plan import sizes
from wristflow.pipeline.store.layout import Layout
from wristflow.pipeline.store.ledger import Record


def cohort_key(brief: Brief, entries: Iterable[Entry], records: dict[str, Record]) -> str:
    digest = hashlib.blake2b(digest_size=16)
    shared = [VERSION, __version__, brief.config.resolved(), brief.model.identity, brief.passed_over]
    digest.update(json.dumps(shared, sort_keys=True).encode())
    for entry in entries:
        record = records[entry.id]
        keys = sorted(outcome.key for outcome in record.outcomes.values())
        digest.update(json.dumps([entry, record.reason, keys]).encode())
    return digest.hexdigest()


class Seal(NamedTuple):
    """What the cohort job wrote. Its file has a second line, with the key of each summary in the tables."""

    key: str
    sizes: Sequence[int]
    checksums: dict[str, str]

    @classmethod
    def read(cls, layout: Layout) -> Self | None:
        row = next(read_lines(layout.seal), None)
        return cls(*row) if isinstance(row, list) else None

    def write(self, layout: Layout, summary_keys: dict[str, str], scratch: Path) -> None:
        write_lines(layout.seal, [self, summary_keys], scratch)


def sealed_summaries(layout: Layout) -> dict[str, str]:
    return next((row for row in read_lines(layout.seal) if isinstance(row, dict)), {})


def output_sizes(layout: Layout) -> list[int]:
    return list(sizes([*(str(layout.cohort / name) for name in OUTPUTS), str(layout.provenance)]) or ())


def is_current(brief: Brief, layout: Layout, entries: Iterable[Entry], records: dict[str, Record]) -> bool:
    seal = Seal.read(layout)
    if seal is None or "cohort" in brief.forced or seal.sizes != output_sizes(layout):
        return False
    return seal.key == cohort_key(brief, entries, records)
