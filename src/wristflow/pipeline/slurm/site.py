"""What a cluster allows this user: its partitions, and the limits of accounts and QOS.

By default SLURM accepts a job that exceeds these limits, and leaves it in the queue for good.
"""

import getpass
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from wristflow.errors import ConfigError
from wristflow.pipeline.slurm.client import SlurmError, call, require_slurm, table
from wristflow.settings.cluster import SlurmSettings


@dataclass(frozen=True)
class Allowance:
    """The most that one job may ask for, and the most jobs that one user may have queued and running."""

    runtime_min: float = math.inf
    mem_mb: float = math.inf
    submitted_jobs: float = math.inf
    running_jobs: float = math.inf

    @classmethod
    def strictest(cls, allowances: Iterable["Allowance"]) -> "Allowance":
        rows = (vars(allowance).values() for allowance in (cls(), *allowances))
        return cls(*map(min, zip(*rows, strict=True)))


@dataclass(frozen=True)
class Partition:
    name: str
    allowance: Allowance = field(default_factory=Allowance)
    is_default: bool = False
    state: str = "UP"
    is_listed: bool = True  # by sinfo, which leaves out hidden ones and those of other groups
    qos: str = ""  # whose limits hold for all its jobs
    gpus: tuple[str, ...] = ()  # their models; one without a model is ""
    allowed_accounts: tuple[str, ...] = ()  # none means all
    denied_accounts: tuple[str, ...] = ()

    def admits(self, account: str) -> bool:
        allowed = not self.allowed_accounts or account in self.allowed_accounts
        is_open = self.is_listed and self.state == "UP"
        return is_open and (not account or (allowed and account not in self.denied_accounts))


@dataclass(frozen=True)
class Association:
    """The user's use of an account, in one partition or (with an empty name) in all."""

    account: str
    partition: str
    qos: tuple[str, ...]
    default_qos: str
    allowance: Allowance


@dataclass(frozen=True)
class Limits:
    """A site. Without accounting, or where it is hidden from users, it has only partitions."""

    partitions: dict[str, Partition]
    associations: tuple[Association, ...] = ()
    qos: dict[str, Allowance] = field(default_factory=dict)
    default_account: str = ""
    has_accounting: bool = False

    def named(self, partition: str | None) -> list[Partition]:
        """The partitions in a list with commas; for None, the default one, if there is one."""
        if partition is None:
            return [one for one in self.partitions.values() if one.is_default]
        if unknown := [name for name in partition.split(",") if name not in self.partitions]:
            raise ConfigError(f"SLURM has no partition {unknown[0]}. It has {', '.join(self.partitions)}")
        return [self.partitions[name] for name in partition.split(",")]

    def allowance(self, partition: str | None, account: str | None, qos: str | None) -> Allowance:
        """What a job is sure to be allowed. Where one limit may override another, the lower counts."""
        partitions = self.named(partition)
        names = {"", *(one.name for one in partitions)}
        charged = (account or self.default_account).lower()
        used = [one for one in self.associations if one.account == charged and one.partition in names]
        of_job = [qos] if qos else [one.default_qos or _implied_qos(one.qos) for one in used]
        in_force = [name.lower() for name in (*of_job, *(one.qos for one in partitions))]
        return Allowance.strictest(
            [
                *(one.allowance for one in partitions),
                *(one.allowance for one in used),
                *(self.qos[name] for name in in_force if name in self.qos),
            ]
        )

    def gpu_partition(self, model: str | None, account: str | None, preferred: str | None) -> str:
        """A partition with a GPU of some model: `preferred`, the default, or else the first."""
        having = [one for one in self.partitions.values() if (model in one.gpus if model else one.gpus)]
        usable = [one for one in having if one.admits((account or self.default_account).lower())]
        if not usable:
            models = sorted({gpu for one in self.partitions.values() for gpu in one.gpus if gpu})
            raise ConfigError(
                f"No partition that is open to you has a GPU{f' of the model {model}' if model else ''}. "
                f"SLURM lists these models: {', '.join(models) or 'none'}"
            )
        return min(usable, key=lambda one: (one.name != preferred, not one.is_default)).name


def _implied_qos(allowed: tuple[str, ...]) -> str:
    return allowed[0] if len(allowed) == 1 else "normal"


