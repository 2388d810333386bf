"""Options of `wristflow model distil`."""

from typing import Literal

from pydantic import Field

from wristflow.settings.base import Protocol, Section
from wristflow.settings.predictions import DEVICE
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.training import SpectralArchitecture


class StudentArchitecture(SpectralArchitecture):
    """A student sees more than `compact` does, since its teacher may rely on posture and on fast movement."""

    width: int = Field(64, ge=4, le=512, description="Channels of every layer.")
    max_hz: int = Field(10, ge=2, le=14, description="The centre of the highest band that it sees.")
    posture: bool = Field(True, description="It also sees each axis, and so how the device is turned.")
    posture_cells: int = Field(
        48, ge=0, le=96, description="Cells along each axis of a learned table of postures; 0 is no table."
    )


class DistilOptions(Section):
    """Which recordings the teacher labels, and how the student learns from them."""

    pattern: str | None = Field(None, description="In a folder, only the files whose names match this.")
    group_by: Literal["file", "folder"] = Field("file", description="What one recording is, as in a run.")
    protocol: Protocol = Field("ukb", description="Whose calibration and non-wear rules apply.")
    reading: ReadingSettings = Field(ReadingSettings(), description="How raw files are read, as in a run.")
    max_recordings: int = Field(
        200, ge=1, description="If there are more recordings, this many are chosen at random."
    )
    max_windows: int = Field(
        400_000, ge=100, description="Most windows to learn from, at 11 kB of scratch disk each."
    )
    turned_windows: int = Field(
        50_000,
        ge=0,
        description="Windows that a teacher which is a network also labels with the device turned.",
    )
    test_share: float = Field(
        0.2, gt=0, lt=1, description="Participants, or days, kept aside for the agreement on the card."
    )
    network: StudentArchitecture = Field(StudentArchitecture(), description="The student's shape.")
    epochs: int = Field(10, ge=1, description="Epochs of training.")
    epoch_windows: int | None = Field(
        None, ge=2, description="Windows drawn in an epoch. Null is as many as the teacher labelled."
    )
    batch_windows: int = Field(128, ge=2, description="Windows in a step.")
    learning_rate: float = Field(0.005, gt=0, description="AdamW's peak rate.")
    weight_decay: float = Field(0.05, ge=0, description="AdamW's weight decay.")
    device: str = Field(
        "auto", pattern=DEVICE, description="`cpu`, `cuda`, or `auto`, for the teacher and for training."
    )
    precision: Literal["float32", "bfloat16", "float16"] = Field(
        "float32", description="The number format that the teacher computes in, if it is a network."
    )
