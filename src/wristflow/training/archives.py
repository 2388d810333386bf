"""Labelled sets that come as a zip archive, as CAPTURE-24's download does."""

import shutil
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from wristflow.atomic import writing
from wristflow.errors import ConfigError

WANTED = (".csv", ".csv.gz", ".tsv", ".parquet")


def with_archives_unpacked(data: Sequence[Path], labels: str, scratch: Path) -> tuple[list[str], str]:
    """`--data` as folders, and `--labels` with its file looked up in the archives if it is nowhere else."""
    folders: list[str] = []
    tables: dict[str, Path] = {}
    for path in data:
        if not (path.is_file() and path.suffix.lower() == ".zip"):
            folders.append(str(path))
            continue
        files = unpack(path, scratch / path.stem)
        folders.append(str(scratch / path.stem))
        tables |= {file.name: file for file in files}
    file, _, column = labels.partition(":")
    if Path(file).name in tables and not Path(file).is_file():
        labels = f"{tables[Path(file).name]}:{column}"
    return folders, labels


def unpack(archive: Path, folder: Path) -> list[Path]:
    """Put each table in `folder`/SET/NAME, where SET is its own folder's name, or else the archive's.

    A file that is there already stays, unless the archive is newer. Any other file in `folder` goes.
    """
    files: list[Path] = []
    try:
        with zipfile.ZipFile(archive) as opened:
            for member in opened.infolist():
                name = PurePosixPath(member.filename.replace("\\", "/"))
                if name.name.startswith(".") or not name.name.endswith(WANTED):
                    continue
                path = folder / (name.parent.name.strip(".") or archive.stem) / name.name
                if path in files:
                    raise ConfigError(f"{archive} holds {path.parent.name}/{path.name} twice")
                files.append(path)
                if not _is_current(path, member.file_size, archive):
                    with opened.open(member) as source, writing(path) as copy:
                        shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ConfigError(
            f"{archive} cannot be unpacked, so its download may be incomplete: {error}"
        ) from None
    if not files:
        raise ConfigError(f"{archive} holds no .csv, .csv.gz or .parquet file")
    for stale in set(folder.glob("*/*")) - set(files):
        stale.unlink()
    return files


def _is_current(path: Path, size: int, archive: Path) -> bool:
    """By the archive's time of change on this disk, since a download may keep the server's time."""
    return path.exists() and path.stat().st_size == size and path.stat().st_mtime >= archive.stat().st_ctime
