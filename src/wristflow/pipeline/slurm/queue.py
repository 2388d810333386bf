"""The states of submitted jobs."""

import hashlib
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from wristflow.pipeline.slurm.client import SlurmError, call, table

#: Ends that are the cluster's doing, and say nothing of the job's needs.
INTERRUPTED = frozenset({"PREEMPTED", "NODE_FAIL", "BOOT_FAIL"})
FAILED = frozenset({"FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY", "DEADLINE", "ERROR"})

_EXCEEDS_LIMIT = re.compile(r"Partition(Time|Node)Limit|(QOS|Assoc)Max\w*Per(Job|Node)|QOSMin|MaxMemPerLimit")


class Status(NamedTuple):
    state: str
    reason: str = ""
    comment: str = ""

    @property
    def exceeds_a_limit(self) -> bool:
        """Whether the job waits for something that it will never be granted."""
        return self.state == "PENDING" and bool(_EXCEEDS_LIMIT.search(self.reason))

    @property
    def could_not_launch(self) -> bool:
        """Whether a node failed to start the job, which SLURM then holds until someone releases it."""
        return self.state == "PENDING" and "launch failed" in self.reason.replace("_", " ")

    @property
    def has_ended(self) -> bool:
        return self.state in {"COMPLETED", *FAILED, *INTERRUPTED}


def folder_tag(folder: Path) -> str:
    """A word for job names that is the same for each run in a folder."""
    return hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:12]


def listed(name: str, *flags: str) -> dict[str, Status]:
    """The user's jobs of a name that the controller remembers, which is until minutes after they end."""
    user, fields = f"--user={os.getuid()}", "--format=%i|%T|%r|%k"
    rows = table("squeue", "-ah", "--states=all", f"--name={name}", user, fields, *flags, columns=4)
    return {job: Status(*cells) for job, *cells in rows}


def recorded(jobs: Collection[str], *flags: str) -> dict[str, Status]:
    """What the accounting database knows of some jobs. Nothing, where there is none or it does not answer."""
    asked = f"--jobs={','.join(jobs)}"
    try:
        rows = table("sacct", "-nPX", asked, "--format=JobIdRaw,State", *flags, columns=2)
    except SlurmError:
        return {}
    return {job: Status(state.partition(" ")[0]) for job, state in rows}  # CANCELLED by 0


def cancel(name: str, *flags: str) -> None:
    """Cancel all of the user's jobs of a name."""
    call("scancel", f"--name={name}", f"--user={os.getuid()}", *flags)
