"""The files in a folder or a glob."""

import fnmatch
import itertools
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from wristflow.errors import ConfigError

WILDCARD = re.compile(r"[*?[]")

#: A folder that holds this is a results folder, whose own subfolders are never searched.
_STATE = ".wristflow"
_RESULTS = frozenset(
    [
        "calibration",
        "epochs",
        "predictions",
        "steps",
        "summaries",
        "timeseries",
        "90004",
        "ggir",
        "analyses",
        "cohort",
        "cohort-previous",
        "manifests",
        "compare",
        "plots",
        "logs",
    ]
)


class Search:
    """Walks folders, each once however many links lead to it. One that cannot be listed raises."""

    def __init__(self, skip: Path | None) -> None:
        self._skip = _identity(skip) if skip and skip.is_dir() else None

    def folders(self, top: str) -> Iterator[tuple[str, list[str]]]:
        """Each folder from `top` down, with its files. Real folders come before links to them."""
        seen = set()
        real, linked = [top], deque[str]()
        while real or linked:
            folder = real.pop() if real else linked.popleft()
            identity = _identity(folder)
            if identity in seen or (identity == self._skip and folder != top):
                continue
            seen.add(identity)
            files, items = [], _items(folder)
            holds_results = identity == self._skip or any(item.name == _STATE for item in items)
            for item in items:
                if not _is_folder(item):
                    files.append(item.path)
                elif not item.name.startswith(".") and not (holds_results and item.name in _RESULTS):
                    (linked if item.is_symlink() else real).append(item.path)
            yield folder, files

    def named_by(self, source: str) -> Iterable[str]:
        """The files of a file's name, a folder or a glob."""
        path = Path(source).expanduser().absolute()
        if path.is_file():
            return [str(path)]
        if path.is_dir():
            return self.below(str(path))
        if WILDCARD.search(source):
            return self._expand(path.anchor, path.parts[1:])
        raise ConfigError(f"{source}: there is no such file or folder")

    def below(self, top: str) -> Iterator[str]:
        return itertools.chain.from_iterable(files for _, files in self.folders(top))

    def _expand(self, folder: str, parts: Sequence[str]) -> Iterator[str]:
        """The files that a glob matches, and those below the folders that it matches."""
        if not parts:
            yield from self.below(folder)
        elif parts[0] == "**" and parts[1:]:
            for inner, _ in self.folders(folder):
                yield from self._expand(inner, parts[1:])
        elif (literal := Path(folder, parts[0])).is_dir():
            yield from self._expand(str(literal), parts[1:])
        else:
            for item in _items(folder):
                if not fnmatch.fnmatchcase(item.name.lower(), parts[0].lower()):
                    continue
                if not _is_folder(item):
                    yield from () if parts[1:] else (item.path,)
                elif not item.name.startswith(".") and _identity(item.path) != self._skip:
                    yield from self._expand(item.path, parts[1:])


def _identity(folder: str | Path) -> tuple[int, int]:
    status = Path(folder).stat()
    return status.st_dev, status.st_ino


def _items(folder: str) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as items:
        return sorted(items, key=lambda item: item.name)


def _is_folder(item: os.DirEntry[str]) -> bool:
    if "." not in item.name and item.is_symlink() and not Path(item.path).exists():
        raise ConfigError(
            f"{item.path}: is a broken link, perhaps to a folder of recordings; mend or remove it"
        )
    return item.is_dir()
