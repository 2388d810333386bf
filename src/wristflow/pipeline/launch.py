"""Start the main workflow from Python."""

from collections.abc import Sequence

from wristflow.locations import BUNDLE
from wristflow.pipeline import engine
from wristflow.pipeline.brief import ModelChoice
from wristflow.settings.config import Config

SNAKEFILE = BUNDLE / "Snakefile"


def launch(config: Config, flags: Sequence[str] = (), *, slurm: bool = False) -> int:
    """Run the workflow, with Snakemake's own `flags`, and return its exit status."""
    ModelChoice.of(config)  # a wrong name should not leave a results folder behind
    outdir = config.path(config.outdir)
    values = config.model_dump(mode="json") | {"outdir": str(outdir), "relative_to": str(config.path("."))}
    ours = ["--profile", str(engine.PROFILES / "slurm")] if slurm else []
    if not engine.has_flag(flags, "-q", "--quiet", "-p", "--printshellcmds", "--verbose"):
        ours += ["--quiet", "rules", "reason", "host", "progress"]
    # This one takes no value, so that a target among `flags` is not taken for a value of the one before.
    return engine.snakemake(SNAKEFILE, values, outdir, [*ours, "--keep-going", *flags])
