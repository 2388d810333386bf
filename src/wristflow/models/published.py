"""Download one of Oxford's published models into the cache, once, and import it."""

import hashlib
import http.client
import sys
import urllib.request
import uuid
from pathlib import Path

from filelock import FileLock

from wristflow.errors import ModelError
from wristflow.models.card import CARD_FILE
from wristflow.models.catalogue import PUBLISHED, Published

TIMEOUT_S = 60
MAX_BYTES = 256 << 20  # the files take about 40 MB
LICENCE = (
    "Copyright the University of Oxford, for academic, non-commercial use only: "
    "see https://github.com/OxWearables/actinet/blob/master/LICENSE.md"
)
CITATIONS = (
    "Yuan et al. 2024. Self-supervised learning for human activity recognition using 700,000 person-days "
    "of wearable data. npj Digital Medicine.",
    "Chan et al. 2024. CAPTURE-24: a large dataset of wrist-worn activity tracker data collected in the "
    "wild for human activity recognition. Scientific Data.",
)


def fetch(name: str) -> Path:
    """The folder of a published model. The network is used only if the cache lacks its file."""
    if name not in PUBLISHED:
        raise ModelError(f"there is no published model {name!r}: choose from {', '.join(PUBLISHED)}")
    model = PUBLISHED[name]
    if not (model.folder / CARD_FILE).exists():
        try:
            model.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(model.folder / ".lock"):
                if not (model.folder / CARD_FILE).exists():  # another run may have been first
                    _install(name, model)
        except OSError as error:
            raise ModelError(
                f"{name} cannot be kept in {model.folder.parent}: {error.strerror or error}. "
                "Set WRISTFLOW_CACHE to a folder that you can write to and compute nodes can read."
            ) from None
    return model.folder


def _install(name: str, model: Published) -> None:
    print(f"{name}: {LICENCE}", file=sys.stderr)
    if not model.download.exists():
        _download(name, model)
    elif (found := _md5(model.download)) != model.md5:
        raise ModelError(
            f"{model.download} has the MD5 {found}, and should have {model.md5}: "
            f"delete it, or replace it with {model.url}"
        )
    from wristflow.models.resnet.importing import import_actinet

    import_actinet(
        model.download,
        model.folder,
        name=name,
        description=f"Oxford's published ActiNet model {model.file}.",
        training_data="Self-supervised on UK Biobank, then fine-tuned on CAPTURE-24 (free living).",
        licence=LICENCE,
        citations=CITATIONS,
    )


def _download(name: str, model: Published) -> None:
    """Put the file in its place only if it is whole."""
    partial = model.download.with_name(f".partial-{uuid.uuid4().hex}")
    try:
        partial.write_bytes(_content(name, model))
        if (found := _md5(partial)) != model.md5:
            raise ModelError(_by_hand(name, model, f"what arrived has the MD5 {found}"))
        partial.replace(model.download)
    finally:
        partial.unlink(missing_ok=True)


def _content(name: str, model: Published) -> bytes:
    try:
        with urllib.request.urlopen(model.url, timeout=TIMEOUT_S) as response:
            return response.read(MAX_BYTES)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise ModelError(_by_hand(name, model, str(getattr(error, "reason", error)))) from None


def _by_hand(name: str, model: Published, cause: str) -> str:
    return (
        f"{name} could not be downloaded: {cause}.\n"
        f"On a machine with a network, fetch {model.url} (MD5 {model.md5}),\n"
        f"put it at {model.download}, and run this again."
    )


def _md5(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
