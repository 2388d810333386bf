"""Which Python a job runs in: the head's own, a conda environment's, or a container's.

Under `--sdm conda` and `--sdm apptainer` the libraries are the environment's, but wristflow's code is always
the head's. A job can therefore never store results under the key of another version of the code.
"""

import os
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wristflow.errors import ConfigError
from wristflow.locations import BUNDLE, cache_dir

_PACKAGE = Path(__file__).resolve().parent.parent
_MAX_MOUNTS = 20


def _methods(workflow: Any) -> set[str]:
    return {method.name.lower() for method in workflow.deployment_settings.deployment_method}


def python(workflow: Any) -> list[str]:
    """The words that stand for `python` in a rule's `python -m wristflow...`."""
    if not _methods(workflow) & {"conda", "apptainer"}:
        return [sys.executable]
    # A container has another home folder, and so would look for its cache elsewhere.
    return [
        "env",
        f"WRISTFLOW_CACHE={cache_dir()}",
        "python",
        "-I",
        str(_PACKAGE / "pipeline" / "bootstrap.py"),
    ]


def image(written: str | None, relative_to: str | None) -> str | None:
    """The value of a rule's `container:`, from the setting of that name."""
    if not written or "://" in written:
        return written
    return str(Path(relative_to or ".", Path(written).expanduser()).absolute())


def prepare(workflow: Any, container: str | None, paths: Iterable[Path], *, gpu: bool) -> None:
    """Check the container, and let it see `paths`: all that jobs read or write. Call this in the head."""
    methods = _methods(workflow)
    if "apptainer" not in methods:
        if container:
            raise ConfigError(
                "container is set, so add --sdm apptainer to the command, or remove the setting"
            )
        return
    if "conda" in methods:
        raise ConfigError(
            "give --sdm conda or --sdm apptainer, not both: the container has all the libraries"
        )
    if not container:
        raise ConfigError("--sdm apptainer needs the setting `container`: an image of envs/wristflow.def")
    if "://" not in container and not Path(container).exists():
        raise ConfigError(f"container: there is no {container}")
    flags = [f"--bind={folder}" for folder in mounts([_PACKAGE, BUNDLE, cache_dir(), *paths])]
    settings = workflow.deployment_settings
    settings.apptainer_args = (
        f"{shlex.join([*flags, *(['--nv'] if gpu else [])])} {settings.apptainer_args or ''}"
    )


def mounts(paths: Iterable[Path]) -> list[Path]:
    """A few folders that hold all of `paths`, and whatever those that are links lead to."""
    given = {Path(os.path.abspath(path)) for path in paths}  # noqa: PTH100
    folders = {path if path.is_dir() else path.parent for path in given | {path.resolve() for path in given}}
    folders = {next(one for one in (folder, *folder.parents) if one.exists()) for folder in folders}
    while len(folders) > _MAX_MOUNTS and (depth := max(len(folder.parts) for folder in folders)) > 2:
        folders = {folder.parent if len(folder.parts) == depth else folder for folder in folders}
    outermost = sorted(folder for folder in folders - {Path("/")} if folders.isdisjoint(folder.parents[:-1]))
    if odd := [folder for folder in outermost if set(str(folder)) & set(",:")]:
        raise ConfigError(f"{odd[0]}: Apptainer cannot mount a path that holds a comma or a colon")
    return outermost
