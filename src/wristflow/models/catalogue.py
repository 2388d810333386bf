"""The kinds of model, and the folder that a model's name stands for. This imports nothing heavy."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from wristflow.errors import ModelError
from wristflow.locations import RESOURCES
from wristflow.models.card import CARD_FILE


@dataclass(frozen=True)
class Kind:
    """What the planner must know of a kind of model without loading it."""

    implementation: str  # module:class
    reads_raw: bool  # it is given a `RawSignal`; otherwise `Epochs`
    is_network: bool  # it can use a GPU, and heeds `predictions.precision`
    version: int = 1  # raise this whenever the kind's predictions change


KINDS = {
    "resnet": Kind("wristflow.models.resnet.model:NetworkModel", reads_raw=True, is_network=True),
    "cutpoints": Kind("wristflow.models.cutpoints:CutpointsModel", reads_raw=False, is_network=False),
    "cutpoints-forest": Kind(
        "wristflow.models.cutpoints_forest:CutpointsForestModel", reads_raw=False, is_network=False
    ),
    "paris": Kind("wristflow.models.paris.model:ParisModel", reads_raw=True, is_network=False),
}


def bundled() -> dict[str, Path]:
    """The models that come with wristflow, by name."""
    return {card.parent.name: card.parent for card in sorted((RESOURCES / "models").glob(f"*/{CARD_FILE}"))}


def folder_of(model: str | os.PathLike[str]) -> Path:
    """The folder of a model given by name or by path. A published model's may not exist yet."""
    if isinstance(model, str) and model in bundled():
        return bundled()[model]
    if Path(model).is_dir():
        return Path(model).absolute()
    raise ModelError(
        f"there is no model {os.fspath(model)!r}: give a folder or one of {', '.join(bundled())}"
    )


def checksum(folder: Path) -> str:
    """SHA-256 over the names and content of a model's card and weights."""
    digest = hashlib.sha256()
    for path in [folder / CARD_FILE, *sorted(folder.glob("*.safetensors"))]:
        with path.open("rb") as file:
            digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
