"""GGIR's sleep logs, which have a row for each recording: basic (numbered nights) and advanced (dates)."""

import datetime
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.local_times import is_day_first, midnight
from wristflow.pipeline.inputs.sheet import NO_VALUE, Row, Sheet, key, read_sheet
from wristflow.summary.numbered_nights import FIRST_NIGHT

#: Words in the names of columns. Of several for one night, the earliest here is used.
_BED_WORDS = ("inbed", "tobed", "bedstart", "bedtime", "lightsout", "lightsoff", "onset")
_RISE_WORDS = ("outbed", "outofbed", "bedend", "risetime", "getup", "lightson", "wake")
_OTHER_WORDS = ("nap", "nonwear", "impute")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?")
_DAY = datetime.timedelta(days=1)


def _named(keys: Sequence[str], words: Sequence[str], columns: range) -> list[int]:
    """The columns whose names hold the first of `words` that any holds."""
    nightly = [at for at in columns if not any(word in keys[at] for word in _OTHER_WORDS)]
    return next((found for word in words if (found := [at for at in nightly if word in keys[at]])), [])


def _is_wide(keys: Sequence[str]) -> bool:
    """Whether the bed times are numbered."""
    beds = [keys[at] for at in _named(keys, _BED_WORDS, range(len(keys)))]
    return any(character.isdigit() for name in beds for character in name)


def _numbered(sheet: Sheet, identity: int, pairs: list[tuple[int, int]]) -> Iterator[Row]:
    for number, cells in sheet.rows:
        for night, (bed, rise) in enumerate(pairs):
            evening = (FIRST_NIGHT + night * _DAY).date().isoformat()
            yield number, [cells[identity], cells[bed], cells[rise], evening, ""]


def _named_pairs(sheet: Sheet, keys: Sequence[str]) -> list[tuple[int, int]]:
    beds, rises = (_named(keys, words, range(len(keys))) for words in (_BED_WORDS, _RISE_WORDS))
    pairs = list(zip(beds, rises, strict=False))
    columns = [at for pair in pairs for at in pair]
    if not pairs or columns != sorted(columns) or len(beds) - len(rises) not in (0, 1):
        raise ConfigError(
            f"{sheet.path}: a sleep log with a row for each recording has the columns onset_N1, wakeup_N1, "
            "onset_N2 and so on in that order, or a column named `date` before each day's times"
        )
    numbers = [[int(digits) for digits in re.findall(r"\d+", keys[bed])] for bed, _ in pairs]
    if all(numbers) and [own[-1] for own in numbers] != list(range(numbers[0][-1] > 0, numbers[-1][-1] + 1)):
        raise ConfigError(f"{sheet.path}: the nights must be numbered from 1, in order, with none left out")
    return pairs


def _positional_pairs(sheet: Sheet, identity: int) -> list[tuple[int, int]]:
    """The columns after the id, two by two, if they hold two nights or more and nothing but times."""
    columns = range(identity + 1, len(sheet.header))
    cells = [row[at] for _, row in sheet.rows for at in columns if row[at].lower() not in NO_VALUE]
    one_row_each = len({row[identity] for _, row in sheet.rows}) == len(sheet.rows)
    if (
        len(columns) < 4
        or len(columns) % 2
        or not one_row_each
        or not all(map(_TIME_OF_DAY.fullmatch, cells))
    ):
        return []
    return list(zip(columns[::2], columns[1::2], strict=True))


def _dated(sheet: Sheet, identity: int, keys: Sequence[str], dates: list[int]) -> Iterator[Row]:
    """A date's bed time, even one after midnight, pairs with the next date's rise time."""
    if _named(keys, (*_BED_WORDS, *_RISE_WORDS), range(dates[0])):
        raise ConfigError(f"{sheet.path}: each day's column of dates must come before that day's times")
    days = [
        (date, _named(keys, _BED_WORDS, range(date, stop)), _named(keys, _RISE_WORDS, range(date, stop)))
        for date, stop in zip(dates, [*dates[1:], len(keys)], strict=True)
    ]
    day_first = is_day_first(sheet, ((number, [cells[at] for at in dates]) for number, cells in sheet.rows))
    for number, cells in sheet.rows:
        times: dict[datetime.datetime, list[str]] = {}
        for date, *columns in days:
            own = [cells[found[0]] if found else "" for found in columns]
            if all(text.lower() in NO_VALUE for text in own):
                continue
            try:
                day = midnight(cells[date].removesuffix(" 00:00:00"), day_first)
            except ValueError as error:
                raise sheet.error(number, f"{sheet.header[date]}: {error}") from None
            if times.setdefault(day, own) is not own:
                raise sheet.error(number, f"has {day.date()} twice")
        for day, (bed, _) in times.items():
            if day + _DAY in times:
                yield number, [cells[identity], bed, times[day + _DAY][1], day.date().isoformat(), ""]


def read_wide_diary(path: Path, id_names: Sequence[str], by_position: bool) -> tuple[Sheet, list[Row]] | None:
    """The log's nights as rows of id, bed time, rise time, evening's date and "". None if it is no such log.

    With `by_position`, the names of the columns of times do not matter. Numbered nights get the dates that
    `summary.numbered_nights` knows them by.
    """
    sheet = read_sheet(
        path, lambda keys: any(n in keys for n in id_names) and (by_position or _is_wide(keys))
    )
    if sheet is None or (identity := sheet.column(id_names)) is None:
        return None
    keys = [key(name) for name in sheet.header]
    dates = [at for at, name in enumerate(keys) if "date" in name]
    if len(dates) > 1 and not by_position:
        return sheet, list(_dated(sheet, identity, keys, dates))
    pairs = _positional_pairs(sheet, identity) if by_position else _named_pairs(sheet, keys)
    return (sheet, list(_numbered(sheet, identity, pairs))) if pairs else None
