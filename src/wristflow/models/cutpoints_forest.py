"""A random forest over the four one-minute measures, or the levels they give (Tsanas 2022)."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from wristflow.errors import ModelError
from wristflow.models.card import Card
from wristflow.models.cutpoints import MinuteModel, Minutes, Thresholds
from wristflow.models.forest import Forest
from wristflow.settings.cutpoints import MEASURES, Measure
from wristflow.settings.predictions import PredictionSettings

FOREST_FILE = "forest.safetensors"


class Inputs(BaseModel):
    """The `parameters` of the card: the forest takes each of these levels, then each of these measures."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    thresholds: tuple[Thresholds, ...] = ()
    measures: tuple[Measure, ...] = MEASURES

    def features(self, minutes: Minutes) -> NDArray[np.float32]:
        levels = [thresholds.level(minutes) for thresholds in self.thresholds]
        return np.column_stack([*levels, *map(minutes.measure, self.measures)]).astype(np.float32)


class CutpointsForestModel(MinuteModel):
    """Gives each minute the mean of its trees' votes."""

    def __init__(self, card: Card, inputs: Inputs, forest: Forest) -> None:
        super().__init__(card)
        self.inputs, self.forest = inputs, forest

    @classmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        inputs = cls._parameters(folder, card, Inputs)
        forest = Forest.load(folder / FOREST_FILE)
        expected = (len(inputs.thresholds) + len(inputs.measures), len(card.labels))
        if (forest.n_features, forest.n_classes) != expected:
            raise ModelError(f"{folder / FOREST_FILE} does not have the inputs and labels of its card")
        return cls(card, inputs, forest)

    def _probabilities(self, minutes: Minutes) -> NDArray[Any]:
        return self.forest.predict_proba(self.inputs.features(minutes))
