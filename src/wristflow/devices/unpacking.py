"""Reading a gzip, bzip2 or xz file at any offset, in bounded memory and without a copy on disk.

Reading forwards unpacks each byte once. To go back, unpacking resumes from the nearest point that allows
it: any block of bzip2, a saved state of gzip, or the start of xz.
"""

import bisect
import lzma
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from isal import isal_zlib

from wristflow.devices import bzip2
from wristflow.devices.bzip2 import Read
from wristflow.devices.source import GZIP_MAGIC, DamagedArchive, Source

XZ_MAGIC, BZIP2_MAGIC = b"\xfd7zXZ\0", b"BZh"

_PIECE_BYTES = 1 << 19
_PACKED_BYTES = 1 << 16
_RECENT_BYTES = 1 << 16  # A reader looks at the top of a file several times before it reads on.
_MAX_RECENT_BYTES = 16 << 20  # Some look further, and then more is held if going back is slow.
_MAX_SAVED_STATES = 500  # of gzip, about 40 kB each
_MAX_KEPT_BYTES = 32 << 20  # of xz's pieces, packed again, that were passed on the way and are wanted soon
_MAX_XZ_MEMORY = 1 << 28  # xz -9 needs 65 MB

#: From a state, or the start if it is None: each piece, after the state that gives it again, if there is one.
Codec = Callable[[Read, Any], Iterator[tuple[Any, bytes]]]


def codec_of(head: bytes) -> Codec | None:
    marks = ((GZIP_MAGIC, _gzip), (BZIP2_MAGIC, _bzip2), (XZ_MAGIC, _xz))
    return next((codec for mark, codec in marks if head.startswith(mark)), None)


class Unpacked:
    """What a file unpacks to. It ends early at any damage, which `damage` then describes."""

    def __init__(self, source: Source, codec: Codec | None) -> None:
        self.damage: DamagedArchive | None = None
        self._source, self._codec = source, codec
        self._points: list[tuple[int, Any]] = [(0, None)]  # offsets, and the states that resume there
        self._recent: deque[tuple[int, Any, bytes]] = deque()
        self._pieces: Iterator[tuple[Any, bytes]] | None = None
        self._done, self._recent_bytes = 0, _RECENT_BYTES
        self._size: int | None = None
        self._wanted: list[tuple[int, int]] = []
        self._kept: dict[tuple[int, int], bytes] = {}

    def read(self, offset: int, size: int) -> bytes:
        """So many bytes, or fewer at the end."""
        if self._codec is None:
            return self._packed(offset, size)
        parts = []
        while size > 0 and (found := self._piece_at(offset)):
            start, piece = found
            parts.append(piece[offset - start : offset - start + size])
            offset, size = offset + len(parts[-1]), size - len(parts[-1])
        return b"".join(parts)

    def will_return_to(self, offset: int) -> None:
        """Save gzip's state at an offset that has just been read."""
        for start, state, piece in self._recent:
            is_new = start > self._points[-1][0] and len(self._points) < _MAX_SAVED_STATES
            if start <= offset < start + len(piece) and state is not None and is_new:
                self._points.append((start, state))

    def will_read(self, ranges: Sequence[tuple[int, int]]) -> None:
        """Say which (start, end) are read next, in that order, so that xz starts again less often."""
        if self._codec is _xz:
            self._wanted = list(ranges)
            self._kept = {span: data for span, data in self._kept.items() if self._rank(span) is not None}

    def _packed(self, offset: int, size: int) -> bytes:
        with self._source.seekable()() as file:
            file.seek(offset)
            return file.read(size)

    def _piece_at(self, offset: int) -> tuple[int, bytes] | None:
        assert self._codec is not None
        if self._size is not None and offset >= self._size:
            return None
        for start, _, piece in self._recent:
            if start <= offset < start + len(piece):
                return start, piece
        for (start, end), data in self._kept.items():
            if start <= offset < end:
                return start, isal_zlib.decompress(data)
        nearest, state = self._points[bisect.bisect(self._points, offset, key=lambda point: point[0]) - 1]
        if self._pieces is None or not nearest <= self._done <= offset:
            if self._done - offset < _MAX_RECENT_BYTES < offset - nearest:
                self._recent_bytes = max(self._recent_bytes, self._done - offset)
            self._pieces, self._done = self._codec(self._packed, state), nearest
            self._recent.clear()
        pieces, self._pieces = self._pieces, None  # After any error it starts afresh.
        try:
            for state, piece in pieces:
                start = self._passed(state, piece)
                if offset < self._done:
                    self._pieces = pieces
                    return start, piece
                self._keep((start, self._done), piece)
        except DamagedArchive as damage:
            self.damage = damage
        self._size = self._done
        return None

    def _passed(self, state: Any, piece: bytes) -> int:
        start, self._done = self._done, self._done + len(piece)
        self._source.check_size(self._done)
        if self._codec is _bzip2 and start > self._points[-1][0]:
            self._points.append((start, state))
        while len(self._recent) > 1 and start - self._recent[1][0] >= self._recent_bytes:
            self._recent.popleft()
        self._recent.append((start, state, piece))
        return start

    def _rank(self, span: tuple[int, int]) -> int | None:
        """How soon a piece is wanted, if at all."""
        return next(
            (n for n, (start, end) in enumerate(self._wanted) if start < span[1] and span[0] < end), None
        )

    def _keep(self, span: tuple[int, int], piece: bytes) -> None:
        """Hold a piece that is being skipped, at the cost of those that are wanted later."""
        if span in self._kept or self._rank(span) is None:
            return
        self._kept[span] = isal_zlib.compress(piece, 1)
        while sum(map(len, self._kept.values())) > _MAX_KEPT_BYTES:
            last = max(self._kept, key=lambda kept: self._rank(kept) or 0)
            del self._wanted[max(self._rank(last) or 0, 1) :]
            del self._kept[last]
            self._kept = {kept: data for kept, data in self._kept.items() if self._rank(kept) is not None}


