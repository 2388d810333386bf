"""The hashes that say what a result was made from."""

import hashlib
import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

_to_json = json.JSONEncoder(sort_keys=True, check_circular=False).encode


def digest(*parts: Any) -> str:
    """A hash of plain values: strings, numbers, None, and lists and dicts of them."""
    return digest_text(_to_json(parts))


def digest_text(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=16).hexdigest()


def changed_settings(section: BaseModel, *without: str) -> dict[str, Any]:
    """The settings that are not at their defaults, so that a later release's new setting changes no key."""
    return section.model_dump(mode="json", exclude_defaults=True, exclude=set(without))


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
