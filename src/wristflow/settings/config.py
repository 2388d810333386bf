"""The whole config, and its validation."""

import difflib
import os
import re
import zoneinfo
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, get_args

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
MAX_SHARDS = 600
MAIN = "main"  # the analysis of the top-level settings
ANALYSIS_NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,49}"

#: Settings that say where and how a run happens, and change no result.
_OPERATIONAL = {
    "outdir",
    "relative_to",
    "strict",
    "shards",
    "slurm",
    "compare",
    "container",
    "part",
    "analyses",
}
#: Settings of a run as a whole, which an analysis cannot change.
_RUN_WIDE = (_OPERATIONAL - {"compare"}) | {"recordings", "pattern", "group_by"}
#: What `summaries.ukb_definitions: 2016` implies for the stages before the summaries.
_EPOCHS_OF_2016 = {"clipping": "at_range", "calibration": {"method": "unweighted", "accept": "reach"}}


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
    part: str | None = Field(
        None, description="Run only the Kth of N parts of the cohort, written `K/N`. See `wristflow merge`."
    )
    container: str | None = Field(
        None,
        description="An Apptainer image of `envs/wristflow.def`, for jobs to run in under `--sdm apptainer`.",
    )
    analyses: dict[str, dict[str, Any] | None] = Field(
        {},
        description="Further analyses by name, each with the settings that it changes, such as "
        "`strict: {summaries: {min_wear_hours: 120}}`. Their tables go to `analyses/<name>/`.",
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
                defaults = section.PROTOCOLS.get(str(values.get("protocol")), {})
                values[name] = merged(merged(defaults, _implied(given) if name == "epochs" else {}), own)
        return values | {"analyses": values.get("analyses") or {}}

    @model_validator(mode="wrap")
    @classmethod
    def _with_analyses(cls, given: Any, handler: Callable[[Any], Self]) -> Self:
        """Resolve each analysis from the settings as written, so that its protocol's defaults apply."""
        config = handler(given)
        if isinstance(given, Mapping) and config.analyses:
            resolved = {name: _analysis(name, given, own or {}) for name, own in config.analyses.items()}
            if len({name.lower() for name in resolved}) < len(resolved):
                raise ValueError(
                    "analyses: two names differ in their capitals only, so they could share a folder"
                )
            vars(config)["analyses"] = resolved
        return config

    @model_validator(mode="after")
    def _ggir_has_its_input(self) -> Self:
        if self.ggir.reports and not self.epochs.block_statistics:
            raise ValueError("ggir.reports needs epochs.block_statistics: true")
        return self

    def analysis(self, name: str) -> "Config":
        """The config of one analysis, as if it were run by itself."""
        if name == MAIN:
            return self.model_copy(update={"analyses": {}})
        shared = self.model_dump(include=_RUN_WIDE - {"analyses"})
        return Config.model_validate(shared | (self.analyses[name] or {}))

    @field_validator("part")
    @classmethod
    def _known_part(cls, written: str | None) -> str | None:
        if written is None:
            return None
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", written)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise ValueError("write it as K/N, with K from 1 to N")
        return f"{int(match[1])}/{int(match[2])}"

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


def _implied(given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults of the epochs that follow from settings of later stages."""

    def written(section: str, name: str) -> Any:
        values = given.get(section)
        return values.get(name) if isinstance(values, Mapping) else getattr(values, name, None)

    implied = _EPOCHS_OF_2016 if str(written("summaries", "ukb_definitions")) == "2016" else {}
    return implied | ({"block_statistics": True} if written("ggir", "reports") else {})


def _analysis(name: str, main: Mapping[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Every setting of an analysis, but those of the run as a whole."""
    if not re.fullmatch(ANALYSIS_NAME, name) or name.lower() == MAIN:
        raise ValueError(
            f"analyses.{name}: name it in up to 50 letters, digits, _, . and -, and not `{MAIN}`"
        )
    if fixed := sorted(_RUN_WIDE & own.keys()):
        raise ValueError(
            f"analyses.{name}.{fixed[0]} is a setting of the whole run, so an analysis cannot change it"
        )
    inherited = {
        key: v.model_dump() if isinstance(v, BaseModel) else v for key, v in main.items() if key != "analyses"
    }
    if inherited.get("compare"):  # the main analysis's reference table would fail a variant
        inherited["compare"] = inherited["compare"] | {"table": None}
    own = {key: value for key, value in own.items() if value is not None or key not in sections()}
    try:
        return Config.model_validate(merged(inherited, own)).model_dump(mode="json", exclude=_RUN_WIDE)
    except ValidationError as error:
        raise ValueError("; ".join(f"analyses.{name}: {_explain(one)}" for one in error.errors())) from None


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
    if message.startswith("analyses"):
        return str(message)
    if problem["type"] in ("model_type", "dict_type"):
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
