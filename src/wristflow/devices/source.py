"""The bytes of a file, or of what is packed inside it, as a stream of pieces."""

import errno
import os
import struct
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from isal import isal_zlib

from wristflow.devices.checksums import open_raw
from wristflow.errors import RecordingError

PIECE_BYTES = 1 << 21
GZIP_MAGIC = b"\x1f\x8b\x08"
ZIP_MAGIC = b"PK\x03\x04"

_PACKED_BYTES = 1 << 20
_SALVAGE_BYTES = 512
_GZIP, _DEFLATE = 31, -15  # zlib's names for the two framings
_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_MAX_MEMBERS = 64
_UNKNOWN = -1  # in place of a checksum

_InflateError: Any = isal_zlib.error  # isal's stubs do not call it an exception

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class DamagedArchive(Exception):
    """Ends a stream after the last piece that could be unpacked.

    After a cut, all the pieces were sound. Otherwise any of them may have been wrong.
    """

    def __init__(self, cut: bool) -> None:
        super().__init__("the archive is cut short" if cut else "the archive is damaged")
        self.cut = cut


@dataclass
class SharedLimit:
    """Counts what one member of an archive unpacks to, towards a total for all of them."""

    total: list[int]  # one number, shared by the members
    own: int = 0

    def total_with(self, size: int) -> int:
        self.total[0] += max(size - self.own, 0)
        self.own = max(size, self.own)
        return self.total[0]


