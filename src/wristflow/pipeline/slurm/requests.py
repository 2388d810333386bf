"""What a job asks of SLURM at each attempt, and whether SLURM will grant it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from wristflow.errors import ConfigError
from wristflow.pipeline.slurm.client import SlurmError, call
from wristflow.pipeline.slurm.site import Allowance, Limits, gpu_models
from wristflow.settings.cluster import SlurmSettings

Request = dict[str, int | str]  # Snakemake's resources

ATTEMPTS = 4
QUEUE = "queue_slots"  # every job takes one of `slurm.max_jobs`
GPU_QUEUE = "gpu_queue_slots"  # and a GPU job, one of `slurm.max_gpu_jobs`
TIMEOUTS = "expected_timeouts"  # of a job that is longer than is allowed, and so is resumed without a retry

#: Every resource that a request can hold. A site profile's own `gres` is not among them, so it is kept.
RESOURCES = (
    "runtime",
    "mem_mb",
    QUEUE,
    GPU_QUEUE,
    TIMEOUTS,
    "slurm_account",
    "slurm_partition",
    "qos",
    "slurm_reservation",
    "gpu",
    "gpu_model",
    "gpu_gres",
)

NO_ARRAYS = (
    "--slurm-array-jobs cannot be used: every task of an array would run the same job. A shard already holds "
    "many recordings, and slurm.max_jobs limits the jobs in the queue."
)

START_MIN = 10
CPU_MARGIN = 4  # for slower processors, and wrong guesses of a recording's length


def job_resources(
    settings: SlurmSettings,
    *,
    cpu_s: float,
    read_mb: float,
    mem_mb: float,
    gpu: bool,
    limits: Limits | None,
    jobs: int | None = None,
) -> list[Request]:
    """A request for each attempt. Each retry doubles the time and the memory, as far as is allowed.

    `read_mb` is what the job reads, and `jobs` is how many such jobs share the storage (by default, as many
    as may be queued). `limits` is None where the jobs do not run on SLURM.
    """
    place = placement(settings, gpu=gpu, limits=limits)
    allowed = allowance(place, limits)
    if min(mem_mb, settings.max_mem_mb) > allowed.mem_mb:
        raise ConfigError(
            f"A job needs {math.ceil(mem_mb):,} MB, but SLURM allows {int(allowed.mem_mb):,} MB "
            f"{described(place)}: choose another partition, or set slurm.max_mem_mb to try with less"
        )
    sharing = min(jobs or settings.max_jobs, settings.max_jobs, settings.max_gpu_jobs if gpu else math.inf)
    runtime_min = START_MIN + (CPU_MARGIN * cpu_s + read_mb * sharing / settings.storage_mb_s) / 60
    longest_min = min(settings.max_runtime_min, allowed.runtime_min)
    counts = {QUEUE: 1, GPU_QUEUE: int(gpu), TIMEOUTS: int((runtime_min - START_MIN) / longest_min)}
    return [
        place
        | {name: count for name, count in counts.items() if count}
        | {
            "runtime": math.ceil(min(runtime_min * 2**retry, longest_min)),
            "mem_mb": int(min(math.ceil(mem_mb * 2**retry), settings.max_mem_mb, allowed.mem_mb)),
        }
        for retry in range(ATTEMPTS)
    ]


def placement(settings: SlurmSettings, *, gpu: bool, limits: Limits | None) -> Request:
    """The part of a request that says where a job runs, and at whose expense."""
    asked: dict[str, int | str | None] = {
        "slurm_account": settings.account,
        "slurm_partition": settings.cpu_partition,
        "qos": settings.qos,
        "slurm_reservation": settings.reservation,
    }
    if gpu:
        account, partition = settings.gpu_account or settings.account, settings.gpu_partition
        if limits and not partition:
            model = settings.gpu_model or next(iter(gpu_models(settings.gres or "")), None)
            partition = limits.gpu_partition(model, account, preferred=settings.cpu_partition)
        asked |= {
            "slurm_account": account,
            "slurm_partition": partition or settings.cpu_partition,
            "qos": settings.gpu_qos or settings.qos,
            "gpu": 1,
            "gpu_model": settings.gpu_model,
            "gpu_gres": settings.gres,
        }
    return {name: value for name, value in asked.items() if value is not None}


def allowance(request: Request, limits: Limits | None) -> Allowance:
    if limits is None:
        return Allowance()
    partition, account, qos = (
        str(request[name]) if name in request else None
        for name in ("slurm_partition", "slurm_account", "qos")
    )
    return limits.allowance(partition, account, qos)


def described(request: Request) -> str:
    """Where a request runs, as in `in the partition short (account study)`."""
    partition = request.get("slurm_partition")
    names = {"slurm_account": "account", "qos": "QOS", "slurm_reservation": "reservation"}
    names |= {"gpu_model": "GPU", "gpu_gres": "gres"}
    details = ", ".join(f"{word} {request[name]}" for name, word in names.items() if name in request)
    where = f"in the partition {partition}" if partition else "in the default partition"
    return f"{where} ({details})" if details else where


def gres_flags(resources: Mapping[str, Any]) -> list[str]:
    """The flags for a job's GPU, and for any other `gres` that a profile gives it."""
    gres = [str(resources[name]) for name in ("gres", "gpu_gres") if resources.get(name)]
    flags = [f"--gres={','.join(gres)}"] if gres else []
    count, model = resources.get("gpu"), resources.get("gpu_model")
    if (count or model) and not gpu_models(",".join(gres)):
        flags.append(f"--gpus={model}:{count or 1}" if model else f"--gpus={count}")
    return flags


