"""A network in a model folder: its parameters on the card, and `weights.safetensors`."""

from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch
from pydantic import BaseModel, ConfigDict, NonNegativeFloat, SerializerFunctionWrapHandler, model_serializer

from wristflow.errors import ModelError
from wristflow.models.card import CARD_FILE, Card
from wristflow.models.resnet.network import SAMPLES, load_weights
from wristflow.models.resnet.spectral import AnyNetwork, network_of
from wristflow.settings.training import AnyArchitecture
from wristflow.signal.windows import WindowSpec

WEIGHTS_FILE = "weights.safetensors"


class Inherited(BaseModel):
    """The fields of `signal.records.Labelling` that a student has from its teacher."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    mets: dict[str, NonNegativeFloat] = {}
    cut_points: bool = False
    smooth_across_gaps: bool = False
    by_intensity: tuple[str, str, str] | tuple[()] = ()


class Parameters(BaseModel):
    """The `parameters` of a network's card."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    network: AnyArchitecture
    input: WindowSpec
    labelling: Inherited | None = None

    @model_serializer(mode="wrap")
    def _without_empty(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Only a student's card has `labelling`, so that other cards keep their checksums."""
        return {name: value for name, value in dump(self).items() if value is not None}


def write_network(folder: Path, card: Card, network: AnyNetwork) -> None:
    """Write the weights and then the card, so that a folder with a card is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    weights = {name: value.cpu().contiguous() for name, value in network.state_dict().items()}
    (folder / WEIGHTS_FILE).write_bytes(safetensors.torch.save(weights))
    card.write(folder)


def read_weights(folder: Path) -> dict[str, torch.Tensor]:
    try:
        return safetensors.torch.load_file(folder / WEIGHTS_FILE)
    except (FileNotFoundError, safetensors.SafetensorError) as error:
        raise ModelError(f"{folder / WEIGHTS_FILE} cannot be read: {error}") from None


def read_network(folder: Path, card: Card) -> tuple[AnyNetwork, WindowSpec]:
    """The network in a folder, and how its input is cut."""
    parameters = card.parameters_as(Parameters, folder)
    if (inherited := parameters.labelling) and not {*inherited.mets, *inherited.by_intensity} <= {
        *card.labels
    }:
        raise ModelError(f"{folder / CARD_FILE}: parameters.labelling names a label that the model lacks")
    spec = parameters.input
    if (spec.window_s, spec.rate_hz, spec.samples) != (card.window_s, card.rate_hz, SAMPLES):
        raise ModelError(f"{folder / CARD_FILE}: window_s and rate_hz must agree and give {SAMPLES} samples")
    weights = read_weights(folder)
    with torch.random.fork_rng(devices=[]):  # loading a model leaves the caller's random numbers alone
        network = network_of(parameters.network, len(card.labels))
    load_weights(network, weights, folder / WEIGHTS_FILE)
    return network.eval(), spec
