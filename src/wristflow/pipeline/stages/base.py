"""What a stage declares, and what it is given to process one recording.

Planning imports every stage, so a stage's file imports numpy, pandas and the science inside `run` only.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, BinaryIO, ClassVar, NamedTuple

from wristflow.pipeline.hashing import digest

if TYPE_CHECKING:
    from wristflow.pipeline.graph import Node
    from wristflow.pipeline.inputs.entries import Entry
    from wristflow.pipeline.model_choice import ModelChoice
    from wristflow.pipeline.run.processor import Task
    from wristflow.pipeline.store.state import RecordingState
    from wristflow.settings.config import Config

Nights = Sequence[Sequence[str]]


class Cost(NamedTuple):
    cpu_s: float
    disk_mb: float
    mem_mb: float


class RecordingMetadata(NamedTuple):
    """What the sample sheet, the diary and the config say of one recording's days."""

    timezone: str | None
    setup_timezone: str | None
    diary: Nights
    wear_start: str | None
    wear_end: str | None


@dataclass
class SharedInputs:
    """What stages read beside a recording's own files."""

    diaries: dict[str, dict[str, Any]] = field(default_factory=dict)  # by setting, then by id
    fallback_calibrations: dict[str, Any] = field(default_factory=dict)  # see `plan.borrowing`
    format1: dict[str, Any] = field(default_factory=dict)  # see `store.format1.describe`


class RecordingInput(NamedTuple):
    """All that the key of one recording's artefact can be made from."""

    entry: Entry
    state: RecordingState
    shared: SharedInputs

    def metadata(self, config: Config) -> RecordingMetadata:
        entry, diary = self.entry, config.summaries.sleep_diary
        return RecordingMetadata(
            entry.timezone or config.timezone,
            entry.setup_timezone or config.setup_timezone,
            self.shared.diaries.get(diary, {}).get(entry.id, ()) if diary else (),
            entry.wear_start,
            entry.wear_end,
        )


class Result(NamedTuple):
    """What a stage makes of one recording."""

    table: Any  # a pandas DataFrame or a pyarrow Table
    about: Any = None  # a dataclass or plain values, stored with it: see `artefacts.read_frame`
    companions: Sequence[Callable[[BinaryIO], None]] = ()  # each writes one of `Stage.companions` as CSV
    info: str = ""  # a short text that is kept in the state too


class Stage(ABC):
    """One stage under one analysis's settings. Its docstring describes its Snakemake rule."""

    #: Of its rule and of its folder in the results.
    name: ClassVar[str]
    #: Raise this whenever the same input and settings would give another result.
    version: ClassVar[int] = 1
    #: The stages whose artefacts it may read. Those that an analysis does not use are left out.
    parents: ClassVar[tuple[str, ...]] = ()
    #: A failure costs the recording this stage's results only. Its children run without them.
    optional: ClassVar[bool] = False
    #: It reads the file's name, the time zones, the wear period and the diary, so they enter its key.
    reads_metadata: ClassVar[bool] = False
    #: Its artefacts are in a folder for each model, and those of an earlier model are kept.
    by_model: ClassVar[bool] = False
    #: Every folder of compressed CSV files that it can write beside its artefacts.
    all_companions: ClassVar[tuple[str, ...]] = ()
    #: If set, the recordings' tables are also gathered into this parquet file in `cohort/`.
    cohort_table: ClassVar[str | None] = None

    def __init__(self, config: Config, model: ModelChoice | None = None) -> None:
        self.config, self.model = config, model

    @classmethod
    def is_used(cls, config: Config) -> bool:
        return True

    @classmethod
    def model_name(cls, config: Config) -> str | None:
        """The model that it runs, as the config names it."""
        return None

    @abstractmethod
    def settings(self) -> Any:
        """Every setting that can change its result, and no other, as plain values."""

    @abstractmethod
    def run(self, task: Task) -> Result:
        """Process one recording. Raise `RecordingError` if its content is unusable."""

    def week_cost(self) -> Cost:
        """What one week-long recording costs on a CPU, roughly."""
        return Cost(1, 1, 1000)

    @property
    def algorithm_version(self) -> int:
        return self.version

    @property
    def used_parents(self) -> tuple[str, ...]:
        return self.parents

    @property
    def companions(self) -> tuple[str, ...]:
        return self.all_companions

    @property
    def reads_raw(self) -> bool:
        return False

    @property
    def is_network(self) -> bool:
        """Whether it can use a GPU."""
        return False

    def key_parts(self, node: Node, recording: RecordingInput) -> list[str]:
        """What it reads of one recording, once its parents have their outcomes."""
        outcomes = recording.state.outcomes
        parts = [(outcome := outcomes[folder]).reason or outcome.key for folder in node.parent_folders]
        if self.reads_metadata:
            zone, setup_zone, diary, start, end = recording.metadata(self.config)
            nights = digest(diary) if diary else ""
            parts.append(f"{recording.state.file_name}/{zone}/{setup_zone}/{nights}/{start}/{end}")
        return parts

    def former_keys(self, node: Node, recording: RecordingInput) -> Collection[str]:
        """Keys under which an earlier release stored the same result. Parents may lack their outcomes."""
        return ()
