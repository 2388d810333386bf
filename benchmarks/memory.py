"""Each job's peak memory, beside what it asks a cluster for."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.bench import SHARED, Bench
from benchmarks.measuring import Figure, python
from wristflow.pipeline.run.coordinator import Coordinator
from wristflow.settings.config import MAIN, validated

#: Files in the formats of Oxford's models, with the setting that takes each.
FORMATS = {
    "full-network": ("predictions", SHARED / "reference" / "actinet-format-test-model.joblib.lzma"),
    "forest": ("predictions", SHARED / "peers" / "forest" / "accelerometer-format-test-model.tar"),
    "step-network": ("steps", SHARED / "peers" / "steps" / "stepcount-format-test-model.joblib.lzma"),
}
SHORT_DAYS = 0.25  # several batches of windows, which is all that these models hold at once

#: What SLURM counts beside the worker: Snakemake, and the process that watches the worker.
_BESIDE = (
    "import snakemake.cli, snakemake.workflow, wristflow.pipeline.rules; snakemake.cli.get_argument_parser()"
)
_WATCHER = "import wristflow.pipeline.run.job, wristflow.pipeline.run.worker"


def peaks(bench: Bench, recording: Path, **settings: Any) -> Iterator[Figure]:
    """Run each job of a config by itself."""
    beside_mb = python("-c", _BESIDE).peak_mb + python("-c", _WATCHER).peak_mb
    outdir = bench.fresh("results")
    config = validated(settings | {"recordings": str(recording), "outdir": str(outdir)})
    with contextlib.closing(Coordinator(config, executing=True)) as run:
        run.hand_out()
        for name, job in run.schedule.jobs.items():
            words = filter(None, (name.rule, outdir, run.run.id, name.analysis, name.shard))
            peak_mb = python("-m", "wristflow.pipeline", *words, "--device=cpu").peak_mb + beside_mb
            label = name.rule if name.analysis == MAIN else f"{name.rule}, {name.analysis}"
            yield Figure(
                f"Peak memory of a job: {label}", peak_mb, "MB", at_most=int(job.resources[0]["mem_mb"])
            )


def memory(bench: Bench) -> Iterator[Figure]:
    """The peak memory of each stage's and model's job, against its request."""
    analyses: dict[str, Any] = {name: {"predictions": {"model": name}} for name in ("cutpoints", "paris")}
    yield from peaks(bench, bench.week, analyses=analyses | {"ggir": {"protocol": "ggir"}})

    analyses, folder = {}, bench.fresh("models")
    for name, (section, file) in FORMATS.items():
        if file.exists():
            python("-m", "wristflow", "model", "import", file, "--out", folder / name)
            analyses[name] = {section: {"model": str(folder / name)}}
        else:
            print(f"{name} is left out: there is no {file}")
    short = bench.simulated(".cwa", SHORT_DAYS)
    figures = peaks(bench, short, predictions={"model": None}, analyses=analyses)
    yield from (figure for figure in figures if ", " in figure.name)
