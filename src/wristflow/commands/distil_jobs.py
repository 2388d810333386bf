"""The jobs of `workflow/distil.smk`: `python -m wristflow.commands.distil_jobs JOB ARGUMENT... LOG`."""

import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from wristflow.commands.distil import TARGETS, Distillation, Sampled, Teaching
from wristflow.commands.training import RECIPE_FILE
from wristflow.commands.training_jobs import emptied, install_model, logged, staged_for
from wristflow.errors import ModelError, RecordingError
from wristflow.models.catalogue import ready_folder

if TYPE_CHECKING:
    from wristflow.training.distil.targets import RawRecording

log = logging.getLogger("wristflow")


def _raw(request: Distillation, one: Sampled) -> "RawRecording":
    from wristflow.training.distil.targets import RawRecording

    options = request.options
    return RawRecording(one.files, options.reading, options.protocol, one.wear_start, one.wear_end)


def label(text: str, output: str) -> None:
    from wristflow.models.loading import load
    from wristflow.settings.predictions import PredictionSettings
    from wristflow.training.distil.targets import Targets

    request = Distillation.model_validate_json(text)
    (one,), options = request.sample, request.options
    teacher = load(request.teacher, PredictionSettings(device=options.device, precision=options.precision))
    try:
        targets = Targets.of(teacher, _raw(request, one))
    except RecordingError as error:
        log.warning("Left out: %s", error)
        Path(output).write_bytes(b"")
        return
    log.info("%s: the teacher labelled %.1f hours of wear.", one.id, len(targets.window) / 120)
    if len(targets.window):
        targets.write(Path(output))
    else:
        Path(output).write_bytes(b"")


def teach(request_file: str) -> None:
    from wristflow.training.distil import student

    teaching = Teaching.model_validate_json(Path(request_file).read_bytes())
    request, labelled = teaching.request, []
    for one, key in zip(request.sample, teaching.keys, strict=True):
        if (path := Path(TARGETS.format(key=key))).stat().st_size:
            labelled.append(student.Labelled(one.id, one.participant, _raw(request, one), path))
        else:
            log.warning("%s is left out: see %s", one.id, Path("logs", f"label-{key}.log").absolute())
    if not labelled:
        raise ModelError("none of the recordings could be read and holds any wear")
    staged = emptied(staged_for(request.out))
    student.teach(ready_folder(request.teacher), labelled, request.options, staged, request.seed)
    recipe = {"seed": request.seed, **request.options.model_dump(mode="json")}
    (staged / RECIPE_FILE).write_text(
        f"# To repeat it: wristflow model distil TEACHER RECORDINGS --configfile {RECIPE_FILE} --out MODEL\n"
        + yaml.safe_dump(recipe, sort_keys=False, allow_unicode=True),
        encoding="utf-8",
    )


if __name__ == "__main__":
    job, *arguments, log_file = sys.argv[1:]
    jobs: dict[str, Callable[..., None]] = {"label": label, "teach": teach, "install": install_model}
    sys.exit(logged(lambda: jobs[job](*arguments), log_file))
