"""From the device's clock, which keeps the offset it was set up with, to local time."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from wristflow.signal.records import Facts
from wristflow.summary.records import Context

Times = NDArray[np.int64]

SECOND_NS = 10**9
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS
DAY_MINUTES = 24 * 60

SETUP_DAYS = 28  # how long before its first sample a device is taken to have been set up, at most
PLAIN_TABLES = ("CSV", "Parquet")  # they have no header, so an offset is that of the times themselves
_MARGIN_DAYS = 3  # the clock is known this far beyond both ends of the recording
_OTHER_CHANGE_NOTE = (
    "The table's times follow a change of the clocks that {} did not have: they are used as written."
)
_LATER_DEVICE_NOTE = (
    "The clocks changed before a later device started, whose times are off by that change if it was set up "
    "afterwards: give each device its own row in the sample sheet."
)
_CHANGE_IN_GAP_NOTE = (
    "The clocks changed during a gap, and the table's times are assumed to {} the change: "
    "set reading.table_clock to wall or fixed."
)


@dataclass(frozen=True)
class Clock:
    """Local time as a function of the device's time. Both are nanoseconds since 1970 on their own dial."""

    zone: str | None
    device_offset_min: int  # from UTC
    changes_ns: Times  # when the local offset changes, on the device's clock
    offsets_min: Times  # the local offset from UTC before the first change, and after each
    notes: tuple[str, ...] = ()

    def offset_min(self, device_ns: Times | int) -> Times:
        """The local offset from UTC."""
        return self.offsets_min[np.searchsorted(self.changes_ns, device_ns, side="right")]

    def local_ns(self, device_ns: Times | int) -> Times:
        return device_ns + (self.offset_min(device_ns) - self.device_offset_min) * MINUTE_NS

    def device_ns(self, local_ns: int) -> int:
        """The inverse of `local_ns`. A repeated or skipped time is read as before the change."""
        shifts_ns = (self.offsets_min - self.device_offset_min) * MINUTE_NS
        settled_ns = self.changes_ns + np.maximum(shifts_ns[:-1], shifts_ns[1:])
        return local_ns - int(shifts_ns[np.searchsorted(settled_ns, local_ns, side="right")])

    def crossover(self, begin_ns: int, end_ns: int) -> int:
        """1 if the first change of the clocks between two times is forward, -1 if back, 0 without any."""
        inside = (self.changes_ns > begin_ns) & (self.changes_ns < end_ns)
        return int(np.sign(np.diff(self.offsets_min)[inside][:1].sum()))

    def text(self, device_ns: int) -> str:
        """A local time to the second, as actinet writes it."""
        return _dial(int(self.local_ns(device_ns))).isoformat(" ", "seconds")

    def zoned_text(self, device_ns: int) -> str:
        """A local time as accelerometer writes it, with offset and zone where there is one."""
        text = _dial(int(self.local_ns(device_ns))).isoformat(" ", "microseconds")
        offset = offset_text(int(self.offset_min(device_ns))).replace(":", "")
        return f"{text}{offset} [{self.zone}]" if self.zone else text


def offset_text(offset_min: int) -> str:
    return f"{'-' if offset_min < 0 else '+'}{abs(offset_min) // 60:02}:{abs(offset_min) % 60:02}"


def iso_ns(text: str) -> int:
    """An ISO time without an offset, in nanoseconds since 1970. Years that 64 bits cannot hold are capped."""
    time = min(max(datetime.fromisoformat(text), datetime(1700, 1, 1)), datetime(2250, 1, 1))
    return (time - datetime(1970, 1, 1)) // timedelta(microseconds=1) * 1000


