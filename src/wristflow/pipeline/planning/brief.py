"""What the head settles once for all jobs of a run, and the keys that follow from it."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import BaseModel

from wristflow.errors import ConfigError
from wristflow.models import catalogue
from wristflow.models.card import Card
from wristflow.pipeline.store.layout import STAGES, Layout
from wristflow.pipeline.store.ledger import Record
from wristflow.settings.config import Config
from wristflow.signal.version import VERSION as EPOCHS_VERSION
from wristflow.summary.version import VERSION as SUMMARIES_VERSION

_to_json = json.JSONEncoder(sort_keys=True, check_circular=False).encode


def digest(*parts: Any) -> str:
    """A key for plain values: strings, numbers, None, and lists of them."""
    return hashlib.blake2b(_to_json(parts).encode(), digest_size=16).hexdigest()


class Circumstances(NamedTuple):
    """What the sample sheet, the diary and the config say of one recording's days."""

    timezone: str | None
    setup_timezone: str | None
    diary: Sequence[Sequence[str]]


class ModelChoice(BaseModel):
    """A model, as far as it can be known without loading it."""

    name: str
    folder: Path
    kind: str
    identity: str  # its checksum; for a published model, that of the download
    weight_bytes: int

    @classmethod
    def of(cls, config: Config) -> Self:
        name = config.predictions.model
        if published := catalogue.PUBLISHED.get(name):
            return cls(
                name=name,
                folder=published.folder,
                kind="resnet",
                identity=published.md5,
                weight_bytes=44 << 20,
            )
        is_folder = name not in catalogue.bundled() and config.path(name).is_dir()
        folder = config.path(name).resolve() if is_folder else catalogue.folder_of(name)
        card = Card.read(folder)
        if card.kind not in catalogue.KINDS:
            raise ConfigError(f"{folder}: this version of wristflow has no kind of model {card.kind!r}")
        if not catalogue.KINDS[card.kind].reads_raw and card.rate_hz != config.epochs.measure_rate_hz:
            raise ConfigError(
                f"model {name} has thresholds for {card.rate_hz:g} Hz, which do not hold at "
                f"epochs.measure_rate_hz: {config.epochs.measure_rate_hz:g}"
            )
        size = sum(path.stat().st_size for path in folder.glob("*.safetensors"))
        return cls(
            name=folder.name,
            folder=folder,
            kind=card.kind,
            identity=catalogue.checksum(folder),
            weight_bytes=size,
        )

    def require_unchanged(self) -> None:
        if self.name not in catalogue.PUBLISHED and catalogue.checksum(self.folder) != self.identity:
            raise ConfigError(f"{self.folder}: the model has changed since this run began; run again")

    @property
    def traits(self) -> catalogue.Kind:
        return catalogue.KINDS[self.kind]


class Brief(BaseModel):
    """Frozen when a run starts, so that editing the config while jobs are queued changes nothing."""

    config: Config
    model: ModelChoice
    recipes: dict[str, str]  # per stage, a digest of its settings and its algorithm's version
    forced: tuple[str, ...] = ()  # rules that redo their work whatever the keys say
    passed_over: int = 0

    @classmethod
    def of(cls, config: Config, forced: Sequence[str] = (), passed_over: int = 0) -> Self:
        model = ModelChoice.of(config)
        versions = algorithm_versions(model)

        def chosen(section: BaseModel, *without: str) -> dict[str, Any]:
            # Defaults are left out, so that a new setting in a later release recomputes nothing.
            return section.model_dump(mode="json", exclude_defaults=True, exclude=set(without))

        settings = {
            "epochs": [chosen(config.reading), chosen(config.epochs, "calibration_from")],
            "predictions": [
                model.identity,
                chosen(config.predictions, "model", "device", "batch_windows")
                if model.traits.is_network
                else {},
            ],
            "summaries": [chosen(config.summaries, "sleep_diary"), config.cohort.ukb_timeseries],
        }
        recipes = {stage: digest(stage, versions[stage], settings[stage]) for stage in STAGES}
        return cls(config=config, model=model, recipes=recipes, forced=tuple(forced), passed_over=passed_over)

    def layout(self, outdir: Path) -> Layout:
        return Layout(outdir, self.model.name, self.config.cohort.ukb_timeseries)

    def epochs_key(self, sha256: str, borrowed: Sequence[float] | None) -> str:
        """Only a recording that cannot calibrate itself depends on what there is to borrow."""
        return digest(self.recipes["epochs"], sha256, borrowed)

    def later_key(self, stage: str, record: Record, circumstances: Circumstances) -> str:
        """The key of predictions or summaries, once the stage before is done."""
        upstream = record.outcomes[STAGES[STAGES.index(stage) - 1]].key
        own = [record.file_name, circumstances] if stage == "summaries" else []
        return digest(self.recipes[stage], upstream, own)


def algorithm_versions(model: ModelChoice) -> dict[str, int]:
    return {"epochs": EPOCHS_VERSION, "predictions": model.traits.version, "summaries": SUMMARIES_VERSION}
