"""What the stages that run a model have in common."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from wristflow.errors import JobError, ModelError, WristflowError
from wristflow.models.resnet.device import is_machine_fault
from wristflow.pipeline.hashing import changed_settings
from wristflow.pipeline.plan import borrowing
from wristflow.pipeline.stages import calibrate
from wristflow.pipeline.stages.base import Cost, RecordingInput, Stage
from wristflow.signal.version import WINDOWS_VERSION

if TYPE_CHECKING:
    from wristflow.models.base import RawSignal
    from wristflow.pipeline.graph import Node
    from wristflow.pipeline.model_choice import ModelChoice
    from wristflow.pipeline.run.processor import Task
    from wristflow.settings.reading import ReadingSettings


class ModelStage(Stage):
    """A model that reads the raw file depends on the calibrated samples alone, and not on the epochs."""

    by_model = True
    model: ModelChoice

    _loaded: Any = None

    @classmethod
    def is_used(cls, config: Any) -> bool:
        return cls.model_name(config) is not None

    @property
    def algorithm_version(self) -> int:
        return self.model.traits.version

    @property
    def reads_raw(self) -> bool:
        return self.model.traits.reads_raw

    @property
    def is_network(self) -> bool:
        return self.model.traits.is_network

    @property
    def used_parents(self) -> tuple[str, ...]:
        return ("calibration",) if self.reads_raw else ("epochs",)

    @property
    def reading(self) -> ReadingSettings:
        return self.config.reading

    def network_settings(self) -> dict[str, Any]:
        return changed_settings(self.config.predictions, "model", "device", "batch_windows")

    def settings(self) -> Any:
        settings: list[Any] = [self.model.sha256, self.network_settings() if self.is_network else {}]
        if self.reads_raw:
            epochs = self.config.epochs
            stretches = epochs.engine == "actipy" and epochs.resampling == "stretch"
            settings += [WINDOWS_VERSION, changed_settings(self.reading), epochs.engine, stretches]
        return settings

    def week_cost(self) -> Cost:
        return Cost(self.model.week_cpu_s, 0.4, self.model.traits.mem_mb)

    def key_parts(self, node: Node, recording: RecordingInput) -> list[str]:
        if not self.reads_raw:
            return super().key_parts(node, recording)
        state = recording.state
        assert state.fingerprint
        samples = calibrate.samples_hash(state.outcomes[node.parent_folders[0]].info)
        return [state.fingerprint.sha256, samples, str(borrowing.borrowed(node, recording))]

    def loaded(self, task: Task) -> Any:
        """The model, which a job loads once, and only if there is something for it to do."""
        if self._loaded is None:
            from wristflow.models.loading import load

            settings = self.config.predictions
            try:
                self.model.require_unchanged()
                self._loaded = load(
                    self.model.folder, settings.model_copy(update={"device": task.device or settings.device})
                )
            except (WristflowError, OSError) as error:
                if self.optional and isinstance(error, ModelError) and not is_machine_fault(error):
                    raise  # the recordings keep their other results, and the next run tries again
                raise JobError(str(error)) from error
            for notice in self._loaded.notices:
                task.tell(notice)
        return self._loaded

    @contextlib.contextmanager
    def raw_signal(self, task: Task) -> Iterator[RawSignal]:
        from wristflow.models.base import RawSignal
        from wristflow.signal.stage import open_for_engine

        with task.reading_raw() as source:
            recording = open_for_engine(source, self.reading, self.config.epochs)
            yield RawSignal(recording, task.calibration().calibration)
