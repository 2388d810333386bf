"""The steps stage."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from wristflow.errors import ConfigError
from wristflow.pipeline.hashing import changed_settings
from wristflow.pipeline.stages.base import Result
from wristflow.pipeline.stages.model_stage import ModelStage

if TYPE_CHECKING:
    from wristflow.pipeline.model_choice import ModelChoice
    from wristflow.pipeline.run.processor import Task
    from wristflow.settings.config import Config
    from wristflow.settings.reading import ReadingSettings


class StepsStage(ModelStage):
    """Find the walking in each recording, and count its steps. A network can use a GPU."""

    name = "steps"
    parents = ("calibration",)
    optional = True

    def __init__(self, config: Config, model: ModelChoice) -> None:
        super().__init__(config, model)
        if not model.traits.counts_steps:
            raise ConfigError(
                f"steps.model: {model.name} does not count steps, so name it as predictions.model"
            )

    @classmethod
    def model_name(cls, config: Config) -> str | None:
        return config.steps.model

    @property
    def reading(self) -> ReadingSettings:
        return self.config.steps.reading(self.config.reading)

    def network_settings(self) -> dict[str, Any]:
        return {"precision": self.config.predictions.precision}

    def settings(self) -> Any:
        return [super().settings(), changed_settings(self.config.steps, "model")]

    def run(self, task: Task) -> Result:
        from wristflow.models.base import RawSignal
        from wristflow.signal.calibration_stage import read_raw

        model = self.loaded(task)
        with task.reading_raw() as source:
            # Not `raw_signal`, which the actipy engine may have resampled: stepcount resamples only once.
            signal = RawSignal(
                read_raw(source, self.reading, self.config.epochs), task.calibration().calibration
            )
            steps = model.count(signal, self.config.steps.every_window)
        return Result(steps.table, steps.facts)
