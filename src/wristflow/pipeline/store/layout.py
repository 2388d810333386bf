"""Where everything is in a results folder."""

import functools
import hashlib
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

STAGES = ("epochs", "predictions", "summaries")
BUCKETS = 1024  # keeps folders under 2,000 entries up to 1.5 million recordings
STATE = ".wristflow"

_UNSAFE = re.compile(r'^[.~-]|[\x00-\x1f\x7f%/\\:*?"<>|\ud800-\udfff]')
_MAX_STEM_BYTES = 200


@functools.lru_cache(maxsize=64)
def _in_bucket(identifier: str) -> str:
    return f"{zlib.crc32(identifier.encode(errors='surrogatepass')) % BUCKETS:03x}/{stem(identifier)}"


def stem(identifier: str) -> str:
    """An id as a file name: itself, but for percent codes where it could mean something to a file system."""
    name = _UNSAFE.sub(_percent, identifier)
    if len(name) * 4 > _MAX_STEM_BYTES and len(raw := name.encode()) > _MAX_STEM_BYTES:
        return f"{raw[:160].decode(errors='ignore')}%%{hashlib.sha256(raw).hexdigest()[:32]}"
    return name


def _percent(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))


@dataclass(frozen=True)
class Layout:
    """The paths of one results folder. None of them depends on the number of shards."""

    outdir: Path
    model: str = ""
    ukb_timeseries: bool = False

    def files(self, stage: str, identifier: str) -> list[str]:
        """What a stage makes of a recording. The first file carries the key, and is written last.

        These are strings because the planner needs hundreds of thousands of them.
        """
        name = _in_bucket(identifier)
        return [f"{folder}/{name}{extension}" for folder, extension in self._kinds[stage]]

    @functools.cached_property
    def _kinds(self) -> dict[str, list[tuple[str, str]]]:
        series = ("timeseries", "90004") if self.ukb_timeseries else ("timeseries",)
        kinds = {
            "epochs": [("epochs", ".parquet")],
            "predictions": [(f"predictions/{stem(self.model)}", ".parquet")],
            "summaries": [("summaries", ".parquet"), *((folder, ".csv.gz") for folder in series)],
        }
        return {stage: [(f"{self.outdir}/{f}", ending) for f, ending in kinds[stage]] for stage in STAGES}

    def artefact(self, stage: str, identifier: str) -> Path:
        return Path(self.files(stage, identifier)[0])

    @property
    def cohort(self) -> Path:
        return self.outdir / "cohort"

    @property
    def provenance(self) -> Path:
        return self.cohort / "provenance.json"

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
    def seal(self) -> Path:
        """What the cohort's tables were made from."""
        return self.state / "cohort.json"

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
    """What one run's head and jobs tell each other. The next run reads its journals and removes it.

    Jobs also write their unfinished files here, so a job that outlives its head cannot publish anything
    once another run has begun.
    """

    path: Path

    @property
    def brief(self) -> Path:
        return self.path / "brief.json"

    @property
    def roster(self) -> Path:
        return self.path / "roster.jsonl"

    @property
    def donors(self) -> Path:
        return self.path / "donors.json"

    @property
    def scratch(self) -> Path:
        return self.path / "scratch"

    def order(self, shard: str) -> Path:
        return self.path / shard / "order.jsonl"

    def jobs(self, shard: str = "") -> Path:
        """What the jobs of a shard, or those of the whole cohort, ask for."""
        return self.path / shard / "jobs.json"

    def journal(self, shard: str, stage: str) -> Path:
        return self.path / shard / f"{stage}.jsonl"

    def journals(self) -> list[Path]:
        """Those that exist, earlier stages first."""
        return [path for stage in STAGES for path in sorted(self.path.glob(f"*/{stage}.jsonl"))]

    def receipt(self, rule: str, shard: str = "") -> Path:
        """The empty file that tells Snakemake that a job is done."""
        return self.path / shard / f"{rule}.done"
