"""Settings of the cohort stage."""

import itertools
from typing import Literal

from pydantic import Field, PositiveInt, field_validator

from wristflow.settings.base import Section

Spelling = Literal["showcase", "r", "rap"]


class CohortSettings(Section):
    """The cohort's tables and report."""

    max_clipped_percent: float = Field(
        1,
        ge=0,
        le=100,
        description="A recording is excluded if more of its readings than this are clipped, "
        "before or after calibration.",
    )
    max_mean_acc_mg: float = Field(
        100, gt=0, description="A recording is excluded if its mean acceleration is this or more."
    )
    max_stuck_axis_minutes: float | None = Field(
        None,
        ge=0,
        description="A recording is excluded if an axis was stuck for longer than this. Empty is no limit.",
    )
    max_suspect_wear_minutes: float | None = Field(
        None,
        ge=0,
        description="A recording is excluded if it has more suspect wear than this, such as days in the "
        "post. Empty is no limit.",
    )
    ukb_spelling: Spelling = Field(
        "showcase",
        description="Column names in ukb.csv: `showcase` (90012-0.0), `r` (f.90012.0.0) or `rap` (p90012).",
    )
    ukb_overall_behaviour: Literal["imputed", "crude"] = Field(
        "imputed",
        description="Whether fields 40046 to 40049 include imputed time, as accelerometer's and actinet's "
        "overall values do, or wear time only, as UK Biobank's note on them says.",
    )
    ukb_timeseries: bool = Field(
        False, description="Also write each recording's 5 s time series as UK Biobank's field 90004."
    )
    age_column: str = Field("age", description="The sample sheet's column of ages in years.")
    sex_column: str = Field("sex", description="The sample sheet's column of sexes.")
    age_breaks_years: tuple[PositiveInt, ...] = Field(
        (10, 20, 30, 40, 50, 60, 70, 80),
        min_length=1,
        description="The ages at which a new band of descriptives.csv begins.",
    )

    @field_validator("age_breaks_years")
    @classmethod
    def _rising(cls, breaks: tuple[int, ...]) -> tuple[int, ...]:
        if any(low >= high for low, high in itertools.pairwise(breaks)):
            raise ValueError("each age must be above the one before it")
        return breaks
