"""Call SLURM's commands, and tell its passing refusals from its lasting ones."""

import os
import re
import shutil
import subprocess

from wristflow.errors import ConfigError, WristflowError

TIMEOUT_S = 300  # a command retries by itself for a while when the controller is busy

_FILTERS = ("SQUEUE_", "SINFO_", "SCANCEL_", "SACCT_")  # a user's own defaults, which would hide jobs from us
_BAD_REQUEST = re.compile(
    r"invalid (partition|account|qos|generic resource|feature)|reservation is invalid|time limit is invalid"
    r"|node configuration is not available|can not be satisfied|not permitted to use this partition"
    r"|No partition specified|Access/permission denied|Access denied to requested reservation"
    r"|More processors requested|Memory required by task|PerJob|QOSMin|unrecognized option",
    re.IGNORECASE,
)
_BUSY = re.compile(
    r"Submit\w*Limit|Unable to contact|timed out|temporarily|Zero Bytes|Connection re|try again|standby"
    r"|Required node not available|partition not available|nodes are busy",
    re.IGNORECASE,
)


class SlurmError(WristflowError):
    """A SLURM command failed. The message is SLURM's own."""

    @property
    def is_bad_request(self) -> bool:
        """Whether the same request is sure to be refused again."""
        return bool(_BAD_REQUEST.search(str(self)))

    @property
    def is_busy(self) -> bool:
        """Whether the cause is known to pass. A site's own refusal is neither this nor a bad request."""
        return bool(_BUSY.search(str(self))) and not self.is_bad_request


def require_slurm() -> None:
    if missing := [name for name in ("sbatch", "squeue", "sinfo", "scontrol") if not shutil.which(name)]:
        raise ConfigError(f"SLURM's {missing[0]} is not on the PATH: run this on a cluster's login node")


def call(*words: str, script: str = "") -> str:
    """What a command prints, given `script` as its input."""
    env = {name: value for name, value in os.environ.items() if not name.startswith(_FILTERS)}
    try:
        done = subprocess.run(
            words, env=env, input=script, capture_output=True, text=True, errors="replace", timeout=TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{words[0]} timed out after {TIMEOUT_S} seconds") from None
    except OSError as error:
        raise SlurmError(f"{words[0]}: {error.strerror}") from error
    if done.returncode:
        said = (re.sub(r"^\w+: (error|fatal): ", "", line).strip() for line in done.stderr.splitlines())
        raise SlurmError("; ".join(filter(None, said)) or f"{words[0]} exited with {done.returncode}")
    return done.stdout


def table(*words: str, columns: int) -> list[list[str]]:
    """The rows that a command prints with `|` between their cells. The last cell may hold one."""
    rows = (line.strip().split("|", columns - 1) for line in call(*words).splitlines())
    return [row for row in rows if len(row) == columns]


def job_number(printed: str) -> str:
    """The job's number in what `sbatch --parsable` printed, to which some sites add lines of their own."""
    found = re.findall(r"^(?:Submitted batch job )?(\d+)(?:;\S+| on cluster \S+)?\s*$", printed, re.MULTILINE)
    if not found:
        raise SlurmError(f"sbatch gave no job number, but said: {printed.strip()}")
    return found[-1]
