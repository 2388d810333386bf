"""Finding blocks or rows whose date is wrong, by whether their neighbours agree with it."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.clock import DAY_NS, NO_TIME, SECOND_NS

#: How many later blocks are asked. A run of wrong dates up to half as long is found.
WITNESSES = 32

#: Days from 1970 to the start of each month from then until 2100.
MONTH_DAYS = np.arange("1970-01", "2100-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


@kernel
def slack_ns(span_ns: int) -> int:
    """How far a block may start from where the last one ended: stamps are rounded and rates are nominal."""
    return SECOND_NS + span_ns // 6


@kernel
def _is_stray(start_ns: NDArray[np.int64], span_ns: NDArray[np.int64], expected_ns: int) -> bool:
    """Whether the first of these blocks, which does not start when expected, is contradicted by the rest."""
    own, later, slack = start_ns[0], len(start_ns) - 1, slack_ns(span_ns[0])
    if expected_ns == NO_TIME:
        if later < 2:
            return False
        earlier = (start_ns[1:] < own - slack).sum()
        return 2 * earlier > later or min(start_ns[1], start_ns[2]) > own + DAY_NS
    jump = abs(own - expected_ns)
    if later == 0:
        return jump > DAY_NS
    if abs(start_ns[1] - span_ns[0] - expected_ns) <= min(slack, jump // 2):
        return True
    if later >= 2 and expected_ns <= start_ns[1] <= start_ns[2] and start_ns[2] < own - slack:
        return True
    returned = 0
    for i in range(later):
        expected_ns += span_ns[i]
        returned += abs(start_ns[i + 1] - expected_ns) < jump // 2
    return 2 * returned > later


@kernel
def misdated(
    start_ns: NDArray[np.int64], span_ns: NDArray[np.int64], count: int, expected_ns: int
) -> tuple[NDArray[np.bool_], int]:
    """Which of the first `count` blocks jump away from a clock that then carries on as before.

    The remaining blocks are only witnesses. `expected_ns` is where the block before these ended, or
    `NO_TIME`; its next value is returned too. A block at either end has neighbours on one side only, and is
    taken for misdated when it lies more than a day from them.
    """
    wrong = np.zeros(count, np.bool_)
    for i in range(count):
        if abs(start_ns[i] - expected_ns) > slack_ns(span_ns[i]):
            end = i + 1 + WITNESSES
            wrong[i] = _is_stray(start_ns[i:end], span_ns[i:end], expected_ns)
        if not wrong[i]:
            expected_ns = start_ns[i] + span_ns[i]
        elif expected_ns != NO_TIME:
            expected_ns += span_ns[i]
    return wrong, expected_ns
