"""Compiled loops that split lines into cells and read numbers."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.clock import LAST_NS, NO_TIME
from wristflow.devices.inline import inlined, int64

Bytes = NDArray[np.uint8]

#: A column's role: one of the `VALUES`, then the first or the second time column.
UNUSED, VALUES = -1, 6
_FILLED, _SURPLUS = 5, -2

#: What `split` marks for each row, after the start and the end of each time cell.
PLACE, LINE, BEGIN, MARKS = 4, 5, 6, 7

#: How rows are spelled, and what `split` carries from one piece to the next.
STATE = np.dtype(
    [(name, "i8") for name in ("delimiter", "lines_above", "fewest", "longest", "line", "place", "bare")]
)

_LF, _CR, _SPACE, _QUOTE, _COMMA, _POINT, _MINUS, _PLUS = b'\n\r ",.-+'
_MAX_POWER = 60
_POWERS = 10.0 ** np.arange(_MAX_POWER + 1)
_MAX_DIGITS = 900_000_000_000_000_000  # one more digit still fits in 64 bits


@inlined
def _byte(data: Bytes, at: int) -> int:
    return int64(data[np.uint64(at)])  # unsigned spares a test


@inlined
def _decimal(data: Bytes, start: int, end: int, mark: int) -> tuple[int, int, int]:
    """The number at `start` as digits and a power of ten, and where it ends: at `start` if there is none."""
    at, negative = start, False
    if at < end:
        first = _byte(data, at)
        negative = first == _MINUS
        at += negative | (first == _PLUS)
        if first == 0xE2 and at + 2 < end and _byte(data, at + 1) == 0x88 and _byte(data, at + 2) == 0x92:
            negative, at = True, at + 3  # the typographic minus
    digits = power = count = fractional = 0
    while at < end:
        byte = _byte(data, at)
        if 48 <= byte <= 57:
            count += 1
            if digits < _MAX_DIGITS:
                digits, power = 10 * digits + byte - 48, power - fractional
            else:
                power += 1 - fractional
        elif not fractional and ((byte == _POINT) | (byte == mark)):
            fractional = 1
        else:
            break
        at += 1
    if count and at + 1 < end and _byte(data, at) | 32 == ord("e"):
        sign = _byte(data, at + 1)
        after = first_digit = at + 1 + (sign in (_MINUS, _PLUS))
        exponent = 0
        while after < min(end, first_digit + 3) and 48 <= _byte(data, after) <= 57:
            exponent, after = 10 * exponent + _byte(data, after) - 48, after + 1
        if after > first_digit:
            power, at = power + (-exponent if sign == _MINUS else exponent), after
    return -digits if negative else digits, power, at if count else start


@inlined
def _value(digits: int, power: int) -> float:
    scale = _POWERS[np.uint64(min(abs(power), _MAX_POWER))]
    return digits / scale if power < 0 else digits * scale


@inlined
def _word(data: Bytes, start: int, end: int, role: int) -> float:
    """What a cell that is no number stands for: no value (NaN, NA, null and the like), true, or damage."""
    if start == end:
        return np.nan
    letter = _byte(data, start + (_byte(data, start) == ord("#") and end - start > 1)) | 32
    if role == _FILLED:
        return 1.0 if letter == ord("t") else 0.0
    return np.nan if letter == ord("n") and end - start <= 4 else np.inf


@kernel(_nrt=False)
def split(
    data: Bytes,
    at: int,
    roles: NDArray[np.int64],
    states: np.ndarray,
    values: NDArray[np.float32],
    marks: NDArray[np.int64],
) -> tuple[int, int]:
    """Read rows from `at` until the arrays are full. Returns how many, and the next `at` or -1: a long line.

    `data` must end a line, which stops every loop. A row with too few or too many cells is unreadable.
    """
    state, size, found = states[0], len(data), 0
    delimiter, line = state["delimiter"], state["line"]
    while at < size and found < values.shape[1]:
        begin, row, column, blank, surplus = at, np.uint64(found), 0, True, False
        for role in range(VALUES):
            values[role, row] = np.nan
        for mark in range(PLACE):
            marks[mark, row] = 0
        while True:
            while _byte(data, at) == _SPACE:
                at += 1
            in_quotes = _byte(data, at) == _QUOTE
            at += in_quotes
            while _byte(data, at) == _SPACE or (_byte(data, at) == 9 and delimiter != 9):
                at += 1
            role, start, digits, power = (
                roles[np.uint64(column)] if column < len(roles) else _SURPLUS,
                at,
                0,
                0,
            )
            if 0 <= role < VALUES:
                digits, power, at = _decimal(
                    data, at, size, _COMMA if in_quotes or delimiter != _COMMA else -1
                )
            number_end, stop, byte = at, _QUOTE if in_quotes else delimiter, _byte(data, at)
            while byte != stop and byte != _LF and byte != _CR:
                at += 1
                byte = _byte(data, at)
            end = at
            while byte != _LF and byte != _CR and (in_quotes or byte != delimiter):
                in_quotes ^= byte == _QUOTE
                at += 1
                byte = _byte(data, at)
            while end > number_end and _byte(data, end - 1) <= _SPACE:
                end -= 1
            blank &= start == end
            surplus |= in_quotes or (role == _SURPLUS and start < end)
            if role >= VALUES:
                marks[np.uint64(2 * (role - VALUES)), row] = start
                marks[np.uint64(2 * (role - VALUES) + 1), row] = end
            elif role >= 0:
                is_number = start < end == number_end
                values[np.uint64(role), row] = (
                    _value(digits, power) if is_number else _word(data, start, end, role)
                )
            column += 1
            at += 1
            if byte != delimiter:
                break
        line += 1
        if at - 1 - begin > state["longest"]:
            state["line"] = line
            return found, -1
        at += byte == _CR and at < size and _byte(data, at) == _LF
        if line <= state["lines_above"]:
            continue
        if blank:
            state["bare"] += column >= 3
            continue
        # One row of bare separators is a spreadsheet's empty row. More are samples that have no value.
        place = state["place"] + (state["bare"] if state["bare"] > 1 else 0)
        state["place"], state["bare"] = place + 1, 0
        marks[PLACE, row], marks[LINE, row], marks[BEGIN, row] = place, line, begin
        if surplus or column < state["fewest"]:
            values[0, row] = np.inf
        found += 1
    state["line"] = line
    return found, at


@kernel
def counted_times(
    data: Bytes, starts: NDArray[np.int64], ends: NDArray[np.int64], unit_ns: int, zero: int, origin_ns: int
) -> NDArray[np.int64]:
    """Numbers of a unit as times, where `zero` stands for `origin_ns`. No nanosecond is lost to floats."""
    times = np.full(len(starts), NO_TIME)
    grain_ns = 1000 if unit_ns > 1000 else 1  # finer digits are the noise of binary fractions
    for i in range(len(starts)):
        digits, power, end = _decimal(data, starts[i], ends[i], _COMMA)
        value = _value(digits, power)
        if starts[i] < end == ends[i] and abs(value) < 2 * LAST_NS and abs(value - zero) * unit_ns < LAST_NS:
            if -18 <= power < 0:
                whole, rest = divmod(digits, int64(_POWERS[-power]))
                part = rest / _POWERS[-power]
            else:
                whole, part = (digits, 0.0) if power == 0 else (int64(value), value - int64(value))
            time_ns = origin_ns + (whole - zero) * unit_ns + round(part * unit_ns / grain_ns) * grain_ns
            times[i] = time_ns if 0 <= time_ns < LAST_NS else NO_TIME
    return times
