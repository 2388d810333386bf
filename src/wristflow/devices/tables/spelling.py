"""How a table writes its times: as dates in some order, as numbers of some unit, or not at all."""

import itertools
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.clock import DAY_NS, LAST_NS, NO_TIME, SECOND_NS, to_ns
from wristflow.devices.tables import cells, stamps
from wristflow.devices.tables.columns import Columns
from wristflow.devices.tables.exports import Export
from wristflow.devices.tables.head import Head, is_number, number, quoted
from wristflow.devices.tables.rows import Cells, Rows
from wristflow.settings.reading import ReadingSettings

Times = NDArray[np.int64]

#: Each numeric format's unit in ns, and its number for the start of 1970.
_COUNTS = {
    "s": (SECOND_NS, 0),
    "ms": (1_000_000, 0),
    "us": (1000, 0),
    "ns": (1, 0),
    "excel": (DAY_NS, 25_569),
    "matlab": (DAY_NS, 719_529),
}
_YEAR_2000_NS = to_ns("2000-01-01")
_STEPS_NS = (SECOND_NS / 800, SECOND_NS)  # of raw samples; under a thousandfold, so only one unit fits
_DAYS_TRIED = 3
_TIME_OF_DAY = "HMS"
_DATES = (
    ("Ymd", "dmY", "mdY"),
    ("dmy", "mdy", "ymd"),
    ("admY", "amdY"),
)  # the first group that fits is taken
_SAME_FIELD = {"b": "m", "B": "m", "h": "m", "e": "d", "I": "H", "A": "a", "F": "Ymd", "T": "HMS"}
_SPACE_ROWS = "set reading.time_column to 0, with reading.first_sample_time and reading.sample_rate_hz"


@dataclass(frozen=True)
class Spelling:
    read: Callable[[Rows], Times]  # on the device's clock, or NO_TIME
    utc_offset_s: int | None = None
    rate_hz: float | None = None  # of rows that have no times of their own
    notes: tuple[str, ...] = ()
    is_utc: bool = False


#: The times of a table's sound rows, were they spelled so.
Trial = Callable[[Spelling], Iterator[Times]]


def detect(
    head: Head, columns: Columns, export: Export | None, settings: ReadingSettings, trial: Trial
) -> Spelling:
    if not columns.times:
        return _by_place(head, export, settings)
    written = [head.cells(place) for place in columns.times]
    if not all(written):
        raise head.error(f"its column of times is empty; choose another, or {_SPACE_ROWS}")
    given = settings.time_format
    if given in _COUNTS or (given is None and len(written) == 1 and head.mostly(columns.times[0], is_number)):
        return _counted(head, written[0], export, settings)
    dates = [_fields_of(given)] if given else _fitting(written[0])
    if not dates or not _fits(written[0], dates[0]) or not all(_fits(c, _TIME_OF_DAY) for c in written[1:]):
        raise _unreadable(head, " ".join(column[0] for column in written), given)

    def spelled(fields: str) -> Spelling:
        programs = [fields, _TIME_OF_DAY][: len(written)]
        offsets_s = _read(Cells.of(written[-1]), programs[-1])[1]
        offset_s = next((int(offset) for offset in offsets_s if offset != stamps.NO_ZONE), None)
        return Spelling(lambda rows: _dated(rows, programs, offset_s), offset_s)

    if len(dates) > 1:
        dates = _in_order(dates, export.date_order if export else None) or dates
    if len(dates) > 1:
        dates = _by_midnight(dates, lambda fields: trial(spelled(fields)))
    return spelled(_one_of(head, dates, written[0][0], settings))


def _read(text: Cells, fields: str) -> tuple[Times, Times]:
    return stamps.read(*text, np.frombuffer(fields.encode(), np.uint8))


def _dated(rows: Rows, programs: Sequence[str], clock_offset_s: int | None) -> Times:
    """Times that state their offset are put on a clock that keeps the first row's."""
    total_ns = None
    for column, fields in zip(rows.times, programs, strict=True):
        if not isinstance(column, Cells):
            time_ns = np.where(column == NO_TIME, NO_TIME, column + (clock_offset_s or 0) * SECOND_NS)
        else:
            time_ns, offsets_s = _read(column, fields)
            if clock_offset_s is not None or offsets_s.min() != stamps.NO_ZONE:
                moved = (offsets_s != stamps.NO_ZONE) & (time_ns != NO_TIME)
                time_ns[moved] += ((clock_offset_s or 0) - offsets_s[moved]) * SECOND_NS
        total_ns = time_ns if total_ns is None else np.maximum(total_ns + time_ns, NO_TIME)
    assert total_ns is not None
    return total_ns


def _fits(texts: Sequence[str], fields: str) -> int:
    """How many of the texts can be read so, or 0 if that is not most of them."""
    count = int((_read(Cells.of(texts), fields)[0] != NO_TIME).sum())
    return count if 2 * count > len(texts) else 0


def _fitting(texts: Sequence[str]) -> list[str]:
    """The ways in which most of these dates can be read."""
    for group in _DATES:
        counts = {date + _TIME_OF_DAY: _fits(texts, date + _TIME_OF_DAY) for date in group}
        if best := max(counts.values()):
            return [fields for fields, count in counts.items() if count == best]
    return []


def _fields_of(pattern: str) -> str:
    letters = re.findall(r"%[-O:]?(.)", pattern)
    return "".join(_SAME_FIELD.get(letter, letter) for letter in letters if letter not in "fpzZ%")


def _order(fields: str) -> str:
    return fields.removeprefix("a")[:3].lower()


