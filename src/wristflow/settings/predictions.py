"""Settings of the predictions stage."""

from typing import Literal

from pydantic import Field

from wristflow.settings.base import Section


class PredictionSettings(Section):
    """Which model labels the recordings, and on what hardware."""

    model: str = Field(
        "cutpoints",
        description="`compact`, `cutpoints`, `paris`, `actinet-walmsley`, `actinet-willetts`, or a folder.",
    )
    device: str = Field(
        "auto",
        pattern=r"^(auto|cpu|cuda(:\d+)?)$",
        description="`cpu`, `cuda`, or `auto` for a GPU where there is one. Only networks use it.",
    )
    precision: Literal["float32", "bfloat16", "float16"] = Field(
        "float32", description="The number format that a network computes in."
    )
