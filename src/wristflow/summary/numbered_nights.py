"""Diary nights that have a number but no date, as in GGIR's basic sleep log. Imports nothing heavy."""

import datetime

Diary = tuple[tuple[str, str], ...]

#: Such nights are dated as if the first began on this day, on which nobody wore an accelerometer.
FIRST_NIGHT = datetime.datetime(1900, 1, 1)
EARLY_START_HOURS = 4  # a recording that starts before this hour starts in its first night
_ERA = datetime.datetime(1970, 1, 1)


def first_night(start_local_ns: int) -> int:
    """The date, in days since 1970, on which a recording's first night begins."""
    return (start_local_ns // 10**9 - EARLY_START_HOURS * 3600) // 86400


def dated(diary: Diary, start_local_ns: int) -> Diary:
    """The diary with any numbered nights moved to the dates that they have in this recording."""
    shift = _ERA + datetime.timedelta(first_night(start_local_ns)) - FIRST_NIGHT

    def moved(text: str) -> str:
        time = datetime.datetime.fromisoformat(text)
        return (time + shift).isoformat() if time.year < FIRST_NIGHT.year + 10 else text

    return tuple((moved(bed), moved(up)) for bed, up in diary)