@dataclass(frozen=True)
class Source:
    """Bytes that can be streamed any number of times."""

    path: Path  # the user's file
    name: str  # of the innermost file
    limit_bytes: float  # on what is unpacked
    stream: Callable[[int], Iterator[bytes]]  # pieces of at most the given size
    opener: Opener | None = None  # where the bytes can be read at any offset
    shared: "SharedLimit | None" = None  # of the members of a tar archive

    @classmethod
    def over(cls, path: Path, name: str, limit_bytes: float, opener: Opener) -> "Source":
        return cls(path, name, limit_bytes, partial(_stretch, opener, 0, None), opener)

    @classmethod
    def of(cls, path: Path, limit_bytes: float) -> "Source":
        return cls.over(path, path.name, limit_bytes, partial(open_raw, path))

    def error(self, cause: str) -> RecordingError:
        return RecordingError(self.path, cause)

    def check_size(self, size: int) -> None:
        if size > self.limit_bytes:
            cause = f"it unpacks to more than {self.limit_bytes / 1e9:g} GB"
            raise self.error(f"{cause}; if that is right, raise reading.max_decompressed_gb")

    def pieces(self, size: int | None = None, *, share: int = 1) -> Iterator[bytes]:
        """Pieces of at most `size` bytes, or else of the usual size divided by `share`."""
        total = 0
        for piece in self.stream(size or PIECE_BYTES // share):
            total += len(piece)
            if self.opener is None:
                self.check_size(self.shared.total_with(total) if self.shared else total)
            yield piece

    def head(self, size: int) -> bytes:
        """The first `size` bytes, or all there are."""
        head = b""
        try:
            for piece in self.pieces(size):
                head += piece
                if len(head) >= size:
                    break
        except DamagedArchive as damage:
            if not head:
                raise self.error(f"{damage}, and nothing in it can be read") from None
        return head[:size]

    def gunzipped(self) -> "Source":
        name = self.name[:-3] if self.name.lower().endswith(".gz") else self.name
        return replace(self, name=name, stream=partial(_inflate, self.stream, _GZIP), opener=None)

    def seekable(self) -> Opener:
        """A way to open the bytes for seeking. Packed bytes go to a temporary file that has no name."""
        if self.opener:
            return self.opener
        spool = tempfile.TemporaryFile()  # noqa: SIM115
        opener: Any = partial(nullcontext, spool)
        weakref.finalize(opener, spool.close)
        with suppress(DamagedArchive):  # The format inside has a structure and checksums that show damage.
            spool.writelines(self.pieces())
        return opener

    def members(self) -> dict[str, "Source"]:
        """The files of a zip archive, by name."""
        opener = self.seekable()
        with opener() as file:
            entries = _directory(file) or list(_walk(file))
        return {
            entry.filename: replace(
                self, name=entry.filename, stream=partial(self._unzip, opener, entry), opener=None
            )
            for entry in entries
            if not entry.filename.endswith("/")
        }

    def _unzip(self, opener: Opener, entry: zipfile.ZipInfo, size: int) -> Iterator[bytes]:
        if entry.flag_bits & 1:
            raise self.error("the zip archive needs a password; unpack it first")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self.error("the zip archive is not compressed with deflate; unpack it first")
        self.check_size(entry.file_size)
        with opener() as file:
            start = _data_offset(file, entry.header_offset)
        stored = partial(_stretch, opener, start, entry.compress_size)
        deflated = entry.compress_type == zipfile.ZIP_DEFLATED
        total = check = 0
        for piece in _inflate(stored, _DEFLATE, size) if deflated else stored(size):
            total, check = total + len(piece), isal_zlib.crc32(piece, check)
            yield piece
        if total < entry.file_size or entry.CRC not in (check, _UNKNOWN):
            raise DamagedArchive(cut=total < entry.file_size and not deflated)


def _stretch(opener: Opener, start: int, length: int | None, size: int) -> Iterator[bytes]:
    with opener() as file:
        done = 0
        while length is None or done < length:
            file.seek(start + done)
            piece = file.read(size if length is None else min(size, length - done))
            if not piece:
                return
            done += len(piece)
            yield piece


def _inflate(packed: Callable[[int], Iterator[bytes]], framing: int, size: int) -> Iterator[bytes]:
    """Unpack a stream. An error loses the piece it is met in, so that piece is done again in small steps."""
    done = 0
    try:
        for piece in _inflated(packed(min(size, _PACKED_BYTES)), framing, lambda _: size):
            done += len(piece)
            yield piece
        return
    except _InflateError:
        pass
    again = 0
    try:
        for piece in _inflated(
            packed(_PACKED_BYTES), framing, lambda at: min(size, done - at) if at < done else _SALVAGE_BYTES
        ):
            again += len(piece)
            if again > done:
                yield piece
    except _InflateError:
        pass
    raise DamagedArchive(cut=False)


def _inflated(packed: Iterator[bytes], framing: int, step: Callable[[int], int]) -> Iterator[bytes]:
    inflater, done, data = isal_zlib.decompressobj(framing), 0, b""
    while True:
        if piece := inflater.decompress(data, step(done)):
            done += len(piece)
            yield piece
        data = inflater.unconsumed_tail
        if inflater.eof:
            data = inflater.unused_data + next(packed, b"")
            if framing != _GZIP or not data.startswith(GZIP_MAGIC):
                return
            inflater = isal_zlib.decompressobj(framing)  # gzip files may be joined end to end
        elif not data and not piece and not (data := next(packed, b"")):
            raise DamagedArchive(cut=True)


def _directory(file: IO[bytes]) -> list[zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, struct.error) as error:
        cause = error.__context__  # zipfile takes a failed read for a bad archive
        if isinstance(cause, OSError) and cause.errno != errno.EINVAL:
            raise cause from None
        return []
    end = file.seek(0, os.SEEK_END)
    # A cut archive that stores another one can end in the directory of the inner one.
    sound = entries and min(e.header_offset for e in entries) == 0
    return entries if sound and all(entry.header_offset < end for entry in entries) else []


def _walk(file: IO[bytes]) -> Iterator[zipfile.ZipInfo]:
    """The members of an archive whose directory is lost, from the header in front of each."""
    offset, end = 0, file.seek(0, os.SEEK_END)
    for _ in range(_MAX_MEMBERS):
        file.seek(offset)
        header = file.read(_LOCAL_HEADER.size)
        if len(header) < _LOCAL_HEADER.size or not header.startswith(ZIP_MAGIC):
            return
        _, flags, method, check, packed, size, name_length, _ = _LOCAL_HEADER.unpack(header)
        entry = zipfile.ZipInfo(file.read(name_length).decode("cp437"))
        entry.header_offset, entry.flag_bits, entry.compress_type = offset, flags, method
        sized = not flags & 8 and packed != 0xFFFFFFFF
        entry.CRC, entry.compress_size, entry.file_size = (
            (check, packed, size) if sized else (_UNKNOWN, end, 0)
        )
        yield entry
        offset = _data_offset(file, offset) + entry.compress_size


def _data_offset(file: IO[bytes], header_offset: int) -> int:
    file.seek(header_offset)
    *_, name_length, extra_length = _LOCAL_HEADER.unpack(
        file.read(_LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size, b"\0")
    )
    return header_offset + _LOCAL_HEADER.size + name_length + extra_length
