"""Settings of the predictions stage."""

from typing import Literal

from pydantic import Field

from wristflow.settings.base import Section

DEVICE = r"^(auto|cpu|cuda(:\d+)?)$"


class PredictionSettings(Section):
    """Which model labels the recordings, and on what hardware."""

    model: str = Field(
        "compact",
        description="`compact`, `cutpoints`, `paris`, `actinet-walmsley`, `actinet-willetts`, or a folder.",
    )
    device: str = Field(
        "auto",
        pattern=DEVICE,
        description="`cpu`, `cuda`, or `auto` for a GPU where there is one. Only networks use it.",
    )
    precision: Literal["float32", "bfloat16", "float16"] = Field(
        "float32", description="The number format that a network computes in."
    )
    batch_windows: int | None = Field(
        None,
        ge=1,
        description="Windows that a network takes at once. Null is 256 on a CPU and 1,024 on a GPU. "
        "It is halved whenever memory runs out.",
    )
