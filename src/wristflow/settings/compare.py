"""Settings of `wristflow compare`."""

from pydantic import Field, NonNegativeFloat

from wristflow.settings.base import Section


class CompareSettings(Section):
    """Comparing results with a reference table. A tolerance of null leaves its fields unjudged."""

    table: str | None = Field(
        None,
        description="A published table, GGIR's output folder or another run, to compare with at the end "
        "of every run.",
    )
    mean_acc_percent: NonNegativeFloat | None = Field(
        0.3, description="Tolerance of the overall mean acceleration, relative to the published value."
    )
    period_acc_mg: NonNegativeFloat | None = Field(
        2, description="Tolerance of the mean acceleration in each hour of the day and day of the week."
    )
    wear_days: NonNegativeFloat | None = Field(0.002, description="Tolerance of the total wear time.")
    behaviour_share: NonNegativeFloat | None = Field(
        0.002, description="Tolerance of each behaviour's overall share of time."
    )
    steps_percent: NonNegativeFloat | None = Field(
        0.5,
        description="Tolerance of the total and the mean daily steps, crude and adjusted, relative to the "
        "published value.",
    )
    cadence_steps_per_minute: NonNegativeFloat | None = Field(
        1, description="Tolerance of each peak cadence and of the 95th percentile, crude and adjusted."
    )
    fields: dict[str, NonNegativeFloat | None] = Field(
        {"quality-good*": 0},
        description="Tolerances of further summary keys, in their own units. A key may hold `*`. "
        "The first that matches counts, ahead of the tolerances above.",
    )
    min_within_percent: float = Field(
        95,
        ge=0,
        le=100,
        description="A field passes if this share of recordings, and its bias, are within its tolerance.",
    )
    plots: int = Field(
        12, ge=1, le=60, description="How many fields get a Bland-Altman plot. Those that fail come first."
    )
