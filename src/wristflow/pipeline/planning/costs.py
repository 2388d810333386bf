"""What a stage costs, estimated from the raw files' sizes. The rates are from `scripts/benchmark`."""

from typing import NamedTuple

from wristflow.pipeline.planning.brief import Brief

#: The size of a week of data, by file extension: at 100 Hz, but ActiGraph's usual 30 Hz.
_WEEK_BYTES = {".cwa": 255e6, ".gt3x": 80e6, ".bin": 780e6, ".csv": 2000e6}
_COMPRESSION = 2.5

_RECORDING_S = 0.02  # what a stage spends on even the shortest recording
_ACTIPY_S, _ACTIPY_MB = 45, 6000  # a week through actipy, which holds all of it in memory
_GPU_WEEK_S = 3  # decoding, which a GPU waits for


class Cost(NamedTuple):
    cpu_s: float
    disk_mb: float
    mem_mb: float


def weeks_of(path: str, size: int) -> float:
    """Roughly how long a recording is."""
    name = path.lower()
    inner = name.removesuffix(".gz").removesuffix(".zip")
    week_bytes = _WEEK_BYTES.get(inner[inner.rfind(".") :], _WEEK_BYTES[".cwa"])
    return size * (1 if inner == name else _COMPRESSION) / week_bytes


def uses_gpu(brief: Brief) -> bool:
    """Whether the model is a network, and a GPU is configured."""
    device, slurm = brief.config.predictions.device, brief.config.slurm
    configured = device.startswith("cuda") or (device == "auto" and (slurm.gpu_partition or slurm.gpu_model))
    return bool(brief.model.traits.is_network and configured)


def week_cost(stage: str, brief: Brief) -> Cost:
    """The cost of one week-long recording."""
    model = brief.model
    if stage == "epochs":
        cost = Cost(2, 3.5, 1000)
    elif stage == "summaries":
        cost = Cost(0.2, 0.6 if brief.config.cohort.ukb_timeseries else 0.2, 1000)
    elif uses_gpu(brief):
        cost = Cost(_GPU_WEEK_S, 0.4, 6000)
    elif model.traits.is_network:
        cost = Cost(6 + 2.8 * model.weight_bytes / 1e6, 0.4, 2000)
    else:
        cost = Cost(8, 0.4, 2000) if model.traits.reads_raw else Cost(0.1, 0.1, 1000)
    if _through_actipy(stage, brief):
        return cost._replace(cpu_s=cost.cpu_s + _ACTIPY_S, mem_mb=cost.mem_mb + _ACTIPY_MB)
    return cost


def stage_cost(stage: str, brief: Brief, lengths_weeks: list[float]) -> Cost:
    """The cost of some recordings, one after the other."""
    week, total, longest = week_cost(stage, brief), sum(lengths_weeks), max(lengths_weeks, default=0)
    growth_mb = _ACTIPY_MB * max(longest - 1, 0) if _through_actipy(stage, brief) else 30 * longest
    return Cost(
        _RECORDING_S * len(lengths_weeks) + week.cpu_s * total, week.disk_mb * total, week.mem_mb + growth_mb
    )


def cohort_cost(recordings: int) -> Cost:
    return Cost(5 + 0.001 * recordings, 1 + 0.028 * recordings, 2000 + 0.01 * recordings)


def _through_actipy(stage: str, brief: Brief) -> bool:
    reads_raw = stage == "epochs" or (stage == "predictions" and brief.model.traits.reads_raw)
    return reads_raw and brief.config.epochs.engine == "actipy"
