"""Load a model of any kind."""

import os
import pkgutil

from wristflow.errors import ModelError
from wristflow.models.base import Model
from wristflow.models.card import Card
from wristflow.models.catalogue import KINDS, ready_folder
from wristflow.settings.predictions import PredictionSettings

#: The input of a behaviour network on ActiNet's methods page, as fields of `signal.windows.WindowSpec`.
_METHODS_PAGE = {"lowpass_hz": 20, "resampling": "linear", "keep": "half", "padding": "zero"}


def load(model: str | os.PathLike[str], settings: PredictionSettings | None = None) -> Model:
    """A model by name or from its folder, on the device and in the precision of `settings`."""
    folder = ready_folder(model)
    card = Card.read(folder)
    if card.kind not in KINDS:
        raise ModelError(f"{folder}: unknown kind of model {card.kind!r}; known are {', '.join(KINDS)}")
    implementation: type[Model] = pkgutil.resolve_name(KINDS[card.kind].implementation)
    settings = settings or PredictionSettings()
    own = card.parameters.get("input")
    if settings.network_input == "methods_page" and card.kind == "resnet" and isinstance(own, dict):
        card = card.model_copy(update={"parameters": card.parameters | {"input": own | _METHODS_PAGE}})
    return implementation.load(folder, card, settings)
