"""Options of `wristflow train --method resnet`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from wristflow.settings.base import Section
from wristflow.settings.predictions import DEVICE

Count = Annotated[int, Field(ge=0, le=8)]
Positive = Annotated[float, Field(gt=0)]


class Architecture(Section):
    """The shape of a network. ActiNet's is `width: 64`, `blocks: [2, 2, 2, 2, 0]` and `front: axes`."""

    width: int = Field(
        8,
        ge=1,
        le=128,
        description="Channels of the first stage. Each stage doubles them, and has at least 16.",
    )
    blocks: tuple[Count, Count, Count, Count, Count] = Field(
        (0, 1, 1, 1, 0), description="Residual blocks in each of the five stages."
    )
    front: Literal["axes", "invariant"] = Field(
        "invariant",
        description="The first convolution sees x, y and z, or channels that no rotation changes.",
    )


class SpectralArchitecture(Section):
    """The shape of a network that sees a short-time spectrum. It costs far less than one on samples."""

    front: Literal["spectrum"] = Field("spectrum", description="This value chooses the spectral network.")
    width: int = Field(48, ge=4, le=512, description="Channels of every layer.")
    depth: int = Field(2, ge=0, le=6, description="Residual blocks.")
    max_hz: int = Field(5, ge=2, le=14, description="The centre of the highest band that it sees.")
    posture: bool = Field(False, description="It also sees each axis, and so how the device is turned.")
    posture_cells: int = Field(
        0, ge=0, le=96, description="Cells along each axis of a learned table of postures; 0 is no table."
    )


def _architecture(value: Any) -> Any:
    """The shape that `front` names, so that an error speaks of that one alone."""
    if not isinstance(value, dict):
        return value
    return (SpectralArchitecture if value.get("front") == "spectrum" else Architecture).model_validate(value)


AnyArchitecture = Annotated[Architecture | SpectralArchitecture, BeforeValidator(_architecture)]


class Augmentation(Section):
    """Random changes to training windows. Every class gets the same, so none can be known by its sensor."""

    rotate: bool = Field(True, description="Turn each window by a random rotation.")
    switch_axes: bool = Field(True, description="Swap and flip the axes, as another wrist or device would.")
    stretch: float = Field(0.15, ge=0, le=0.5, description="Largest relative change of tempo and of vigour.")
    vigour: float = Field(1, ge=1, le=4, description="Largest further factor on vigour, up or down.")
    sensor_share: float = Field(
        0.5, ge=0, le=1, description="Share of windows that are recorded again by a simulated sensor."
    )
    max_noise_mg: float = Field(8, ge=1, description="Largest noise of a simulated sensor.")
    min_bandwidth_hz: float | None = Field(
        None,
        ge=1,
        le=10,
        description="A fifth of simulated sensors have a low-pass filter, from here to 10 Hz.",
    )
    resting_mg: float = Field(
        0,
        ge=0,
        description="Largest breathing movement added under a simulated sensor, with drift and twitches.",
    )
    vibration_share: float = Field(
        0, ge=0, le=1, description="Share of windows that get an engine's vibration."
    )
    in_vehicle: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(
        {}, description="Labels, and the share of their windows that get the motion of a vehicle."
    )


class Pretraining(Section):
    """Self-supervised learning: is a window running forwards or backwards (Yuan 2024)?"""

    epochs: int = Field(0, ge=0, description="Epochs of pre-training; 0 is none.")
    recordings: tuple[str, ...] = Field(
        (), description="Raw files, or folders of them, to learn from besides the training people."
    )
    max_windows: int = Field(100_000, ge=1, description="Windows kept from `recordings`, at 11 kB each.")


class Credits(Section):
    """Text for the model's card."""

    description: str = Field("", description="What the model is for.")
    training_data: str = Field("", description="What it was trained on. Empty lists the sets' folders.")
    licence: str = Field("", description="The terms of the weights.")
    limits: str = Field("", description="What every run's provenance and report should warn of.")
    citations: tuple[str, ...] = Field((), description="What users of the model should cite.")


class ResnetOptions(Section):
    """How a network is trained."""

    network: AnyArchitecture = Field(Architecture(), description="Its shape, unless `start_from` brings one.")
    start_from: str | None = Field(
        None,
        description="A network's name or folder, or Oxford's `.mdl` checkpoint, to take the stages from.",
    )
    freeze: bool = Field(False, description="Keep the five stages as they are and train only the head.")
    lowpass: bool = Field(True, description="Filter the input at 20 Hz, in training and in use.")
    resampling: Literal["linear", "antialiased"] = Field(
        "linear", description="How the input is brought to 30 Hz, in training and in use."
    )
    pretraining: Pretraining = Field(Pretraining(), description="Self-supervised learning before the labels.")
    augmentation: Augmentation = Field(Augmentation(), description="Random changes to training windows.")
    epochs: int = Field(12, ge=1, description="Most epochs of fine-tuning.")
    epoch_windows: int | None = Field(
        None,
        ge=2,
        description="Windows drawn in an epoch. Null is as many as have a label, and at least 1,000.",
    )
    patience_epochs: int = Field(5, ge=1, description="Stop after this many without a lower validation loss.")
    batch_windows: int = Field(32, ge=2, description="Windows in a step.")
    learning_rate: float = Field(
        0.004, gt=0, description="AdamW's peak rate; it warms up, then falls to zero."
    )
    weight_decay: float = Field(0.05, ge=0, description="AdamW's weight decay.")
    class_weights: Literal["balanced", "none"] | dict[str, Positive] = Field(
        "balanced",
        description="How often each label is drawn: equally, as it occurs, or by a weight (default 1).",
    )
    set_weights: dict[str, Positive] = Field(
        {}, description="Within a label, how often a set's windows are drawn, against 1 for other sets."
    )
    rarity: float = Field(
        0.5,
        ge=0,
        le=1,
        description="Within a label, levels of movement are drawn by this power of their rarity.",
    )
    never: dict[str, str] = Field(
        {}, description="Unlabelled activities and a label that each is not, as in `awake_at_work: sleep`."
    )
    never_weight: float = Field(1, gt=0, description="How often those are drawn, against an average label.")
    consistency: float = Field(
        0,
        ge=0,
        description="Weight of a penalty for other probabilities at a lower sample rate; 0 is none.",
    )
    unlabelled_weight: float = Field(
        0, ge=0, description="How often windows without a label are drawn for that, against an average label."
    )
    bout_minutes: dict[str, Annotated[float, Field(gt=0.5)]] = Field(
        {},
        description="Mean bout length of every label, for the HMM. Empty counts the data's own transitions.",
    )
    validation_share: float = Field(
        0.15, gt=0, lt=1, description="People, of those not tested on, for early stopping and HMM emissions."
    )
    test_share: float = Field(0.2, ge=0, lt=1, description="People kept apart for the accuracy on the card.")
    training_only: tuple[str, ...] = Field(
        (), description="Sets whose people are all trained on, as when one person is in several files."
    )
    min_rate_hz: Positive | None = Field(
        None, description="Recordings at a lower rate get a warning. Null is the lowest rate trained on."
    )
    device: str = Field(
        "auto", pattern=DEVICE, description="`cpu`, `cuda`, or `auto` for a GPU if there is one."
    )
    precision: Literal["float32", "bfloat16"] = Field(
        "float32", description="The number format of the convolutions while training."
    )
    card: Credits = Field(Credits(), description="Text for the model's card.")
