"""The kinds of model, and the folder that a model's name stands for. This imports nothing heavy."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from wristflow.errors import ModelError
from wristflow.locations import RESOURCES, cache_dir
from wristflow.models.card import CARD_FILE


@dataclass(frozen=True)
class Kind:
    """What the planner must know of a kind of model without loading it."""

    implementation: str  # module:class
    reads_raw: bool  # it is given a `RawSignal`; otherwise `Epochs`
    is_network: bool  # it can use a GPU, and heeds `predictions.precision`
    version: int = 1  # raise this whenever the kind's predictions change
    segments: bool = False  # it finds the ends of bouts itself, so evaluation must not align windows to them


KINDS = {
    "resnet": Kind("wristflow.models.resnet.model:NetworkModel", reads_raw=True, is_network=True),
    "cutpoints": Kind("wristflow.models.cutpoints:CutpointsModel", reads_raw=False, is_network=False),
    "cutpoints-forest": Kind(
        "wristflow.models.cutpoints_forest:CutpointsForestModel", reads_raw=False, is_network=False
    ),
    "paris": Kind("wristflow.models.paris.model:ParisModel", reads_raw=True, is_network=False, segments=True),
}


@dataclass(frozen=True)
class Published:
    """A model that Oxford publishes for ActiNet, which is downloaded and imported on first use."""

    file: str
    md5: str
    labels: tuple[str, ...]

    @property
    def url(self) -> str:
        """Where it is downloaded from: Oxford's server, or the mirror in $WRISTFLOW_MODEL_MIRROR."""
        return f"{(os.environ.get('WRISTFLOW_MODEL_MIRROR') or PUBLISHED_AT).rstrip('/')}/{self.file}"

    @property
    def download(self) -> Path:
        """Where the file is kept. A copy that is put there by hand is used without a network."""
        return cache_dir() / "models" / self.file

    @property
    def folder(self) -> Path:
        return cache_dir() / "models" / self.file.partition(".")[0]


PUBLISHED_AT = "https://wearables-files.ndph.ox.ac.uk/files/models/actinet"
PUBLISHED = {
    "actinet-walmsley": Published(
        "ssl-ukb-c24-rw-30s-20260128.joblib.lzma",
        "a829041ba84b18084b4b2897fb1b36a6",
        ("light", "moderate-vigorous", "sedentary", "sleep"),
    ),
    "actinet-willetts": Published(
        "ssl-ukb-c24-mw-30s-20260128.joblib.lzma",
        "59a9492b50ee922c7a31f88888c5f14b",
        ("bicycling", "mixed", "sit-stand", "sleep", "vehicle", "walking"),
    ),
}


def bundled() -> dict[str, Path]:
    """The models that come with wristflow, by name."""
    return {card.parent.name: card.parent for card in sorted((RESOURCES / "models").glob(f"*/{CARD_FILE}"))}


def folder_of(model: str | os.PathLike[str]) -> Path:
    """The folder of a model given by name or by path. A published model's may not exist yet."""
    if isinstance(model, str) and model in bundled():
        return bundled()[model]
    if isinstance(model, str) and model in PUBLISHED:
        return PUBLISHED[model].folder
    if Path(model).is_dir():
        return Path(model).absolute()
    names = ", ".join([*bundled(), *PUBLISHED])
    raise ModelError(f"there is no model {os.fspath(model)!r}: give a folder or one of {names}")


def ready_folder(model: str | os.PathLike[str]) -> Path:
    """The folder of a model that can be loaded now. Nothing is downloaded, so compute nodes may call this."""
    folder = folder_of(model)
    if isinstance(model, str) and model in PUBLISHED and not (folder / CARD_FILE).exists():
        raise ModelError(f"{model} has not been fetched yet: run `wristflow model fetch {model}`")
    return folder


def checksum(folder: Path) -> str:
    """SHA-256 over the names and content of a model's card and weights."""
    digest = hashlib.sha256()
    for path in [folder / CARD_FILE, *sorted(folder.glob("*.safetensors"))]:
        with path.open("rb") as file:
            digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