def limits(settings: SlurmSettings) -> Limits:
    """Ask SLURM. A partition in `settings` that it does not have is an error."""
    require_slurm()
    try:
        config = dict(re.findall(r"^(\w+) += (.*)$", call("scontrol", "show", "config"), re.MULTILINE))
        partitions = _partitions()
    except SlurmError as error:
        raise ConfigError(f"SLURM does not answer: {error}") from None
    found = Limits(partitions)
    if "slurmdbd" in config.get("AccountingStorageType", ""):
        found = _with_accounting(partitions, config.get("ClusterName", ""))
    for name in "cpu_partition", "head_partition", "gpu_partition":
        try:
            found.named(getattr(settings, name))
        except ConfigError as error:
            raise ConfigError(f"slurm.{name}: {error}") from None
    return found


def _partitions() -> dict[str, Partition]:
    nodes = table("sinfo", "--all", "--noheader", "--exact", "--format=%R|%m|%G", columns=3)
    lines = call("scontrol", "--all", "--oneliner", "show", "partition").splitlines()
    found = (parse_partition(line, nodes) for line in lines if line.startswith("PartitionName="))
    listed = call("sinfo", "--noheader", "--format=%R").split()
    return {one.name: replace(one, is_listed=one.name in listed) for one in found}


def parse_partition(line: str, nodes: list[list[str]]) -> Partition:
    """From a line of `scontrol show partition`, and the partition, memory and gres of each kind of node."""
    values = dict(re.findall(r"(\w+)=(\S*)", line))
    own = [node for node in nodes if node[0] == values["PartitionName"]]
    largest_mb = max((_number(memory) for _, memory, _ in own), default=math.inf)
    if largest_mb <= 1:  # the site does not count memory
        largest_mb = math.inf
    gres = ",".join(re.sub(r"\(.*?\)", "", node[2]) for node in own)  # without (S:0-1), the sockets

    def accounts(name: str) -> tuple[str, ...]:
        return tuple(values.get(name, "ALL").lower().split(",")) if values.get(name, "ALL") != "ALL" else ()

    return Partition(
        name=values["PartitionName"],
        allowance=Allowance(
            minutes(values.get("MaxTime", "")), min(largest_mb, _number(values.get("MaxMemPerNode", "")))
        ),
        is_default=values.get("Default") == "YES",
        state=values.get("State", "UP"),
        qos=values.get("QoS", "").replace("N/A", ""),
        gpus=tuple(dict.fromkeys(gpu_models(gres))),
        allowed_accounts=accounts("AllowAccounts"),
        denied_accounts=accounts("DenyAccounts"),
    )


def gpu_models(gres: str) -> list[str]:
    """The model of each GPU in a list such as `gpu:a100:4,gpu:2,tmp:10G`, or "" where it has none."""
    entries = (entry.split(":") for entry in gres.split(","))
    return ["".join(parts[1:2]) if _has_model(parts) else "" for parts in entries if parts[0] == "gpu"]


def _has_model(parts: list[str]) -> bool:
    return len(parts) > 2 or (len(parts) == 2 and not parts[1].isdigit())


def _with_accounting(partitions: dict[str, Partition], cluster: str) -> Limits:
    def listed(what: list[str], fields: str) -> list[list[str]]:
        try:
            return table("sacctmgr", "-nP", "show", *what, f"format={fields}", columns=fields.count(",") + 1)
        except SlurmError:  # some sites keep sacctmgr from their users
            return []

    user = getpass.getuser()
    associations = tuple(
        Association(account, partition, tuple(filter(None, qos.split(","))), default_qos, _allowance(*cells))
        for account, partition, qos, default_qos, *cells in listed(
            ["assoc", f"user={user}", f"cluster={cluster}"],
            "account,partition,qos,defaultqos,maxwall,maxtres,maxsubmit,maxjobs",
        )
    )
    qos = {
        name: _allowance(*cells)
        for name, *cells in listed(["qos"], "name,maxwall,maxtres,maxsubmitpu,maxjobspu")
    }
    default_account = next((row[0] for row in listed(["user", user], "defaultaccount")), "")
    return Limits(partitions, associations, qos, default_account, has_accounting=True)


def _allowance(wall: str, resources: str, submitted: str, running: str) -> Allowance:
    memory = re.search(r"\bmem=([\d.]+)([MGTP]?)", resources)
    mem_mb = float(memory[1]) * 1024 ** "MGTP".index(memory[2] or "M") if memory else math.inf
    return Allowance(minutes(wall), mem_mb, _number(submitted), _number(running))


def _number(text: str) -> float:
    """Infinite for UNLIMITED and for an empty cell."""
    return int(text.rstrip("+")) if text.rstrip("+").isdigit() else math.inf


def minutes(text: str) -> float:
    """A time as SLURM prints it, `[days-]hours:minutes:seconds`. Infinite where there is none."""
    if not (parts := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):\d+", text)):
        return math.inf
    return (int(parts[1] or 0) * 24 + int(parts[2])) * 60 + int(parts[3])
