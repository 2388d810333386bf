"""Settings of the summaries stage."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from wristflow.settings.base import Section
from wristflow.settings.steps import StepSummarySettings

Imputation = Literal["time_of_day", "hierarchical"]


class NonWearRule(Section):
    """When a still device is taken to be off the wrist."""

    max_std_mg: float = Field(
        13, gt=0, le=1000, description="A window is still if every axis deviates by less than this."
    )
    window_s: int = Field(
        5, ge=1, le=600, description="The window that stillness is judged in, rounded to whole epochs."
    )
    min_minutes: float = Field(60, gt=0, description="Stillness that lasts this long is non-wear.")
    worn_above_c: float | None = Field(
        None,
        ge=0,
        le=50,
        description="The temperature check: stillness counts as wear, such as very still sleep, if the "
        "device's mean temperature during it is above this. It depends on device and climate. Empty "
        "means no check.",
    )


class PhenotypeSettings(Section):
    """Sleep, rhythm, intensity and patterns, and the data that they need."""

    min_day_hours: float = Field(
        16, gt=0, le=24, description="Wear that makes 24 hours a valid day, or noon to noon a valid night."
    )
    min_days: int = Field(
        3, ge=1, description="Valid days, or nights, that a phenotype of the whole recording needs."
    )
    strict_hdcza: bool = Field(
        False,
        description="Find the sleep window by the published threshold alone. By default sustained "
        "inactivity also counts as rest, which keeps a coarse or noisy sensor from splitting the night.",
    )
    max_waking_minutes: float = Field(
        60,
        gt=0,
        le=360,
        description="Rest periods less than this apart are one sleep period. 60 is HDCZA's published rule, "
        "which keeps only the longer part of a night that a longer waking breaks. Such nights are flagged.",
    )
    cut_points_mg: tuple[Annotated[int, Field(gt=0)], ...] = Field(
        (45, 100, 400), description="Minutes a day are counted at or above each of these accelerations."
    )
    most_active_minutes: tuple[Annotated[int, Field(gt=0, le=1440)], ...] = Field(
        (2, 5, 10, 15, 30, 60, 120, 240, 480), description="The X of each MX intensity."
    )
    bout_minutes: tuple[Annotated[int, Field(gt=0)], ...] = Field(
        (1, 10, 30, 60), description="Bouts of each behaviour are counted from each of these lengths up."
    )
    mvpa_mg: int = Field(100, gt=0, description="The acceleration from which an epoch counts in MVPA bouts.")
    mvpa_bout_minutes: tuple[Annotated[int, Field(gt=0, le=1440)], ...] = Field(
        (1, 5, 10), description="Time in MVPA bouts that allow breaks is counted for each of these lengths."
    )
    mvpa_bout_share: float = Field(
        0.8, gt=0, le=1, description="The share of such a bout that must be at or above `mvpa_mg`."
    )
    mvpa_guideline_minutes: float = Field(
        150, gt=0, description="Weekly moderate-to-vigorous activity that meets the guideline."
    )


class SummarySettings(Section):
    """From epochs and predictions to one recording's results. Changing these never reads a raw file."""

    PROTOCOLS: ClassVar[dict[str, dict[str, Any]]] = {
        "actinet": {
            "imputation": "hierarchical",
            "epoch_s": 30,
            "nonwear": {"max_std_mg": 15, "window_s": 10, "min_minutes": 90},
            "min_sleep_minutes": 0,
            "sleep_gap_minutes": 5,
            "sleep_waking_minutes": 0,
        },
        "accelerometer": {
            "imputation": "hierarchical",
            "epoch_s": 30,
            # The starts of a run's first and last 30 s epochs must be more than 60 minutes apart.
            "nonwear": {"window_s": 30, "min_minutes": 61},
            "sleep_gap_minutes": 0,
            "sleep_waking_minutes": 0,
        },
    }

    imputation: Imputation = Field(
        "time_of_day",
        description="Where missing time takes its values from. `time_of_day`: the same minute of all days. "
        "`hierarchical`: of the same weekday, failing that the same kind of day, failing that any day.",
    )
    min_wear_hours: float = Field(72, ge=0, description="Wear time that a recording needs to pass quality.")
    min_day_wear_hours: float = Field(
        0, ge=0, le=24, description="A calendar day with less wear is treated as missing, and imputed."
    )
    drop_days: Literal["none", "first", "last", "both"] = Field(
        "none", description="Leave out the first or last calendar day of each recording, or both."
    )
    epoch_s: Literal[5, 10, 15, 30, 60] = Field(
        5, description="Acceleration is averaged over this before its deviation and distribution are taken."
    )
    nonwear: NonWearRule = Field(
        NonWearRule(), description="When a still device is taken to be off the wrist."
    )
    impute_suspect: bool = Field(
        False,
        description="Treat a stuck axis and suspect wear, such as days in the post, as missing time, which "
        "is imputed. By default they are flagged and still count, as in the published methods.",
    )
    hmm: bool = Field(True, description="Smooth the labels with the model's HMM and modal filter, if any.")
    min_sleep_minutes: float = Field(
        60, ge=0, description="A shorter block of sleep becomes sedentary. 0 keeps all sleep."
    )
    sleep_gap_minutes: float = Field(
        180,
        ge=0,
        description="For `min_sleep_minutes`, a block of sleep continues across missing time that is shorter "
        "than this and has sleep on both sides.",
    )
    sleep_waking_minutes: float = Field(
        20,
        ge=0,
        description="For `min_sleep_minutes`, a block of sleep continues across a waking that is shorter "
        "than this and has 10 minutes of sleep on both sides. The waking itself is not changed.",
    )
    single_sleep_block: bool = Field(
        False, description="Keep the longest block of sleep in each 24 hours; the others become sedentary."
    )
    sleep_diary: str | None = Field(
        None,
        description="A table of id, bed time and rise time per night, or a basic or advanced GGIR sleep log.",
    )
    phenotypes: PhenotypeSettings = Field(
        PhenotypeSettings(), description="Sleep, rhythm, intensity and patterns, and the data that they need."
    )
    steps: StepSummarySettings = Field(
        StepSummarySettings(), description="Daily steps, cadence and bouts, if `steps.model` is set."
    )
    ukb_definitions: Literal["current", 2016] = Field(
        "current",
        description="How the values behind UK Biobank's fields 90016 to 90195 are defined. `2016` follows "
        "accelerometer's code of February 2016, which probably made the published fields. It also changes "
        "the defaults of `epochs.calibration.method`, `epochs.calibration.accept` and `epochs.clipping`.",
    )

    @field_validator("ukb_definitions", mode="before")
    @classmethod
    def _year_as_number(cls, value: Any) -> Any:
        return 2016 if value == "2016" else value
