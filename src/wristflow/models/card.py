"""A model's card: the `card.json` in its folder. Reading one imports nothing heavy."""

from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wristflow.errors import ModelError

CARD_FILE = "card.json"
CARD_FORMAT = 1


class Card(BaseModel):
    """What a model is, what it takes, and how far it can be trusted."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: int = Field(CARD_FORMAT, le=CARD_FORMAT)
    name: str
    kind: str  # a key of `catalogue.KINDS`
    labels: tuple[str, ...] = Field(min_length=2)
    sums: dict[str, tuple[str, ...]] = {}  # further behaviours, each the sum of some labels
    window_s: int = Field(gt=0)
    rate_hz: float = Field(gt=0)  # of the model's input
    min_rate_hz: float | None = None  # the lowest rate in its training data
    hmm: dict[str, Any] | None = None  # the fields of `signal.records.Hmm`
    mode_windows: int = 1
    parameters: dict[str, Any] = {}  # whatever else its kind needs; the kind validates them
    description: str = ""
    training_data: str = ""
    licence: str = ""
    limits: str = ""  # repeated in every run's provenance and report
    citations: tuple[str, ...] = ()
    accuracy: dict[str, Any] = {}

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / CARD_FILE
        try:
            return cls.model_validate_json(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            raise ModelError(f"{folder} is not a model folder: it has no {CARD_FILE}") from None
        except ValidationError as error:
            first = error.errors()[0]
            raise ModelError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / CARD_FILE).write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")
