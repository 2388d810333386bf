"""The one interface of every kind of model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from wristflow.devices.base import Recording
from wristflow.models.card import Card
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.records import Calibration, Epochs, Hmm, Labelling, Predictions


@dataclass(frozen=True)
class RawSignal:
    """The input of a model that streams samples: a recording, and the calibration to apply to it."""

    recording: Recording
    calibration: Calibration


class Model(ABC):
    """A loaded model. `catalogue.KINDS` says whether its kind is given a `RawSignal` or `Epochs`."""

    notices: tuple[str, ...] = ()  # where it does not run as the settings asked, in plain sentences

    def __init__(self, card: Card) -> None:
        self.card = card

    @property
    def labels(self) -> list[str]:
        return list(self.card.labels)

    @classmethod
    @abstractmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        """The model in `folder`, ready to predict."""

    @abstractmethod
    def predict(self, source: RawSignal | Epochs) -> Predictions:
        """Label one recording. A recording too short for any window gives a table without rows."""

    def _predictions(self, table: pd.DataFrame, rate_hz: float, notes: Sequence[str] = ()) -> Predictions:
        """`rate_hz` is the recording's, which gets a note if the model has learned from none as low."""
        card = self.card
        if rate_hz < (lowest_hz := min(card.min_rate_hz or card.rate_hz, card.rate_hz)):
            notes = [
                *notes,
                f"The rate is {rate_hz:g} Hz, and {card.name} expects at least {lowest_hz:g} Hz.",
            ]
        hmm = Hmm(**card.hmm) if card.hmm else None
        return Predictions(
            table,
            Labelling(card.name, card.labels, card.window_s, hmm, card.sums, card.mode_windows, tuple(notes)),
        )