def sbatch_flags(request: Request, cores: int = 1) -> list[str]:
    names = {"slurm_account": "account", "slurm_partition": "partition", "qos": "qos"}
    names |= {"slurm_reservation": "reservation", "runtime": "time", "mem_mb": "mem"}
    flags = [f"--{flag}={request[name]}" for name, flag in names.items() if name in request]
    return [*flags, f"--cpus-per-task={cores}", *gres_flags(request)]


def check(requests: Iterable[Request], settings: SlurmSettings, limits: Limits) -> None:
    """Ask SLURM whether it would run the largest request of each kind. Nothing is submitted."""
    largest: dict[tuple[tuple[str, int | str], ...], dict[str, int]] = {}
    for request in requests:
        place = tuple(item for item in request.items() if item[0] not in ("runtime", "mem_mb", TIMEOUTS))
        sizes = largest.setdefault(place, {})
        for name in request.keys() & {"runtime", "mem_mb"}:
            sizes[name] = max(sizes.get(name, 0), int(request[name]))
    for place, sizes in largest.items():
        if sizes:  # a job that runs beside the head asks for nothing
            _check_one({**dict(place), **sizes}, settings, limits)


def _check_one(request: Request, settings: SlurmSettings, limits: Limits) -> None:
    cores = settings.gpu_cores if request.get("gpu") else 1
    try:
        call("sbatch", "--test-only", *sbatch_flags(request, cores), "--wrap=true")
    except SlurmError as error:
        if error.is_busy:  # it says nothing about the request, and submitting will wait
            return
        job = f"a {'GPU ' if request.get('gpu') else ''}job of {request['runtime']} minutes"
        raise ConfigError(
            f"SLURM refuses {job} and {request['mem_mb']} MB {described(request)}: {error}."
            f"{_choices(str(error).lower(), request, limits)}"
        ) from None


def _choices(refusal: str, request: Request, limits: Limits) -> str:
    """What the user could name instead of what SLURM refused."""
    account = str(request.get("slurm_account", limits.default_account)).lower()
    if "invalid account" in refusal and limits.associations:
        return f" Your accounts are {', '.join(sorted({one.account for one in limits.associations}))}."
    allowed = {qos for one in limits.associations if one.account == account for qos in one.qos}
    if "invalid qos" in refusal and allowed:
        return f" The account {account} may use the QOS {', '.join(sorted(allowed))}."
    if request.get("gpu"):
        found = [
            f"{one.name} ({', '.join(gpu or 'no model named' for gpu in one.gpus)})"
            for one in limits.partitions.values()
            if one.gpus
        ]
        return f" The partitions with GPUs are: {', '.join(found) or 'none'}."
    return ""
