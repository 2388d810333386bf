"""A random forest over accelerometer's features of each 30 s window."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, NonNegativeFloat

from wristflow.errors import ModelError
from wristflow.models.accelerometer.features import feature_table
from wristflow.models.accelerometer.windows import RATE_HZ, WINDOW_S
from wristflow.models.base import Model, RawSignal
from wristflow.models.card import CARD_FILE, Card
from wristflow.models.forest import Forest
from wristflow.settings.forest import check_features
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.records import Epochs, Predictions

KIND = "forest"
FOREST_FILE = "forest.safetensors"

_ENMO, _MODERATE_G, _VIGOROUS_G = "enmoTrunc", 0.1, 0.4


class Parameters(BaseModel):
    """The `parameters` of the card."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    features: Annotated[tuple[str, ...], AfterValidator(check_features)]  # in the forest's order
    mets: dict[str, NonNegativeFloat] = {}  # of every label, or of none
    #: Three neighbouring labels that are one class to the forest, and are told apart by acceleration.
    by_intensity: tuple[str, str, str] | tuple[()] = ()
    source_sha256: str = ""  # of the file that it was imported from

    def classes(self, labels: tuple[str, ...]) -> list[str]:
        """The label that each of the forest's classes is counted under."""
        return [label for label in labels if label not in self.by_intensity[1:]]


def write_forest(folder: Path, card: Card, forest: Forest) -> None:
    """The card comes last, since a folder with a card counts as complete."""
    (folder / CARD_FILE).unlink(missing_ok=True)
    forest.save(folder / FOREST_FILE)
    card.write(folder)


class ForestModel(Model):
    """Gives each window the mean of its trees' votes."""

    def __init__(self, card: Card, parameters: Parameters, forest: Forest) -> None:
        super().__init__(card)
        self.parameters, self.forest = parameters, forest

    @classmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        parameters = card.parameters_as(Parameters, folder)
        if (card.window_s, card.rate_hz) != (WINDOW_S, RATE_HZ):
            raise ModelError(f"{folder / CARD_FILE}: a forest takes windows of {WINDOW_S} s at {RATE_HZ} Hz")
        if parameters.mets and set(parameters.mets) != set(card.labels):
            raise ModelError(f"{folder / CARD_FILE}: parameters.mets must have a value for each label")
        if not set(parameters.by_intensity) <= set(card.labels):
            raise ModelError(f"{folder / CARD_FILE}: parameters.by_intensity must name three labels")
        forest = Forest.load(folder / FOREST_FILE)
        expected = (len(parameters.features), len(parameters.classes(card.labels)))
        if (forest.n_features, forest.n_classes) != expected:
            raise ModelError(f"{folder / FOREST_FILE} does not have the features and labels of its card")
        return cls(card, parameters, forest)

    def predict(self, source: RawSignal | Epochs) -> Predictions:
        if not isinstance(source, RawSignal):
            raise TypeError("a forest takes a RawSignal")
        names = self.parameters.features
        if self.parameters.by_intensity and _ENMO not in names:
            names = (*names, _ENMO)
        features = feature_table(source.recording, source.calibration, names)
        return self.predict_features(features, source.recording.info.rate_hz)

    def predict_features(self, features: pd.DataFrame, rate_hz: float = RATE_HZ) -> Predictions:
        """Label the rows of a `feature_table`. One with a feature that is not finite is left out."""
        parameters = self.parameters
        values = features[list(parameters.features)].to_numpy(np.float32)
        finite = np.isfinite(values)
        usable, notes = finite.all(axis=1), []
        if not usable.all():
            lacking = ", ".join(np.array(parameters.features)[~finite.all(axis=0)])
            notes.append(f"{(~usable).sum()} windows have no label, because they have no value of {lacking}.")
        votes = pd.DataFrame(
            self.forest.predict_proba(values[usable]), columns=parameters.classes(self.card.labels)
        )
        table = votes.reindex(columns=self.labels, fill_value=0).astype(np.float32)
        if parameters.by_intensity:
            enmo_g, share = features[_ENMO].to_numpy()[usable], votes[parameters.by_intensity[0]]
            level = (enmo_g >= _MODERATE_G).astype(int) + (enmo_g > _VIGOROUS_G)
            for index, label in enumerate(parameters.by_intensity):
                table[label] = share.where(level == index, 0)
        table.insert(0, "time", features["time"].to_numpy()[usable])
        labelling = replace(
            self._predictions(table, rate_hz, notes).labelling,
            mets=dict(parameters.mets),
            cut_points=True,
            smooth_across_gaps=True,
            by_intensity=parameters.by_intensity,
        )
        return Predictions(table, labelling)
