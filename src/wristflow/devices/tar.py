"""The files in a tar archive, plain or compressed. Nothing is written to disk."""

import io
import os
import tarfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from wristflow.devices.source import DamagedArchive, SharedLimit, Source
from wristflow.devices.unpacking import Unpacked, codec_of

MAX_MEMBERS = 100_000

_MARK, _MARK_AT = b"ustar", 257
_MAX_HEADER_BYTES = 1 << 20  # of a long name or extended attributes
_MAX_BLANK_BYTES = 1 << 27
_FAR = 1 << 62


class Member(NamedTuple):
    source: Source
    span: tuple[int, int]  # where it starts and ends in the unpacked archive


def has_tar_mark(head: bytes) -> bool:
    return head.startswith(_MARK, _MARK_AT)


class TarArchive:
    def __init__(self, source: Source, unpacked: Unpacked, compressed: bool) -> None:
        self.source, self.unpacked, self.compressed = source, unpacked, compressed
        self.damage: DamagedArchive | None = None  # known once `members` has ended
        self._total = [0]

    @classmethod
    def of(cls, source: Source) -> "TarArchive | None":
        """The archive in a file, or None if it is not one."""
        head = source.head(tarfile.BLOCKSIZE)
        codec = None if has_tar_mark(head) else codec_of(head)
        unpacked = Unpacked(source, codec)
        if has_tar_mark(unpacked.read(0, tarfile.BLOCKSIZE) if codec else head):
            return cls(source, unpacked, compressed=codec is not None)
        if unpacked.damage:
            raise source.error("the archive is cut short or damaged, and nothing in it can be read")
        return None

    def members(self) -> Iterator[Member]:
        """The files as they are stored, but for hidden ones. Each header is read only when needed."""
        end = 0
        for count, entry in enumerate(self._entries()):
            if count == MAX_MEMBERS:
                raise self.source.error(f"the archive has more than {MAX_MEMBERS:,} members")
            if entry.issparse():
                raise self.source.error("the archive holds a sparse file; unpack it first")
            size = entry.size if entry.isreg() else 0
            end = entry.offset_data + size + -size % tarfile.BLOCKSIZE
            self.source.check_size(end)
            path = PurePosixPath(entry.name)
            if entry.isreg() and not path.name.startswith(".") and "__MACOSX" not in path.parts:
                self.unpacked.will_return_to(entry.offset_data - 1)
                yield self._member(str(path), entry.offset_data, size)
        # Only zeros may follow the last member. Reading them all also reaches the compression's checksum.
        sound = len(self.unpacked.read(end, tarfile.BLOCKSIZE)) == tarfile.BLOCKSIZE
        blank = 0
        while piece := self.unpacked.read(end, _MAX_HEADER_BYTES):
            is_blank = piece.count(0) == len(piece)
            sound, end, blank = sound and is_blank, end + len(piece), blank + len(piece) * is_blank
            self.source.check_size(end)
            if blank > _MAX_BLANK_BYTES:
                raise self.source.error("the archive is damaged: its last file is followed by endless zeros")
        self.damage = self.unpacked.damage or (None if sound else DamagedArchive(cut=True))

    def _entries(self) -> Iterator[tarfile.TarInfo]:
        def read_header(offset: int, size: int) -> bytes:
            return self.unpacked.read(offset, size) if size <= _MAX_HEADER_BYTES else b""

        view: Any = _View(read_header, 0, _FAR)
        try:
            with tarfile.open(fileobj=view, mode="r:", encoding="utf-8", errors="replace") as archive:
                while (entry := archive.next()) and entry.size >= 0:
                    yield entry
        except (tarfile.TarError, ValueError, IndexError, RecursionError):
            return  # `members` finds that more than zeros follow

    def _member(self, name: str, offset: int, size: int) -> Member:
        opener: Any = partial(_View, self.unpacked.read, offset, size)
        source = Source.over(self.source.path / name.lstrip("/"), name, self.source.limit_bytes, opener)
        whole = partial(_whole, source.stream, size)
        return Member(replace(source, stream=whole, shared=SharedLimit(self._total)), (offset, offset + size))


def _whole(stream: Callable[[int], Iterator[bytes]], length: int, size: int) -> Iterator[bytes]:
    for piece in stream(size):
        length -= len(piece)
        yield piece
    if length:
        raise DamagedArchive(cut=True)


class _View(io.RawIOBase):
    """A stretch of bytes as a file."""

    def __init__(self, read: Callable[[int, int], bytes], start: int, length: int) -> None:
        self._read, self._start, self._length, self._at = read, start, length, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._at = max(offset + (0, self._at, self._length)[whence], 0)
        return self._at

    def read(self, size: int | None = -1, /) -> bytes:
        left = max(self._length - self._at, 0)
        data = self._read(self._start + self._at, left if size is None or size < 0 else min(size, left))
        self._at += len(data)
        return data
