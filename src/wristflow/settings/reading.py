"""Settings for reading raw files."""

import re
from datetime import date, datetime
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, NaiveDatetime, field_validator, model_validator

from wristflow.settings.base import Section

DateOrder = Literal["ymd", "dmy", "mdy"]
Units = Literal["g", "mg", "m/s2"]
ColumnName = Annotated[int, Field(ge=1)] | Annotated[str, Field(min_length=1)]

NUMERIC_TIMES = ("s", "ms", "us", "ns", "excel", "matlab")
_DIRECTIVES = "YymbBhdejHIMSfpzZaAFT%"


class ReadingSettings(Section):
    """How raw files are read. Device files and their makers' exports need none of these."""

    PROTOCOLS: ClassVar[dict[str, dict[str, Any]]] = {
        "actinet": {"axivity_times": "vendor"},
        "accelerometer": {"axivity_times": "accelerometer"},
        "ggir": {"axivity_times": "ggir"},
    }

    start: NaiveDatetime | None = Field(
        default=None,
        description="Leave out samples before this time on the device's clock (2024-03-01 10:00:00).",
    )
    end: NaiveDatetime | None = Field(
        default=None, description="Leave out samples from this time on, on the device's clock."
    )
    sample_rate_hz: float | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="The nominal sample rate, in place of the one stated in the file or worked out from its "
        "times. It also spaces the rows of a table without times.",
    )
    axivity_times: Literal["anchors", "vendor", "accelerometer", "ggir"] = Field(
        default="anchors",
        description="The times of an Axivity's samples: straight between the blocks' precise clock "
        "readings; as OmGui and actipy give them, which differs by up to about 30 ms; as accelerometer "
        "does, which extrapolates from the last two readings; or as GGIR does, which differs by about 10 ms, "
        "and by 10 ms more every day or two, with its way of interpolating between blocks.",
    )
    clock_step_back: Literal["drop", "shift", "fail"] = Field(
        default="drop",
        description="What to do when the clock steps back by more than max_overlap_s: drop samples until it "
        "has caught up, shift the later samples to follow on from the earlier ones, or fail the recording.",
    )
    max_overlap_s: float = Field(
        default=60,
        ge=0,
        le=86_400,
        description="A step back of the clock up to this long is an overlap: its samples are dropped and "
        "counted. Rows of a table that merely come up to this late are sorted.",
    )
    hold_last_sample: bool = Field(
        default=False,
        description="Fill gaps with the sample before them, marked as filled, for exports that leave out "
        "idle sleep or unchanged samples. Gaps at damage, at a restart or between two devices stay missing.",
    )
    max_hold_hours: float = Field(
        default=24, gt=0, le=24 * 366, description="With hold_last_sample, a longer gap stays missing."
    )
    table_clock: Literal["auto", "fixed", "wall"] = Field(
        default="auto",
        description="CSV and parquet, for dates without an offset: `fixed` if the clock kept the offset it "
        "started with, as a device's does, or `wall` if it followed the changes of the clocks. `auto` tells "
        "from the times, unless a change falls in a gap.",
    )
    time_column: Literal[0] | ColumnName | None = Field(
        default=None,
        description="CSV and parquet: the column of times, by name or by position from 1. With 0, "
        "rows are spaced by sample_rate_hz from first_sample_time.",
    )
    xyz_columns: tuple[ColumnName, ColumnName, ColumnName] | None = Field(
        default=None, description="CSV and parquet: the x, y and z columns, by name or by position from 1."
    )
    temperature_column: ColumnName | None = Field(
        default=None,
        description="CSV and parquet: the column of temperatures in C, by name or by position from 1.",
    )
    light_column: ColumnName | None = Field(
        default=None,
        description="CSV and parquet: the column of light readings, by name or by position from 1.",
    )
    units: Units | Annotated[float, Field(ge=0.001, le=1e6)] | None = Field(
        default=None,
        description="CSV and parquet: the unit of x, y and z, or the number of counts in 1 g. By "
        "default it is told from the size of gravity.",
    )
    zero_count: float | None = Field(
        default=None,
        ge=-1e9,
        le=1e9,
        description="CSV and parquet: what x, y and z read at 0 g, such as 2048 for unsigned counts. Give "
        "`units` with it. activPAL's counts are recognised without it.",
    )
    time_format: str | None = Field(
        default=None,
        description="CSV and parquet: s, ms, us or ns for numbers that count from 1970, excel or matlab "
        "for day numbers, or a strptime pattern such as %d/%m/%Y %H:%M:%S.%f. Common forms are "
        "recognised without it.",
    )
    date_order: DateOrder | None = Field(
        default=None,
        description="CSV and parquet: the order of day, month and year where the dates do not show it.",
    )
    first_sample_time: NaiveDatetime | None = Field(
        default=None,
        description="CSV and parquet: when the first row was measured, for a table that has no dates.",
    )
    max_span_days: float = Field(
        default=366,
        gt=0,
        le=3660,
        description="Refuse a recording with more than this from first sample to last.",
    )
    max_decompressed_gb: float = Field(
        default=100,
        gt=0,
        description="Refuse a gzip, zip or tar file, or a .gt3x, that unpacks to more than this.",
    )
    max_line_bytes: int = Field(
        default=65_536, ge=256, le=1 << 24, description="Refuse a CSV file with a line longer than this."
    )

    @field_validator("start", "end", "first_sample_time", mode="before")
    @classmethod
    def _midnight_for_a_date(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise ValueError("give a date and time, such as 2024-03-01 10:00:00")
        return datetime(value.year, value.month, value.day) if type(value) is date else value

    @field_validator("start", "end", "first_sample_time")
    @classmethod
    def _in_range(cls, value: datetime | None) -> datetime | None:
        if value is not None and not 1970 <= value.year < 2100:
            raise ValueError("the year must be from 1970 to 2099")
        return value

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, value: str | None) -> str | None:
        if value is None or value in NUMERIC_TIMES:
            return value
        letters = set(re.findall(r"%[-O:]?(.)", value))
        if unknown := sorted(letters - set(_DIRECTIVES)):
            raise ValueError(f"%{unknown[0]} is not supported; use {' '.join('%' + d for d in _DIRECTIVES)}")
        if "S" in letters and re.search(r"S.*%[-O:]?[YymbBhdejHIM]", value):
            raise ValueError("the seconds must come after the date, the hours and the minutes")
        if "F" not in letters and not (letters & set("Yy") and letters & set("dej")):
            raise ValueError(
                f"give one of {', '.join(NUMERIC_TIMES)}, or a strptime pattern with a year and a day"
            )
        return value

    @model_validator(mode="after")
    def _start_before_end(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise ValueError("start must be before end")
        return self
