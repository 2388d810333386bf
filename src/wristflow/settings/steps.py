"""Settings of the step count, and of its summaries."""

from typing import Literal

from pydantic import Field

from wristflow.settings.base import Section
from wristflow.settings.reading import ReadingSettings


class StepSettings(Section):
    """A step count, beside the behaviour model. A network takes its device from `predictions`."""

    model: str | None = Field(
        None, description="`stepcount-ssl`, `stepcount-rf`, or a folder. Null counts no steps."
    )
    every_window: bool = Field(
        False,
        description="Run the walking detector on every window, which takes several times as long. By default "
        "it skips those whose label cannot change the count.",
    )
    axivity_times: Literal["anchors", "vendor", "accelerometer", "ggir"] = Field(
        "vendor",
        description="`reading.axivity_times` for the step count. The default is stepcount's under every "
        "protocol, because a shift of one sample changes the count of many windows.",
    )

    def reading(self, of_analysis: ReadingSettings) -> ReadingSettings:
        """How the step count reads a raw file."""
        return of_analysis.model_copy(update={"axivity_times": self.axivity_times})


class StepSummarySettings(Section):
    """What step summaries need of a day, and what a bout of walking is. The defaults are stepcount's."""

    min_day_hours: float = Field(
        21, ge=0, lt=24, description="An adjusted day needs more hours of values than this, after imputation."
    )
    min_hour_minutes: float = Field(
        50, ge=0, lt=60, description="An adjusted hour needs more minutes of values than this."
    )
    min_walking_minutes: int = Field(
        5, ge=1, description="A day has a cadence only if it has this many minutes of walking."
    )
    bout_min_share: float = Field(
        0.8, ge=0, le=1, description="A bout ends when the share of its windows that are walking falls below."
    )
    bout_max_idle: int = Field(
        3, ge=0, description="A bout ends after more windows in a row than this without walking."
    )
