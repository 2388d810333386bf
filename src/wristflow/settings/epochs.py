"""Settings of the epochs stage."""

from typing import Literal

from pydantic import Field

from wristflow.settings.base import Section


class EpochSettings(Section):
    """From raw samples to calibrated epochs."""

    engine: Literal["native", "actipy"] = Field(
        "native", description="Who reads, calibrates and resamples. `actipy` needs Java."
    )
    calibration_from: str | None = Field(
        None,
        description="The results folder of an earlier run. A recording that cannot calibrate itself "
        "borrows from another wear of the same device in it.",
    )
