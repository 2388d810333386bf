"""Sleep diaries: a row per night with an id, a time to bed and a time up, in any common spelling."""

import calendar
import datetime
import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.sheet import ID_NAMES, NO_VALUE, Sheet, read_sheet

_IDS = (*ID_NAMES, "participant", "subject")
_BED_NAMES = (
    "bedtime",
    "bed",
    "tobed",
    "inbed",
    "timetobed",
    "lightsout",
    "lightsoff",
    "sleeponset",
    "onset",
)
_RISE_NAMES = (
    "risetime",
    "rise",
    "up",
    "getup",
    "timeup",
    "outofbed",
    "waketime",
    "wakeuptime",
    "wakeup",
    "wake",
)
_EVENING_NAMES = ("evening", "eveningdate", "nightof")
_MORNING_NAMES = ("morning", "morningdate", "wakedate", "risedate")
_DAY = datetime.timedelta(days=1)

_MONTHS = {name[:3].lower(): number for number, name in enumerate(calendar.month_name) if name}
_CLOCK = re.compile(
    r"(?:^|[\sT,])(\d{1,2})[:.h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?$", re.IGNORECASE
)
_OFFSET = re.compile(r":\d\d(\.\d+)?\s*(Z|UTC|GMT|[-+]\d\d:?(\d\d)?)$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_NAMED_MONTH = re.compile(
    r"(?:[a-z]+,? )?(?:(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})"
    r"|(?P<month2>[a-z]{3,9})[-/. ]*(?P<day2>\d\d?)(?:st|nd|rd|th)?(?=\D))[-/., ]*(?P<year>\d{4}|\d\d)",
    re.IGNORECASE,
)


class _Written(NamedTuple):
    """A cell, cut into its date as written (perhaps empty) and its time since midnight."""

    date: str
    clock: datetime.timedelta


def read_diary(path: str | os.PathLike[str]) -> dict[str, tuple[tuple[str, str], ...]]:
    """Each id's nights in order: (to bed, up), as ISO local times. An incomplete night is left out."""
    sheet = read_sheet(Path(path), _is_header)
    if sheet is None:
        raise ConfigError(f"{path}: a sleep diary has the columns `id`, `bed_time` and `rise_time`")
    columns = [
        sheet.column(names) for names in (_IDS, _BED_NAMES, _RISE_NAMES, _EVENING_NAMES, _MORNING_NAMES)
    ]
    rows = [(number, ["" if at is None else cells[at] for at in columns]) for number, cells in sheet.rows]
    rows = [(number, cells) for number, cells in rows if not NO_VALUE & {cells[1].lower(), cells[2].lower()}]
    if not rows:
        raise ConfigError(f"{path}: the sleep diary has no night with both a bed time and a rise time")
    day_first = _day_first(sheet, rows)
    nights: dict[str, list[tuple[datetime.datetime, datetime.datetime, int]]] = {}
    for number, (name, *times) in rows:
        if not name:
            raise sheet.error(number, "has no id")
        try:
            nights.setdefault(name, []).append((*_night(times, day_first), number))
        except ValueError as error:
            raise sheet.error(number, str(error)) from None
    for own in nights.values():
        own.sort()
        for (_, up, earlier), (to_bed, _, later) in itertools.pairwise(own):
            if to_bed < up:
                raise sheet.error(later, f"overlaps the night in row {earlier}")
    return {
        name: tuple((bed.isoformat(), up.isoformat()) for bed, up, _ in own) for name, own in nights.items()
    }


def _is_header(keys: Sequence[str]) -> bool:
    return all(any(name in keys for name in names) for names in (_IDS, _BED_NAMES, _RISE_NAMES))


def _day_first(sheet: Sheet, rows: Sequence[tuple[int, list[str]]]) -> bool:
    """Whether 01/02/2024 is in February, which some other date in the diary must settle."""
    settled: dict[bool, tuple[int, str]] = {}
    unsettled = None
    for number, cells in rows:
        for match in filter(None, map(_YEAR_LAST.match, cells[1:])):
            first, second = int(match[1]), int(match[3])
            if max(first, second) > 12 or match[2] == ".":  # dots are only written day first
                settled.setdefault(second <= 12, (number, match[0]))
            elif first != second:
                unsettled = unsettled or (number, match[0])
    if len(settled) == 2:
        (_, one), (number, other) = sorted(settled.values())
        raise sheet.error(number, f"{other} and {one} order day and month differently; write YYYY-MM-DD")
    if unsettled and not settled:
        raise sheet.error(unsettled[0], f"{unsettled[1]} could be day first or month first; write YYYY-MM-DD")
    return False not in settled


def _night(cells: Sequence[str], day_first: bool) -> tuple[datetime.datetime, datetime.datetime]:
    bed, rise = map(_cut, cells[:2])
    evening, morning = (date.removesuffix(" 00:00:00") for date in cells[2:])
    if bed.date:
        start = _midnight(bed.date, day_first) + bed.clock
    elif evening:
        start = _midnight(evening, day_first) + bed.clock + _DAY * (bed.clock < _DAY / 2)
    elif morning:
        start = _midnight(morning, day_first) + bed.clock - _DAY * (bed.clock > rise.clock)
    else:
        raise ValueError(
            "the bed time has no date; write YYYY-MM-DD HH:MM, or name the column of dates `evening` "
            "or `morning`, for the end of the night that they belong to"
        )
    if rise.date:
        end = _midnight(rise.date, day_first) + rise.clock
    else:
        end = start + (rise.clock - bed.clock) % _DAY
    if not start < end < start + _DAY:
        raise ValueError(f"the rise time, {end}, must be in the 24 hours after the bed time, {start}")
    return start, end


def _cut(text: str) -> _Written:
    if _OFFSET.search(text):
        raise ValueError(f"{text!r} has a time zone; write the local time alone")
    match = _CLOCK.search(text)
    if match is None:
        raise ValueError(f"{text!r} does not end in a time of day; write YYYY-MM-DD HH:MM")
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
    if minutes > 59 or seconds > 59 or (hours, minutes) > ((12, 59) if match[4] else (24, 0)):
        raise ValueError(f"{text!r} is not a time of day")
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    clock = datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return _Written(text[: match.start()].strip(" ,"), clock)


def _midnight(text: str, day_first: bool) -> datetime.datetime:
    year = month = day = 0
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        year = int(match[4])
        day, month = (int(match[1]), int(match[3]))[:: 1 if day_first else -1]
    elif match := _NAMED_MONTH.fullmatch(text):
        year = int(match["year"]) + 2000 * (len(match["year"]) == 2)
        month = _MONTHS.get((match["month"] or match["month2"])[:3].lower(), 0)
        day = int(match["day"] or match["day2"])
    try:
        return datetime.datetime(year, month, day)
    except ValueError:
        raise ValueError(f"{text!r} cannot be read as a date; write YYYY-MM-DD") from None
