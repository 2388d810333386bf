"""A network that labels recordings."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from wristflow.errors import ModelError
from wristflow.models.base import Model, RawSignal
from wristflow.models.card import Card
from wristflow.models.resnet.ahead import ahead, job_cores, map_on_spare_cores
from wristflow.models.resnet.device import choose_device, choose_precision
from wristflow.models.resnet.engine import Engine
from wristflow.models.resnet.folder import Inherited, read_network
from wristflow.models.resnet.selfcheck import checked_copy
from wristflow.models.resnet.spectral import AnyNetwork, SpectralNetwork
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.records import Epochs, Predictions
from wristflow.signal.windows import WindowSpec, windows

BATCH_WINDOWS = {"cpu": 256, "cuda": 1024}
BATCHES_AHEAD = 4


class NetworkModel(Model):
    """A ResNet on its device. `notices` says where that is not as the settings asked."""

    def __init__(
        self, card: Card, network: AnyNetwork, spec: WindowSpec, settings: PredictionSettings
    ) -> None:
        super().__init__(card)
        self.spec = spec
        self.device, fallback = choose_device(settings.device)
        self.samples = network.samples
        self._engine: Callable[[Tensor], Tensor]
        if isinstance(network, SpectralNetwork):
            self._engine, other_precision = checked_copy(network, self.device, network.samples), ""
            if settings.precision != "float32":
                other_precision = (
                    f"{card.name} gains nothing from {settings.precision}, and is computed in float32."
                )
        else:
            dtype, other_precision = choose_precision(settings.precision, self.device)
            self._engine = Engine(network, self.device, dtype)
        self.notices = tuple(filter(None, (fallback, other_precision)))
        self.notes = tuple(filter(None, [other_precision]))  # kept with each recording's predictions
        self.batch_windows = settings.batch_windows or BATCH_WINDOWS[self.device.type]
        self.batches_ahead = 0 if job_cores() == 1 else BATCHES_AHEAD

    @classmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        return cls(card, *read_network(folder, card), settings)

    def predict_proba(self, windows: ArrayLike) -> NDArray[np.float32]:
        """The probability of each label, (n, labels), for windows of (n, 3, 900) in g at 30 Hz."""
        array = np.require(windows, np.float32, ["C", "W"])
        if array.shape[1:] != (3, self.samples):
            raise ModelError(f"windows must have the shape (n, 3, {self.samples}), not {array.shape}")
        if not np.isfinite(array).all():
            raise ModelError("windows must not hold missing or infinite samples")
        return self._gathered(self._started(torch.from_numpy(array)))

    def predict(self, source: RawSignal | Epochs) -> Predictions:
        if not isinstance(source, RawSignal):
            raise TypeError("a network takes a RawSignal")
        times, parts = [np.empty(0, np.int64)], []
        with closing(ahead(self._batches(source), self.batches_ahead)) as batches:
            for time_ns, batch in batches:
                times.append(time_ns)
                parts += self._started(batch)
        table = pd.DataFrame(self._gathered(parts), columns=self.labels)
        table.insert(0, "time", np.concatenate(times).view("datetime64[ns]"))
        rate_hz = source.recording.info.rate_hz
        labelling = self._predictions(table, rate_hz, (*self.spec.notes(rate_hz), *self.notes)).labelling
        inherited = Inherited.model_validate(self.card.parameters.get("labelling") or {})
        return Predictions(table, replace(labelling, **inherited.model_dump()))

    def _batches(self, source: RawSignal) -> Iterator[tuple[NDArray[np.int64], Tensor]]:
        """A recording's windows in full batches, in memory that a GPU can copy from while it computes."""
        size, filled = self.batch_windows, 0
        for time_ns, xyz in windows(source.recording, source.calibration, self.spec, map_on_spare_cores):
            while len(xyz):
                if filled == 0:
                    times = np.empty(size, np.int64)
                    batch = torch.empty(size, 3, self.samples, pin_memory=self.device.type == "cuda")
                count = min(len(xyz), size - filled)
                times[filled : filled + count], time_ns = time_ns[:count], time_ns[count:]
                batch.numpy()[filled : filled + count], xyz = xyz[:count], xyz[count:]
                filled = (filled + count) % size
                if filled == 0:
                    yield times, batch
        if filled:
            yield times[:filled], batch[:filled]

    def _started(self, batch: Tensor) -> list[Tensor]:
        """Probabilities that a GPU may still be computing. Out of memory, the batch is halved for good."""
        parts = []
        while len(batch):
            part = batch[: self.batch_windows]
            try:
                parts.append(self._engine(part.to(self.device, non_blocking=True)))
                batch = batch[len(part) :]
            except RuntimeError as error:
                if not (isinstance(error, torch.OutOfMemoryError) or "can't allocate memory" in str(error)):
                    raise
                if len(part) == 1:
                    raise MemoryError(f"{self.device} has no room for even one window") from None
                self.batch_windows = len(part) // 2
        return parts

    def _gathered(self, parts: list[Tensor]) -> NDArray[np.float32]:
        probabilities = (
            torch.cat(parts).cpu().numpy() if parts else np.empty((0, len(self.labels)), np.float32)
        )
        if not np.isfinite(probabilities).all():
            raise ModelError(f"{self.card.name} overflowed: check that the input is in g")
        return probabilities