def _bzip2(read: Read, state: int | None) -> Iterator[tuple[Any, bytes]]:
    return bzip2.blocks(read, state or bzip2.FIRST_BLOCK_BIT)


def _gzip(read: Read, state: tuple[int, Any] | None) -> Iterator[tuple[Any, bytes]]:
    """The standard zlib is slower than isal, but only it can copy its state."""
    at, inflater = (state[0], state[1].copy()) if state else (0, zlib.decompressobj(31))
    while True:
        before, data = (at, inflater.copy()), read(at, 4 * _PACKED_BYTES)
        try:
            piece = inflater.decompress(data, _PIECE_BYTES)
        except zlib.error as error:
            raise DamagedArchive(cut=False) from error
        at += len(data) - len(inflater.unused_data if inflater.eof else inflater.unconsumed_tail)
        if piece:
            yield before, piece
        if inflater.eof:
            if read(at, len(GZIP_MAGIC)) != GZIP_MAGIC:  # gzip files may be joined end to end
                return
            inflater = zlib.decompressobj(31)
        elif not data and not piece:
            raise DamagedArchive(cut=True)


def _xz(read: Read, _state: None) -> Iterator[tuple[Any, bytes]]:
    at, unpacker = 0, lzma.LZMADecompressor(memlimit=_MAX_XZ_MEMORY)
    while True:
        data = read(at, _PACKED_BYTES) if unpacker.needs_input else b""
        if unpacker.needs_input and not data:
            raise DamagedArchive(cut=True)
        at += len(data)
        try:
            piece = unpacker.decompress(data, _PIECE_BYTES)
        except lzma.LZMAError as error:
            raise DamagedArchive(cut=False) from error
        if piece:
            yield None, piece
        if unpacker.eof:
            at -= len(unpacker.unused_data)
            rest = read(at, _PACKED_BYTES)
            if not rest.lstrip(b"\0").startswith(XZ_MAGIC):
                return
            at, unpacker = at + rest.index(XZ_MAGIC), lzma.LZMADecompressor(memlimit=_MAX_XZ_MEMORY)
