"""Start the main workflow from Python."""

from collections.abc import Sequence
from pathlib import Path

from wristflow import SNAKEFILE
from wristflow.pipeline import snakemake_adapter as adapter
from wristflow.pipeline.graph import Graph
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.slurm.plugin import profile_flags
from wristflow.settings.config import Config


def launch(config: Config, flags: Sequence[str] = (), *, slurm: bool = False) -> int:
    """Run the workflow, with Snakemake's own `flags`, and return its exit status."""
    Graph(RunConfig.of(config))  # a wrong model should not leave a results folder behind
    outdir = config.path(config.outdir)
    values = config.model_dump(mode="json") | {"outdir": str(outdir), "relative_to": str(config.path("."))}
    if not adapter.has_flag(flags, "-p", "--printshellcmds", "--verbose", "--debug-dag"):
        adapter.keep_terse(with_job_counts=adapter.has_flag(flags, *adapter.DRY_RUN))
    profile = profile_flags(flags) if slurm else []
    return adapter.snakemake(Path(SNAKEFILE), values, outdir, [*profile, *flags])
