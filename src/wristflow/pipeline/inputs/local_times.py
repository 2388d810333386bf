"""Local dates and times as people type them, in sleep diaries and sample sheets."""

import calendar
import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

from wristflow.pipeline.inputs.sheet import NO_VALUE, Row, Sheet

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


class Written(NamedTuple):
    """A cell, split into its date as written (perhaps empty) and its time since midnight."""

    date: str
    clock: datetime.timedelta
    twelve_hour: bool  # it could be on a 12-hour clock, with am or pm left out


def is_day_first(sheet: Sheet, rows: Iterable[Row]) -> bool:
    """Whether 01/02/2024 is in February, which some other date in `rows` must settle."""
    settled: dict[bool, tuple[int, str]] = {}
    unsettled = None
    for number, cells in rows:
        for match in filter(None, map(_YEAR_LAST.match, cells)):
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


def split_time(text: str) -> Written:
    """Raises ValueError if the text does not end in a local time of day."""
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
    twelve_hour = not match[4] and 1 <= hours <= 12
    return Written(text[: match.start()].strip(" ,"), clock, twelve_hour)


def midnight(text: str, day_first: bool) -> datetime.datetime:
    """The start of a date. Raises ValueError if the text is not one."""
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


def _bound(text: str, day_first: bool, is_end: bool) -> datetime.datetime | None:
    if text.lower() in NO_VALUE:
        return None
    if any(pattern.fullmatch(text) for pattern in (_YEAR_FIRST, _YEAR_LAST, _NAMED_MONTH)):
        date, clock = text, datetime.timedelta(days=1 if is_end else 0)
    else:
        date, clock, _ = split_time(text)
    if not date:
        raise ValueError(f"{text!r} has no date; write YYYY-MM-DD HH:MM")
    day = midnight(date, day_first)
    return day + min(clock, datetime.datetime.max - day)


def wear_periods(
    sheet: Sheet, start_column: int | None, end_column: int | None
) -> dict[int, tuple[str | None, str | None]]:
    """The start and end of wear by row number, as ISO local times; None where a cell is empty.

    A date without a time stands for the whole of that day.
    """
    rows = [
        (number, ["" if at is None else cells[at] for at in (start_column, end_column)])
        for number, cells in sheet.rows
    ]
    day_first, periods = is_day_first(sheet, rows), {}
    for number, (start_text, end_text) in rows:
        try:
            start, end = _bound(start_text, day_first, False), _bound(end_text, day_first, True)
        except ValueError as error:
            raise sheet.error(number, f"the wear period: {error}") from None
        if start and end and end <= start:
            raise sheet.error(number, f"wear_end, {end}, must be after wear_start, {start}")
        periods[number] = (start.isoformat() if start else None, end.isoformat() if end else None)
    return periods
