"""Further questions to a teacher that is a network: the sample's windows, with the device turned.

A few recordings show few of the postures that other people sleep and sit in, and a teacher may heed posture.
"""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import safetensors.torch
import torch
from torch import Tensor

from wristflow.models.resnet.model import NetworkModel
from wristflow.training.resnet.examples import Examples
from wristflow.training.resnet.fitting import key_of, save_tensors

log = logging.getLogger(__name__)

CHUNK = 2048  # answers are kept after so many
TURN_DEGREES = (5, 90)  # the range of a turn's standard deviation about each axis
GAIN_ERROR = 0.005


@dataclass(frozen=True)
class Answers:
    """The teacher's probabilities for windows of a sample, each after a linear map of its axes."""

    index: Tensor  # (n,) into the sample
    turn: Tensor  # (n, 3, 3)
    probabilities: Tensor  # (n, labels)

    @classmethod
    def joined(cls, parts: "list[Answers]") -> "Answers":
        return cls(
            *(torch.cat(column) for column in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def windows(self, examples: Examples, rows: Tensor) -> Tensor:
        return self.turn[rows] @ examples.windows(self.index[rows])


def ask(
    teacher: NetworkModel, examples: Examples, among: Tensor, count: int, checkpoints: Path, key: str
) -> list[Answers]:
    """Answers for `count` turned windows. Those in `checkpoints` under `key` are not asked for again."""
    parts = []
    for number, first in enumerate(range(0, count, CHUNK)):
        size = min(CHUNK, count - first)
        path = checkpoints / f"answers-{(name := key_of([among], key, number, size))}.safetensors"
        if not path.exists():
            generator = torch.Generator().manual_seed(int(name[:15], 16))
            index = among[torch.randint(len(among), (size,), generator=generator)]
            turn = turns(size, generator)
            answered = teacher.predict_proba((turn @ examples.windows(index)).numpy())
            save_tensors(path, {"index": index, "turn": turn, "probabilities": torch.from_numpy(answered)})
            log.info("The teacher has labelled %d of %d turned windows.", first + size, count)
        parts.append(
            Answers(**{name: value.clone() for name, value in safetensors.torch.load_file(path).items()})
        )
    return parts


def turns(count: int, generator: torch.Generator) -> Tensor:
    """Rotations, small and large, each with a slight error of gain."""
    low, high = (math.log(math.radians(degrees)) for degrees in TURN_DEGREES)
    spread = (low + (high - low) * torch.rand(count, 1, 1, generator=generator)).exp()
    angles = spread * torch.randn(count, 3, 3, generator=generator).triu(1)
    gain = 1 + GAIN_ERROR * torch.randn(count, 1, 1, generator=generator)
    return (gain * torch.linalg.matrix_exp(angles - angles.mT)).contiguous()
