"""What a stage costs, estimated from the raw files' sizes. The rates are from `scripts/benchmark`."""

from collections.abc import Sequence

from wristflow.pipeline.stages.base import Cost, Stage

#: The size of a week of data, by file extension: at 100 Hz, but ActiGraph's usual 30 Hz.
_WEEK_BYTES = {".cwa": 255e6, ".gt3x": 80e6, ".bin": 780e6, ".csv": 2000e6}
_COMPRESSION = 2.5

_RECORDING_S = 0.02  # what a stage spends on even the shortest recording
_ACTIPY_S, _ACTIPY_MB = 45, 6000  # a week through actipy, which holds all of it in memory
_GPU_WEEK_S, _GPU_MB = 3, 6000  # the time is decoding, which a GPU waits for


def weeks_of(path: str, size: int) -> float:
    """Roughly how long a recording is."""
    name = path.lower()
    inner = name.removesuffix(".gz").removesuffix(".zip")
    week_bytes = _WEEK_BYTES.get(inner[inner.rfind(".") :], _WEEK_BYTES[".cwa"])
    return size * (1 if inner == name else _COMPRESSION) / week_bytes


def stage_cost(stage: Stage, lengths_weeks: Sequence[float], on_gpu: bool = False) -> Cost:
    """The cost of some recordings, one after the other."""
    week, total, longest = stage.week_cost(), sum(lengths_weeks), max(lengths_weeks, default=0)
    if on_gpu:
        week = Cost(_GPU_WEEK_S, week.disk_mb, _GPU_MB)
    mem_mb = week.mem_mb + 30 * longest + 2 * _weights_mb(stage)
    if stage.reads_raw and stage.config.epochs.engine == "actipy":
        week, mem_mb = week._replace(cpu_s=week.cpu_s + _ACTIPY_S), week.mem_mb + _ACTIPY_MB * max(longest, 1)
    return Cost(_RECORDING_S * len(lengths_weeks) + week.cpu_s * total, week.disk_mb * total, mem_mb)


def _weights_mb(stage: Stage) -> float:
    """A forest's can be hundreds of MB, and may be held twice while they load."""
    files = stage.model.folder.glob("*.safetensors") if stage.model else ()
    return sum(path.stat().st_size for path in files) / 1e6


def cohort_cost(recordings: int) -> Cost:
    return Cost(5 + 0.001 * recordings, 1 + 0.028 * recordings, 2000 + 0.01 * recordings)
