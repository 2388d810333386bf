"""The config of an evaluation study."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from wristflow.settings.base import Section

Design = Literal["within", "across", "arms"]
NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_+-]*"  # a name becomes part of a path


def _checked(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError(f"{name!r} must be letters, digits, `_`, `+` and `-`")
    return name


Name = Annotated[str, AfterValidator(_checked)]
Folder = Annotated[str, AfterValidator(lambda folder: os.path.normpath(Path(folder).absolute()))]
Labels = Annotated[str, AfterValidator(lambda labels: os.path.join(Path.cwd(), labels))]  # noqa: PTH118


class Candidate(Section):
    """One way of training a model."""

    method: str = Field(description="Any `--method` of `wristflow train`.")
    options: dict[str, Any] = Field({}, description="The method's options.")
    labels: Labels | None = Field(None, description="FILE:COLUMN, if it differs from the study's.")
    designs: tuple[Design, ...] | None = Field(
        None, description="Its designs, if they differ from the study's."
    )
    against: Name | None = Field(
        None, description="The model that it is tested against; by default the first with the same labels."
    )


class StudySettings(Section):
    """What to train, on which labelled sets, and how to test it. Paths count from the current folder."""

    outdir: Folder = Field("study", validate_default=True, description="The folder for the results.")
    labels: Labels = Field(description="FILE:COLUMN, as for `wristflow train`.")
    sets: dict[Name, Annotated[tuple[Folder, ...], Field(min_length=1)]] = Field(
        min_length=1, description="Each labelled set's folders."
    )
    arms: tuple[Name, ...] = Field(
        (), description="The sets whose two folders are the same people's two arms."
    )
    models: dict[Name, Candidate] = Field({}, description="The models to compare, by name.")
    designs: tuple[Design, ...] = Field(
        ("within", "across", "arms"),
        description="`within` leaves one person out of a set, `across` trains on one set and tests on "
        "each other, and `arms` trains on one arm and tests on a left-out person's other.",
    )
    people: Literal["all", "tuning", "reporting"] = Field(
        "all",
        description="`tuning` keeps the first, third and so on of each set's people by name, and "
        "`reporting` the others, so that options are chosen on some people and reported on the rest.",
    )
    folds: int | None = Field(
        None, ge=2, description="Leave people out in this many groups, rather than one at a time."
    )
    jobs: int = Field(2, ge=1, description="Jobs that share the folds of one model and set.")
    segmentation: bool = Field(False, description="Score change-point detection on every set.")
    spearman: tuple[Name, ...] = Field(
        (),
        description="The sets on all of whose people to correlate each measure and rate with intensity.",
    )
    spearman_labels: Labels | None = Field(None, description="FILE:COLUMN of the intensities for that.")
    seed: int = Field(
        0, ge=0, lt=2**32, description="Seeds the training, the folds and the order of the bouts."
    )
    mem_mb: int = Field(4000, gt=0, description="Memory that a job asks a cluster for.")
    runtime_min: int = Field(240, gt=0, description="Time that a job asks a cluster for.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in (*self.arms, *self.spearman):
            if name not in self.sets:
                raise ValueError(f"{name!r} is not one of the sets")
        if any(len(self.sets[name]) != 2 for name in self.arms):
            raise ValueError("a set in `arms` must have exactly two folders")
        for name, model in self.models.items():
            if model.against and model.against not in self.models:
                raise ValueError(f"{name} is to be tested against {model.against!r}, which is not a model")
            if model.against and self.labels_of(model.against) != self.labels_of(name):
                raise ValueError(f"{name} cannot be tested against {model.against}: their labels differ")
        return self

    def labels_of(self, model: str) -> str:
        return self.models[model].labels or self.labels

    def designs_of(self, model: str) -> tuple[Design, ...]:
        own = self.models[model].designs
        return self.designs if own is None else own

    def rival_of(self, model: str) -> str | None:
        """The model that `model` is tested against."""
        first = next(name for name in self.models if self.labels_of(name) == self.labels_of(model))
        rival = self.models[model].against or first
        return None if rival == model else rival
