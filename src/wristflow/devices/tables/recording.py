"""A table as a recording. Its first rows settle the unit and the rate; then it is streamed."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.devices.base import BREAK, FILLED, Chunk, DeviceInfo, ReadLog
from wristflow.devices.clock import DAY_NS, LAST_NS, SECOND_NS, spell, spell_duration
from wristflow.devices.source import Source
from wristflow.devices.stream import DecodedRecording, join, measured, no_samples, split, take
from wristflow.devices.tables import exports, mhealth, order, spelling, timing, units
from wristflow.devices.tables.columns import Columns, choose
from wristflow.devices.tables.delimited import DelimitedTable
from wristflow.devices.tables.rows import Table
from wristflow.errors import RecordingError
from wristflow.settings.reading import ReadingSettings

_SURVEY_ROWS = 1 << 17  # ten minutes at 200 Hz
_TURN_ROWS = 10_000
_MAX_G = 256  # beyond any wearable's range, so a lost decimal point
_MIN_RATE_HZ = 1.5  # Exports have epochs of a second or more.
_MAX_TICK_NS = 60 * SECOND_NS
_TEMPERATURES_C = (-30, 60)
#: More unreadable or misplaced rows than this are a fault in how the table is read, rather than damage.
_MAX_BAD_SHARE, _FEW_ROWS = 0.05, 10
_REVERSED_SHARE = 0.9  # of steps that go back
_UTC_NOTE = (
    "Its times count from 1970, so they are taken as UTC (setup_timezone: UTC) unless another "
    "setup_timezone is given. Local times need timezone."
)


class TableRecording(DecodedRecording):
    def __init__(self, table: Table, settings: ReadingSettings, name: str = "") -> None:
        self._table, head, self.settings = table, table.head, settings
        self._export = export = exports.describe(head)
        if not head.rows:
            for _ in table.rows(Columns((), (0, 1, 2)), ReadLog()):  # for a line too long to be in the head
                break
            raise head.error("it holds no samples: no row below its header has x, y and z")
        self._columns = choose(head, settings, export.columns if export else None)
        self._spelling = spelling.detect(head, self._columns, export, settings, self._trial)
        first = self._paced(self._survey())
        stated_hz = export.rate_hz if export else None
        rate_hz = self._spelling.rate_hz or self._rate_hz(first, settings.sample_rate_hz or stated_hz)
        self._true_hz = (
            rate_hz if abs(self._pace.rate_hz / rate_hz - 1) < 0.002 else self._pace.rate_hz or rate_hz
        )
        self._hourly = mhealth.parse(name)
        self._in_g = self._hourly is not None and self._hourly.is_actigraph_in_g
        given = settings.units or (export.counts_per_g if export else 1.0 if self._in_g else None)
        self._unit = units.unit_of(head, first.xyz, given, settings.zero_count, self._batches)
        self._revised = bool(self._unit.zero or (export and export.counts_per_g)) or (
            self._in_g and not _shows_g(first)
        )
        notes = [*self._unit.notes, *self._spelling.notes, *self._drop_unfit_sensors(first)]
        if self._spelling.is_utc:
            notes.append(_UTC_NOTE)
        if not (head.names or export or settings.xyz_columns) and head.width > self._columns.xyz[-1] + 1:
            notes.append("Its columns have no names, so the three after the time were taken for x, y and z.")
        if self._pace.rounded:
            tick = f"{self._pace.tick_ns / SECOND_NS:g} s"
            notes.append(f"Its times are rounded to {tick}, so rows that share one were spaced evenly.")
        super().__init__(head.path, self._info(rate_hz), settings, notes)

    def _info(self, rate_hz: float) -> DeviceInfo:
        export, spelled = self._export, self._spelling
        info = DeviceInfo(self._table.kind, rate_hz, "", self._unit.range_g or 8.0, spelled.utc_offset_s)
        if export:
            offset_s = export.utc_offset_s if info.utc_offset_s is None else info.utc_offset_s
            info = DeviceInfo(export.device, rate_hz, export.device_id, export.range_g, offset_s)
        elif self._hourly:
            serial = self._hourly.sensor
            info = replace(info, device_id=serial, range_g=exports.actigraph_range_g(serial))
        if spelled.is_utc:
            return replace(info, clock="utc")
        if spelled.utc_offset_s is not None or spelled.rate_hz or self.settings.first_sample_time:
            return info
        if self.settings.table_clock != "auto":
            return replace(info, clock=self.settings.table_clock)
        return info if export or self._in_g else replace(info, clock="unstated")

    def sequel(self, source: Source) -> "tuple[TableRecording, Chunk] | None":
        """Another file read as this one is, with its first samples, if its top shows it to be alike.

        That saves working out the columns, times and unit anew for each of a week's hourly files.
        """
        if not isinstance(self._table, DelimitedTable) or self._export or self.settings.first_sample_time:
            return None
        if mhealth.parse(source.name) != self._hourly or not (tables := self._table.like(source)):
            return None
        other, log = copy.copy(self), ReadLog()
        other.path, other._table = source.path, tables[1]
        try:
            first = next(other._sound(self._spelling, self._unit, log), None)
        except RecordingError:
            return None
        if (
            first is None
            or first.flags.any()
            or len(first) < _FEW_ROWS
            or not (self._in_g or _shows_g(first))
        ):
            return None
        steps_ns = np.diff(first.time_ns)
        rate_hz = self._true_hz if self._pace.rounded else timing.pace(first.time_ns, first.xyz).rate_hz
        rounded = 2 * (steps_ns == 0).sum() >= len(steps_ns) or (self._pace.rounded and not steps_ns.all())
        if abs(rate_hz / self._true_hz - 1) > 0.1 or rounded != self._pace.rounded or steps_ns.max() > DAY_NS:
            return None
        other._table = tables[0]
        return (other, first) if steps_ns.min() >= -self._window_ns else None

    @property
    def _window_ns(self) -> int:
        return round(self.settings.max_overlap_s * SECOND_NS)

    def _paced(self, first: Chunk) -> Chunk:
        """Find the pace of the first rows, and return them with the late ones sorted."""
        self._pace, self._sorted = timing.pace(first.time_ns, first.xyz), False
        is_reversed = self._pace.backwards > _REVERSED_SHARE and first.time_ns[-1] < first.time_ns[0]
        if is_reversed or not self._pace.backwards:
            return first
        rough, log = self._pace, ReadLog()
        if rough.backwards > _MAX_BAD_SHARE:
            by_time = np.argsort(first.time_ns, kind="stable")
            rough = timing.pace(first.time_ns[by_time], first.xyz[:, by_time])
        first = reduce(join, order.in_order(iter([first]), self._window_ns, rough, log))
        self._pace, self._sorted = timing.pace(first.time_ns, first.xyz), bool(log.notes)
        return first

    def decode(self, size: int, log: ReadLog) -> Iterator[Chunk]:
        if self._revised:
            log.revision = 2
        chunks = self._sound(self._spelling, self._unit, log)
        if self._spelling.rate_hz is None:
            chunks = order.in_order(chunks, self._window_ns, self._pace, log)
            chunks = timing.well_dated(chunks, round(SECOND_NS / self._true_hz), log)
        if self._pace.rounded:
            chunks = timing.spread(chunks, self._pace.tick_ns, self._true_hz)
        if self._export and self._export.holds_idle_sleep:
            chunks = timing.mark_held(chunks, self._true_hz)
        for chunk in chunks:
            yield from split(chunk, size)

    def _sound(
        self, spelled: spelling.Spelling, unit: units.Unit | None, log: ReadLog | None
    ) -> Iterator[Chunk]:
        """The rows that hold a sample, in g if their unit is known. Without a log, any number may be bad."""
        columns, lost = self._columns, np.zeros(1, np.bool_)
        per_g, zero = (unit.per_g, unit.zero) if unit else (None, 0)
        total = bad = 0
        example = ""
        for rows in self._table.rows(columns, log or ReadLog()):
            time_ns, flags = spelled.read(rows), np.empty(len(rows.places), np.uint8)
            keep, damaged = _judge(rows.values, time_ns, _MAX_G * (per_g or 1e6) + abs(zero), lost, flags)
            total, bad = total + len(keep), bad + int(damaged.sum())
            if bad and not example:
                example = rows.describe(int(damaged.argmax()))
            if log and bad > max(_FEW_ROWS, _MAX_BAD_SHARE * max(total, _SURVEY_ROWS)):
                break
            xyz = rows.values[:3] / np.float32(per_g or 1)
            if zero:
                xyz -= np.float32(zero / (per_g or 1)) * xyz.any(axis=0)  # 0,0,0 still means no data
            sensors = (
                None if place is None else np.where(np.abs(values) < 1e9, values, np.nan)
                for place, values in zip(columns.values[3:5], rows.values[3:5], strict=True)
            )
            chunk = Chunk(time_ns, xyz, flags, *sensors)
            if keep.any():
                yield chunk if keep.all() else take(chunk, keep)
        if log and bad > max(_FEW_ROWS, _MAX_BAD_SHARE * total):
            raise self._table.head.error(f"{bad} of {total} rows cannot be read; the first is {example}")
        if log and bad:
            log.read_errors += bad
            log.notes.append(
                f"{bad} of {total} rows cannot be read and were left out; the first is {example}."
            )

    def _trial(self, spelled: spelling.Spelling) -> Iterator[NDArray[np.int64]]:
        return (chunk.time_ns for chunk in timing.well_dated(self._sound(spelled, None, None), 0, ReadLog()))

    def _batches(self) -> Iterator[NDArray[np.float32]]:
        return (chunk.xyz[:, measured(chunk)] for chunk in self._sound(self._spelling, None, None))

    def _survey(self) -> Chunk:
        """The first samples other than 0,0,0."""
        found, log = [], ReadLog()
        for chunk in self._sound(self._spelling, None, log):
            if len(samples := take(chunk, measured(chunk))):
                found.append(samples)
            if sum(map(len, found)) >= _SURVEY_ROWS:
                break
        if not found:
            log.notes.append("No row has a value other than 0,0,0.")
            raise no_samples(self._table.head.path, log)
        return take(reduce(join, found), slice(_SURVEY_ROWS))

    def _rate_hz(self, first: Chunk, stated_hz: float | None) -> float:
        pace, error = self._pace, self._table.head.error
        if pace.backwards > max(_MAX_BAD_SHARE, 2 / len(first)) and len(first) > _FEW_ROWS:
            raise error("its rows are not in order of time; sort them, or set reading.time_column")
        if not pace.rate_hz and not (stated_hz and len(first) == 1):
            raise error(
                f"all its first rows have the time {spell(first.time_ns[0])}; choose another column with "
                "reading.time_column, or set it to 0, with reading.first_sample_time and "
                "reading.sample_rate_hz"
            )
        if (pace.rounded or self._sorted) and timing.takes_turns(first.xyz[:, :_TURN_ROWS]):
            raise error("its rows are of several sensors in turn; save each sensor in a file of its own")
        if 0 < pace.rate_hz < _MIN_RATE_HZ:
            apart = spell_duration(SECOND_NS / pace.rate_hz)
            raise error(
                f"{exports.NOT_RAW}: its rows are {apart} apart. If they are not, set reading.time_format"
            )
        if pace.tick_ns > _MAX_TICK_NS or pace.rate_hz > 10_000:
            tick = f"{pace.tick_ns / SECOND_NS:g} s"
            raise error(
                f"its times advance in steps of {tick}; set reading.time_column or reading.time_format"
            )
        return timing.nominal_rate_hz(pace.rate_hz or stated_hz or 0, stated_hz)

    def _drop_unfit_sensors(self, first: Chunk) -> list[str]:
        if first.temperature_c is None or np.isnan(first.temperature_c).all():
            return []
        typical = float(np.nanmedian(first.temperature_c))
        if _TEMPERATURES_C[0] <= typical <= _TEMPERATURES_C[1]:
            return []
        self._columns = replace(self._columns, temperature=None)
        return [f"Its temperatures, of about {typical:.0f}, are not in C and were left out."]


def _shows_g(samples: Chunk) -> bool:
    return units.is_gravity(float(np.median(np.linalg.norm(samples.xyz, axis=0))))


@kernel
def _judge(
    values: np.ndarray,
    time_ns: NDArray[np.int64],
    limit: float,
    lost: NDArray[np.bool_],
    flags: NDArray[np.uint8],
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which rows hold a sample, and which are damaged. A row with none of x, y and z is neither."""
    keep, damaged = np.empty(len(time_ns), np.bool_), np.empty(len(time_ns), np.bool_)
    after_damage = lost[0]
    for i in range(len(time_ns)):
        x, y, z = values[0, i], values[1, i], values[2, i]
        keep[i] = abs(x) <= limit and abs(y) <= limit and abs(z) <= limit and 0 <= time_ns[i] < LAST_NS
        damaged[i] = not (keep[i] or (np.isnan(x) and np.isnan(y) and np.isnan(z)))
        flags[i] = BREAK * after_damage | FILLED * (values[5, i] == 1)
        after_damage = damaged[i] or (after_damage and not keep[i])
    lost[0] = after_damage
    return keep, damaged
