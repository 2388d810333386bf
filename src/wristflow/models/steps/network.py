"""stepcount's `ssl` detector: ActiNet's network on 10 s windows."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Self

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from wristflow.errors import ModelError
from wristflow.models.base import RawSignal
from wristflow.models.card import CARD_FILE, Card
from wristflow.models.resnet.ahead import ahead, map_on_spare_cores
from wristflow.models.resnet.folder import WEIGHTS_FILE, read_weights
from wristflow.models.resnet.model import NetworkModel
from wristflow.models.resnet.network import RATE_HZ, TEN_SECONDS, Network, load_weights
from wristflow.models.steps.model import LABELS, Batch, StepModel, StepParameters, Windows
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.runs import Mask
from wristflow.signal.windows import WindowSpec, windows

INPUT = WindowSpec(rate_hz=RATE_HZ, window_s=10, resampling="nearest", keep="unbroken", padding="wrap")


def read_step_network(folder: Path, card: Card) -> Network:
    """The network in a step model's folder."""
    parameters = StepParameters.of(folder, card)
    if parameters.network is None or (card.window_s, card.rate_hz) != (INPUT.window_s, INPUT.rate_hz):
        raise ModelError(f"{folder / CARD_FILE}: needs parameters.network, window_s 10 and rate_hz {RATE_HZ}")
    weights = read_weights(folder)
    with torch.random.fork_rng(devices=[]):  # loading a model leaves the caller's random numbers alone
        network = Network(parameters.network, len(LABELS), TEN_SECONDS)
    load_weights(network, weights, folder / WEIGHTS_FILE)
    return network.eval()


class NetworkStepModel(StepModel):
    """The device, precision and batch size follow the `predictions` settings, as for any network."""

    def __init__(self, card: Card, parameters: StepParameters, detector: NetworkModel) -> None:
        super().__init__(card, parameters)
        self.detector, self.device, self.notices = detector, detector.device, detector.notices

    @classmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        detector = NetworkModel(card, read_step_network(folder, card), INPUT, settings)
        return cls(card, StepParameters.of(folder, card), detector)

    def predict_proba(self, windows: ArrayLike) -> NDArray[np.float32]:
        """The probabilities of not walking and of walking, for windows of (n, 3, 300) in g at 30 Hz."""
        return self.detector.predict_proba(windows)

    def input_rate_hz(self, device_rate_hz: float) -> float:
        return INPUT.rate_hz

    def windows(self, source: RawSignal) -> Iterator[Batch]:
        batches = windows(source.recording, source.calibration, INPUT, map_on_spare_cores)
        with closing(ahead(batches, self.detector.batches_ahead)) as read_ahead:
            yield from read_ahead

    def _notes(self) -> tuple[str, ...]:
        return self.detector.notes

    def is_walking(self, windows: Windows, rate_hz: float) -> Mask:
        return self.predict_proba(windows).argmax(axis=1) == 1
