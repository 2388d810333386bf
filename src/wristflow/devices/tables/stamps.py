"""A compiled reader of dates and times as text.

It follows a list of fields, named by `strptime`'s letters, and takes any punctuation between them. A
fraction may follow the seconds, and AM or PM and an offset from UTC may follow the last field.
"""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.clock import NO_TIME, SECOND_NS
from wristflow.devices.dates import MONTH_DAYS
from wristflow.devices.inline import inlined, int64

Bytes = NDArray[np.uint8]

NO_ZONE = 1 << 30

_YEAR, _SHORT_YEAR, _MONTH, _DAY, _DAY_OF_YEAR, _HOUR, _MINUTE, _SECOND, _WORD = b"YymdjHMSa"
_COLON, _POINT, _COMMA, _MINUS, _PLUS = b":.,-+"
_MONTH_NAMES = np.array(
    [int.from_bytes(name) for name in b"jan feb mar apr may jun jul aug sep oct nov dec".split()]
)
_AM, _PM, _Z, _UTC, _GMT = (int.from_bytes(word) for word in (b"am", b"pm", b"z", b"utc", b"gmt"))
_DIGIT_NS = 10 ** np.arange(9, -1, -1)  # the last digit of a fraction, by its number of digits


@inlined
def _byte(data: Bytes, at: int, end: int) -> int:
    return int64(data[np.uint64(at)]) if at < end else 0


@inlined
def _is_digit(byte: int) -> bool:
    return 48 <= byte <= 57


@inlined
def _is_letter(byte: int) -> bool:
    return 97 <= byte | 32 <= 122


@inlined
def _digits(data: Bytes, at: int, end: int, most: int) -> tuple[int, int]:
    """A number of up to `most` digits, and where it ends."""
    value, end = 0, min(end, at + most)
    while _is_digit(_byte(data, at, end)):
        value, at = 10 * value + _byte(data, at, end) - 48, at + 1
    return value, at


