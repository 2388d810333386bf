"""The whole config, and its validation."""

import difflib
import os
import zoneinfo
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from wristflow.errors import ConfigError
from wristflow.settings.base import Protocol, Section, merged
from wristflow.settings.cluster import SlurmSettings
from wristflow.settings.cohort import CohortSettings
from wristflow.settings.compare import CompareSettings
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.ggir import GgirSettings
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.steps import StepSettings
from wristflow.settings.summaries import SummarySettings

DEFAULT_OUTDIR = "results"
MAX_SHARDS = 600  # three jobs each, and no folder of Snakemake's may pass 2,000 entries

#: Settings that say where and how a run happens, and change no result.
_OPERATIONAL = {"outdir", "relative_to", "strict", "shards", "slurm", "compare"}


class Config(Section):
    """A run: which recordings, where the results go, and each stage's settings."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    PROTOCOLS: ClassVar[dict[str, dict[str, Any]]] = {"accelerometer": {"timezone": "Europe/London"}}

    recordings: str | list[str] = Field(
        "data/",
        min_length=1,
        description="A file, a folder (searched recursively), a glob, or a list of those; a sample sheet; "
        "or a provenance.json.",
    )
    pattern: str | None = Field(
        None, description="In a folder or glob, only file names like this count, such as `*.cwa`."
    )
    group_by: Literal["file", "folder"] = Field(
        "file", description="`folder` takes the files of each folder as one recording, named after it."
    )
    outdir: str = Field(DEFAULT_OUTDIR, min_length=1, description="The results folder.")
    relative_to: str | None = Field(
        None, description="The folder that relative paths start from; by default, the working directory."
    )
    protocol: Protocol = Field(
        "ukb", description="`ukb`, `actinet`, `accelerometer` or `ggir`: a set of defaults for the sections."
    )
    timezone: str | None = Field(
        None,
        description="Where the devices were worn, such as `Europe/London`; null keeps the device's clock. "
        "A sample sheet's `timezone` column wins.",
    )
    setup_timezone: str | None = Field(
        None, description="Where the devices' clocks were set, if that is not `timezone`."
    )
    strict: bool = Field(False, description="Exit with an error if any recording failed.")
    shards: int | None = Field(
        None, ge=1, le=MAX_SHARDS, description="Jobs per stage; by default, chosen from the work to be done."
    )
    reading: ReadingSettings = Field(default_factory=ReadingSettings)
    epochs: EpochSettings = Field(default_factory=EpochSettings)
    predictions: PredictionSettings = Field(default_factory=PredictionSettings)
    steps: StepSettings = Field(default_factory=StepSettings)
    summaries: SummarySettings = Field(default_factory=SummarySettings)
    ggir: GgirSettings = Field(default_factory=GgirSettings)
    cohort: CohortSettings = Field(default_factory=CohortSettings)
    compare: CompareSettings = Field(default_factory=CompareSettings)
    slurm: SlurmSettings = Field(default_factory=SlurmSettings)

    @model_validator(mode="before")
    @classmethod
    def _under_protocol(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        values = {**cls.PROTOCOLS.get(str(given.get("protocol")), {}), **given}
        for name, section in sections().items():
            own = values.get(name) or {}  # a heading with nothing below it is null in YAML
            if isinstance(own, dict):
                values[name] = merged(section.PROTOCOLS.get(str(values.get("protocol")), {}), own)
        return values

    @field_validator("timezone", "setup_timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is None:
            return None
        for zone in zoneinfo.available_timezones():
            if zone.lower() == name.strip().lower():
                return zone
        raise ValueError("not a time zone; use a name such as Europe/London")

    def path(self, written: str) -> Path:
        """A path of this config, made absolute."""
        return absolute(written, self.relative_to)

    @property
    def sources(self) -> list[str]:
        """`recordings`, made absolute."""
        written = [self.recordings] if isinstance(self.recordings, str) else self.recordings
        return [str(self.path(source)) for source in written]

    def resolved(self) -> dict[str, Any]:
        """Every setting that can change a result, as in a config file, with absolute paths."""
        values = self.model_dump(mode="json", exclude=_OPERATIONAL)
        values["recordings"] = self.sources
        for section, name in (("epochs", "calibration_from"), ("summaries", "sleep_diary")):
            if written := values[section][name]:
                values[section][name] = str(self.path(written))
        return values


def sections() -> dict[str, type[Section]]:
    """The config's sections, by name."""
    fields = Config.model_fields.items()
    return {name: inner for name, field in fields if (inner := section_of(field.annotation))}


def section_of(annotation: Any) -> type[Section] | None:
    """The group of settings that a field holds, if it holds one."""
    kinds = (annotation, *get_args(annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)


def absolute(written: str, relative_to: str | None) -> Path:
    return Path(relative_to or Path.cwd(), os.path.expanduser(written)).absolute()  # noqa: PTH111


def validated(values: Mapping[str, Any], source: str = "the config") -> Config:
    """The config of `values`, or an error that names every unknown key and bad value."""
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        raise ConfigError("\n".join(f"{source}: {_explain(problem)}" for problem in error.errors())) from None


def _explain(problem: Mapping[str, Any]) -> str:
    name = ".".join(map(str, problem["loc"]))
    if problem["type"] in ("extra_forbidden", "invalid_key"):
        known = _names(Config)
        leaf = str(problem["loc"][-1]).lower()
        close = [full for full in known if full.rpartition(".")[2] == leaf]
        close = difflib.get_close_matches(name.lower(), close or known, 1, 0 if close else 0.6)
        return f"{name} is not a setting" + (f"; did you mean {close[0]}?" if close else "")
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "model_type":
        message = "must be a section, with its settings indented below it"
    value = "" if isinstance(problem["input"], dict) else f" is {problem['input']!r}"
    return f"{name or 'the top level'}{value}: {message}"


def _names(model: type[BaseModel], prefix: str = "") -> list[str]:
    names = []
    for name, field in model.model_fields.items():
        names.append(prefix + name)
        if inner := section_of(field.annotation):
            names += _names(inner, f"{prefix}{name}.")
    return names
