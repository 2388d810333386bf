"""What an export declares, and what it is given. Snakemake's rules import this, so it is kept light."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from wristflow.cohort.records import Member, Sink
    from wristflow.models.card import Card
    from wristflow.pipeline.store.state import Outcome
    from wristflow.settings.config import Config


@dataclass(frozen=True)
class CohortResults:
    """One analysis's results for every recording."""

    config: Config
    members: Sequence[Member]  # sorted by id, failed ones included
    cards: Mapping[str, Card]  # by stage
    passed_over: int
    outcome: Callable[[str, str], Outcome]  # of a stage and an id
    artefact: Callable[[str, str], Path]  # likewise
    folder: Path  # where the files will be; it holds the previous ones
    unchanged: Set[str] = frozenset()  # ids whose rows in the previous summary and daily tables are current

    @property
    def succeeded(self) -> list[Member]:
        return [member for member in self.members if not member.reason]

    def having(self, stage: str) -> list[str]:
        """The ids that have an artefact of a stage, which may be an optional one."""
        return [member.id for member in self.succeeded if not self.outcome(stage, member.id).reason]

    def info(self, stage: str, identifier: str) -> str:
        return self.outcome(stage, identifier).info

    @property
    def settings(self) -> dict[str, Any]:
        return self.config.resolved()


class Export(ABC):
    #: Raise this whenever the same artefacts would give other files.
    version: ClassVar[int] = 1

    @abstractmethod
    def files(self, config: Config) -> Sequence[str]:
        """The paths within `cohort/` that it writes. They follow from the settings alone."""

    @abstractmethod
    def write(self, results: CohortResults, sink: Sink) -> Sequence[str]:
        """Write each of `files`, if there are any. Returns warnings for the end of the run."""
