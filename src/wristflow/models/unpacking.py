"""A model's file as a stream of its unpacked bytes, so that a large one is never in memory whole."""

import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

_BLOCK = 1 << 16
_MAX_READ = 1 << 30
_PICKLE, _ZLIB, _GZIP = 0x80, 0x78, 0x1F  # first bytes; lzma and xz have others


@contextmanager
def unpacked(file: IO[bytes], max_bytes: int) -> Iterator[IO[bytes]]:
    """A pickle that is plain, or compressed by zlib, gzip, lzma or xz.

    The rest of the stream is read on leaving, since only the checksum at its end shows some damage.
    """
    stream = _Buffered(_Unpacker(file, max_bytes), _BLOCK)
    yield stream
    while stream.read(_BLOCK):
        pass


def first_bytes(file: IO[bytes], size: int) -> bytes:
    """The start of what `unpacked` would give."""
    return _Buffered(_Unpacker(file, _MAX_READ), _BLOCK).read(size)


class _Buffered(io.BufferedReader):
    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _MAX_READ:  # the buffer would be allocated before it is filled
            raise ValueError(f"it claims to hold an item of {size >> 20} MiB")
        return super().read(size)


class _Unpacker(io.RawIOBase):
    def __init__(self, file: IO[bytes], max_bytes: int) -> None:
        self._file, self._max_bytes, self._given = file, max_bytes, 0
        self._waiting = file.read(1)
        first = self._waiting[0] if self._waiting else _PICKLE
        self._codec: Any = None
        if first in (_ZLIB, _GZIP):
            self._codec = zlib.decompressobj(zlib.MAX_WBITS | 32)
        elif first != _PICKLE:
            self._codec = lzma.LZMADecompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        content = self._next(min(len(buffer), 16 * _BLOCK))
        self._given += len(content)
        if self._given > self._max_bytes:
            raise ValueError(f"it unpacks to more than {self._max_bytes >> 20} MiB")
        buffer[: len(content)] = content
        return len(content)

    def _next(self, size: int) -> bytes:
        codec = self._codec
        if codec is None:
            content, self._waiting = self._waiting or self._file.read(size), b""
            return content
        while not codec.eof:
            needs_input = getattr(codec, "needs_input", True)
            packed = self._waiting or (self._file.read(_BLOCK) if needs_input else b"")
            content = codec.decompress(packed, size)
            self._waiting = getattr(codec, "unconsumed_tail", b"")
            if content:
                return content
            if needs_input and not packed and not codec.eof:
                raise EOFError("it ends too early")
        return b""
