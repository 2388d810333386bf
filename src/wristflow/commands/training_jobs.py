"""The jobs of `workflow/train.smk`: `python -m wristflow.commands.training_jobs JOB REQUEST LOG`."""

import json
import logging
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from wristflow.atomic import writing
from wristflow.commands.training import PLOT, RECIPE_FILE, SCORES, STAGED, Evaluation, Training
from wristflow.errors import WristflowError
from wristflow.models.card import CARD_FILE
from wristflow.training.methods import method
from wristflow.training.sources import split_labels

log = logging.getLogger("wristflow")


def pretrain(text: str) -> None:
    from wristflow.training.data import load_dataset
    from wristflow.training.resnet import train

    request = Training.model_validate_json(text)
    if options := request.network:
        train.pretrain(
            load_dataset(request.data, request.labels, stream=True),
            options,
            staged_for(request.out),
            request.seed,
        )


def fit(text: str) -> None:
    from wristflow.training.data import load_dataset

    request = Training.model_validate_json(text)
    staged = emptied(staged_for(request.out))
    dataset = load_dataset(request.data, request.labels, method(request.method).streams)
    people = len({subject.person for subject in dataset.subjects})
    log.info(
        "Training %s on %d people, with the labels %s", request.method, people, ", ".join(dataset.labels)
    )
    method(request.method).train(dataset, request.method_options(), staged, request.seed)
    (staged / RECIPE_FILE).write_text(_recipe(request), encoding="utf-8")


def install(text: str) -> None:
    install_model(Training.model_validate_json(text).out)


def install_model(out: str) -> None:
    """Copy the model to its folder. The card comes last, so a folder with a card is whole."""
    for path in sorted(_files(staged_for(out)), key=lambda path: path.name == CARD_FILE):
        with path.open("rb") as source, writing(Path(out, path.name)) as copy:
            shutil.copyfileobj(source, copy)


def evaluate(text: str) -> None:
    from wristflow.models.loading import load
    from wristflow.training import assessment
    from wristflow.training.data import load_dataset
    from wristflow.training.metrics import plot_confusion

    request = Evaluation.model_validate_json(text)
    model = load(request.model, request.predictions)
    dataset = load_dataset(request.data, request.labels, stream=True)
    for notice in model.notices:
        log.info(notice)
    if request.people == "test":
        dataset = assessment.held_out(model.card, dataset)
    if lacking := [label for label in dataset.labels if label not in (*model.labels, *model.card.sums)]:
        log.warning(
            "%s never predicts %s: is --labels the right column?", model.card.name, ", ".join(lacking)
        )
    result = assessment.assess(model, dataset, request.seed, request.rotate)
    plot_confusion(result.scores, Path(PLOT), model.card.name)
    Path(SCORES).write_text(json.dumps(result.as_dict(), indent=2) + "\n", encoding="utf-8")


def staged_for(out: str) -> Path:
    """A trainer names its model after this folder, and may keep checkpoints in it."""
    folder = Path(STAGED, Path(out).name)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def emptied(folder: Path) -> Path:
    """A folder without its files. Checkpoints, which are in a folder of their own, stay."""
    for stale in _files(folder):
        stale.unlink()
    return folder


def _files(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.is_file()]


def _recipe(request: Training) -> str:
    """A config file that trains the same model again. The data are named without their folders."""
    table, column = split_labels(request.labels)
    sets = json.dumps([Path(folder).name for folder in request.data])
    values: dict[str, Any] = {"method": request.method, "seed": request.seed, **request.options}
    return (
        f"# Trained on {sets} with the labels {json.dumps(f'{table.name}:{column}')}. To repeat it:\n"
        f"# wristflow train --configfile {RECIPE_FILE} --data DIR --labels FILE:COLUMN --out MODEL\n"
        + yaml.safe_dump(values, sort_keys=False, allow_unicode=True, width=100)
    )


def main(job: str, text: str, log_file: str) -> int:
    function = {function.__name__: function for function in (pretrain, fit, install, evaluate)}[job]
    return logged(lambda: function(text), log_file)


def logged(job: Callable[[], None], log_file: str) -> int:
    """Run a job, with its messages both in its log and on the terminal."""
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler())
    log.addHandler(logging.FileHandler(log_file, "w", encoding="utf-8"))
    try:
        job()
    except WristflowError as error:
        log.error("error: %s", error)
        return 1
    except Exception:
        log.exception("The job failed.")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
