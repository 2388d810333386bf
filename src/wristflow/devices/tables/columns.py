"""Which of a table's columns is which, by their names or their places."""

import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from wristflow.devices.tables.head import Head, Row, has_date, is_number, number, quoted, usual_widths

if TYPE_CHECKING:
    from wristflow.settings.reading import ReadingSettings

Axes = Sequence[str | int] | None  # `reading.xyz_columns`

#: What gravity reads in each unit.
PER_G = {"g": 1.0, "m/s2": 9.80665, "mg": 1000.0}

_AXIS = re.compile(
    r"(raw)?(?P<before>acc[a-z]*?|a)?(axis)?(?P<axis>[xyz])(axis)?(?P<after>acc[a-z]*)?(m?g|ms2|mss)?"
)
_TIME_NAMES = ("datetime", "timestamp", "time", "t", "ts", "utc", "unix", "epoch", "seconds", "date")
_TEMPERATURE_NAMES = ("temperature", "temp", "temperaturec", "tempc")
_LIGHT_NAMES = ("light", "lux", "lightlux")
_FILLED_NAMES = ("filled", "idlesleepmode")
_SHEET_NAMES = ("path", "filepath")
_BRACKETS = re.compile(r"[(\[].{0,40}")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d\b")
_WHOLE_SECONDS = re.compile(r".{0,30}?:\d\d:\d\d|1\d{9}")
_MAX_NAME_LENGTH = 100
_MAX_SEARCHED = 64  # columns whose cells are looked at


@dataclass(frozen=True)
class Columns:
    """Places from 0."""

    times: tuple[int, ...]  # none, one, or a date and a time of day
    xyz: tuple[int, ...]
    temperature: int | None = None
    light: int | None = None
    filled: int | None = None

    @property
    def values(self) -> tuple[int | None, ...]:
        return (*self.xyz, self.temperature, self.light, self.filled)


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name[:_MAX_NAME_LENGTH]).casefold()))


def names_axes(row: Row, wanted: Axes = None) -> bool:
    """Whether a row is a header with x, y and z, or with the `wanted` names."""
    given = {key(name) for name in wanted or () if isinstance(name, str)}
    return len(row) >= 3 and (all(_axes(row)) or (bool(given) and given <= set(map(key, row))))


def choose(head: Head, settings: "ReadingSettings", usual: Columns | None = None) -> Columns:
    """The columns that the settings name, else a maker's `usual` ones, else those that the table shows."""
    if head.names and max(usual_widths([_trimmed(row) for row in head.rows])) > len(head.names):
        raise head.error(
            f"its rows have more cells than its {len(head.names)} column names, as in "
            f"{quoted(','.join(head.rows[0]))}; if those are decimal commas, save it with decimal points"
        )

    def one(setting: str, names: Sequence[str], default: int | None) -> int | None:
        given = getattr(settings, setting)
        return _place(head, given, setting) if given else _named(head, names) if default is None else default

    if settings.time_column is None:
        times = usual.times if usual else _times(head)
    else:
        times = (
            _dated(head, _place(head, settings.time_column, "time_column")) if settings.time_column else ()
        )
    if settings.xyz_columns:
        xyz = tuple(_place(head, name, "xyz_columns") for name in settings.xyz_columns)
    else:
        xyz = usual.xyz if usual else _xyz(head, times or _times(head))
    columns = Columns(
        times,
        xyz,
        one("temperature_column", _TEMPERATURE_NAMES, usual.temperature if usual else None),
        one("light_column", _LIGHT_NAMES, usual.light if usual else None),
        _named(head, _FILLED_NAMES),
    )
    places = [place for place in (*times, *columns.values) if place is not None]
    if len(set(places)) < len(places):
        raise head.error("one column would be read twice; set reading.time_column and reading.xyz_columns")
    return columns


def holds_samples(head: Head, wanted: Axes) -> bool:
    """Whether a table is meant as a recording, though it may take settings to read it."""
    if any(key(name) in _SHEET_NAMES for name in head.names):
        return False
    times = _times(head)
    if names_axes(head.names, wanted) and (times or wanted):
        return True
    stamps = head.cells(times[-1]) if times else []
    seconds = {match[0] for stamp in stamps if (match := _WHOLE_SECONDS.match(stamp))}
    if 2 * len(seconds) > len(stamps):
        return False  # epochs or visits
    places = range(min(head.width, _MAX_SEARCHED))
    numeric = [place for place in places if place not in times and head.mostly(place, is_number)]
    if len(numeric) >= 3 and _are_day_numbers(stamps):
        return True
    if len(numeric) >= 3 and 0 < 2 * len(seconds) <= len(set(stamps)):
        return True
    return any(_shows_gravity(head, numeric[first : first + 3]) for first in range(len(numeric) - 2))


