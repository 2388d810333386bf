"""The SHA-256 of raw files, taken from the bytes that the readers read anyway."""

import hashlib
import io
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

_PIECE_BYTES = 1 << 20  # A reader that skips up to this much, such as a header, still counts as sequential.


class _Digest:
    """The hash of a file's first `done` bytes."""

    def __init__(self) -> None:
        self.hash, self.done, self._lock = hashlib.sha256(), 0, threading.Lock()

    def feed(self, descriptor: int, offset: int, data: bytes) -> None:
        with self._lock:
            if data and 0 < offset - self.done <= _PIECE_BYTES:
                self._add(os.pread(descriptor, offset - self.done, self.done))
            if offset <= self.done:
                self._add(memoryview(data)[self.done - offset :])

    def finish(self, path: Path) -> str:
        with self._lock, path.open("rb") as file:
            file.seek(self.done)
            while piece := file.read(_PIECE_BYTES):
                self._add(piece)
        return self.hash.hexdigest()

    def _add(self, data: bytes | memoryview) -> None:
        self.hash.update(data)
        self.done += len(data)


class _HashedFile(io.BufferedReader):
    def __init__(self, path: Path, digest: _Digest) -> None:
        super().__init__(io.FileIO(path))
        self._digest = digest

    def read(self, size: int | None = -1, /) -> bytes:
        offset = self.tell()
        data = super().read(size)
        self._digest.feed(self.fileno(), offset, data)
        return data


_watched: dict[Path, _Digest] = {}


@contextmanager
def taken(paths: Iterable[str | os.PathLike[str]]) -> Iterator[dict[str, str]]:
    """Hash these files while any thread reads them as recordings.

    The dictionary is filled when the block ends without an error: each path as given, and its SHA-256 in
    hexadecimal. Only the part of a file that the block did not read in order is read then.
    """
    files = {os.fspath(path): Path(path).absolute() for path in paths}
    own = {file: _Digest() for file in files.values() if file not in _watched}
    _watched.update(own)
    digests = {name: _watched[file] for name, file in files.items()}
    found: dict[str, str] = {}
    try:
        yield found
    finally:
        for file in own:
            del _watched[file]
    found.update({name: digest.finish(files[name]) for name, digest in digests.items()})


def open_raw(path: Path) -> IO[bytes]:
    """Open a raw file. Every reader does so through this."""
    digest = _watched.get(path.absolute()) if _watched else None
    return _HashedFile(path, digest) if digest else path.open("rb")