def _in_order(dates: list[str], order: str | None) -> list[str]:
    return [fields for fields in dates if _order(fields) == order]


def _by_midnight(dates: list[str], times: Callable[[str], Iterator[Times]]) -> list[str]:
    """The orders in which the rows run on through a midnight. A gap, of any length, is no evidence."""
    days, smooth = set(), []
    for fields in dates:
        firsts = list(itertools.islice(_first_of_each_day(times(fields)), _DAYS_TRIED))
        days.add(tuple(time_ns for time_ns, _ in firsts))
        smooth += [fields] if any(0 < step_ns < DAY_NS // 24 for _, step_ns in firsts) else []
    return smooth or (dates[:1] if len(days) == 1 else dates)


def _first_of_each_day(times: Iterator[Times]) -> Iterator[tuple[int, int]]:
    """Each time whose date differs from that of the time before, and the step to it."""
    last_ns = NO_TIME
    for time_ns in times:
        before_ns, last_ns = np.append(last_ns, time_ns[:-1]), int(time_ns[-1])
        for row in np.flatnonzero(time_ns // DAY_NS != before_ns // DAY_NS):
            yield int(time_ns[row]), int(time_ns[row] - before_ns[row])


def _one_of(head: Head, dates: list[str], example: str, settings: ReadingSettings) -> str:
    chosen = dates if len(dates) == 1 else _in_order(dates, settings.date_order)
    if not chosen:
        orders = " or ".join(map(_order, dates))
        raise head.error(
            f"the order of day and month in {quoted(example)} cannot be told; "
            f"set reading.date_order to {orders}"
        )
    return chosen[0]


def _unreadable(head: Head, example: str, given: str | None) -> Exception:
    if given:
        return head.error(f"the time {quoted(example)} does not fit reading.time_format, which is {given}")
    if re.fullmatch(r"\d\d?:[\d:.,]+", example):
        return head.error(
            f"its times, such as {quoted(example)}, have no date, as happens when a spreadsheet saves them; "
            f"export it again, or {_SPACE_ROWS}"
        )
    return head.error(
        f"the time {quoted(example)} cannot be read; set reading.time_format or reading.time_column"
    )


def _counted(head: Head, written: list[str], export: Export | None, settings: ReadingSettings) -> Spelling:
    values = [value for value in map(number, written) if value is not None]
    if not values:
        raise _unreadable(head, written[0], settings.time_format)
    given, typical = settings.time_format, statistics.median_low(values)
    steps = [abs(later - earlier) for earlier, later in itertools.pairwise(values)]
    step = statistics.median_low(filter(None, steps)) if any(steps) else 0
    for name, (unit_ns, zero) in _COUNTS.items():
        time_ns = (typical - zero) * unit_ns
        recent = _YEAR_2000_NS <= time_ns < LAST_NS and (unit_ns < DAY_NS or step * unit_ns <= DAY_NS / 24)
        if (given == name and (recent or not settings.first_sample_time)) or (recent and not given):
            return _in_units(unit_ns, zero, 0, is_utc=not zero and recent and not export)
    if not settings.first_sample_time:
        raise head.error(
            f"its times, such as {quoted(written[0])}, are not dates; if they count from the start set "
            "reading.first_sample_time, and otherwise reading.time_format"
        )
    if step == 1 and not given:
        return _by_place(head, export, settings)  # They number the samples.
    fitting = (unit for unit, _ in _COUNTS.values() if _STEPS_NS[0] <= step * unit <= _STEPS_NS[1])
    unit_ns = _COUNTS[given][0] if given else next(fitting, 0)
    if not unit_ns or abs(values[0]) > LAST_NS:
        raise head.error(
            f"the unit of its times, such as {quoted(written[0])}, is unknown; set reading.time_format"
        )
    zero = int(values[0])
    return _in_units(
        unit_ns, zero, to_ns(settings.first_sample_time) - 1000 * round((values[0] - zero) * unit_ns / 1000)
    )


def _in_units(unit_ns: int, zero: int, origin_ns: int, is_utc: bool = False) -> Spelling:
    def read(rows: Rows) -> Times:
        text = rows.times[0]
        return (
            cells.counted_times(*text, unit_ns, zero, origin_ns) if isinstance(text, Cells) else text.copy()
        )

    return Spelling(read, is_utc=is_utc)


def _by_place(head: Head, export: Export | None, settings: ReadingSettings) -> Spelling:
    rate_hz = settings.sample_rate_hz or (export.rate_hz if export else None)
    start_ns = to_ns(settings.first_sample_time) if settings.first_sample_time else None
    is_utc = start_ns is None and export is not None and export.start_utc_ns is not None
    if export and is_utc:
        start_ns = export.start_utc_ns
    if export and export.start and (dates := _fitting([export.start])):
        dates = _in_order(dates, export.date_order) or dates
        found = {int(_read(Cells.of([export.start]), fields)[0][0]): fields for fields in dates}
        fields = _one_of(head, dates if len(found) > 1 else dates[:1], export.start, settings)
        start_ns = int(_read(Cells.of([export.start]), fields)[0][0])
    if start_ns is None or rate_hz is None:
        needed = {"reading.first_sample_time": start_ns, "reading.sample_rate_hz": rate_hz}
        missing = " and ".join(name for name, value in needed.items() if value is None)
        raise head.error(f"no column of times was found; set reading.time_column, or {missing}")
    step_ns = SECOND_NS / rate_hz
    return Spelling(
        lambda rows: start_ns + np.rint(rows.places * step_ns).astype(np.int64),
        rate_hz=rate_hz,
        is_utc=is_utc,
    )
