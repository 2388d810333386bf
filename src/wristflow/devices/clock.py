"""Times on a device's clock, as nanoseconds since 1970."""

from datetime import datetime, timedelta

SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
NO_TIME = -(1 << 62)
LAST_NS = 4_102_444_800 * SECOND_NS  # the start of 2100; later dates, like those before 1970, are impossible

DEFAULT_START = datetime(2024, 5, 6, 10)  # of simulated recordings: a Monday morning

_EPOCH = datetime(1970, 1, 1)


def to_ns(time: datetime | str) -> int:
    moment = datetime.fromisoformat(time) if isinstance(time, str) else time
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(time_ns) // 1000)


def spell(time_ns: int) -> str:
    return f"{to_datetime(time_ns):%Y-%m-%d %H:%M:%S}"


def spell_duration(duration_ns: float) -> str:
    seconds = duration_ns / SECOND_NS
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.1f} seconds"
