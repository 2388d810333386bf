"""A model, as far as it can be known without loading it."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel

from wristflow.errors import ConfigError
from wristflow.models import catalogue
from wristflow.models.card import CARD_FILE, Card
from wristflow.settings.config import Config

_UNFETCHED_NETWORK_CPU_S = 130  # for a week; the published networks have 44 MB of weights


class ModelChoice(BaseModel):
    name: str
    folder: Path
    kind: str
    sha256: str  # of its card and weights; empty for a published model that has not been fetched
    week_cpu_s: float
    rate_hz: float = 0

    @classmethod
    def of(cls, name: str, config: Config, fetch: bool = False) -> Self:
        """The model that a setting names. `fetch` downloads a published one that is not in the cache."""
        if published := catalogue.PUBLISHED.get(name):
            folder, kind = published.folder, catalogue.KINDS[published.kind]
            if not (folder / CARD_FILE).exists():
                if not fetch:
                    cost = _UNFETCHED_NETWORK_CPU_S if kind.is_network else kind.base_cpu_s
                    return cls(name=name, folder=folder, kind=published.kind, sha256="", week_cpu_s=cost)
                from wristflow.models import published as downloads

                downloads.fetch(name)
        else:
            is_folder = name not in catalogue.bundled() and config.path(name).is_dir()
            folder = config.path(name).resolve() if is_folder else catalogue.folder_of(name)
            name = folder.name
        card = Card.read(folder)
        if card.kind not in catalogue.KINDS:
            raise ConfigError(f"{folder}: this version of wristflow has no kind of model {card.kind!r}")
        return cls(
            name=name,
            folder=folder,
            kind=card.kind,
            sha256=catalogue.checksum(folder),
            week_cpu_s=catalogue.KINDS[card.kind].week_cpu_s(folder),
            rate_hz=card.rate_hz,
        )

    def require_unchanged(self) -> None:
        if catalogue.checksum(self.folder) != self.sha256:
            raise ConfigError(f"{self.folder}: the model has changed since this run began; run again")

    @property
    def traits(self) -> catalogue.Kind:
        return catalogue.KINDS[self.kind]
