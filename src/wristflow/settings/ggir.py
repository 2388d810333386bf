"""Settings of the reports that follow GGIR."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wristflow.settings.base import Section

Window = Literal["MM", "WW", "OO"]


def _as_list(value: Any) -> Any:
    """A single value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _rising(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(sorted(set(values)))


_LIST, _RISING = BeforeValidator(_as_list), AfterValidator(_rising)
Thresholds = Annotated[tuple[Annotated[float, Field(gt=0)], ...], Field(min_length=1), _LIST, _RISING]
BoutLengths = Annotated[
    tuple[Annotated[float, Field(ge=0.25, le=720)], ...], Field(min_length=1), _LIST, _RISING
]
Share = Annotated[float, Field(ge=0, le=1)]


class WearSettings(Section):
    """Which time is invalid: non-wear, and time outside the study's protocol."""

    keep: Literal["all", "whole_days", "from_first_midnight", "most_active", "most_active_whole_days"] = (
        Field(
            "all",
            description="The part of each recording that counts. `whole_days`: from the first midnight to "
            "the last. `most_active`: the most active `most_active_days` times 24 hours, from any time of "
            "day. `most_active_whole_days`: the same in calendar days.",
        )
    )
    most_active_days: int = Field(7, ge=1, description="The length of the most active period.")
    cut_start_hours: float = Field(0, ge=0, description="Hours cut from the start of the part that is kept.")
    cut_end_hours: float = Field(0, ge=0, description="Hours cut from its end.")
    max_days: float | None = Field(
        None, gt=0, description="Time after this many periods of 24 hours from the start is invalid."
    )
    max_calendar_days: int | None = Field(
        None, ge=1, description="Time after this many calendar days, the first included, is invalid."
    )
    max_std_mg: float = Field(
        13, gt=0, description="An axis is still in an hour if its standard deviation is below this ..."
    )
    max_range_mg: float = Field(150, gt=0, description="... and its range is below this.")
    edge_correction: bool = Field(
        True, description="Wear between non-wear and an end of the recording is invalid if under 3 hours."
    )
    impute: bool = Field(True, description="Invalid time takes the values of the average day.")


class DaySettings(Section):
    """GGIR's part 2: activity by calendar day."""

    min_valid_hours: float = Field(16, ge=0, le=24, description="Valid time that makes a valid day.")
    most_active_minutes: Annotated[tuple[Annotated[float, Field(ge=0, le=1440)], ...], _LIST, _RISING] = (
        Field(
            (2, 5, 10, 15, 30, 60, 120, 240, 480),
            description="The X of each MX intensity, which is reported as the quantile 1 - X/1440.",
        )
    )
    intensity_bins_mg: Annotated[tuple[Annotated[float, Field(ge=0)], ...], _LIST, _RISING] = Field(
        (0, 40, 45, 100, 400, 8000), description="Minutes are counted between each two of these edges."
    )
    window_hours: Annotated[tuple[Annotated[float, Field(ge=0.25, le=23)], ...], _LIST, _RISING] = Field(
        (5, 10), description="The X of the least and most active X consecutive hours, such as L5 and M10."
    )
    window_step_minutes: int = Field(10, ge=1, le=60, description="Those windows start this far apart.")
    mvpa_mg: Thresholds = Field((100,), description="Thresholds of moderate-to-vigorous activity.")
    mvpa_bout_minutes: BoutLengths = Field((1, 5, 10), description="The shortest bout of each bout column.")
    mvpa_bout_share: float = Field(
        0.8, gt=0, le=1, description="The share of a bout that must reach the threshold."
    )


class SleepSettings(Section):
    """GGIR's parts 3 and 4: sustained inactivity and sleep."""

    posture_change_degrees: float = Field(
        5, gt=0, le=90, description="A larger change of the arm's angle ends sustained inactivity."
    )
    inactivity_minutes: float = Field(
        5, gt=0, le=120, description="Sustained inactivity lasts longer than this."
    )
    ignore_nonwear: bool = Field(True, description="Invalid time is never sustained inactivity.")
    hdcza_threshold_degrees: float | None = Field(
        None, gt=0, description="A fixed threshold for the sleep window; by default each night sets its own."
    )
    min_rest_minutes: float = Field(
        30, ge=0, description="Rest counts towards the sleep window if it lasts longer than this."
    )
    max_gap_minutes: float = Field(60, ge=0, description="Rest periods less than this far apart are joined.")
    min_valid_hours: float = Field(
        16, ge=0, le=24, description="Valid time, from noon to noon, that makes a valid night."
    )
    drop_nights: Literal["none", "first", "last", "both"] = Field(
        "none", description="Leave the first or last night of each recording, or both, out of part 4."
    )
    diary_marks: Literal["time_in_bed", "sleep_period"] = Field(
        "time_in_bed",
        description="What the times in `summaries.sleep_diary` are. Only `time_in_bed` gives sleep latency "
        "and efficiency.",
    )
    sleep_within_bed_times: tuple[bool, bool] = Field(
        (True, True),
        description="With time in bed: whether inactivity that spans the bed time, and the rise time, is "
        "left out of sleep.",
    )
    efficiency_over: Literal["time_in_bed", "bed_time_to_waking"] = Field(
        "time_in_bed", description="What sleep duration is divided by to give sleep efficiency."
    )


class TimeUseSettings(Section):
    """GGIR's part 5: time use. Several thresholds give a set of files for each combination."""

    windows: Annotated[tuple[Window, ...], Field(min_length=1), _LIST, _RISING] = Field(
        ("MM", "WW"),
        description="`MM`: midnight to midnight. `WW`: waking to waking. `OO`: sleep onset to sleep onset.",
    )
    light_mg: Thresholds = Field((40,), description="The threshold of light activity.")
    moderate_mg: Thresholds = Field((100,), description="The threshold of moderate activity.")
    vigorous_mg: Thresholds = Field((400,), description="The threshold of vigorous activity.")
    inactive_bout_minutes: BoutLengths = Field((10, 20, 30), description="Lengths of bouts of inactivity.")
    inactive_bout_share: float = Field(0.9, gt=0, le=1, description="The inactive share of such a bout.")
    light_bout_minutes: BoutLengths = Field((1, 5, 10), description="Lengths of bouts of light activity.")
    light_bout_share: float = Field(0.8, gt=0, le=1, description="The light share of such a bout.")
    mvpa_bout_minutes: BoutLengths = Field(
        (1, 5, 10), description="Lengths of bouts of moderate-to-vigorous activity."
    )
    mvpa_bout_share: float = Field(0.8, gt=0, le=1, description="The active share of such a bout.")
    min_waking_share: Share = Field(2 / 3, description="The valid share of waking time that a window needs.")
    min_waking_hours: float = Field(0, ge=0, le=24, description="The valid waking hours that it needs.")
    min_sleep_period_share: Share = Field(0, description="The valid share of the sleep period that it needs.")
    min_day_hours: float = Field(23, ge=0, le=25, description="The length that an `MM` window needs.")
    drop_first_and_last: bool = Field(False, description="Each recording's first and last window is invalid.")
    min_segment_share: Share = Field(0.5, description="The valid share that a segment of the day needs.")
    segment_waking_share: Share = Field(0.9, description="The share of a segment that must be waking time.")
    segment_sleep_period_share: Share = Field(
        0, description="The share of a segment that must be in the sleep period."
    )

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if max(self.light_mg) >= min(self.moderate_mg) or max(self.moderate_mg) >= min(self.vigorous_mg):
            raise ValueError("light_mg must be below moderate_mg, and moderate_mg below vigorous_mg")
        return self


class RhythmSettings(Section):
    """GGIR's part 6: circadian rhythm. It uses the lowest of each of `time_use`'s thresholds."""

    min_waking_share: Share = Field(
        2 / 3, description="The valid share of waking time that a day, from waking to waking, needs."
    )
    min_sleep_period_share: Share = Field(
        2 / 3, description="The valid share of the sleep period that it needs."
    )
    max_waking_minutes: float = Field(
        30, ge=0, description="For sleep regularity, waking at night for up to this long counts as sleep."
    )


class GgirSettings(Section):
    """GGIR's variables, under its own file and column names. Changing these never reads a raw file."""

    PROTOCOLS: ClassVar[dict[str, dict[str, Any]]] = {"ggir": {"reports": True}}

    reports: bool = Field(False, description="Write GGIR's reports to `cohort/ggir/`.")
    day_border_hour: float = Field(
        0, ge=0, lt=24, multiple_of=0.25, description="The clock hour at which a day begins."
    )
    segment_hours: Annotated[tuple[Annotated[float, Field(ge=0, le=24)], ...], _LIST, _RISING] = Field(
        (),
        description="Also report the segments of the day between these hours, counted from its border.",
    )
    wear: WearSettings = Field(WearSettings(), description="Non-wear, and the study's protocol.")
    days: DaySettings = Field(DaySettings(), description="Part 2: activity by calendar day.")
    sleep: SleepSettings = Field(SleepSettings(), description="Parts 3 and 4: sleep.")
    time_use: TimeUseSettings = Field(TimeUseSettings(), description="Part 5: time use.")
    rhythm: RhythmSettings = Field(RhythmSettings(), description="Part 6: circadian rhythm.")

    @property
    def segments(self) -> list[tuple[float, float]]:
        """The hours at which each segment begins and ends; none if the day is not divided."""
        edges = sorted({0, *self.segment_hours, 24})
        return list(pairwise(edges)) if len(edges) > 2 else []