@kernel
def _word(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """A word's first three letters in lower case, as one number, and where it ends. Points are skipped."""
    letters = 0
    while at < end:
        byte = _byte(data, at, end)
        if _is_letter(byte):
            letters = letters << 8 | byte | 32 if letters < 1 << 16 else letters
        elif byte != _POINT or not letters:
            break
        at += 1
    return letters, at


@kernel
def _month_named(letters: int) -> int:
    for month in range(12):
        if _MONTH_NAMES[month] == letters:
            return month + 1
    return 0


@kernel
def _ending(data: Bytes, at: int, end: int, hour: int) -> tuple[int, int, int]:
    """Read AM or PM and a zone. Returns the hour of 24, the offset in seconds, and where they end."""
    offset_s = NO_ZONE
    while at < end:
        byte = _byte(data, at, end)
        if byte in (_PLUS, _MINUS):
            hours, after = _digits(data, at + 1, end, 2)
            minutes, stop = _digits(data, after + (_byte(data, after, end) == _COLON), end, 2)
            if after == at + 1 or hours > 14 or minutes > 59:
                break
            offset_s, at = (hours * 3600 + minutes * 60) * (1 if byte == _PLUS else -1), stop
        elif byte == ord("[") and offset_s != NO_ZONE:  # the zone's name, after its offset
            at = end
        elif byte == 32 or byte >= 128:
            at += 1
        else:
            word, after = _word(data, at, end)
            if (word in (_AM, _PM)) and hour <= 12:
                hour = hour % 12 + 12 * (word == _PM)
            elif word in (_Z, _UTC, _GMT):
                offset_s = 0 if offset_s == NO_ZONE else offset_s
            else:
                break
            at = after
    return hour, offset_s, at


@inlined
def _past_punctuation(data: Bytes, at: int, end: int) -> int:
    """A lone letter before a digit, such as ISO 8601's T, is punctuation too."""
    while at < end:
        byte = _byte(data, at, end)
        if _is_digit(byte) or (_is_letter(byte) and not _is_digit(_byte(data, at + 1, end))):
            break
        at += 1
    return at


@kernel
def _to_the_minute(data: Bytes, at: int, end: int, fields: Bytes) -> tuple[int, int, int, int, bool]:
    """Read some fields. Returns the day since 1970 or -1, the hour, the minute, and where they end.

    Last comes whether the minute followed a colon.
    """
    year, month, day, days_on, hour, minute, colon, sound = 1970, 1, 1, 0, 0, 0, False, at < end
    for index in range(len(fields)):
        field, colon = fields[index], _byte(data, at, end) == _COLON
        first = at = _past_punctuation(data, at, end)
        if field == _HOUR and index and at == end:  # midnight, as R and Excel write it
            break
        if field == _WORD or (field == _MONTH and _is_letter(_byte(data, at, end))):
            word, at = _word(data, at, end)
            month = month if field == _WORD else _month_named(word)
            continue
        value, at = _digits(data, at, end, 4 if field == _YEAR else 3 if field == _DAY_OF_YEAR else 2)
        sound &= at - first >= (4 if field == _YEAR else 2 if field == _SHORT_YEAR else 1)
        sound &= not colon or field in (_HOUR, _MINUTE)  # 10:05:03 is no date
        if field == _HOUR:
            hour = value
        elif field == _MINUTE:
            minute = value
        elif field == _MONTH:
            month = value
        elif field == _DAY:
            day = value
        elif field == _DAY_OF_YEAR:
            days_on, sound = value - 1, sound and 1 <= value <= 366
        else:
            year = value if field == _YEAR else value + (2000 if value < 70 else 1900)
    if not (sound and 1970 <= year < 2100 and 1 <= month <= 12 and hour < 24 and minute < 60):
        return -1, 0, 0, at, colon
    months = (year - 1970) * 12 + month - 1
    exists = 1 <= day <= MONTH_DAYS[months + 1] - MONTH_DAYS[months]
    return MONTH_DAYS[months] + day - 1 + days_on if exists else -1, hour, minute, at, colon


@inlined
def _seconds_ns(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """Seconds and their fraction, which GENEActiv puts after a colon, and where they end."""
    seconds, after = _digits(data, at, end, 2)
    if after == at or seconds > 60:  # 59.9996 can be rounded up
        return 0, -1
    mark = _byte(data, after, end)
    first = after + (mark in (_POINT, _COMMA, _COLON) and _is_digit(_byte(data, after + 1, end)))
    fraction, after = _digits(data, first, end, 9)
    return seconds * SECOND_NS + fraction * _DIGIT_NS[after - first], _digits(data, after, end, 9)[1]


@inlined
def _same_text(data: Bytes, first: int, second: int, length: int) -> bool:
    differences = 0
    for i in range(length):
        differences |= data[np.uint64(first + i)] ^ data[np.uint64(second + i)]
    return differences == 0


@kernel
def read(
    data: Bytes, starts: NDArray[np.int64], ends: NDArray[np.int64], fields: Bytes
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The times as written, in ns since 1970 or `NO_TIME`, and their offsets in seconds or `NO_ZONE`."""
    times, offsets_s = np.empty(len(starts), np.int64), np.empty(len(starts), np.int64)
    has_seconds = fields[-1] == _SECOND
    leading = fields[: len(fields) - has_seconds]
    known = length = day = hour = minute = 0  # of the last row that was read in full
    colon = False
    for i in range(len(starts)):
        start, end = starts[i], ends[i]
        if not (0 < length < end - start and _same_text(data, known, start, length + 1)):
            day, hour, minute, at, colon = _to_the_minute(data, start, end, leading)
            known, length = start, at - start if at < end and day >= 0 else 0
        else:
            at = start + length
        seconds_ns, hour_of_24, offset_s = 0, hour, NO_ZONE
        # Seconds are optional. 08:39.7, which has lost its hours, is left with a rest and so refused.
        if has_seconds and at < end and (_byte(data, at, end) == _COLON or not colon):
            seconds_ns, at = _seconds_ns(data, _past_punctuation(data, at, end), end)
        if 0 <= at < end:
            hour_of_24, offset_s, at = _ending(data, at, end, hour)
        time_ns = ((day * 24 + hour_of_24) * 60 + minute) * 60 * SECOND_NS + seconds_ns
        times[i], offsets_s[i] = time_ns if day >= 0 and at == end else NO_TIME, offset_s
    return times, offsets_s
