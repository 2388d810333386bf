"""bzip2, one block at a time, so that unpacking can resume at any block.

Blocks stand alone and each has a checksum, but they begin at any bit. Each is found by its 48-bit mark, and
given to the `bz2` library as a stream of its own.
"""

import bz2
from collections.abc import Callable, Iterator

from wristflow.devices.source import DamagedArchive

_BLOCK, _END, _MARK_BITS, _CHECK_BITS = 0x314159265359, 0x177245385090, 48, 32
_READ_BYTES = 1 << 16
_MAX_BLOCK_BITS = 8 * 2_500_000  # 900,000 symbols of up to 20 bits, and tables
FIRST_BLOCK_BIT = 32

#: For each mark and each bit at which it can begin, the five whole bytes that follow its first.
_PATTERNS = [(mark, bit, (mark << 8 - bit).to_bytes(7)[1:6]) for mark in (_BLOCK, _END) for bit in range(8)]

#: Up to so many bytes from an offset.
Read = Callable[[int, int], bytes]


def blocks(read: Read, first_bit: int) -> Iterator[tuple[int, bytes]]:
    """Each block from the one at `first_bit` on: the bit at which it begins, and what it unpacks to."""
    start, failures = None, 0
    for bit, mark, held, held_from in _marks(read, first_bit):
        if start is not None:
            content = _unpacked(held, start - 8 * held_from, bit - 8 * held_from)
            if content is None:
                failures += 1  # A mark can occur by chance within a block, but hardly twice.
                if failures > 1:
                    break
                continue
            yield start, content
        start, failures = bit if mark == _BLOCK else None, 0
    if start is not None:
        raise DamagedArchive(cut=True)  # Every block so far has passed its check.


def _marks(read: Read, first_bit: int) -> Iterator[tuple[int, int, bytes, int]]:
    """Each mark's bit and kind, then bytes that reach back over the two marks before it, and their offset."""
    held, held_from, searched, recent = b"", first_bit // 8, 0, [first_bit]
    while piece := read(held_from + len(held), _READ_BYTES):
        held += piece
        found = []
        for mark, bit, pattern in _PATTERNS:
            at = searched
            while 0 < (at := held.find(pattern, at + 1)) < len(held) - 5:
                if int.from_bytes(held[at - 1 : at + 6]) >> 8 - bit & (1 << _MARK_BITS) - 1 == mark:
                    found.append((8 * (held_from + at - 1) + bit, mark))
        for bit, mark in sorted(found):
            yield bit, mark, held, held_from
            recent = [recent[-1], bit]
        if 8 * (held_from + len(held)) - recent[-1] > _MAX_BLOCK_BITS:
            return
        held, held_from = held[recent[0] // 8 - held_from :], recent[0] // 8
        searched = max(len(held) - 6, 0)


def _unpacked(data: bytes, start_bit: int, end_bit: int) -> bytes | None:
    length = end_bit - start_bit
    if length < _MARK_BITS + _CHECK_BITS:
        return None
    block = int.from_bytes(data[start_bit // 8 : (end_bit + 7) // 8]) >> -end_bit % 8 & (1 << length) - 1
    check = block >> length - _MARK_BITS - _CHECK_BITS & (1 << _CHECK_BITS) - 1
    length += _MARK_BITS + _CHECK_BITS
    stream = (block << _MARK_BITS + _CHECK_BITS | _END << _CHECK_BITS | check) << -length % 8
    try:
        return bz2.decompress(b"BZh9" + stream.to_bytes((length + 7) // 8))
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None):
            raise
        return None
