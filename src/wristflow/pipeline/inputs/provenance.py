"""`provenance.json`: all that is needed to make a cohort's tables again."""

import hashlib
import importlib.metadata
import json
import platform
from pathlib import Path
from typing import Any, NamedTuple

from wristflow import __version__
from wristflow.atomic import writing
from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.discovery import Entry, Listing

FORMAT = 1

_PACKAGES = ("actipy", "numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy", "torch", "tzdata")


class Provenance(NamedTuple):
    """It holds no time, so that the same run gives the same file."""

    versions: dict[str, str]  # of wristflow, Python and the libraries that compute
    algorithms: dict[str, int]  # each stage's version
    settings: dict[str, Any]
    model: dict[str, Any]  # its checksum, and what its card says of it
    inputs: dict[str, str]  # the SHA-256 of other files that the settings name
    tables: dict[str, str]  # the SHA-256 of each
    passed_over: int
    recordings: list[dict[str, Any]]  # the fields of `discovery.Entry`, and size, sha256 and reason

    def listing(self) -> Listing:
        entries = [Entry(*(recording[name] for name in Entry._fields)) for recording in self.recordings]
        return Listing(entries, self.passed_over)


def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {"wristflow": __version__, "python": platform.python_version(), **libraries}


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_provenance(path: Path, provenance: Provenance, scratch: Path | None = None) -> None:
    """The recordings come last, a line each."""
    fields = {"format": FORMAT, **provenance._asdict()}
    recordings = ",\n".join(f"    {json.dumps(recording)}" for recording in fields.pop("recordings"))
    with writing(path, scratch) as file:
        file.write(json.dumps(fields, indent=2).removesuffix("\n}").encode())
        file.write(f',\n  "recordings": [\n{recordings}\n  ]\n}}\n'.encode())


def read_provenance(path: Path) -> Provenance:
    try:
        fields = json.loads(path.read_bytes())
        if fields["format"] > FORMAT:
            raise ConfigError(f"{path}: was written by a later wristflow, {fields['versions']['wristflow']}")
        provenance = Provenance(*(fields[name] for name in Provenance._fields))
        provenance.listing()
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise ConfigError(f"{path}: is not the provenance.json of a wristflow run") from None
    return provenance
