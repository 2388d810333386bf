"""The predictions stage."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from wristflow.errors import ConfigError
from wristflow.pipeline.plan import borrowing
from wristflow.pipeline.stages import calibrate
from wristflow.pipeline.stages.base import RecordingInput, Result
from wristflow.pipeline.stages.model_stage import ModelStage
from wristflow.pipeline.store.format1 import PredictionKeys
from wristflow.signal.version import CALIBRATION_VERSION, WINDOWS_VERSION

if TYPE_CHECKING:
    from wristflow.pipeline.graph import Node
    from wristflow.pipeline.model_choice import ModelChoice
    from wristflow.pipeline.run.processor import Task
    from wristflow.settings.config import Config


class PredictionsStage(ModelStage):
    """Give each window of a recording its probability of each behaviour. A network can use a GPU."""

    name = "predictions"
    parents = ("calibration", "epochs")

    def __init__(self, config: Config, model: ModelChoice) -> None:
        super().__init__(config, model)
        self._format1: PredictionKeys | None = None
        if model.traits.counts_steps:
            raise ConfigError(f"predictions.model: {model.name} counts steps, so name it as steps.model")
        if not self.reads_raw and model.rate_hz != config.epochs.measure_rate_hz:
            raise ConfigError(
                f"model {model.name} has thresholds for {model.rate_hz:g} Hz, which do not hold at "
                f"epochs.measure_rate_hz: {config.epochs.measure_rate_hz:g}"
            )

    @classmethod
    def model_name(cls, config: Config) -> str | None:
        return config.predictions.model

    def former_keys(self, node: Node, recording: RecordingInput) -> Collection[str]:
        fingerprint = recording.state.fingerprint
        unchanged = (self.algorithm_version, CALIBRATION_VERSION, WINDOWS_VERSION) == (1, 1, 1)
        if not (fingerprint and self.reads_raw and unchanged):
            return ()
        borrowed = None
        calibration = recording.state.outcomes.get(node.parent_folders[0])
        if calibration and calibration.info:
            if calibrate.wear_of(calibration.info).revision != 1:
                return ()
            borrowed = borrowing.borrowed(node, recording)
        self._format1 = self._format1 or PredictionKeys(self.config, self.model, recording.shared.format1)
        return self._format1.of(fingerprint.sha256, borrowed)

    def run(self, task: Task) -> Result:
        from wristflow.pipeline.store.artefacts import read_epochs

        model = self.loaded(task)
        if self.reads_raw:
            with self.raw_signal(task) as signal:
                predictions = model.predict(signal)
        else:
            predictions = model.predict(read_epochs(task.artefact("epochs")))
        return Result(predictions.table, predictions.labelling)
