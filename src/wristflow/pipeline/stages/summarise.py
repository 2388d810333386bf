"""The summaries stage, and a stored summary made again for a plot."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wristflow.errors import WristflowError
from wristflow.models.card import Card
from wristflow.pipeline.hashing import changed_settings
from wristflow.pipeline.stages.base import Cost, Result, Stage
from wristflow.pipeline.store.paths import Layout, prefix, stem
from wristflow.settings.config import MAIN
from wristflow.settings.summaries import SummarySettings
from wristflow.summary.version import VERSION

if TYPE_CHECKING:
    from wristflow.pipeline.run.processor import Task
    from wristflow.summary.records import Summary


class SummariesStage(Stage):
    """Turn each recording's epochs, predictions and steps into its summary, days and time series."""

    name = "summaries"
    version = VERSION
    parents = ("epochs", "predictions", "steps")
    reads_metadata = True
    all_companions = ("timeseries", "90004", "bouts")

    @property
    def companions(self) -> tuple[str, ...]:
        wanted = (True, self.config.cohort.ukb_timeseries, self.config.steps.model)
        return tuple(itertools.compress(self.all_companions, wanted))

    def settings(self) -> Any:
        return [changed_settings(self.config.summaries, "sleep_diary"), self.companions]

    def week_cost(self) -> Cost:
        return Cost(0.3, 0.6 if self.config.cohort.ukb_timeseries else 0.2, 1000)

    def run(self, task: Task) -> Result:
        from wristflow.pipeline.store.artefacts import read_cache_metadata
        from wristflow.pipeline.store.long_table import lengthen

        paths = {stage: task.artefact(stage) for stage in task.node.parents if not task.failure(stage)}
        about: dict[str, Any] = {
            "settings": self.config.summaries.model_dump(mode="json", exclude={"sleep_diary"}),
            "context": dataclasses.asdict(task.context()),
            "keys": {
                stage: cache.key for stage, path in paths.items() if (cache := read_cache_metadata(path))
            },
        }
        if failure := task.failure("steps"):
            model = task.node.parents["steps"].stage.model
            assert model
            about["failed_steps"] = [Card.read(model.folder).name, failure]
        summary = _summarise(about, paths)
        table, shape = lengthen(summary)
        writers = (summary.write_timeseries, summary.write_ukb_timeseries, summary.write_bouts)
        named = zip(self.all_companions, writers, strict=True)
        return Result(
            table, about, [write for name, write in named if write and name in self.companions], shape
        )


def _summarise(about: Mapping[str, Any], paths: Mapping[str, Path]) -> Summary:
    """`about` is all that a summary rests on beside its parents' artefacts, which are at `paths`."""
    from pydantic import TypeAdapter

    from wristflow.pipeline.store.artefacts import read_epochs, read_frame, read_predictions
    from wristflow.signal.step_records import StepFacts, Steps
    from wristflow.summary.records import Context
    from wristflow.summary.stage import summarise

    predictions = read_predictions(paths["predictions"]) if "predictions" in paths else None
    steps = Steps(*read_frame(paths["steps"], StepFacts)) if "steps" in paths else None
    if "failed_steps" in about:
        steps = Steps.failed(*about["failed_steps"])
    context = TypeAdapter(Context).validate_python(about["context"])
    return summarise(
        read_epochs(paths["epochs"]), predictions, SummarySettings(**about["settings"]), context, steps
    )


def stored_summary(outdir: Path, identifier: str, analysis: str = MAIN) -> Summary:
    """A finished recording's summary, with the rows for a plot, under the settings that it was made with."""
    from wristflow.pipeline.store import state
    from wristflow.pipeline.store.artefacts import read_record

    layout = Layout(outdir)
    layout.existing_root(analysis)
    path = layout.artefact(prefix(analysis) + SummariesStage.name, identifier)
    if not path.exists():
        known = state.load(layout)
        why = "cohort/status.csv lists the ids"
        if recording := known.recordings.get(identifier):
            why = recording.failure(known.analyses.get(analysis, ())) or "it is still to be done"
        raise WristflowError(f"{outdir}: has no summary of {identifier!r}: {why}")
    about = read_record(path, dict)
    if "keys" in about:
        paths = {stage: _with_key(layout, stage, identifier, key) for stage, key in about["keys"].items()}
    else:  # written by wristflow 0.1.0
        folders = {"epochs": "epochs", "predictions": f"predictions/{stem(about['model'])}"}
        paths = {stage: layout.artefact(folder, identifier) for stage, folder in folders.items()}
    return _summarise(about, paths)


def _with_key(layout: Layout, stage: str, identifier: str, key: str) -> Path:
    from wristflow.pipeline.stages import all_stages
    from wristflow.pipeline.store.artefacts import read_cache_metadata

    for folder in layout.folders(stage, all_stages()[stage].by_model):
        path = layout.artefact(folder, identifier)
        if (cache := read_cache_metadata(path)) and cache.key == key:
            return path
    raise WristflowError(
        f"{layout.outdir}: the {stage} behind {identifier!r} have changed or gone; run again"
    )
