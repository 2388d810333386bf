"""Write all of an analysis's exports, then put them in place."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from wristflow.atomic import publish
from wristflow.errors import ConfigError
from wristflow.pipeline.exports import PROVENANCE, all_exports, cohort_files
from wristflow.pipeline.exports.base import CohortResults
from wristflow.pipeline.hashing import sha256_of
from wristflow.pipeline.inputs.provenance import Provenance, read_provenance, write_provenance
from wristflow.pipeline.store.paths import Layout


class Published(NamedTuple):
    checksums: dict[str, str]  # of each file
    lost: list[str]  # ids that the previous summary had, and this one lacks
    warnings: list[str]


def write_exports(
    results: CohortResults, provenance: Provenance, layout: Layout, analysis: str, scratch: Path
) -> Published:
    """The previous files stay until all the new ones are written. `provenance` is given their checksums."""
    folder = layout.cohort(analysis)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=scratch, ignore_cleanup_errors=True) as name:
        staging = Path(name)

        @contextlib.contextmanager
        def sink(name: str) -> Iterator[BinaryIO]:
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            with (staging / name).open("wb") as file:
                yield file

        exports = [export for export in all_exports() if export.files(results.config)]
        warnings = [line for export in exports for line in export.write(results, sink)]
        checksums = {name: sha256_of(staging / name) for name in cohort_files(results.config)[:-1]}
        tables = {name: checksum for name, checksum in checksums.items() if name != "report.html"}
        write_provenance(staging / PROVENANCE, provenance._replace(tables=tables))
        checksums[PROVENANCE] = sha256_of(staging / PROVENANCE)

        lost = sorted(_summarised(folder) - {member.id for member in results.succeeded})
        if lost:
            _keep_previous(folder, layout.previous_cohort(analysis), staging)
        layout.cohort_manifest(analysis).unlink(missing_ok=True)
        _remove_others(folder, checksums)
        for name, checksum in checksums.items():
            # A file that has not changed keeps its time, so that no rule downstream of it runs again.
            if not (folder / name).exists() or sha256_of(folder / name) != checksum:
                publish(staging / name, folder / name)
    return Published(checksums, lost, warnings)


def _summarised(folder: Path) -> set[str]:
    try:
        with (folder / "summary.parquet").open("rb") as file:
            return set(pq.read_table(file, columns=["id"])["id"].to_pylist())
    except (FileNotFoundError, pa.ArrowException):
        return set()


def _keep_previous(folder: Path, previous: Path, staging: Path) -> None:
    """After a job that was killed as it published, `previous` is whole already, and `folder` is not."""
    with contextlib.suppress(FileNotFoundError):
        if all(
            sha256_of(folder / name) == sha256_of(previous / name) for name in (PROVENANCE, "summary.parquet")
        ):
            return
    shutil.copytree(folder, staging / "previous")
    shutil.rmtree(previous, ignore_errors=True)
    shutil.move(staging / "previous", previous)


def _remove_others(folder: Path, written: dict[str, str]) -> None:
    """Remove the previous run's tables that this one does not make. A user's own files stay."""
    with contextlib.suppress(ConfigError):
        for name in read_provenance(folder / PROVENANCE).tables.keys() - written.keys():
            path = folder / name
            if path.resolve().is_relative_to(folder.resolve()):
                path.unlink(missing_ok=True)
                with contextlib.suppress(OSError):  # a folder that is not empty stays
                    for parent in Path(name).parents[:-1]:
                        (folder / parent).rmdir()
