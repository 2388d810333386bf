"""A recording as an unbroken series of five-second epochs, and the local times of those epochs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wristflow.signal.runs import Indices, Mask
from wristflow.summary.clock import DAY_NS, HOUR_NS, SECOND_NS, Clock, Times, offset_text
from wristflow.summary.tracks import Floats

Row = dict[str, Any]

EPOCH_S = 5
EPOCH_NS = EPOCH_S * SECOND_NS
MINUTE = 60 // EPOCH_S  # this and the following are numbers of epochs
BLOCK = 15 * MINUTE
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Day(NamedTuple):
    """A local day. The first and last may reach beyond the recording."""

    date: int  # days since 1970
    start: int
    stop: int


@dataclass(frozen=True)
class Grid:
    """Epochs numbered from 0. The numbers go on beyond both ends."""

    clock: Clock
    start_ns: int  # on the device's clock
    length: int

    def local_ns(self, index: Indices | int) -> Times:
        return self.clock.local_ns(self.start_ns + index * EPOCH_NS)

    def index_from(self, local_ns: int) -> int:
        """The first epoch that starts at or after a local time."""
        return -((self.start_ns - self.clock.device_ns(local_ns)) // EPOCH_NS)

    def index_at(self, date: int, hour: float) -> int:
        """The first epoch from a clock hour, which counts from the start of `date` and may pass 24."""
        return self.index_from(date * DAY_NS + round(hour * 3600) * SECOND_NS)

    def inside(self, start: int, stop: int) -> slice:
        """The recorded part of a range of epochs."""
        start = min(max(start, 0), self.length)
        return slice(start, min(max(stop, start), self.length))

    def date(self, index: int) -> int:
        return int(self.local_ns(index) // DAY_NS)

    def hour(self, index: int, date: int | None = None) -> float:
        """An epoch's start in clock hours from the start of `date`, by default its own."""
        return (int(self.local_ns(index)) - (self.date(index) if date is None else date) * DAY_NS) / HOUR_NS

    def time_of_day(self, index: Indices) -> Indices:
        """Each epoch's number within its local day, by the clock."""
        return self.local_ns(index) % DAY_NS // EPOCH_NS

    def days(self, border_hour: float = 0) -> list[Day]:
        """The days that hold any of the epochs."""
        dates = range(self.date(0) - 1, self.date(self.length - 1) + 1)
        days = (Day(d, self.index_at(d, border_hour), self.index_at(d + 1, border_hour)) for d in dates)
        return [day for day in days if day.stop > 0 and day.start < self.length]

    def time_text(self, index: int) -> str:
        return clock_text(self.hour(index))

    def iso_text(self, index: int) -> str:
        """Local time and its offset, as in 2014-05-07T10:00:00+0100. Without a zone the offset is 0."""
        offset = offset_text(int(self.clock.offset_min(self.start_ns + index * EPOCH_NS))).replace(":", "")
        return f"{date_text(self.date(index))}T{self.time_text(index)}{offset}"


@dataclass(frozen=True)
class Series:
    """What parts 2 to 6 work from. Invalid epochs hold imputed values."""

    grid: Grid
    acc: Floats  # ENMO in mg
    angle: Floats  # degrees
    light: Floats  # the peak of the epoch's block; NaN without a sensor
    invalid: Mask
    clipped: Mask
    masked: Mask  # outside the study's protocol
    average_day: Floats  # of ENMO, by `Grid.time_of_day`

    def valid_hours(self, start: int, stop: int) -> float:
        return np.count_nonzero(~self.invalid[self.grid.inside(start, stop)]) / HOUR


def date_text(date: int) -> str:
    return str(np.datetime64(date, "D"))


def clock_text(hour: float) -> str:
    """The time of day as HH:MM:SS, less any part of a second."""
    seconds = int(hour * 3600 + 1e-6) % 86400
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def weekday(date: int) -> str:
    return _WEEKDAYS[(date + 3) % 7]


def is_weekend(day_name: str) -> bool:
    return day_name in _WEEKDAYS[5:]


def known_values(rows: list[Row], name: str) -> list[float]:
    """A column's numbers, without those that are missing."""
    return [value for row in rows if (value := row.get(name)) is not None and value == value]


def column_mean(rows: list[Row], name: str) -> float | None:
    values = known_values(rows, name)
    return sum(values) / len(values) if values else None


def mean_or_none(values: NDArray[Any]) -> float | None:
    return float(values.mean()) if len(values) else None
