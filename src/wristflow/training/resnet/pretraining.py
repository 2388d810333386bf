"""Self-supervised learning of the arrow of time: is a window running forwards or backwards (Yuan 2024)?"""

import heapq
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

from wristflow.errors import ModelError, RecordingError
from wristflow.models.resnet.spectral import AnyNetwork
from wristflow.settings.training import Pretraining, ResnetOptions
from wristflow.signal.records import Calibration
from wristflow.signal.windows import WindowSpec, windows
from wristflow.training.resnet.augment import augment
from wristflow.training.resnet.examples import UNKNOWN, Examples, Stretch
from wristflow.training.resnet.fitting import Batch, Task, logits_of, losses
from wristflow.training.sources import raw_files

log = logging.getLogger(__name__)

FULL_MOVEMENT_G = 0.1  # stiller windows say little of time's direction, and are drawn less often
VALIDATION_WINDOWS = 512
MIN_WINDOWS_PER_FILE = 100


def arrow_of_time(
    training: Examples, validation: Examples, options: ResnetOptions, steps: int, key: str
) -> Task:
    chances = _chances(training)
    held = validation.windows(torch.multinomial(_chances(validation), VALIDATION_WINDOWS, replacement=True))
    held, held_direction = _both_ways(held)

    def draw() -> Batch:
        index = torch.multinomial(chances, options.batch_windows // 2, replacement=True)
        drawn = training.shifted(index, options.augmentation.stretch)
        return _both_ways(augment(drawn, options.augmentation))

    def validate(network: AnyNetwork) -> float:
        return float(losses(logits_of(network, held), held_direction).mean())

    return Task("pre-training", key, options.pretraining.epochs, steps, draw, validate)


def _chances(examples: Examples) -> torch.Tensor:
    return examples.movement_g[0].clamp(1e-6, FULL_MOVEMENT_G)


def _both_ways(batch: torch.Tensor) -> Batch:
    """Each window forwards and backwards. In such pairs all but the direction cancels from the gradient."""
    backwards = torch.arange(2 * len(batch)) >= len(batch)
    return torch.cat([batch, batch.flip(2)]), torch.stack([~backwards, backwards], dim=1)


def raw_stretches(options: Pretraining, spec: WindowSpec, seed: int) -> list[Stretch]:
    """Up to `max_windows` windows from raw files, an equal number from each. Unreadable files are logged."""
    paths = raw_files(options.recordings)
    rng = np.random.default_rng(seed)
    chosen = rng.permutation(len(paths))[: max(options.max_windows // MIN_WINDOWS_PER_FILE, 1)]
    stretches = []
    for path in (paths[index] for index in chosen):
        try:
            kept = _sample(path, spec, options.max_windows // len(chosen), rng)
        except RecordingError as error:
            log.warning("Left out of pre-training: %s", error)
            continue
        stretches += [Stretch(window, np.full(1, UNKNOWN, np.int8)) for window in kept]
    if paths and not stretches:
        raise ModelError("none of pretraining.recordings holds a whole window of 30 s")
    return stretches


def _sample(path: Path, spec: WindowSpec, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """A random `count` of a file's complete windows, favouring movement, in bounded memory."""
    from wristflow.devices.reader import open_recording

    def keyed() -> Iterator[tuple[float, np.ndarray]]:
        complete = spec.model_copy(update={"keep": "complete"})
        for _, batch in windows(open_recording(path), Calibration(), complete):
            weights = batch.std(axis=2).mean(axis=1).clip(1e-6, FULL_MOVEMENT_G)
            yield from zip(rng.exponential(1 / weights), map(np.copy, batch), strict=True)

    return [window for _, window in heapq.nsmallest(count, keyed(), key=lambda pair: pair[0])]
