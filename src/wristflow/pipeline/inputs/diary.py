"""Sleep diaries: a row per night with an id, a time to bed and a time up, in any common spelling."""

import datetime
import itertools
import os
from collections.abc import Sequence
from pathlib import Path

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.local_times import is_day_first, midnight, split_time
from wristflow.pipeline.inputs.sheet import ID_NAMES, NO_VALUE, Row, Sheet, read_sheet
from wristflow.pipeline.inputs.wide_diary import read_wide_diary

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
_HOUR = datetime.timedelta(hours=1)
_LONGEST_UNMARKED = 14 * _HOUR  # beyond this, a bed time such as 11:00 has probably lost its pm


def read_diary(path: str | os.PathLike[str]) -> dict[str, tuple[tuple[str, str], ...]]:
    """Each id's nights in order: (to bed, up), as ISO local times. An incomplete night is left out."""
    sheet, rows = _rows(Path(path))
    rows = [(number, cells) for number, cells in rows if not NO_VALUE & {cells[1].lower(), cells[2].lower()}]
    if not rows:
        raise ConfigError(f"{path}: the sleep diary has no night with both a bed time and a rise time")
    day_first = is_day_first(sheet, ((number, cells[1:]) for number, cells in rows))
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


def _rows(path: Path) -> tuple[Sheet, list[Row]]:
    """Each night's id, bed time, rise time, and the dates of its evening and morning."""
    if sheet := read_sheet(path, _is_header):
        columns = [
            sheet.column(names) for names in (_IDS, _BED_NAMES, _RISE_NAMES, _EVENING_NAMES, _MORNING_NAMES)
        ]
        return sheet, [(n, ["" if at is None else cells[at] for at in columns]) for n, cells in sheet.rows]
    for by_position in (False, True):
        if wide := read_wide_diary(path, _IDS, by_position=by_position):
            return wide
    raise ConfigError(
        f"{path}: a sleep diary has the columns `id`, `bed_time` and `rise_time`, or is a GGIR sleep log"
    )


def _is_header(keys: Sequence[str]) -> bool:
    return all(any(name in keys for name in names) for names in (_IDS, _BED_NAMES, _RISE_NAMES))


def _night(cells: Sequence[str], day_first: bool) -> tuple[datetime.datetime, datetime.datetime]:
    bed, rise = map(split_time, cells[:2])
    evening, morning = (date.removesuffix(" 00:00:00") for date in cells[2:])
    if bed.date:
        start = midnight(bed.date, day_first) + bed.clock
    elif evening:
        start = midnight(evening, day_first) + bed.clock + _DAY * (bed.clock < _DAY / 2)
    elif morning:
        start = midnight(morning, day_first) + bed.clock - _DAY * (bed.clock > rise.clock)
    else:
        raise ValueError(
            "the bed time has no date; write YYYY-MM-DD HH:MM, or name the column of dates `evening` "
            "or `morning`, for the end of the night that they belong to"
        )
    if rise.date:
        end = midnight(rise.date, day_first) + rise.clock
    else:
        end = start + (rise.clock - bed.clock) % _DAY
    if not start < end < start + _DAY:
        raise ValueError(f"the rise time, {end}, must be in the 24 hours after the bed time, {start}")
    if bed.twelve_hour and end - start > (_DAY / 2 if rise.twelve_hour else _LONGEST_UNMARKED):
        raise ValueError(
            f"{cells[0]} to {cells[1]} would be {(end - start) / _HOUR:.3g} hours in bed; write the times "
            "on the 24-hour clock, as in 23:00, or with am and pm"
        )
    return start, end
