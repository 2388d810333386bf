"""What the cohort stage is given."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import pyarrow as pa

from wristflow.models.card import Card
from wristflow.settings.base import Protocol
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.ggir import GgirSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.summaries import SummarySettings

#: Opens an output by its file name. The file appears only if the `with` block ends without an error.
Sink = Callable[[str], AbstractContextManager[BinaryIO]]


@dataclass(frozen=True, slots=True)
class Member:
    """One row of the cohort, whether or not it could be processed."""

    id: str
    path: str
    reason: str = ""  # why it failed; empty if it did not
    covariates: dict[str, str] = field(default_factory=dict)
    note: str = ""  # why a stage failed without failing the recording, such as the step count


@dataclass(frozen=True)
class Batch:
    """The results of some members that did not fail. Both tables begin with `id` and are sorted by it."""

    summary: pa.Table
    daily: pa.Table


@dataclass(frozen=True)
class Cohort:
    """A whole cohort, too large to hold as one table."""

    members: Sequence[Member]  # sorted by id
    #: Starts a pass over the results in order of id. There is at least one batch, which may have no
    #: rows. All have the same schemas, typed and ordered as `summary.columns` declares.
    batches: Callable[[], Iterator[Batch]]
    card: Card | None  # of the behaviour model, if there is one
    config: dict[str, Any]  # the resolved settings, as in a config file
    passed_over: int = 0  # unrelated files in the folder of recordings
    step_card: Card | None = None  # of the step model, if there is one

    @property
    def labels(self) -> tuple[str, ...]:
        """The behaviour model's labels; none without a model."""
        return self.card.labels if self.card else ()

    @property
    def behaviours(self) -> tuple[str, ...]:
        """The model's labels, then their sums."""
        return (*self.card.labels, *self.card.sums) if self.card else ()

    @property
    def protocol(self) -> Protocol:
        return self.config.get("protocol", "ukb")

    @property
    def ukb_definitions(self) -> str:
        return str(self.summaries.ukb_definitions)

    @property
    def ggir(self) -> GgirSettings:
        return GgirSettings.of(self.protocol, **self.config.get("ggir", {}))

    @property
    def reading(self) -> ReadingSettings:
        return ReadingSettings.of(self.protocol, **self.config.get("reading", {}))

    @property
    def epochs(self) -> EpochSettings:
        return EpochSettings.of(self.protocol, **self.config.get("epochs", {}))

    @property
    def summaries(self) -> SummarySettings:
        return SummarySettings.of(self.protocol, **self.config.get("summaries", {}))
