"""Telling what a file is. Folder searches call this for every file, so it imports nothing heavy."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Literal

from wristflow.devices.source import GZIP_MAGIC, Source
from wristflow.devices.tables import columns, exports, mhealth
from wristflow.devices.tables.head import text_head
from wristflow.devices.tar import TarArchive, has_tar_mark
from wristflow.errors import RecordingError

if TYPE_CHECKING:
    from wristflow.settings.reading import ReadingSettings

DEVICE_EXTENSIONS = (".cwa", ".gt3x", ".bin")
_TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".parquet", ".pq")
_ARCHIVE_EXTENSIONS = (".gz", ".zip")
TAR_EXTENSIONS = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tbz", ".tar.xz", ".txz")
#: A name that ends so is a file's, and needs no look at the disk to tell it from a folder's.
FILE_EXTENSIONS = DEVICE_EXTENSIONS + _TABLE_EXTENSIONS + _ARCHIVE_EXTENSIONS + TAR_EXTENSIONS

_HEAD_BYTES = 1 << 15
_MAX_WRAPPINGS = 3  # A gzipped .gt3x in a zip archive has as many.
_SEARCH_LIMIT_BYTES = 1e11
_TAR_SEARCH_LIMIT_BYTES = 5e7
_GT3X_MEMBERS = {"log.bin", "activity.bin"}
_UNPACK = "unpack it first, or pack it with gzip or zip"

#: Files that people take for recordings, by where they say what they are.
_REFUSED = {
    (0, b"SQLite format 3"): f"{exports.NOT_RAW}: a database such as ActiLife's .agd. Use the .gt3x file",
    (0, b"version https://git-lfs"): "it is a Git LFS pointer, not the file itself; run `git lfs pull`",
    (0, b"\x00\x05\x16\x07"): "it holds macOS's notes on another file, not a recording",
    (257, b"ustar"): "it is a tar archive inside another archive; unpack it first",
    (0, b"BZh"): f"it is packed with bzip2; {_UNPACK}",
    (0, b"\xfd7zXZ"): f"it is packed with xz; {_UNPACK}",
    (0, b"\x28\xb5\x2f\xfd"): f"it is packed with zstd; {_UNPACK}",
    (0, b"7z\xbc\xaf"): f"it is a 7-Zip archive; {_UNPACK}",
    (0, b"Rar!"): f"it is a RAR archive; {_UNPACK}",
}

_EPOCHS_ONLY = "and wristflow needs the raw acceleration on three axes"
#: Files of wrist-worn devices that are not read, by how they begin.
_UNSUPPORTED = {
    rb"RIFF....WAVE": "it is a WAV file, a format that is not supported; for an Axivity, use its .cwa file",
    rb"Obj\x01": "it is an Avro file, such as Empatica's EmbracePlus writes, a format that is not supported; "
    "convert its accelerometer data to CSV",
    rb"\W{0,5}Actical [^,\n]*Export": f"{exports.NOT_RAW}: it has an Actical's counts, {_EPOCHS_ONLY}",
    rb"(?=[^,;\t\n]*Actiware)[^,;\t\n]*\d\.\d": (
        f"{exports.NOT_RAW}: it has an Actiwatch's counts, {_EPOCHS_ONLY}"
    ),
    rb"[^\n]{0,80}\n *\d\d?-\w{3}-\d{2,4}\s+\d\d?:\d\d(:\d\d)?\s+\w\w? *\r?\n": (
        f"{exports.NOT_RAW}: it is an Actiwatch's .AWD file of counts, {_EPOCHS_ONLY}"
    ),
}
_MAX_SEARCHED_TAR_BYTES = 200_000  # A larger archive is taken for a recording by its name: unpacking is slow.

Kind = Literal["cwa", "gt3x", "geneactiv", "matrix", "parquet", "other"]


class _NotARecording(RecordingError):
    """A sound file of another kind."""


@dataclass(frozen=True)
class Content:
    """What is left of a file once its wrappings are off."""

    kind: Kind
    source: Source
    members: Mapping[str, Source] = field(default_factory=dict)  # of a .gt3x


def strip_extensions(file_name: str) -> str:
    """A file's name without its format and archive extensions. Other dots stay: `p.01.cwa.gz` is `p.01`."""
    if file_name.lower().endswith(TAR_EXTENSIONS):
        file_name = _without(file_name, (".gz", ".bz2", ".xz"))
        return _without(_without(file_name, TAR_EXTENSIONS), DEVICE_EXTENSIONS + _TABLE_EXTENSIONS)
    return _without(_without(file_name, _ARCHIVE_EXTENSIONS), DEVICE_EXTENSIONS + _TABLE_EXTENSIONS)


def is_recording(path: str | os.PathLike[str], reading: "ReadingSettings | None" = None) -> bool:
    """Whether a file is meant as a recording, by a device's extension or by its content.

    A table or an archive that cannot be looked into counts, so that it fails where it is seen.
    """
    name = os.fspath(path).rpartition(os.sep)[2]
    if name.startswith("._"):
        return False
    if _has_device_extension(name) or mhealth.is_acceleration(name):
        return True
    path = Path(path)
    if path.exists() and not path.is_file():
        return False
    source, axes = Source.of(path, _SEARCH_LIMIT_BYTES), reading.xyz_columns if reading else None
    named_tar = path.name.lower().endswith(TAR_EXTENSIONS)
    try:
        if named_tar and path.stat().st_size > _MAX_SEARCHED_TAR_BYTES:
            return True
        if archive := tar_in(Source.of(path, _TAR_SEARCH_LIMIT_BYTES)):
            members = (member.source for member in archive.members())
            return any(holds_recording(member, axes, 1) for member in members) or archive.damage is not None
        return named_tar or holds_recording(source, axes, 0)
    except (RecordingError, OSError):
        return path.name.lower().endswith(FILE_EXTENSIONS)


