"""Fit Snakemake and its SLURM plugin to a run, and check what its jobs will need."""

import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wristflow.errors import ConfigError, WristflowError
from wristflow.pipeline.head import Head
from wristflow.pipeline.planning.costs import uses_gpu
from wristflow.pipeline.planning.jobs import QUEUE
from wristflow.settings.cluster import SlurmSettings

_LOCAL_POLL_S = 0.5
_HEAD_MB = 8000  # enough to plan a million recordings


def local_cores(workflow: Any) -> int:
    """The cores that shards must be dealt over: 1 on a cluster, where there are as many as shards."""
    return (workflow.resource_settings.cores or 1) if workflow.resource_settings.nodes is None else 1


def poll_s(workflow: Any, settings: SlurmSettings) -> float:
    return _LOCAL_POLL_S if workflow.local_exec else settings.poll_s


def prepare(workflow: Any, head: Head) -> None:
    """Call this before any job starts."""
    config, rules = head.brief.config, {rule for rule, _ in head.schedule.jobs}
    if config.epochs.engine == "actipy" and rules & {"epochs", "predictions"}:
        from wristflow.devices.java import require_java

        require_java()
    if workflow.local_exec:
        if "predictions" in rules and config.predictions.device != "auto" and uses_gpu(head.brief):
            from wristflow.models.resnet.device import choose_device

            choose_device(config.predictions.device)
            _limit(workflow, "gpu", 1)
        return
    outdir = str(head.layout.outdir)
    if not outdir.isprintable() or set(outdir) & set(
        '$`"\\'
    ):  # Snakemake does not quote these for a job's shell
        raise ConfigError(f"{outdir}: on a cluster, the results folder's path cannot hold $ ` \" or \\")
    _limit(workflow, QUEUE, config.slurm.max_jobs)
    settings = workflow.executor_settings
    if hasattr(settings, "no_account"):  # it is the SLURM plugin
        require_slurm()
        settings.logdir = settings.logdir or head.layout.logs / head.run_id
        settings.init_seconds_before_status_checks = config.slurm.poll_s
        if subprocess.run(["sacct", "--noheader"], capture_output=True).returncode:  # no accounting
            settings.status_command = "squeue"
            settings.no_account = config.slurm.account is None


def _limit(workflow: Any, resource: str, amount: int) -> None:
    if resource not in workflow.global_resources:
        workflow.register_resource(resource, amount)


def require_slurm() -> None:
    if missing := [name for name in ("sbatch", "squeue", "sacct") if not shutil.which(name)]:
        raise ConfigError(f"SLURM's {missing[0]} is not on the PATH: run this on a cluster's login node")


def submit_head(command: Sequence[str], settings: SlurmSettings, logs: Path) -> tuple[str, Path]:
    """Run `command` as a job. Returns the job's number and its log."""
    require_slurm()
    logs.mkdir(parents=True, exist_ok=True)
    asked = {
        "job-name": "wristflow",
        "time": settings.head_runtime_min,
        "mem": min(_HEAD_MB, settings.max_mem_mb),
        "partition": settings.cpu_partition,
        "account": settings.account,
        "output": f"{str(logs).replace('%', '%%')}/head-%j.log",
    }
    flags = [f"--{name}={value}" for name, value in asked.items() if value is not None]
    script = f"#!/bin/sh\nexec {shlex.join(command)}\n"
    sbatch = subprocess.run(["sbatch", "--parsable", *flags], input=script, capture_output=True, text=True)
    if sbatch.returncode:
        raise WristflowError(f"sbatch refused the head job: {sbatch.stderr.strip()}")
    job = sbatch.stdout.strip().partition(";")[0]
    return job, logs / f"head-{job}.log"
