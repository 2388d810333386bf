"""A model's card: the `card.json` in its folder. Reading one imports nothing heavy."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from wristflow import atomic
from wristflow.errors import ModelError

Probability = Annotated[float, Field(ge=0, le=1)]
P = TypeVar("P", bound=BaseModel)

CARD_FILE = "card.json"
CARD_FORMAT = 1
_RESERVED = ("time", "acc", "imputed", "weartime")  # the columns beside which labels stand


def check_labels(labels: Sequence[str], origin: object) -> None:
    """Refuse labels that could not head columns of the predictions and the time series."""
    folded = [label.casefold() for label in labels]
    for label, key in zip(labels, folded, strict=True):
        if key in _RESERVED:
            raise ModelError(f"{origin}: the label {label!r} is the name of another column")
        if folded.count(key) > 1:
            raise ModelError(f"{origin}: needs different labels, and has {label!r} twice, case aside")
        if not label.isprintable() or label.lstrip()[:1] in ("", "=", "+", "-", "@"):
            raise ModelError(
                f"{origin}: the label {label!r} must be printable, and not begin with = + - or @"
            )


def first_problem(error: ValidationError, *within: str) -> str:
    """The place and the cause of a validation's first error."""
    first = error.errors()[0]
    place = ".".join(map(str, (*within, *first["loc"])))
    return ": ".join(filter(None, (place, first["msg"].removeprefix("Value error, "))))


class HmmParameters(BaseModel):
    """The fields of `signal.records.Hmm`, as a card must give them."""

    model_config = ConfigDict(extra="forbid")

    prior: list[Probability]
    transition: list[list[Probability]]
    emission: list[list[Probability]]
    uniform_prior: bool = True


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
    hmm: dict[str, Any] | None = None  # see `HmmParameters`
    mode_windows: int = 1
    parameters: dict[str, Any] = {}  # whatever else its kind needs; the kind validates them
    description: str = ""
    training_data: str = ""
    licence: str = ""
    limits: str = ""  # repeated in every run's provenance and report
    citations: tuple[str, ...] = ()
    accuracy: dict[str, Any] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_labels([*self.labels, *self.sums], f"the model {self.name}")
        if unknown := {part for parts in self.sums.values() for part in parts} - set(self.labels):
            raise ValueError(f"sums name {', '.join(sorted(unknown))}, which is not a label")
        if self.hmm:
            hmm = HmmParameters.model_validate(self.hmm)
            rows: list[Sequence[object]] = [
                hmm.prior,
                hmm.transition,
                hmm.emission,
                *hmm.transition,
                *hmm.emission,
            ]
            if set(map(len, rows)) != {len(self.labels)}:
                raise ValueError(f"the HMM must have a state for each of the {len(self.labels)} labels")
        return self

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / CARD_FILE
        try:
            return cls.model_validate_json(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            raise ModelError(f"{folder} is not a model folder: it has no {CARD_FILE}") from None
        except ValidationError as error:
            raise ModelError(f"{path}: {first_problem(error)}") from None

    def parameters_as(self, schema: type[P], folder: Path) -> P:
        """`parameters`, checked against its kind's schema. `folder` is named in the error."""
        try:
            return schema.model_validate(self.parameters)
        except ValidationError as error:
            raise ModelError(f"{folder / CARD_FILE}: {first_problem(error, 'parameters')}") from None

    def write(self, folder: Path) -> None:
        with atomic.writing(folder / CARD_FILE) as file:
            file.write(f"{self.model_dump_json(indent=2)}\n".encode())