def tar_in(source: Source) -> TarArchive | None:
    """The tar archive that a file is, if it is one."""
    if source.head(len(GZIP_MAGIC)) == GZIP_MAGIC and not has_tar_mark(source.gunzipped().head(512)):
        return None
    return TarArchive.of(source)


def why_unsupported(path: str | os.PathLike[str]) -> str | None:
    """Why a device's file cannot be read, if it is in one of the formats that are known but not supported."""
    try:
        return _unsupported(Source.of(Path(path), _SEARCH_LIMIT_BYTES).head(256))
    except OSError:
        return None


def _unsupported(head: bytes) -> str | None:
    return next((cause for mark, cause in _UNSUPPORTED.items() if re.match(mark, head, re.DOTALL)), None)


def unwrap(source: Source, axes: columns.Axes, wrappings: int = 0, *, trust_names: bool = False) -> Content:
    """Take off gzip and zip. `axes`, the user's columns, help to find the table in an archive."""
    if trust_names and _has_device_extension(source.name):
        return Content("other", source)  # Looking into a zipped .gt3x would unpack all of it.
    head = source.head(_HEAD_BYTES)
    if head.startswith((GZIP_MAGIC, b"PK\x03\x04", b"PK\x05\x06")):
        if wrappings == _MAX_WRAPPINGS:
            raise source.error(f"it is packed more than {_MAX_WRAPPINGS} times over; unpack it first")
        inner = source.gunzipped() if head.startswith(GZIP_MAGIC) else _unzip(source, axes, wrappings + 1)
        if isinstance(inner, Content):
            return inner
        return unwrap(inner, axes, wrappings + 1, trust_names=trust_names)
    if not head:
        raise _NotARecording(source.path, "it holds no samples: the file is empty")
    for (offset, mark), cause in _REFUSED.items():
        if head.startswith(mark, offset):
            raise _NotARecording(source.path, cause)
    if why := _unsupported(head):
        raise _NotARecording(source.path, why)
    return Content(_kind(head), source)


def _kind(head: bytes) -> Kind:
    if head.startswith(b"MD\xfc\x03"):
        return "cwa"
    if head.startswith(b"PAR1"):
        return "parquet"
    if head.startswith(b"MDTC", 512):
        return "matrix"
    if b"Device Identity" in head[:64] or (b"\nx gain:" in head and b"\nRecorded Data" in head):
        return "geneactiv"
    has_blocks = any(head.startswith(b"AX\xfc\x01", at) for at in range(0, len(head), 512))
    return "cwa" if has_blocks else "other"


def _unzip(archive: Source, axes: columns.Axes, wrappings: int) -> Content | Source:
    """A .gt3x, or else the archive's one recording."""
    members = {
        name: member
        for name, member in archive.members().items()
        if not PurePosixPath(name).name.startswith(".") and not name.startswith("__MACOSX/")
    }
    if "[Content_Types].xml" in members:
        raise _NotARecording(archive.path, "it is an Office document; save raw samples as CSV or parquet")
    by_name = {PurePosixPath(name).name: member for name, member in members.items()}
    if _GT3X_MEMBERS & set(by_name) and len(by_name) == len(members):
        return Content("gt3x", archive, by_name)
    if "info.txt" in members and archive.name.lower().endswith(".gt3x"):
        raise archive.error("it holds no samples: the archive has neither log.bin nor activity.bin")
    names = [n for n, member in members.items() if holds_recording(member, axes, wrappings)]
    if len(names) > 1:
        listed = ", ".join(map(repr, names[:2])) + (" and more" if names[2:] else "")
        raise archive.error(f"the archive holds {len(names)} recordings ({listed}); unpack it first")
    if not names and len(members) != 1:
        kind = _NotARecording if members else RecordingError
        raise kind(archive.path, "the archive holds no recording" + ("" if members else ", or is damaged"))
    return members[(names or list(members))[0]]


def holds_recording(source: Source, axes: columns.Axes, wrappings: int) -> bool:
    """Whether a file, or a member of an archive, is meant as a recording."""
    if _has_device_extension(source.name) or mhealth.is_acceleration(source.name):
        return True
    try:
        content = unwrap(source, axes, wrappings, trust_names=True)
        if content.kind == "parquet":
            from wristflow.devices.tables.parquet import ParquetTable

            return columns.holds_samples(ParquetTable(content.source).head, axes)
        if content.kind != "other" or _has_device_extension(content.source.name):
            return True
        head, _ = text_head(content.source, partial(columns.names_axes, wanted=axes))
        return exports.is_export(head) or columns.holds_samples(head, axes)
    except _NotARecording:
        return False
    except RecordingError:
        return source.name.lower().endswith(_TABLE_EXTENSIONS + _ARCHIVE_EXTENSIONS)


def _has_device_extension(name: str) -> bool:
    return _without(name, _ARCHIVE_EXTENSIONS).lower().endswith(DEVICE_EXTENSIONS)


def _without(name: str, extensions: tuple[str, ...]) -> str:
    stem, dot, extension = name.rpartition(".")
    return stem if stem and (dot + extension).lower() in extensions else name
