"""Settings of the predictions stage."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from wristflow.settings.base import Section

DEVICE = r"^(auto|cpu|cuda(:\d+)?)$"


class PredictionSettings(Section):
    """Which model labels the recordings, and on what hardware."""

    PROTOCOLS: ClassVar[dict[str, dict[str, Any]]] = {"ggir": {"model": None}}

    model: str | None = Field(
        "compact",
        min_length=1,
        description="A name from `wristflow model list`, such as `compact`, `actinet-walmsley` or "
        "`accelerometer-walmsley`; or a folder. Null runs no classifier.",
    )
    device: str = Field(
        "auto",
        pattern=DEVICE,
        description="`cpu`, `cuda`, or `auto` for a GPU where there is one. Only networks use it.",
    )
    precision: Literal["float32", "bfloat16", "float16"] = Field(
        "float32", description="The number format that a network computes in."
    )
    network_input: Literal["card", "methods_page"] = Field(
        "card",
        description="How a network's windows are cut. `card` is as the model was trained or published. "
        "`methods_page` is as ActiNet's methods page describes: an eighth-order 20 Hz filter on each axis, "
        "linear resampling to 30 Hz, and zero padding of windows that are at least half full.",
    )
    batch_windows: int | None = Field(
        None,
        ge=1,
        description="Windows that a network takes at once. Null is 256 on a CPU and 1,024 on a GPU. "
        "It is halved whenever memory runs out.",
    )