def _are_day_numbers(stamps: Sequence[str]) -> bool:
    """Whether these are Excel's days from 2000 to 2100, mostly less than half a second apart."""
    days = [day for day in map(number, stamps) if day and 36_526 <= day < 73_051]
    close = sum(0 < (later - earlier) * 86_400 < 0.5 for earlier, later in itertools.pairwise(days))
    return 2 * close > len(stamps)


def _shows_gravity(head: Head, places: Sequence[int]) -> bool:
    rows = [[number(row[place]) or 0 for place in places] for row in head.rows if len(row) > places[-1]]
    if len(rows) < 20 or min(map(min, rows)) >= 0:
        return False
    sizes = [math.hypot(*row) for row in rows]
    return any(sum(0.75 < size / per_g < 1.3 for size in sizes) > len(rows) / 2 for per_g in PER_G.values())


def _trimmed(row: Row) -> Row:
    return row[: max((place + 1 for place, cell in enumerate(row) if cell), default=0)]


def _keys(name: str) -> tuple[str, str]:
    """With and without a unit in brackets."""
    return key(name), key(_BRACKETS.sub("", name[:_MAX_NAME_LENGTH]))


def _named(head: Head, names: Sequence[str]) -> int | None:
    keys = [_keys(name) for name in head.names]
    return next((place for name in names for place, pair in enumerate(keys) if name in pair), None)


def _listed(head: Head) -> str:
    return (
        f"the columns {quoted(', '.join(head.names), 200)}" if head.names else f"{head.width} unnamed columns"
    )


def _place(head: Head, given: str | int, setting: str) -> int:
    if isinstance(given, int):
        places = [given - 1] if given <= head.width else []
    else:
        places = [place for place, name in enumerate(head.names) if name == given.strip()]
        places = places or [place for place, name in enumerate(head.names) if key(name) == key(given)]
    if len(places) != 1:
        problem = "two columns fit" if places else "no column fits"
        raise head.error(f"{problem} {given!r} of reading.{setting}; it has {_listed(head)}")
    return places[0]


def _axes(names: Row) -> list[list[int]]:
    """The columns that could be x, y and z. Names that speak of acceleration come before bare letters."""
    found: dict[tuple[str, bool], list[int]] = {}
    for place, name in enumerate(names):
        if match := next(filter(None, map(_AXIS.fullmatch, _keys(name))), None):
            found.setdefault((match["axis"], bool(match["before"] or match["after"])), []).append(place)
    explicit = all((axis, True) in found for axis in "xyz")
    return [found.get((axis, explicit), []) for axis in "xyz"]


def _xyz(head: Head, times: tuple[int, ...]) -> tuple[int, ...]:
    axes = _axes(head.names)
    if all(len(places) == 1 for places in axes):
        return tuple(places[0] for places in axes)
    first = len(times)
    if not head.names and times == tuple(range(first)) and head.width >= first + 3:
        return first, first + 1, first + 2  # as OmGui writes them
    raise head.error(f"x, y and z cannot be told among {_listed(head)}; set reading.xyz_columns")


def _times(head: Head) -> tuple[int, ...]:
    place = _named(head, _TIME_NAMES[:-1])
    if place is None:
        worded = (p for p, name in enumerate(head.names) if "time" in key(name) and "zone" not in key(name))
        dated = (p for p in range(min(head.width, _MAX_SEARCHED)) if head.mostly(p, has_date))
        place = next(worded, next(dated, _named(head, _TIME_NAMES)))
    if place is None and not head.names and any(len(_trimmed(row)) > 3 for row in head.rows[:1]):
        place = 0
    return () if place is None else _dated(head, place)


def _dated(head: Head, place: int) -> tuple[int, ...]:
    """A column of times, with its other half where dates and times of day stand apart."""
    places = range(min(head.width, _MAX_SEARCHED))
    if head.mostly(place, _TIME_OF_DAY.match):
        return next(((other, place) for other in places if head.mostly(other, has_date)), (place,))
    if head.mostly(place, has_date) and head.mostly(place + 1, _TIME_OF_DAY.match):
        return (place,) if head.mostly(place, _TIME_OF_DAY.search) else (place, place + 1)
    return (place,)
