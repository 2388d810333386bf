"""The epochs stage."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from wristflow.pipeline.hashing import changed_settings
from wristflow.pipeline.plan import borrowing
from wristflow.pipeline.stages.base import Cost, RecordingInput, Result, Stage
from wristflow.signal.version import VERSION

if TYPE_CHECKING:
    from wristflow.pipeline.graph import Node
    from wristflow.pipeline.run.processor import Task


class EpochsStage(Stage):
    """Reduce each recording's calibrated samples to a row for every five seconds."""

    name = "epochs"
    version = VERSION
    parents = ("calibration",)

    @property
    def reads_raw(self) -> bool:
        return True

    def settings(self) -> Any:
        return changed_settings(self.config.epochs, "calibration_from", "borrow_calibration")

    def week_cost(self) -> Cost:
        return Cost(1.5, 4, 1000)

    def key_parts(self, node: Node, recording: RecordingInput) -> list[str]:
        return [*super().key_parts(node, recording), str(borrowing.borrowed(node, recording))]

    def run(self, task: Task) -> Result:
        from wristflow.signal.stage import calibrated_epochs

        with task.reading_raw() as source:
            epochs = calibrated_epochs(source, self.config.reading, self.config.epochs, task.calibration())
        return Result(epochs.table, epochs.facts)
