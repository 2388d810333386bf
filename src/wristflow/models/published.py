"""Download one of Oxford's published models into the cache, once, and import it."""

import hashlib
import http.client
import pkgutil
import sys
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock

from wristflow import atomic
from wristflow.errors import ModelError
from wristflow.models.card import CARD_FILE
from wristflow.models.catalogue import PUBLISHED, Published

TIMEOUT_S = 60
MAX_BYTES = 8 << 30  # a network takes about 40 MB, and a forest hundreds
LICENCE, CITATIONS = Published.licence, Published.citations  # of ActiNet's models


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
    print(f"{name}: {model.licence}", file=sys.stderr)
    is_new = not model.download.exists()
    if is_new:
        _download(name, model)
    elif model.md5 and (found := _md5(model.download)) != model.md5:
        raise ModelError(
            f"{model.download} has the MD5 {found}, and should have {model.md5}: "
            f"delete it, or replace it with {model.url}"
        )
    try:
        pkgutil.resolve_name(model.importer)(
            model.download,
            model.folder,
            name=name,
            description=f"Oxford's published {model.tool} model {model.file}.",
            training_data=model.training_data,
            licence=model.licence,
            citations=model.citations,
        )
    except ModelError as error:
        if model.md5:
            raise
        if not is_new:
            raise ModelError(f"{error}\nDelete it, or replace it with {model.url}") from None
        model.download.unlink()  # without a checksum, only the import can tell that the wrong thing came
        raise ModelError(_by_hand(name, model, str(error))) from None


def _download(name: str, model: Published) -> None:
    """Put the file in its place only if it is whole."""
    with atomic.replacing(model.download) as partial:
        with partial.open("wb") as file:
            file.writelines(_blocks(name, model))
        if model.md5 and (found := _md5(partial)) != model.md5:
            raise ModelError(_by_hand(name, model, f"what arrived has the MD5 {found}"))


def _blocks(name: str, model: Published) -> Iterator[bytes]:
    try:
        with urllib.request.urlopen(model.url, timeout=TIMEOUT_S) as response:
            size, promised = 0, response.headers.get("Content-Length")
            while block := response.read(1 << 20):
                if (size := size + len(block)) > MAX_BYTES:
                    raise ValueError(f"it is larger than {MAX_BYTES >> 20} MiB")
                yield block
            if not model.md5 and promised and size != int(promised):
                raise ValueError(f"only {size} of its {promised} bytes arrived")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise ModelError(_by_hand(name, model, str(getattr(error, "reason", error)))) from None


def _by_hand(name: str, model: Published, cause: str) -> str:
    checksum = f" (MD5 {model.md5})" if model.md5 else ""
    return (
        f"{name} could not be downloaded: {cause}.\n"
        f"On a machine with a network, fetch {model.url}{checksum},\n"
        f"put it at {model.download}, and run this again."
    )


def _md5(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
