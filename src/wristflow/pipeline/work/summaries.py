"""A recording's summary, from its artefacts."""

import os
from pathlib import Path
from typing import Self

from pydantic import BaseModel

from wristflow.errors import WristflowError
from wristflow.pipeline.planning.brief import Brief, Circumstances
from wristflow.pipeline.store import artefacts, ledger
from wristflow.pipeline.store.layout import Layout
from wristflow.settings.summaries import SummarySettings
from wristflow.summary.records import Context, Summary
from wristflow.summary.stage import summarise


class Inputs(BaseModel):
    """All that a summary rests on beside epochs and predictions. It is stored in the summary's artefact."""

    model: str
    settings: SummarySettings
    context: Context

    @classmethod
    def of(cls, brief: Brief, file_name: str, file_size: int, circumstances: Circumstances) -> Self:
        timezone, setup_timezone, diary = circumstances
        name = os.fsencode(file_name).decode(errors="backslashreplace")
        context = Context(name, file_size, timezone, setup_timezone, tuple((bed, up) for bed, up in diary))
        return cls(model=brief.model.name, settings=brief.config.summaries, context=context)

    def summarise(self, outdir: Path, identifier: str) -> Summary:
        layout = Layout(outdir, self.model)
        epochs = artefacts.read_epochs(layout.artefact("epochs", identifier))
        predictions = artefacts.read_predictions(layout.artefact("predictions", identifier))
        return summarise(epochs, predictions, self.settings, self.context)


def stored_summary(outdir: Path, identifier: str) -> Summary:
    """A finished recording's summary, with the rows for a plot, under the settings that it was made with."""
    path = Layout(outdir).artefact("summaries", identifier)
    if not path.exists():
        record = ledger.load(Layout(outdir)).get(identifier)
        why = (record.reason or "it is still to be done") if record else "cohort/status.csv lists the ids"
        raise WristflowError(f"{outdir}: has no summary of {identifier!r}: {why}")
    return Inputs.model_validate_json(artefacts.read_table(path, [])[1]).summarise(outdir, identifier)
