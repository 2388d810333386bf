"""The SLURM plugin's executor, changed where it would hang or give up on a real cluster.

The plugin still builds each `sbatch` command. Here a refused job waits and is submitted again, every way in
which a job can end is noticed, and a job's command runs without `srun`, for which the plugin drops
`SLURM_CONF`.
"""

import asyncio
import contextlib
import os
import shlex
import threading
import time
from collections import Counter
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any, ClassVar

import snakemake_executor_plugin_slurm as plugin
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.settings import SharedFSUsage

from wristflow.pipeline.slurm import queue
from wristflow.pipeline.slurm.client import SlurmError, call, job_number
from wristflow.pipeline.slurm.requests import NO_ARRAYS, QUEUE, TIMEOUTS, gres_flags
from wristflow.settings.cluster import SlurmSettings

MAX_INTERRUPTIONS = 20  # of one job, after which each counts as a failed attempt
UNKNOWN_POLLS = 5  # after which a job that SLURM no longer knows has ended
SLOWEST_POLL = 4  # times `poll_s`, while nothing changes

_CLIENT_VARIABLES = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT")

Line = tuple[str, ...]  # jobs of one partition, account and QOS, which SLURM refuses or accepts alike


class Executor(plugin.Executor):
    """A job that waits to be submitted counts as active, with no SLURM number."""

    slurm: ClassVar[SlurmSettings] = SlurmSettings()
    logs: ClassVar[Path | None] = None  # of a results folder whose lock this run holds

    next_seconds_between_status_checks: float

    def __init__(self, workflow: Any, logger: Any) -> None:
        for name in [name for name in os.environ if name.startswith("SLURM_")]:
            if name not in _CLIENT_VARIABLES:  # in a head job, these would pass its own request on
                del os.environ[name]
        if workflow.executor_settings.array_jobs:
            raise WorkflowError(NO_ARRAYS)
        workflow.executor_plugin.executor = plugin.Executor  # for any later workflow in this process
        storage = workflow.storage_settings  # a node that cannot write to $HOME keeps this cache in /tmp
        storage.shared_fs_usage = frozenset(storage.shared_fs_usage) - {SharedFSUsage.SOURCE_CACHE}
        self._submitting = threading.RLock()
        self._refused_since: dict[Line, float] = {}
        self._given_up: dict[Line, str] = {}
        self._known: set[str] = set()
        self._interruptions: Counter[Any] = Counter()
        self._unknown_polls: Counter[str] = Counter()
        self._said: set[str] = set()
        self._cancelled = False
        super().__init__(workflow, logger)

    def __post_init__(self, test_mode: bool = False) -> None:
        super().__post_init__(test_mode)
        self.next_seconds_between_status_checks = self.slurm.poll_s
        if self.logs is not None:
            prefix = self.executor_settings.jobname_prefix or "wristflow"
            self.run_uuid = f"{prefix}-{queue.folder_tag(self.logs)}"
            with contextlib.suppress(SlurmError):  # jobs that outlived their head would only hold places
                self._known.update(queue.listed(self.run_uuid))
                queue.cancel(self.run_uuid)
        self.logger.warning(f"The jobs are named {self.run_uuid}")

    def additional_general_args(self) -> str:
        return ""

    def get_job_args(self, job: Any) -> str:
        """A rule's `retries` also hold inside its job, on the same node and with the same memory.

        So each of our jobs is told that this is its last attempt, and only the head retries.
        """
        last_attempt = f" --attempt {job.restart_times + 1}" if job.resources.get(QUEUE) else ""
        return f"{super().get_job_args(job)}{last_attempt}"

    # Submitting

    def run_job(self, job: Any) -> None:
        with self._submitting:
            waits = _line(job) in self._refused_since or not self._submit(job)
        if waits:
            with self.lock:
                self.active_jobs.append(SubmittedJobInfo(job))

    def _submit(self, job: Any) -> bool:
        """Whether the job is dealt with: submitted, or failed for good. If not, it must wait."""
        line = _line(job)
        with self._submitting:
            if self._cancelled:
                return True
            if line in self._given_up:
                self._give_up(job, self._given_up[line])
                return True
            try:
                script = f"#!/bin/sh\n{self.format_job_exec(job)}\n"
                number = job_number(call("sh", "-c", self._sbatch(job), script=script))
            except SlurmError as error:
                return self._refused(job, error)
            except (WorkflowError, OSError) as error:
                self._give_up(job, f"A job of the rule {job.name} cannot be submitted: {error}")
                return True
            self._refused_since.pop(line, None)
            self._watch(job, number)
            return True

    def _sbatch(self, job: Any) -> str:
        plugin.validate_slurm_extra(job)
        self._log(job, "").parent.mkdir(parents=True, exist_ok=True)
        resources = dict(job.resources.items())
        account = resources.get("slurm_account")
        chosen = resources.get("slurm_partition") or self._partitions
        given = {
            "run_uuid": self.run_uuid,
            "slurm_logfile": f"{str(self._log(job, '').parent).replace('%', '%%')}/%j.log",
            "comment_str": _comment(job),
            "account": f"-A {shlex.quote(str(account))}" if account else "",
            "partition": self.get_partition_arg(job) if chosen else "",
            "workdir": self.workflow.workdir_init,
        }
        command = plugin.get_submit_command(job, given, self.executor_settings, self._failed_nodes)
        if cluster := resources.get("cluster") or resources.get("clusters") or resources.get("slurm_cluster"):
            self._submitted_job_clusters.add(cluster)
        flags = gres_flags(resources)  # the plugin's own refuses a model with a hyphen
        for name, flag in ("qos", "--qos"), ("slurm_reservation", "--reservation"):
            if resources.get(name):
                flags.append(f"{flag}={resources[name]}")
        return f"{command} {shlex.join(flags)}"

    def _log(self, job: Any, number: str) -> Path:
        return Path(self.slurm_logdir, f"rule_{job.name}", plugin.get_job_wildcards(job), f"{number}.log")

    def _watch(self, job: Any, number: str) -> None:
        self._known.add(number)
        self.logger.info(f"Job {job.jobid} has been submitted with SLURM jobid {number}.")
        self.report_job_submission(SubmittedJobInfo(job, external_jobid=number))

    def _refused(self, job: Any, error: SlurmError) -> bool:
        line = _line(job)
        waited_min = (time.monotonic() - self._refused_since.setdefault(line, time.monotonic())) / 60
        if error.is_bad_request:
            del self._refused_since[line]
            self._give_up(job, f"SLURM refuses a job of the rule {job.name}: {error}")
        elif waited_min > self.slurm.submit_wait_min:
            self._given_up[line] = (
                f"SLURM has refused jobs for longer than slurm.submit_wait_min "
                f"({self.slurm.submit_wait_min:g} minutes): {error}"
            )
            self._give_up(job, self._given_up[line])
        else:
            self._say_once(f"SLURM takes no more jobs for now, so they wait: {error}")
            return False
        return True

    def _give_up(self, job: Any, message: str) -> None:
        """Fail a job that never ran. Another attempt, with more time and memory, would not help."""
        self._say_once(message)
        for log in map(Path, job.log):
            with contextlib.suppress(OSError):
                log.parent.mkdir(parents=True, exist_ok=True)
                log.write_text(f"{message}\n")
        job.attempt = job.restart_times + 1
        self.workflow.scheduler.error_callback(job)

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.logger.warning(message)

    # Watching

    async def check_active_jobs(self, active_jobs: list[SubmittedJobInfo]) -> AsyncIterator[SubmittedJobInfo]:
        submitted = [info for info in active_jobs if info.external_jobid]
        waiting = [info for info in active_jobs if not info.external_jobid]
        statuses = self._statuses([info.external_jobid for info in submitted]) if active_jobs else {}
        if statuses is not None:
            submitted = [info for info in submitted if self._goes_on(info, statuses.get(info.external_jobid))]
            with self._submitting:
                if submitted:  # a limit on submitted jobs lifts as these end
                    self._refused_since = dict.fromkeys(self._refused_since, time.monotonic())
                waiting = [info for info in waiting if not self._adopted(info.job, statuses)]
        remaining = [*submitted, *self._still_refused(waiting)]
        quiet = active_jobs and len(remaining) == len(active_jobs)
        slower = min(self.next_seconds_between_status_checks * 1.25, SLOWEST_POLL * self.slurm.poll_s)
        self.next_seconds_between_status_checks = slower if quiet else self.slurm.poll_s
        for info in remaining:
            yield info

    async def sleep(self) -> None:
        """Until the next poll or the end of the run. The plugin's own wait would delay that end."""
        until = time.monotonic() + self.next_seconds_between_status_checks
        while self.wait and time.monotonic() < until:
            await asyncio.sleep(0.25)

    def _statuses(self, numbers: list[Any]) -> dict[Any, queue.Status] | None:
        """None while the controller does not answer. It alone knows at once that a job is requeued."""
        flags = self._cluster_flags()
        try:
            statuses = queue.listed(self.run_uuid, *flags)
        except SlurmError as error:
            self._say_once(f"SLURM does not answer, and will be asked again: {error}")
            return None
        forgotten = [number for number in numbers if number not in statuses]
        ends = queue.recorded(forgotten, *flags) if forgotten else {}
        return statuses | {number: status for number, status in ends.items() if status.has_ended}

    def _cluster_flags(self) -> list[str]:
        return ["--clusters=all"] if self._submitted_job_clusters else []

    def _adopted(self, job: Any, statuses: dict[str, queue.Status]) -> bool:
        """Whether SLURM has the job after all: `sbatch` can time out after its job was accepted."""
        for number, status in statuses.items():
            if number not in self._known and status.comment == _comment(job):
                self._refused_since.pop(_line(job), None)
                self._watch(job, number)
                return True
        return False

    def _still_refused(self, waiting: list[SubmittedJobInfo]) -> list[SubmittedJobInfo]:
        """Submit the waiting jobs of each line until one is refused."""
        refused: set[Line] = set()
        left = []
        for info in waiting:
            if (line := _line(info.job)) in refused or not self._submit(info.job):
                refused.add(line)
                left.append(info)
        return left

    def _goes_on(self, info: SubmittedJobInfo, status: queue.Status | None) -> bool:
        """Whether a job is still queued or running. If not, Snakemake has been told what became of it."""
        job, number = info.job, str(info.external_jobid)
        if status is None:
            self._unknown_polls[number] += 1
            if self._unknown_polls[number] < UNKNOWN_POLLS:
                return True
            finished = job.resources.get(QUEUE) and all(map(os.path.exists, job.output))  # ours write last
            status = queue.Status("COMPLETED" if finished else "FAILED", "SLURM no longer knows it")
        if status.exceeds_a_limit or status.could_not_launch:
            try:
                call("scancel", number, *self._cluster_flags())
            except SlurmError:
                return True
        elif not status.has_ended:
            return True

        if status.state == "COMPLETED":
            self.report_job_success(info)
            if not self.executor_settings.keep_successful_logs:
                with contextlib.suppress(OSError):
                    self._log(job, number).unlink()
        elif status.exceeds_a_limit:
            self._give_up(
                job, f"A job of the rule {job.name} asks for more than SLURM allows: {status.reason}"
            )
        else:
            self._failed(info, status)
        return False

    def _failed(self, info: SubmittedJobInfo, status: queue.Status) -> None:
        job, number = info.job, str(info.external_jobid)
        reason = "" if status.reason in ("", "None") else f" ({status.reason})"
        ending = f"SLURM job {number} of the rule {job.name} ended as {status.state}{reason}"
        interrupted = status.state in queue.INTERRUPTED or status.could_not_launch
        allowed = 0  # submissions beyond the attempts, which only wristflow's jobs resume from
        if interrupted and job.resources.get(QUEUE):
            allowed = MAX_INTERRUPTIONS
        elif status.state == "TIMEOUT":
            allowed = job.resources.get(TIMEOUTS) or 0
        if self._interruptions[job, interrupted] < allowed:
            self._interruptions[job, interrupted] += 1
            self.logger.warning(f"{ending}, and is submitted again.")
            self.run_job(job)
        else:
            self.report_job_error(info, msg=f"{ending}. ", aux_logs=[str(self._log(job, number))])

    def cancel_jobs(self, active_jobs: list[SubmittedJobInfo]) -> None:
        """By name, since `active_jobs` lacks those that are being submitted or asked about."""
        with self._submitting:
            self._cancelled = True
        try:
            queue.cancel(self.run_uuid, *self._cluster_flags())
        except SlurmError as error:
            self.logger.warning(f"The jobs named {self.run_uuid} could not be cancelled: {error}")


def _line(job: Any) -> Line:
    return tuple(str(job.resources.get(name)) for name in ("slurm_partition", "slurm_account", "qos", "gpu"))


def _comment(job: Any) -> str:
    wildcards = plugin.get_job_wildcards(job)
    return f"rule_{job.name}_wildcards_{wildcards}" if wildcards else f"rule_{job.name}"
