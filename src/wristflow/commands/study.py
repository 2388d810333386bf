"""The plan of an evaluation study: its jobs, and what each depends on. This imports nothing heavy."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from wristflow.commands.training import checked
from wristflow.errors import ConfigError
from wristflow.locations import BUNDLE
from wristflow.models.catalogue import KINDS
from wristflow.settings.study import StudySettings
from wristflow.training.methods import method
from wristflow.training.sources import LabelTable, split_labels, subject_files

SNAKEFILE = BUNDLE / "workflow" / "study.smk"
VERSION = 1  # raise this whenever a job's results change

RESULTS = "jobs/{design}/{model}/{set}.{share}.json"
TRANSITIONS = "jobs/segmentation/{set}.csv"
SPEARMAN = "spearman/{set}.csv"
TABLES = {"scores": "scores.csv", "people": "people.csv", "tests": "tests.csv"}
PLOTS = "confusion"
SEGMENTATION = "segmentation.csv"


@dataclass(frozen=True)
class Job:
    """The parameters of one job. Snakemake runs it again when they or its input files change."""

    sets: Mapping[str, tuple[str, ...]]  # the one it is named after comes first
    labels: str
    details: Mapping[str, Any]

    @property
    def files(self) -> list[str]:
        recordings = subject_files(folder for folders in self.sets.values() for folder in folders)
        return [str(path) for path in (split_labels(self.labels)[0], *recordings)]

    @property
    def text(self) -> str:
        return json.dumps(vars(self))


@dataclass(frozen=True)
class Plan:
    settings: StudySettings

    @classmethod
    def of(cls, config: Mapping[str, Any], source: str = "the config") -> Self:
        """The study of a config. Without one it is empty, so that the workflow can still be linted."""
        if not config:
            return cls(StudySettings.model_construct(outdir=".", labels="", sets={}))
        plan = cls(checked(StudySettings, config, source))
        for model in plan.settings.models:
            plan.options(model)
        return plan

    def check_data(self) -> None:
        """Fail now, rather than in a job, if a folder or a table of labels is wrong."""
        settings = self.settings
        subject_files(folder for folders in settings.sets.values() for folder in folders)
        for labels in {settings.labels, settings.spearman_labels, *map(settings.labels_of, settings.models)}:
            if labels:
                LabelTable.read(labels)
        self.wanted(None)

    def wanted(self, _wildcards: object) -> list[str]:
        """The study's output files. Raises `ConfigError` if there are none."""
        if not self.targets():
            raise ConfigError(
                "the study has nothing to do: give it `models`, and the sets that its designs need"
            )
        return self.targets()

    def options(self, model: str) -> dict[str, Any]:
        candidate = self.settings.models[model]
        options = checked(
            method(candidate.method).options_type(), candidate.options, f"models.{model}.options"
        )
        return options.model_dump(mode="json")

    def results(self) -> list[str]:
        """The file of every job that trains and tests."""
        settings = self.settings
        sets = {
            "within": settings.sets,
            "across": settings.sets if len(settings.sets) > 1 else (),
            "arms": settings.arms,
        }
        return [
            RESULTS.format(design=design, model=model, set=name, share=share)
            for design in sets
            for model in settings.models
            if design in settings.designs_of(model)
            for name in sets[design]
            for share in range(1 if design == "across" else settings.jobs)
        ]

    def transitions(self) -> list[str]:
        return [TRANSITIONS.format(set=name) for name in self.settings.sets]

    def targets(self) -> list[str]:
        return [
            *((*TABLES.values(), PLOTS) if self.results() else ()),
            *([SEGMENTATION] if self.settings.segmentation else ()),
            *(SPEARMAN.format(set=name) for name in self.settings.spearman),
        ]

    def _job(self, names: list[str], labels: str, **details: Any) -> Job:
        settings = self.settings
        common = {"people": settings.people, "seed": settings.seed, "version": VERSION}
        return Job({name: settings.sets[name] for name in names}, labels, common | details)

    def trial(self, wildcards: Mapping[str, str]) -> Job:
        settings = self.settings
        design, model, name = wildcards["design"], wildcards["model"], wildcards["set"]
        share = {"index": int(wildcards["share"]), "jobs": settings.jobs, "folds": settings.folds}
        return self._job(
            [name, *settings.sets] if design == "across" else [name],
            settings.labels_of(model),
            design=design,
            model=model,
            method=settings.models[model].method,
            options=self.options(model),
            share={} if design == "across" else share,
            kinds={key: kind.version for key, kind in KINDS.items()},
        )

    def segmentation(self, wildcards: Mapping[str, str]) -> Job:
        return self._job([wildcards["set"]], self.settings.labels, kind=KINDS["paris"].version)

    def spearman(self, wildcards: Mapping[str, str]) -> Job:
        labels = self.settings.spearman_labels or self.settings.labels
        return self._job([wildcards["set"]], labels, people="all", kind=KINDS["cutpoints"].version)

    def report(self) -> str:
        """The parameters of the job that makes the tables, as JSON."""
        rivals = {model: self.settings.rival_of(model) for model in self.settings.models}
        return json.dumps({"rivals": rivals, "results": self.results()})
