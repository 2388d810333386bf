"""`provenance.json`: all that is needed to make a cohort's tables again."""

import importlib.metadata
import json
import platform
from pathlib import Path
from typing import Any, NamedTuple

from wristflow import __version__
from wristflow.atomic import writing
from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.entries import Entry, Listing

FORMAT = 2

_PACKAGES = ("actipy", "numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy", "torch", "tzdata")


class Provenance(NamedTuple):
    """It holds no time, so that the same run gives the same file."""

    versions: dict[str, str]  # of wristflow, Python and the libraries that compute
    algorithms: dict[str, int]  # each stage's version
    settings: dict[str, Any]
    model: dict[str, Any] | None  # the behaviour model's checksum, and what its card says of it
    inputs: dict[str, str]  # the SHA-256 of other files that the settings name
    tables: dict[str, str]  # the SHA-256 of each
    passed_over: int
    recordings: list[dict[str, Any]]  # the fields of `Entry`, and size, sha256, reason and note
    step_model: dict[str, Any] | None = None
    part: dict[str, Any] | None = None  # what `wristflow merge` needs to know of a part of a cohort

    def listing(self) -> Listing:
        known = ({name: row[name] for name in Entry._fields if name in row} for row in self.recordings)
        entries = [Entry(**fields)._replace(files=tuple(fields.get("files", ()))) for fields in known]
        return Listing(entries, self.passed_over)


def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {"wristflow": __version__, "python": platform.python_version(), **libraries}


def write_provenance(path: Path, provenance: Provenance) -> None:
    """The recordings come last, a line each."""
    fields = {"format": FORMAT, **provenance._asdict()}
    recordings = ",\n".join(f"    {json.dumps(recording)}" for recording in fields.pop("recordings"))
    with writing(path) as file:
        file.write(json.dumps(fields, indent=2).removesuffix("\n}").encode())
        file.write(f',\n  "recordings": [\n{recordings}\n  ]\n}}\n'.encode())


def read_provenance(path: Path) -> Provenance:
    try:
        fields = json.loads(path.read_bytes())
        if fields["format"] > FORMAT:
            raise ConfigError(f"{path}: was written by a later wristflow, {fields['versions']['wristflow']}")
        provenance = Provenance(**{name: fields[name] for name in Provenance._fields if name in fields})
        provenance.listing()
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ConfigError(f"{path}: is not the provenance.json of a wristflow run") from None
    return provenance
