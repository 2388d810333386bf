"""Submit a run's head as a job of its own."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wristflow.errors import ConfigError, WristflowError
from wristflow.pipeline.slurm import queue, requests, site
from wristflow.pipeline.slurm.client import SlurmError, call, job_number
from wristflow.settings.cluster import SlurmSettings

HEAD_MB = 8000  # enough to plan a million recordings
WARNING_S = 180  # before the head's time is up, when it requeues itself


class Submitted(NamedTuple):
    job: str
    log: Path
    runtime_min: int


def head_request(settings: SlurmSettings, limits: site.Limits) -> requests.Request:
    """What the head job asks for, within its partition's limits."""
    request = requests.placement(settings, gpu=False, limits=limits)
    allowed_jobs = requests.allowance(request, limits)
    if settings.head_partition:
        request["slurm_partition"] = settings.head_partition
    allowed = requests.allowance(request, limits)
    if max(min(one.submitted_jobs, one.running_jobs) for one in (allowed, allowed_jobs)) < 2:
        raise ConfigError(
            f"SLURM allows you one job at a time {requests.described(request)}, so a head job would leave no "
            "room for the others: use --slurm rather than --submit"
        )
    return request | {
        "runtime": int(min(settings.head_runtime_min, allowed.runtime_min)),
        "mem_mb": int(min(HEAD_MB, settings.max_mem_mb, allowed.mem_mb)),
    }


def submit_head(command: Sequence[str], settings: SlurmSettings, logs: Path) -> Submitted:
    """Run `command` as a job. `logs` is the results folder's folder of logs."""
    limits = site.limits(settings)
    request, name = head_request(settings, limits), f"wristflow-head-{queue.folder_tag(logs)}"
    requests.check([request], settings, limits)
    if earlier := [job for job, status in queue.listed(name).items() if not status.has_ended]:
        raise WristflowError(f"{logs.parent}: job {earlier[0]} is already queued or running for this folder")
    runtime_min = int(request["runtime"])
    logs.mkdir(parents=True, exist_ok=True)
    flags = [
        *requests.sbatch_flags(request),
        f"--job-name={name}",
        f"--output={str(logs).replace('%', '%%')}/head-%j.log",
        "--open-mode=append",
        "--export=ALL",
        "--ntasks=1",
        "--requeue",
        f"--signal=B:USR1@{min(WARNING_S, runtime_min * 60 // 4)}",
    ]
    supervised = [sys.executable, "-m", "wristflow.pipeline.slurm.head_job", *command]
    try:
        printed = call("sbatch", "--parsable", *flags, script=f"#!/bin/sh\nexec {shlex.join(supervised)}\n")
    except SlurmError as error:
        raise WristflowError(f"SLURM refused the head job: {error}") from None
    job = job_number(printed)
    return Submitted(job, logs / f"head-{job}.log", runtime_min)
