"""Where everything is in a results folder."""

import hashlib
import os
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from wristflow.errors import WristflowError
from wristflow.settings.config import MAIN

BUCKETS = 1024  # keeps folders under 2,000 entries up to 1.5 million recordings
STATE = ".wristflow"
ANALYSES = "analyses"

#: A run's id is the time that it began and four random digits. A user's own logs do not look like this.
RUN_ID = r"\d{8}-\d{6}-[0-9a-f]{4}"

_UNSAFE = re.compile(r'^[.~-]|[\x00-\x1f\x7f%/\\:*?"<>|\ud800-\udfff]')
_MAX_STEM_BYTES = 200


def in_bucket(identifier: str) -> str:
    return f"{zlib.crc32(identifier.encode(errors='surrogatepass')) % BUCKETS:03x}/{stem(identifier)}"


def stem(identifier: str) -> str:
    """An id as a file name: itself, but for percent codes where it could mean something to a file system."""
    name = _UNSAFE.sub(_percent, identifier)
    if len(name) * 4 > _MAX_STEM_BYTES and len(raw := name.encode()) > _MAX_STEM_BYTES:
        return f"{raw[:160].decode(errors='ignore')}%%{hashlib.sha256(raw).hexdigest()[:32]}"
    return name


def _percent(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))


def prefix(analysis: str) -> str:
    """What the paths of an analysis begin with, within the results folder."""
    return "" if analysis == MAIN else f"{ANALYSES}/{analysis}/"


def manifest_name(rule: str, analysis: str, run_id: str = "", shard: str = "") -> str:
    """A job's manifest, within the results folder. A job on the whole cohort has neither run nor shard."""
    return f"manifests/{rule}/{analysis}" + (f"/{run_id}-{shard}.json" if shard else ".json")


def sizes(paths: Iterable[str]) -> tuple[int, ...] | None:
    """The sizes of some files, if all are there."""
    try:
        return tuple([os.stat(path).st_size for path in paths])  # noqa: PTH116
    except (FileNotFoundError, NotADirectoryError):
        return None


@dataclass(frozen=True)
class Layout:
    """The paths of one results folder. No artefact's path depends on the shards.

    A `folder` argument is one that holds a stage's artefacts, such as `predictions/compact`.
    """

    outdir: Path

    def files(self, folder: str, identifier: str, companions: Sequence[str] = ()) -> list[str]:
        """A recording's artefact, then its compressed CSV files in the same analysis's `companions`."""
        name = in_bucket(identifier)
        return [start + name + ending for start, ending in self.patterns(folder, companions)]

    def patterns(self, folder: str, companions: Sequence[str] = ()) -> list[tuple[str, str]]:
        """What stands before and after `in_bucket(id)` in each of `files`."""
        root = prefix(folder.split("/")[1]) if folder.startswith(f"{ANALYSES}/") else ""
        others = ((f"{self.outdir}/{root}{companion}/", ".csv.gz") for companion in companions)
        return [(f"{self.outdir}/{folder}/", ".parquet"), *others]

    def artefact(self, folder: str, identifier: str) -> Path:
        return Path(self.files(folder, identifier)[0])

    def folders(self, stage: str, by_model: bool) -> list[str]:
        """Each folder that holds artefacts of a stage, whatever their analysis or model."""
        pattern = f"{stage}/*" if by_model else stage
        found = [*self.outdir.glob(pattern), *sorted(self.outdir.glob(f"{ANALYSES}/*/{pattern}"))]
        return [path.relative_to(self.outdir).as_posix() for path in found if path.is_dir()]

    def root(self, analysis: str = MAIN) -> Path:
        return self.outdir / prefix(analysis)

    def analyses(self) -> list[str]:
        """The further analyses that have a folder."""
        return sorted(path.name for path in self.outdir.glob(f"{ANALYSES}/*") if path.is_dir())

    def existing_root(self, analysis: str) -> Path:
        """The folder of an analysis that a user has named."""
        if analysis != MAIN and analysis not in self.analyses():
            names = ", ".join([MAIN, *self.analyses()])
            raise WristflowError(f"{self.outdir}: has no analysis {analysis!r}; it has {names}")
        return self.root(analysis)

    def cohort(self, analysis: str = MAIN) -> Path:
        return self.root(analysis) / "cohort"

    def previous_cohort(self, analysis: str = MAIN) -> Path:
        """The tables as they were before the latest run that lost recordings."""
        return self.root(analysis) / "cohort-previous"

    def provenance(self, analysis: str = MAIN) -> Path:
        return self.cohort(analysis) / "provenance.json"

    def manifest(self, rule: str, analysis: str, run_id: str = "", shard: str = "") -> Path:
        return self.outdir / manifest_name(rule, analysis, run_id, shard)

    def shard_manifests(self, rule: str, analysis: str) -> list[Path]:
        """The manifests of the latest run that had such jobs."""
        return sorted(self.manifest(rule, analysis).with_suffix("").glob("*.json"))

    @property
    def state(self) -> Path:
        """Bookkeeping. Deleting it costs a checksum of each raw file, and no computation."""
        return self.outdir / STATE

    @property
    def index(self) -> Path:
        return self.state / "index.jsonl"

    @property
    def lock(self) -> Path:
        return self.state / "lock"

    @property
    def latest_run(self) -> Path:
        """The latest run's id and declared outputs, for cluster jobs, which must not read the config."""
        return self.state / "latest-run.json"

    def cohort_manifest(self, analysis: str) -> Path:
        """What an analysis's tables were made from."""
        return self.state / "cohorts" / f"{analysis}.jsonl"

    @property
    def logs(self) -> Path:
        """A folder for each of the latest runs."""
        return self.outdir / "logs"

    def run(self, run_id: str) -> "RunFolder":
        return RunFolder(self.state / f"run-{run_id}")

    def runs(self) -> list["RunFolder"]:
        return [RunFolder(path) for path in sorted(self.state.glob("run-*"))]


@dataclass(frozen=True)
class RunFolder:
    """What one run's coordinator and jobs tell each other. The next run reads its job logs and removes it.

    Jobs also write their unfinished files here, so a job that outlives its run cannot publish anything
    once another run has begun.
    """

    path: Path

    @property
    def id(self) -> str:
        return self.path.name.removeprefix("run-")

    @property
    def config(self) -> Path:
        return self.path / "config.json"

    @property
    def recordings(self) -> Path:
        return self.path / "recordings.jsonl"

    def fallback_calibrations_of(self, analysis: str = "") -> Path:
        """Without an analysis, those that were known when the run began."""
        return self.path / (f"fallback-gathered-{analysis}.json" if analysis else "fallback-at-start.json")

    def fallback_calibrations(self) -> list[Path]:
        """Those that were known at the start come first."""
        return sorted(self.path.glob("fallback-*.json"))

    @property
    def scratch(self) -> Path:
        return self.path / "scratch"

    def tasks(self, shard: str) -> Path:
        return self.path / shard / "tasks.jsonl"

    def jobs(self, shard: str = "") -> Path:
        """What the jobs of a shard, or those of the whole cohort, wait for and ask for."""
        return self.path / shard / "jobs.json"

    def job_log(self, shard: str, position: int, stage: str) -> Path:
        """`position` is the node's in the graph, so that parents' logs sort first."""
        return self.path / shard / f"{position:03d}.{stage}.jsonl"

    def job_logs(self, shard: str = "*") -> list[Path]:
        return sorted(self.path.glob(f"{shard}/[0-9]*.jsonl"))
