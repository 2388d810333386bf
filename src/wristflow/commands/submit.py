"""`wristflow run --submit`: check the run on the login node, then submit its head as a job."""

import subprocess
import sys
from collections.abc import Sequence

from wristflow.errors import WristflowError
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.slurm.client import require_slurm
from wristflow.pipeline.slurm.plugin import settings_for_flags
from wristflow.pipeline.slurm.submit import submit_head
from wristflow.pipeline.snakemake_adapter import DRY_RUN, has_flag
from wristflow.pipeline.store import lock
from wristflow.pipeline.store.paths import Layout
from wristflow.settings.config import Config


def submit(config: Config, arguments: Sequence[str], flags: Sequence[str]) -> int:
    """Return the exit status. `arguments` are the whole command line, and `flags` those for Snakemake."""
    require_slurm()
    command = [sys.executable, "-m", "wristflow", *("--slurm" if w == "--submit" else w for w in arguments)]
    if has_flag(flags, *DRY_RUN):
        return subprocess.run(command).returncode
    layout = Layout(config.path(config.outdir))
    if other := lock.holder(layout.lock):
        raise WristflowError(f"{layout.outdir}: another run is using this folder ({other})")
    settings = settings_for_flags(flags, config.slurm)
    trial = subprocess.run(
        [*command, "--dry-run"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if trial.returncode:
        print(f"{trial.stdout.rstrip()}\nNothing was submitted.", file=sys.stderr)
        return trial.returncode
    RunConfig.of(config, fetch=True)  # compute nodes may have no network to download a model from
    head = submit_head(command, settings, layout.logs)
    print(f"Submitted job {head.job}, whose log is {head.log}")
    if head.runtime_min < settings.head_runtime_min:
        print(
            f"SLURM allows it {head.runtime_min:,} minutes. If the run takes longer, the job is requeued and "
            "carries on, but its waiting jobs lose their places. slurm.head_partition can name a longer one."
        )
    return 0
