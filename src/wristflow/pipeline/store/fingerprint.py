"""Whether a recording's raw files are the ones that were processed.

Keys rest on the files' SHA-256, so moving, copying or touching them recomputes nothing. Sizes, times and
inodes only spare a run from reading a biobank to find that out.
"""

import hashlib
import os
from collections.abc import Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from wristflow.pipeline.hashing import digest, sha256_of

_PIECES = 8
_PIECE_BYTES = 4096
_SECOND_NS = 10**9
_BLOCK_BYTES = 512


class Status(NamedTuple):
    """What the file system says of a recording without opening it. Of several files, the rest are hashes."""

    size: int
    mtime_ns: int
    ctime_ns: int
    inode: int
    on_disk: bool  # a file that has gone to tape keeps its size, and next to no blocks


class Fingerprint(NamedTuple):
    size: int
    mtime_ns: int
    ctime_ns: int
    sample: str  # a digest of a few pieces
    sha256: str
    inode: int | None = None  # None if the checksum is from wristflow 0.1.0, and is to be taken again

    def describes(self, status: Status) -> bool:
        """Whether nothing at all has been done to the files."""
        return self[:3] == status[:3] and self.inode in (status.inode, None)


class Verdict(Enum):
    SAME = "same"
    PROBABLY_SAME = "probably the same"  # it has the size and time; `sample` can tell
    UNKNOWN = "unknown"  # only the checksum can tell


def status_of(files: Sequence[str]) -> Status:
    if len(files) == 1:
        one = os.stat(files[0])  # noqa: PTH116
        on_disk = one.st_blocks * _BLOCK_BYTES * 100 >= one.st_size or one.st_size <= _PIECE_BYTES
        return Status(one.st_size, one.st_mtime_ns, one.st_ctime_ns, one.st_ino, on_disk)
    each = [status_of([path]) for path in files]
    named = [
        (Path(path).name, status.size, status.mtime_ns) for path, status in zip(files, each, strict=True)
    ]
    parts = (named, [status.ctime_ns for status in each], [status.inode for status in each])
    mtime, ctime, inode = (int(digest(part)[:15], 16) for part in parts)
    return Status(sum(s.size for s in each), mtime, ctime, inode, all(s.on_disk for s in each))


def take(files: Sequence[str], status: Status, checksums: Mapping[str, str] | None = None) -> Fingerprint:
    """The fingerprint of files that had `status`. They are read whole, unless their `checksums` are given."""
    each = [checksums[path] if checksums else sha256_of(Path(path)) for path in files]
    sha256 = each[0] if len(each) == 1 else hashlib.sha256("".join(each).encode()).hexdigest()
    return Fingerprint(*status[:3], sample(files), sha256, status.inode)


def judge(known: Fingerprint, status: Status, moved: bool) -> Verdict:
    """Compare files with a fingerprint without opening them. `moved` says that their folder is another."""
    if known.describes(status) and not moved:
        return Verdict.SAME
    whole_seconds_ns = known.mtime_ns // _SECOND_NS * _SECOND_NS  # all that tar and many file systems keep
    if status.size != known.size or status.mtime_ns not in (known.mtime_ns, whole_seconds_ns):
        return Verdict.UNKNOWN
    if known.inode == status.inode and not status.on_disk:  # to open it would recall it from tape
        return Verdict.SAME
    return Verdict.PROBABLY_SAME


def updated(known: Fingerprint, status: Status) -> Fingerprint:
    """`known` with today's times and inode."""
    if known.describes(status):
        return known
    return known._replace(
        mtime_ns=status.mtime_ns, ctime_ns=status.ctime_ns, inode=known.inode and status.inode
    )


def recognise(
    files: Sequence[str], status: Status, known: Fingerprint, moved: bool = False
) -> Fingerprint | None:
    """The fingerprint of files that are `known`, also if they were moved or copied with their times kept."""
    verdict = judge(known, status, moved)
    if verdict is Verdict.UNKNOWN or (verdict is Verdict.PROBABLY_SAME and sample(files) != known.sample):
        return None
    return updated(known, status)


def sample(files: Sequence[str]) -> str:
    pieces = hashlib.blake2b(digest_size=8)
    for path in files:
        with Path(path).open("rb", buffering=0) as file:
            last = max(0, os.fstat(file.fileno()).st_size - _PIECE_BYTES)
            for piece in range(_PIECES):
                pieces.update(os.pread(file.fileno(), _PIECE_BYTES, last * piece // (_PIECES - 1)))
    return pieces.hexdigest()
