"""Which of the files that a search found belong to one recording."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from wristflow.devices.formats import TAR_EXTENSIONS
from wristflow.devices.tables import mhealth
from wristflow.pipeline.inputs.entries import Entry, entry_of, name_of, printable

_MHEALTH_FOLDERS = re.compile(r"(/MasterSynced)?/\d{4}[-/]\d\d[-/]\d\d/\d\d(-[PM]\d{4})?$")
_DATE_AND_HOUR = re.compile(r"(?<!\d)((?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d)[-_.T ]?[0-2]\d[-_.:\d]*")
_MIN_HOURLY_FILES = 3


def by_folder(files: Sequence[str]) -> list[Entry]:
    """A recording for each folder. A tar archive is a folder already, and so a recording of its own."""
    entries, folders = [], defaultdict(list)
    for file in files:
        if file.lower().endswith(TAR_EXTENSIONS):
            entries.append(entry_of(file))
        else:
            folders[_folder_of(file)].append(file)
    return entries + [_group(_folder_name(folder), folder, own) for folder, own in folders.items()]


def by_file(files: Sequence[str]) -> list[Entry]:
    """A recording for each file, but for the hourly mHealth files of one sensor in one folder."""
    entries, series = [], defaultdict(list)
    for file in files:
        if hourly := mhealth.parse(file):
            series[_folder_of(file), hourly.sensor].append(file)
        else:
            entries.append(entry_of(file))
    if all(len(own) == 1 for own in series.values()):
        return entries + [entry_of(own[0]) for own in series.values()]
    sensors = Counter(folder for folder, _ in series)
    for (folder, sensor), own in series.items():
        name = _folder_name(folder) + (f"_{printable(sensor)}" if sensors[folder] > 1 else "")
        entries.append(_group(name, folder, own))
    return entries


def hourly_warnings(entries: Sequence[Entry]) -> Iterator[str]:
    """A warning if some files' paths differ only in the time of day that they name."""
    days: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for entry in entries:
        if len(entry.id) >= 10 and not entry.files and (match := _DATE_AND_HOUR.search(entry.id)):
            folder = entry.path.rpartition(os.sep)[0]
            days[folder, entry.id[: match.start()], match[1], entry.id[match.end() :]].append(entry.path)
    if hourly := next((paths for paths in days.values() if len(paths) >= _MIN_HOURLY_FILES), None):
        yield (
            f"{hourly[0]} and {name_of(hourly[1])} look like parts of one recording, but each file is taken "
            "as a recording of its own; to join the files of each folder, set group_by: folder"
        )


def _folder_of(file: str) -> str:
    folder = file.rpartition(os.sep)[0] or os.sep
    return _MHEALTH_FOLDERS.sub("", folder) if ".sensor.csv" in file else folder


def _folder_name(folder: str) -> str:
    return printable(name_of(os.path.normpath(folder))) or "recording"


def _group(name: str, folder: str, files: Sequence[str]) -> Entry:
    return Entry(name, folder, None, None, {}, files=tuple(sorted(files)))
