"""A network in a model folder: its parameters on the card, and `weights.safetensors`."""

from pathlib import Path

import safetensors
import safetensors.torch
import torch
from pydantic import BaseModel, ConfigDict, ValidationError

from wristflow.errors import ModelError
from wristflow.models.card import CARD_FILE, Card
from wristflow.models.resnet.network import SAMPLES, load_weights
from wristflow.models.resnet.spectral import AnyNetwork, network_of
from wristflow.settings.training import AnyArchitecture
from wristflow.signal.windows import WindowSpec

WEIGHTS_FILE = "weights.safetensors"


class Parameters(BaseModel):
    """The `parameters` of a network's card."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    network: AnyArchitecture
    input: WindowSpec


def write_network(folder: Path, card: Card, network: AnyNetwork) -> None:
    """Write the weights and then the card, so that a folder with a card is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    weights = {name: value.cpu().contiguous() for name, value in network.state_dict().items()}
    (folder / WEIGHTS_FILE).write_bytes(safetensors.torch.save(weights))
    card.write(folder)


def read_network(folder: Path, card: Card) -> tuple[AnyNetwork, WindowSpec]:
    """The network in a folder, and how its input is cut."""
    try:
        parameters = Parameters.model_validate(card.parameters)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, ("parameters", *first["loc"])))
        raise ModelError(f"{folder / CARD_FILE}: {where}: {first['msg']}") from None
    spec = parameters.input
    if (spec.window_s, spec.rate_hz, spec.samples) != (card.window_s, card.rate_hz, SAMPLES):
        raise ModelError(f"{folder / CARD_FILE}: window_s and rate_hz must agree and give {SAMPLES} samples")
    try:
        weights = safetensors.torch.load_file(folder / WEIGHTS_FILE)
    except (FileNotFoundError, safetensors.SafetensorError) as error:
        raise ModelError(f"{folder / WEIGHTS_FILE} cannot be read: {error}") from None
    with torch.random.fork_rng(devices=[]):  # loading a model leaves the caller's random numbers alone
        network = network_of(parameters.network, len(card.labels))
    load_weights(network, weights, folder / WEIGHTS_FILE)
    return network.eval(), spec
