"""Whether an analysis's tables are those of the recordings and settings at hand."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from wristflow import __version__
from wristflow.atomic import read_lines, write_lines
from wristflow.pipeline.exports import all_exports
from wristflow.pipeline.graph import Graph
from wristflow.pipeline.hashing import digest, digest_text, sha256_of
from wristflow.pipeline.inputs.entries import Entry
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.store.paths import Layout, sizes
from wristflow.pipeline.store.state import RecordingState

_CHECKSUM_UP_TO_BYTES = 50 << 20  # larger tables are checked by their sizes alone


def listing_hash(entries: Sequence[Entry]) -> str:
    return digest([digest_text(json.dumps(entries[at : at + 5000])) for at in range(0, len(entries), 5000)])


def input_checksums(run: RunConfig, analysis: str) -> dict[str, str]:
    """The SHA-256 of the files, other than recordings and models, that an analysis's settings name."""
    config = run.analyses[analysis].config
    diary = config.summaries.sleep_diary
    return {"summaries.sleep_diary": sha256_of(config.path(diary))} if diary else {}


def cohort_key(
    run: RunConfig, graph: Graph, analysis: str, listing: str, states: Sequence[RecordingState]
) -> str:
    """A hash of all that an analysis's tables, report and provenance are made from."""
    own = run.analyses[analysis]
    models = {stage: (model.sha256, str(model.folder)) for stage, model in own.models.items()}
    versions = [__version__, *(export.version for export in all_exports())]
    cohort = [listing, run.passed_over, own.config.part, run.cohort_hash, input_checksums(run, analysis)]
    total = hashlib.blake2b(digest(versions, own.config.resolved(), models, cohort).encode(), digest_size=16)
    folders = [node.folder for node in graph.analyses[analysis].values()]
    for state in states:
        outcomes = filter(None, map(state.outcomes.get, folders))
        line = state.unreachable or " ".join([outcome.key + outcome.reason for outcome in outcomes])
        total.update(f"{line}\n".encode(errors="surrogatepass"))
    return total.hexdigest()


class CohortManifest(NamedTuple):
    """What the cohort job wrote. Its file has a second line, with the key of each summary in the tables."""

    key: str
    sizes: dict[str, int]  # by the file's path within `cohort/`
    checksums: dict[str, str]

    @classmethod
    def read(cls, layout: Layout, analysis: str) -> Self | None:
        row = next(read_lines(layout.cohort_manifest(analysis)), None)
        return cls(*row) if isinstance(row, list) else None

    def write(self, layout: Layout, analysis: str, summary_keys: Mapping[str, str], scratch: Path) -> None:
        write_lines(layout.cohort_manifest(analysis), [self, summary_keys], scratch)

    def describes(self, folder: Path) -> bool:
        """Whether the files are still as they were written."""
        if sizes([str(folder / name) for name in self.sizes]) != tuple(self.sizes.values()):
            return False
        return sum(self.sizes.values()) > _CHECKSUM_UP_TO_BYTES or all(
            sha256_of(folder / name) == checksum for name, checksum in self.checksums.items()
        )


def summary_keys(layout: Layout, analysis: str) -> dict[str, str]:
    return next((row for row in read_lines(layout.cohort_manifest(analysis)) if isinstance(row, dict)), {})
