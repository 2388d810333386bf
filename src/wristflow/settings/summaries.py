"""Settings of the summaries stage."""

from typing import Literal

from pydantic import Field

from wristflow.settings.base import Section


class SummarySettings(Section):
    """From epochs and predictions to one recording's results. Changing these never reads a raw file."""

    imputation: Literal["time_of_day", "hierarchical"] = Field(
        "time_of_day", description="Where missing time takes its values from."
    )
    min_wear_hours: float = Field(72, ge=0, description="Wear time that a recording needs to pass quality.")
    sleep_diary: str | None = Field(None, description="A table of id, bed time and rise time per night.")
