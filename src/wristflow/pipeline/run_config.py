"""What the coordinator fixes once for all jobs of a run."""

from typing import Any, Self

from pydantic import BaseModel

from wristflow.pipeline.model_choice import ModelChoice
from wristflow.pipeline.stages import all_stages
from wristflow.settings.config import MAIN, Config


class Analysis(BaseModel):
    """One set of settings, with the model of each stage that has one."""

    config: Config
    models: dict[str, ModelChoice]

    @classmethod
    def of(cls, config: Config, fetch: bool = False) -> Self:
        names = {name: stage.model_name(config) for name, stage in all_stages().items()}
        models = {stage: ModelChoice.of(name, config, fetch) for stage, name in names.items() if name}
        return cls(config=config, models=models)


class RunConfig(BaseModel):
    """Frozen when a run starts, so that editing the config while jobs are queued changes nothing."""

    analyses: dict[str, Analysis]  # the main one first
    forced: tuple[str, ...] = ()  # nodes' folders, and `cohort`: they redo their work whatever the keys say
    passed_over: int = 0
    cohort_hash: str = ""  # under `part`, a hash of the ids of the whole cohort
    format1: dict[str, Any] = {}  # see `store.format1.describe`

    @classmethod
    def of(cls, config: Config, fetch: bool = False) -> Self:
        return cls(
            analyses={name: Analysis.of(config.analysis(name), fetch) for name in (MAIN, *config.analyses)}
        )

    @property
    def config(self) -> Config:
        """The main analysis's, which also says where and how the jobs run."""
        return self.analyses[MAIN].config
