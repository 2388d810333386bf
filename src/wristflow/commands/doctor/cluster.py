"""Checks of a SLURM cluster: what it allows, and a short job of each kind that a run would submit."""

import contextlib
import json
import math
import shlex
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from wristflow.commands.doctor.machine import Finding, Trial, is_network, nearest_folder
from wristflow.errors import WristflowError
from wristflow.pipeline.slurm import queue, requests, site
from wristflow.pipeline.slurm.client import SlurmError, call, job_number
from wristflow.pipeline.slurm.submit import head_request
from wristflow.settings.cluster import SlurmSettings

_TRIAL_MB = 2000
_POLL_S = 2
_RUNNING_S = 300  # that a trial is given beyond the wait, once it has started


def check_cluster(settings: SlurmSettings, trial: Trial, wait_s: float) -> Iterator[Finding]:
    try:
        limits = site.limits(settings)
    except WristflowError as error:
        yield Finding("FAILED", "SLURM", str(error))
        return
    yield _site(limits)
    device = trial.predictions.device
    on_gpu = device.startswith("cuda") or (device == "auto" and settings.wants_gpu)
    networks = [name for name in trial.models if on_gpu and is_network(name)]
    trials = {"CPU job": _on(trial, "cpu", [name for name in trial.models if name not in networks])}
    if networks:
        trials["GPU job"] = _on(trial, "cuda", networks)

    granted = {}
    for kind in (*trials, "head job"):
        try:
            request = _request(kind, settings, limits)
            requests.check([request], settings, limits)
        except WristflowError as error:
            yield Finding("warning" if kind == "head job" else "FAILED", kind, str(error))
            continue
        yield _allowed(kind, request, limits)
        if kind in trials:
            granted[kind] = request
    try:
        yield from _run_trials({kind: (trials[kind], granted[kind]) for kind in granted}, settings, wait_s)
    except (SlurmError, OSError) as error:
        yield Finding("FAILED", "trial jobs", str(error))


def _on(trial: Trial, device: str, models: list[str]) -> Trial:
    predictions = trial.predictions.model_copy(update={"device": device})
    return trial.model_copy(update={"models": models, "predictions": predictions})


def _site(limits: site.Limits) -> Finding:
    text = f"partitions {', '.join(limits.partitions)}; "
    if accounts := sorted({one.account for one in limits.associations}):
        text += f"accounts {', '.join(accounts)} (by default, {limits.default_account})"
    else:
        text += "accounts are not shown to you" if limits.has_accounting else "no accounting"
    return Finding("ok", "SLURM", text)


def _request(kind: str, settings: SlurmSettings, limits: site.Limits) -> requests.Request:
    if kind == "head job":
        return head_request(settings, limits)
    gpu = kind == "GPU job"
    return requests.job_resources(settings, cpu_s=0, read_mb=0, mem_mb=_TRIAL_MB, gpu=gpu, limits=limits)[0]


def _allowed(kind: str, request: requests.Request, limits: site.Limits) -> Finding:
    allowed = requests.allowance(request, limits)
    units = {"minutes": allowed.runtime_min, "MB": allowed.mem_mb}
    units |= {"jobs queued": allowed.submitted_jobs, "jobs running": allowed.running_jobs}
    most = ", ".join(f"{amount:,.0f} {unit}" for unit, amount in units.items() if amount < math.inf)
    text = f"accepted {requests.described(request)}" + (f"; at most {most}" if most else "")
    named = limits.named(str(request["slurm_partition"]) if "slurm_partition" in request else None)
    if closed := [one for one in named if one.state != "UP"]:
        return Finding("warning", kind, f"{text}; but {closed[0].name} is {closed[0].state}")
    return Finding("ok", kind, text)


def _run_trials(
    trials: dict[str, tuple[Trial, requests.Request]], settings: SlurmSettings, wait_s: float
) -> Iterator[Finding]:
    if not trials:
        return
    shared = nearest_folder(next(iter(trials.values()))[0].outdir)
    with tempfile.TemporaryDirectory(prefix=".wristflow-doctor-", dir=shared) as folder:
        name = f"wristflow-doctor-{queue.folder_tag(Path(folder))}"
        jobs: dict[str, tuple[str, Path]] = {}
        try:
            for kind, (trial, request) in trials.items():
                path = Path(folder, f"{len(jobs)}.json")
                path.write_text(trial.model_dump_json(), encoding="utf-8")
                cores = settings.gpu_cores if request.get("gpu") else 1
                jobs[_submit(path, name, request, cores)] = kind, path
            statuses = _await(name, wait_s)
        finally:
            with contextlib.suppress(SlurmError):
                queue.cancel(name)
        for job, (kind, path) in jobs.items():
            yield from _outcome(kind, path, statuses.get(job, queue.Status("COMPLETED")))


def _submit(path: Path, name: str, request: requests.Request, cores: int) -> str:
    command = shlex.join([sys.executable, "-m", "wristflow.commands.doctor.machine", str(path)])
    script = f"#!/bin/sh\nOMP_NUM_THREADS=1 NUMBA_NUM_THREADS={cores} exec {command}\n"
    log = str(path.with_suffix(".log")).replace("%", "%%")
    flags = [*requests.sbatch_flags(request, cores), f"--job-name={name}", f"--output={log}", "--export=ALL"]
    return job_number(call("sbatch", "--parsable", *flags, f"--chdir={path.parent}", script=script))


def _await(name: str, wait_s: float) -> dict[str, queue.Status]:
    start = time.monotonic()
    while True:
        statuses = queue.listed(name)
        left = [status for status in statuses.values() if not status.has_ended]
        started = any(status.state != "PENDING" for status in left)
        if not left or time.monotonic() - start > wait_s + (_RUNNING_S if started else 0):
            return statuses
        time.sleep(_POLL_S)


def _outcome(kind: str, path: Path, status: queue.Status) -> Iterator[Finding]:
    findings, log = path.with_suffix(".findings"), path.with_suffix(".log")
    present = set(path.parent.iterdir())  # listing a folder also refreshes NFS's view of it
    if findings in present:
        for verdict, subject, text in json.loads(findings.read_bytes()):
            yield Finding(verdict, f"{kind}: {subject}", text)
    elif not status.has_ended:
        state = f"{status.state} ({status.reason})"
        yield Finding("warning", kind, f"not tried, as its job was still {state}: give --wait more seconds")
    elif log in present:
        said = log.read_text(errors="replace").strip().splitlines()[-1:]
        yield Finding("FAILED", kind, f"its job ended as {status.state}: {''.join(said)}")
    else:
        cause = f"the node may not be able to write to {path.parent.parent}"
        yield Finding("FAILED", kind, f"its job ended as {status.state} and left no log: {cause}")
