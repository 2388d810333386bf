"""What `workflow/train.smk` is asked to do, and where its files go. This imports nothing heavy."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, Field, ValidationError

from wristflow.errors import ConfigError
from wristflow.locations import BUNDLE
from wristflow.models import catalogue
from wristflow.models.card import CARD_FILE, Card, check_labels
from wristflow.settings.base import Section
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.training import ResnetOptions
from wristflow.training.methods import method
from wristflow.training.sources import LabelTable, split_labels, subject_files

SNAKEFILE = BUNDLE / "workflow" / "train.smk"
VERSION = 1  # raise this whenever a job's results change

WORK = ".training"  # under the model's folder; the jobs run there, and their paths below are relative to it
PRETRAINED = "pretrained"
FITTED = "fitted"
STAGED = "staged"  # holds the model until it is whole
INSTALLED = f"../{CARD_FILE}"
RECIPE_FILE = "recipe.yaml"
SCORES = "scores.json"
PLOT = "confusion.png"

MAX_THREADS = 8  # a CPU trains a network no faster with more
RUNTIME_MIN = 1440
BASE_MEM_MB = 4000
MEM_PER_FILE_BYTE = {".parquet": 80, ".gz": 4, ".csv": 1}  # in memory, against on disk

M = TypeVar("M", bound=BaseModel)


def checked(model: type[M], values: Mapping[str, Any], source: str) -> M:
    """`values` as a `model`, or an error that names every unknown key and bad value."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = (
            f"{source}: {'.'.join(map(str, problem['loc']))}: "
            + ("is not an option" if problem["type"] == "extra_forbidden" else problem["msg"])
            for problem in error.errors()
        )
        raise ConfigError("\n".join(problems)) from None


class Request(Section):
    """What training and evaluation share. Snakemake runs a job again when its text or its files change."""

    data: tuple[str, ...] = Field(min_length=1, description="Folders of labelled recordings.")
    labels: str = Field(description="`FILE:COLUMN`, the table that maps activities to labels.")
    seed: int = Field(0, ge=0, lt=2**32, description="The seed of every split and random draw.")
    version: int = VERSION

    def resolved(self) -> Self:
        """The same with absolute paths, after a check that the data and the labels can be found."""
        subject_files(self.data)
        LabelTable.read(self.labels)
        table, column = split_labels(self.labels)
        data = tuple(os.path.abspath(folder) for folder in self.data)  # noqa: PTH100 (links keep their names)
        return self.model_copy(update={"data": data, "labels": f"{table.absolute()}:{column}"})

    def files(self) -> list[Path]:
        return [split_labels(self.labels)[0], *subject_files(self.data)]

    def mem_mb(self) -> int:
        sizes = [path.stat().st_size * MEM_PER_FILE_BYTE[path.suffix] for path in subject_files(self.data)]
        return BASE_MEM_MB + ((max(sizes) if self.streams else sum(sizes)) >> 20)

    @property
    def streams(self) -> bool:
        """Whether the jobs hold one labelled file in memory at a time."""
        return True


class Training(Request):
    method: str = Field(description="The trainer.")
    out: str = Field(description="The model folder to write.")
    options: dict[str, Any] = Field({}, description="The method's own options.")

    def method_options(self) -> Section:
        return checked(method(self.method).options_type(), self.options, f"--method {self.method}")

    def resolved(self) -> Self:
        out, options = Path(self.out).resolve(), self.method_options()
        if out.exists() and not out.is_dir():
            raise ConfigError(f"--out {self.out} is a file, and a model is a folder")
        check_labels(LabelTable.read(self.labels).labels, self.labels)
        values = options.model_dump(mode="json")
        if isinstance(options, ResnetOptions):
            values["start_from"] = options.start_from and model_or_file(options.start_from)
            recordings = options.pretraining.recordings
            values["pretraining"]["recordings"] = [str(Path(path).absolute()) for path in recordings]
            if absent := [path for path in recordings if not Path(path).exists()]:
                raise ConfigError(f"pretraining.recordings: {absent[0]} does not exist")
        return super().resolved().model_copy(update={"out": str(out), "options": values})

    @property
    def streams(self) -> bool:
        return method(self.method).streams

    @property
    def network(self) -> ResnetOptions | None:
        """The options, if what is trained is a network."""
        options = self.method_options()
        return options if isinstance(options, ResnetOptions) else None

    @property
    def device(self) -> str:
        return self.network.device if self.network else "cpu"

    def files(self) -> list[Path]:
        source = self.network and self.network.start_from
        if not source:
            return super().files()
        return super().files() + ([Path(source)] if Path(source).is_file() else _model_files(source))


class Evaluation(Request):
    model: str = Field(description="A model's name or folder.")
    outdir: str = Field(description="The folder for the scores and the confusion plot.")
    people: Literal["all", "test"] = Field(
        "all", description="Everyone, or those the card calls test people."
    )
    rotate: bool = Field(False, description="Turn each person's recording by a random rotation.")
    predictions: PredictionSettings = Field(PredictionSettings(), description="The device and precision.")

    def resolved(self) -> Self:
        Card.read(catalogue.ready_folder(self.model))
        paths = {"model": model_or_file(self.model), "outdir": str(Path(self.outdir).resolve())}
        return super().resolved().model_copy(update=paths)

    @property
    def device(self) -> str:
        return self.predictions.device

    def files(self) -> list[Path]:
        return super().files() + _model_files(self.model)


def model_or_file(name: str) -> str:
    if name in catalogue.bundled() or name in catalogue.PUBLISHED:
        return name
    return str(Path(name).absolute() if Path(name).is_file() else catalogue.folder_of(name))


def _model_files(name: str) -> list[Path]:
    folder = catalogue.ready_folder(name)
    return [folder / CARD_FILE, *sorted(folder.glob("*.safetensors"))]


class Plan:
    """What the rules ask of a config. One with `model` evaluates, one with `method` trains."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.request: Training | Evaluation | None = None
        self.workdir, self.targets = Path(), list[str]()
        self.pretrains = False
        if "model" in config:
            self.request = checked(Evaluation, config, "the config").resolved()
            self.workdir, self.targets = Path(self.request.outdir), [SCORES]
        elif config:
            self.request = training = checked(Training, config, "the config").resolved()
            self.workdir, self.targets = Path(training.out, WORK), [FITTED, INSTALLED]
            self.pretrains = bool(training.network and training.network.pretraining.epochs)

    @property
    def _asked(self) -> Training | Evaluation:
        if self.request is None:
            raise ConfigError("the config must give `data` and `labels`, and `method` and `out` or a `model`")
        return self.request

    def text(self, _wildcards: object) -> str:
        return self._asked.model_dump_json()

    def stamp(self, _wildcards: object) -> str:
        """A digest of the files that the jobs read.

        As a rule's inputs they would count only when newer, and a brace in a name would be a wildcard.
        """
        facts = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in self._asked.files()]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def mem_mb(self, _wildcards: object) -> int:
        return self._asked.mem_mb()

    def gpu(self) -> dict[str, int]:
        """A job asks for a GPU only when the device is set to one."""
        return {"gpu": 1} if self.request and self.request.device.startswith("cuda") else {}
