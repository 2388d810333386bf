"""Start the main workflow from Python."""

from collections.abc import Sequence

from wristflow.locations import BUNDLE
from wristflow.pipeline import snakemake_adapter as engine
from wristflow.pipeline.planning.brief import ModelChoice
from wristflow.settings.config import Config

SNAKEFILE = BUNDLE / "Snakefile"


def launch(config: Config, flags: Sequence[str] = (), *, slurm: bool = False) -> int:
    """Run the workflow, with Snakemake's own `flags`, and return its exit status."""
    ModelChoice.of(config)  # a wrong name should not leave a results folder behind
    outdir = config.path(config.outdir)
    values = config.model_dump(mode="json") | {"outdir": str(outdir), "relative_to": str(config.path("."))}
    if not engine.has_flag(flags, "-p", "--printshellcmds", "--verbose", "--debug-dag"):
        engine.keep_terse(with_job_counts=engine.has_flag(flags, *engine.DRY_RUN))
    profile = [f"--profile={engine.PROFILES / 'slurm'}"] if slurm else []
    return engine.snakemake(SNAKEFILE, values, outdir, [*profile, *flags])
