"""Whether a raw file is the one that was processed.

Keys rest on the file's SHA-256, so moving, copying or touching it recomputes nothing. Its size and times
only spare a run from reading a biobank to find that out.
"""

import hashlib
import os
from pathlib import Path
from typing import BinaryIO, NamedTuple

_PIECES = 8
_PIECE_BYTES = 4096
_SECOND_NS = 10**9


class Fingerprint(NamedTuple):
    size: int
    mtime_ns: int
    ctime_ns: int
    sample: str  # a digest of a few pieces
    sha256: str

    def describes(self, status: os.stat_result) -> bool:
        """Whether nothing at all has been done to the file."""
        return self[:3] == (status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def take(path: str) -> Fingerprint:
    """Read the whole file."""
    with Path(path).open("rb") as file:
        status = os.fstat(file.fileno())
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        sample = _sample(file, status.st_size)
    return Fingerprint(status.st_size, status.st_mtime_ns, status.st_ctime_ns, sample, sha256)


def recognise(path: str, status: os.stat_result, known: Fingerprint | None) -> Fingerprint | None:
    """The fingerprint of a file that is `known`, also if it was moved or copied with its times kept."""
    if known is None or known.describes(status):
        return known
    # tar, and many file systems, keep whole seconds only.
    if status.st_size != known.size or status.st_mtime_ns not in (
        known.mtime_ns,
        known.mtime_ns // _SECOND_NS * _SECOND_NS,
    ):
        return None
    with Path(path).open("rb", buffering=0) as file:
        if _sample(file, known.size) != known.sample:
            return None
    return known._replace(mtime_ns=status.st_mtime_ns, ctime_ns=status.st_ctime_ns)


def _sample(file: BinaryIO, size: int) -> str:
    digest = hashlib.blake2b(digest_size=8)
    for piece in range(_PIECES):
        offset = max(0, size - _PIECE_BYTES) * piece // (_PIECES - 1)
        digest.update(os.pread(file.fileno(), _PIECE_BYTES, offset))
    return digest.hexdigest()