def _dial(time_ns: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(microseconds=time_ns // 1000)


def _minutes(time: datetime) -> int:
    return round((time.utcoffset() or timedelta()).total_seconds() / 60)


def _offset_min(zone: ZoneInfo, utc_minute: int) -> int:
    return _minutes(zone.fromutc(_dial(utc_minute * MINUTE_NS).replace(tzinfo=zone)))


def _setup_offset(facts: Facts, zone: ZoneInfo) -> tuple[int, tuple[str, ...]]:
    """The offset of the device's clock from UTC in minutes, and a note if the file and zone disagree.

    A header's offset holds if the zone had it shortly before the start or has it at the start. That
    settles a start in the repeated hour, and a device set up before the clocks changed and started after.
    An offset that is written with every time always holds.
    """
    start = _dial(facts.start_ns).replace(tzinfo=zone)
    at_start = _minutes(start)
    stated = at_start if facts.utc_offset_s is None else round(facts.utc_offset_s / 60)
    if facts.device in PLAIN_TABLES or stated in (at_start, _minutes(start.replace(fold=1))):
        return stated, ()
    finding = f"The file's clock is UTC{offset_text(stated)} but {zone.key} was UTC{offset_text(at_start)}"
    if any(stated == _minutes(start - timedelta(days)) for days in range(1, SETUP_DAYS + 1)):
        return stated, (f"{finding} at the start: taken as set up before the clocks changed.",)
    advice = "give setup_timezone if the device was set up elsewhere."
    return at_start, (f"{finding} at the start: the zone was used; {advice}",)


def _changes(zone: ZoneInfo, first_minute: int, last_minute: int) -> tuple[list[int], list[int]]:
    """The UTC minutes at which the zone's offset changes, and its offsets before and after them."""
    changes, offsets = [], [_offset_min(zone, first_minute)]
    for after in range(first_minute + DAY_MINUTES, last_minute + DAY_MINUTES, DAY_MINUTES):
        if _offset_min(zone, after) != offsets[-1]:
            before = after - DAY_MINUTES
            while after - before > 1:
                middle = (before + after) // 2
                unchanged = _offset_min(zone, middle) == offsets[-1]
                before, after = (middle, after) if unchanged else (before, middle)
            changes.append(after)
            offsets.append(_offset_min(zone, after))
    return changes, offsets


def _zone_clock(facts: Facts, name: str, device_offset_min: int, notes: tuple[str, ...] = ()) -> Clock:
    """A device's fixed clock, seen from a zone."""
    margin = _MARGIN_DAYS * DAY_MINUTES
    first, last = (time_ns // MINUTE_NS - device_offset_min for time_ns in (facts.start_ns, facts.end_ns))
    changes, offsets = _changes(ZoneInfo(name), first - margin, last + margin)
    changes_ns = (np.array(changes, np.int64) + device_offset_min) * MINUTE_NS
    return Clock(name, device_offset_min, changes_ns, np.array(offsets, np.int64), notes)


def _as_written(facts: Facts, clock: Clock, *notes: str) -> Clock:
    """`clock` with the changes that the reader found in a table's times, and with no others."""
    changes_ns, seconds = np.array(facts.clock_changes, np.int64).reshape(-1, 2).T
    offsets_min = clock.offset_min(facts.start_ns) + np.r_[0, np.cumsum(seconds // 60)]
    return replace(clock, changes_ns=changes_ns, offsets_min=offsets_min, notes=(*clock.notes, *notes))


def _runs_through(epoch_ns: Times, epoch_s: int, change_ns: int, seconds: int) -> bool:
    """Whether a table's times show that they ignore a change of the clocks."""
    if seconds > 0:  # a wall clock has no times in the hour that it skips
        spans = [(change_ns, change_ns + (seconds - epoch_s) * SECOND_NS)]
    else:
        spans = [(change_ns - MINUTE_NS, change_ns), (change_ns, change_ns + MINUTE_NS)]
    return all(((epoch_ns >= start_ns) & (epoch_ns < end_ns)).any() for start_ns, end_ns in spans)


def clock_of(facts: Facts, context: Context, epoch_ns: Times | None = None) -> Clock:
    """A recording's clock. With only a set-up zone, it is taken to have been worn there too.

    `epoch_ns`, the starts of the epochs, shows whether the clocks changed during a gap in a table.
    """
    name = context.timezone or context.setup_timezone
    if name is None:
        return _as_written(facts, Clock(None, 0, np.zeros(0, np.int64), np.zeros(1, np.int64)))
    if facts.clock == "utc":
        if context.setup_timezone is None:
            return _zone_clock(facts, name, 0)
        facts = replace(facts, utc_offset_s=None)
    setup_name = context.setup_timezone or name
    clock = _zone_clock(facts, name, *_setup_offset(facts, ZoneInfo(setup_name)))

    setup = _zone_clock(facts, setup_name, clock.device_offset_min)
    expected = [
        (time_ns, 60 * minutes)
        for time_ns, minutes in zip(
            setup.changes_ns.tolist(), np.diff(setup.offsets_min).tolist(), strict=True
        )
        if facts.start_ns < time_ns <= facts.end_ns
    ]
    if expected and facts.clock == "fixed" and facts.utc_offset_s is None:
        new_devices_ns = [change[0] for change in facts.calibration.changes]
        if any(expected[0][0] < time_ns for time_ns in new_devices_ns):
            clock = replace(clock, notes=(*clock.notes, _LATER_DEVICE_NOTE))
    found = [(time_ns, seconds) for time_ns, seconds in facts.clock_changes]
    if found == expected:
        return clock
    if not set(found) <= set(expected):
        return _as_written(facts, clock, _OTHER_CHANGE_NOTE.format(setup_name))
    if found or facts.clock == "wall":
        return _as_written(facts, clock)
    if facts.clock != "unstated" or epoch_ns is None:
        return clock
    if any(_runs_through(epoch_ns, facts.epoch_s, *change) for change in expected):
        return clock
    if expected[0][1] > 0:  # the gap covers the skipped hour, as it would on a wall clock
        return _as_written(facts, clock, _CHANGE_IN_GAP_NOTE.format("follow"))
    return replace(clock, notes=(*clock.notes, _CHANGE_IN_GAP_NOTE.format("ignore")))
