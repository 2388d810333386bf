"""Checks of one machine. On a compute node: `python -m wristflow.commands.doctor.machine TRIAL.json`."""

import json
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from pydantic import BaseModel

from wristflow.errors import WristflowError
from wristflow.locations import cache_dir
from wristflow.models import catalogue
from wristflow.models.card import CARD_FILE, Card
from wristflow.pipeline.home import is_writable
from wristflow.settings.predictions import PredictionSettings

if TYPE_CHECKING:
    from wristflow.models.base import Model

_TRIAL_RATE_HZ = 100
_TRIAL_HOURS = (0.5, 4, 24)  # each is tried until one takes long enough to time
_LONG_ENOUGH_S = 0.5


class Finding(NamedTuple):
    verdict: Literal["ok", "warning", "FAILED"]
    subject: str
    text: str


class Trial(BaseModel):
    """What to try on a machine."""

    raw_file: Path | None
    outdir: Path
    models: list[str]
    predictions: PredictionSettings


def check_machine(trial: Trial) -> Iterator[Finding]:
    if trial.raw_file:
        yield _raw_file(trial.raw_file)
    yield _results_folder(trial.outdir)
    yield _cache()
    for name in trial.models:
        try:
            yield from _model(name, trial.predictions)
        except (WristflowError, OSError, RuntimeError, MemoryError) as error:
            yield Finding("FAILED", "model", f"{name}: {error}")


def nearest_folder(path: Path) -> Path:
    """The path, or else the nearest one above it that exists."""
    return next(one for one in (path, *path.parents) if one.exists())


def _raw_file(path: Path) -> Finding:
    try:
        with path.open("rb") as file:
            file.read(1)
    except OSError as error:
        return Finding("FAILED", "raw files", f"{path} cannot be read: {error.strerror}")
    return Finding("ok", "raw files", f"{path} can be read")


def _results_folder(outdir: Path) -> Finding:
    folder = nearest_folder(outdir)
    if not is_writable(folder):
        return Finding("FAILED", "results", f"{folder} is not a folder that can be written to")
    return Finding(
        "ok", "results", f"{outdir} can be written; {shutil.disk_usage(folder).free / 1e9:,.0f} GB free"
    )


def _cache() -> Finding:
    if is_writable(cache_dir()):
        return Finding("ok", "cache", f"{cache_dir()} can be written")
    advice = (
        "so each job compiles the decoders again: set WRISTFLOW_CACHE to a folder that all nodes can write"
    )
    return Finding("warning", "cache", f"{cache_dir()} cannot be written, {advice}")


def is_network(model: str) -> bool:
    if model in catalogue.PUBLISHED:
        return catalogue.KINDS[catalogue.PUBLISHED[model].kind].is_network
    kind = catalogue.KINDS.get(Card.read(catalogue.folder_of(model)).kind)
    return kind is not None and kind.is_network


def _model(name: str, settings: PredictionSettings) -> Iterator[Finding]:
    from wristflow.models.loading import load

    if not (catalogue.folder_of(name) / CARD_FILE).exists() and name in catalogue.PUBLISHED:
        yield Finding("warning", "model", f"{name} is not downloaded yet: run `wristflow model fetch {name}`")
        return
    model = load(name, settings)
    for notice in model.notices:
        yield Finding("ok" if notice.startswith("No GPU") else "warning", "model", notice)
    if not is_network(name):
        yield Finding("ok", "model", f"{name} loads")
        return
    where = f"{name} agrees with the plain network on {_device_name(settings.device)}"
    yield Finding("ok", "model", f"{where}; a week takes about {_week_s(model):,.0f} s, besides decoding")


def _device_name(wanted: str) -> str:
    import torch

    from wristflow.models.resnet.device import choose_device

    device, _ = choose_device(wanted)
    if device.type == "cpu":
        return "the CPU"
    return f"{torch.cuda.get_device_name(device)} (torch {torch.__version__})"


def _week_s(model: "Model") -> float:
    """The time for a week at 100 Hz, from a few hours of noise about gravity."""
    import numpy as np

    from wristflow.devices.base import ArrayRecording
    from wristflow.models.base import RawSignal
    from wristflow.signal.records import Calibration

    minute = np.random.default_rng(0).normal((0, 0, 1), 0.1, (60 * _TRIAL_RATE_HZ, 3)).astype(np.float32)

    def seconds(hours: float) -> float:
        recording = ArrayRecording(np.tile(minute, (round(60 * hours), 1)), _TRIAL_RATE_HZ)
        start = time.perf_counter()
        model.predict(RawSignal(recording, Calibration()))
        return time.perf_counter() - start

    seconds(1 / 60)  # compiles the kernels
    for hours in _TRIAL_HOURS:
        if (taken := seconds(hours)) >= _LONG_ENOUGH_S:
            break
    return taken * 7 * 24 / hours


def main() -> None:
    """Write the findings beside the trial's file."""
    from wristflow.atomic import writing
    from wristflow.pipeline.slurm.client import SlurmError, call

    path = Path(sys.argv[1])
    findings = list(check_machine(Trial.model_validate_json(path.read_bytes())))
    try:
        call("squeue", "--noheader", "--name=wristflow-doctor")
    except SlurmError as error:
        findings.append(
            Finding("warning", "SLURM", f"--submit will not work here, but --slurm will: {error}")
        )
    with writing(path.with_suffix(".findings")) as file:
        file.write(json.dumps(findings).encode())


if __name__ == "__main__":
    main()
