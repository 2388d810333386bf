"""Files that appear whole or not at all."""

import contextlib
import errno
import json
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from pydantic_core import from_json


@contextlib.contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary path in `scratch` (by default beside `path`), which is renamed to `path` on success."""
    partial = (scratch or path.parent) / f".partial-{uuid.uuid4().hex}{path.suffix}"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield partial
        publish(partial, path)
    finally:
        partial.unlink(missing_ok=True)


@contextlib.contextmanager
def writing(path: Path, scratch: Path | None = None) -> Iterator[BinaryIO]:
    """As `replacing`, with the temporary file open."""
    with replacing(path, scratch) as partial, partial.open("wb") as file:
        yield file


def publish(finished: Path, path: Path) -> None:
    """Put a finished file in its place."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        finished.replace(path)
    except OSError as error:
        if error.errno != errno.EXDEV or finished.parent == path.parent:
            raise
        with writing(path) as copy, finished.open("rb") as file:  # a stage's folder is on another disk
            shutil.copyfileobj(file, copy)


def write_lines(path: Path, rows: Iterable[Any], scratch: Path | None = None) -> None:
    """Write each of `rows` as a line of JSON."""
    encode = json.JSONEncoder(separators=(",", ":")).encode
    with writing(path, scratch) as file:
        file.writelines(f"{encode(row)}\n".encode() for row in rows)


def read_lines(path: Path) -> Iterator[Any]:
    """The rows of a file of JSON lines. A missing file has none, and a torn line is passed over."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        for line in file:
            try:
                row = from_json(line)  # twice as fast as `json`, and equal strings are one object
            except ValueError:
                try:
                    row = json.loads(line)  # which alone takes a file name that is not UTF-8
                except ValueError:
                    continue
            yield row
