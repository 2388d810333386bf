"""Which recordings a run is about: those of a file, a folder, a glob or a sample sheet."""

import fnmatch
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from wristflow.devices.formats import is_recording, why_unsupported
from wristflow.errors import ConfigError
from wristflow.pipeline.inputs import groups
from wristflow.pipeline.inputs.entries import Entry, Listing, entry_of, name_of
from wristflow.pipeline.inputs.sample_sheet import read_sample_sheet
from wristflow.pipeline.inputs.search import Search
from wristflow.settings.reading import ReadingSettings

__all__ = ["Entry", "Listing", "find_recordings"]

_MAYBE_UNSUPPORTED = (".wav", ".avro", ".awd", ".csv")


def find_recordings(
    recordings: str | Sequence[str],
    pattern: str | None = None,
    skip: Path | None = None,
    reading: ReadingSettings | None = None,
    group_by: Literal["file", "folder"] = "file",
) -> Listing:
    """The recordings that RECORDINGS names; there is at least one.

    In a folder or a glob, only file names that match `pattern` count, and the folder `skip` is left out.
    `reading` names the columns by which an unusual raw table is recognised. `group_by` does not apply to a
    sample sheet, whose rows are its recordings.
    """
    sources = [recordings] if isinstance(recordings, str) else recordings
    search, path = Search(skip), Path(sources[0]).expanduser().absolute()
    matches = re.compile(fnmatch.translate(pattern or "*"), re.IGNORECASE).match

    unsupported: dict[str, list[str]] = {}

    def wanted(file: str) -> bool:
        if not matches(name_of(file)):
            return False
        if is_recording(file, reading):
            return True
        if (
            file.lower().endswith(_MAYBE_UNSUPPORTED)
            and Path(file).is_file()
            and (why := why_unsupported(file))
        ):
            unsupported.setdefault(why, []).append(file)
        return False

    try:
        if len(sources) == 1 and path.is_file():
            if is_recording(path, reading):
                return Listing([entry_of(str(path))])
            return read_sample_sheet(path, lambda source: filter(wanted, search.named_by(source)))
        files = dict.fromkeys(file for source in sources for file in search.named_by(source))
        found = list(filter(wanted, files))
    except OSError as error:
        raise ConfigError(f"{error.filename or path}: cannot be read: {error.strerror}") from error
    passed = [
        f"{paths[0]}{f' and {len(paths) - 1:,} more like it' if paths[1:] else ''}: not read, as {why}"
        for why, paths in unsupported.items()
    ]
    if not found:
        source = sources[0] + (" and the rest" if len(sources) > 1 else "")
        named = f" named {pattern}" if pattern else ""
        raise ConfigError(
            ". ".join([f"{source}: holds no recordings{named} ({len(files):,} other files)", *passed])
        )
    entries = groups.by_folder(found) if group_by == "folder" else groups.by_file(found)
    entries.sort(key=lambda entry: entry[:2])
    for first, second in itertools.pairwise(entries):
        if first.id == second.id:
            raise ConfigError(
                f"two recordings have the id {first.id!r}: {first.path} and {second.path}. "
                "Rename one, set `pattern` or `group_by`, or give them ids in a sample sheet"
            )
    return Listing(entries, len(files) - len(found), (*groups.hourly_warnings(entries), *passed))
