"""Subjects as the network's windows, and random draws from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from wristflow.devices.base import ArrayRecording
from wristflow.errors import ModelError
from wristflow.models.resnet.network import RATE_HZ, SAMPLES
from wristflow.signal.records import Calibration
from wristflow.signal.windows import WindowSpec, windows
from wristflow.training.data import Dataset, majority

STILL_G = (0.004, 0.0005)  # below this deviation and mean step, windows count as equally still
UNKNOWN = -1
NEVER = -2  # the label is unknown, but for one that it is not


@dataclass(frozen=True)
class Stretch:
    """Consecutive whole windows at the network's rate."""

    xyz: NDArray[np.float32]  # (3, samples) in g; it may run on past the last window
    label: NDArray[np.int8]  # (windows,)
    never: int = UNKNOWN  # a label that its unlabelled windows do not have


@dataclass(frozen=True)
class Examples:
    """Windows on one long signal. A draw may shift within `reach`, where the label stays the same."""

    signal: Tensor  # (3, samples)
    start: Tensor  # (windows,)
    reach: Tensor  # (windows, 2): first sample and end
    label: Tensor  # (windows,) an index, UNKNOWN or NEVER
    allowed: Tensor  # (windows, labels): what each window may be

    @classmethod
    def of(cls, stretches: Sequence[Stretch], classes: int) -> Self:
        if not stretches:
            raise ModelError("the training or the validation people have no bout as long as a window, 30 s")
        starts, reaches, labels, allowed, offset = [], [], [], [], 0
        for stretch in stretches:
            label = stretch.label.astype(np.int64)
            start = SAMPLES * np.arange(len(label))
            same = label[1:] == label[:-1]
            first = start - SAMPLES // 2 * np.append(False, same)
            end = np.minimum(start + SAMPLES * (1 + np.append(same / 2, 1)), stretch.xyz.shape[1])
            may_be = np.where(label[:, None] >= 0, np.arange(classes) == label[:, None], True)
            if stretch.never != UNKNOWN:
                may_be[label == UNKNOWN, stretch.never] = False
                label[label == UNKNOWN] = NEVER
            starts.append(offset + start)
            reaches.append(offset + np.column_stack([first, end.astype(np.int64)]))
            labels.append(label)
            allowed.append(may_be)
            offset += stretch.xyz.shape[1]
        signal = torch.from_numpy(np.concatenate([stretch.xyz for stretch in stretches], axis=1))
        return cls(signal, *(torch.from_numpy(np.concatenate(p)) for p in (starts, reaches, labels, allowed)))

    def windows(self, index: Tensor) -> Tensor:
        """Some windows as they are, as (windows, 3, samples)."""
        return self.signal.unfold(1, SAMPLES, 1)[:, self.start[index]].transpose(0, 1).contiguous()

    def shifted(self, index: Tensor, stretch: float) -> Tensor:
        """Some windows at a random offset, half of them also at a tempo changed by up to `stretch`."""
        first, end = self.reach[index].unsqueeze(2).unbind(1)
        change = stretch * (2 * torch.rand(first.shape) - 1) * (torch.rand(first.shape) < 0.5)
        tempo = torch.minimum(1 + change, (end - first) / SAMPLES)
        slack = (end - first - (tempo * SAMPLES).ceil()).clamp(min=0)
        position = tempo * torch.arange(SAMPLES)
        before = first + (slack * torch.rand(first.shape)).long() + position.long()
        after = torch.minimum(before + 1, end - 1)
        return (
            self.signal[:, before].lerp(self.signal[:, after], position.frac()).transpose(0, 1).contiguous()
        )

    @cached_property
    def movement_g(self) -> Tensor:
        """Each window's standard deviation and mean step from sample to sample, as (2, windows)."""
        batches = map(self.windows, torch.arange(len(self.start)).split(256))
        parts = [(batch.std(dim=2), batch.diff(dim=2).abs().mean(dim=2)) for batch in batches]
        return torch.stack([torch.cat(part).mean(dim=1) for part in zip(*parts, strict=True)])

    def chances(self, weights: Tensor, never_weight: float) -> Tensor:
        """How likely each window is drawn, so that the labels come up in proportion to `weights`.

        Within a label, rare levels of movement are drawn more often, by the square root of their rarity:
        restless sleep and motionless wakefulness are few, and they are where a model goes wrong.
        """
        levels = (self.movement_g / torch.tensor(STILL_G)[:, None]).clamp(min=1).log().long()
        level = levels[0] * (1 + levels[1].max()) + levels[1]
        shares = dict(enumerate(weights.tolist())) | {NEVER: never_weight * float(weights.mean())}
        chances = torch.zeros(len(self.label))
        for label, share in shares.items():
            chosen = self.label == label
            rarity = level[chosen].bincount()[level[chosen]].rsqrt()
            chances[chosen] = share * rarity / rarity.sum()
        return chances / chances.sum()


def stretches_of(dataset: Dataset, spec: WindowSpec, never: Mapping[str, str]) -> list[Stretch]:
    """Every bout that holds a whole window, resampled exactly as a recording is when the model is used.

    A window takes its commonest label, even if some of its samples have none.
    """
    stretches = []
    for subject in dataset.subjects:
        for bout in subject.bouts:
            samples = round(len(bout.xyz) * RATE_HZ / subject.rate_hz)
            if (count := samples // SAMPLES) == 0:
                continue
            batches = windows(ArrayRecording(bout.xyz, subject.rate_hz), Calibration(), spec)
            xyz = np.concatenate([joined(batch) for _, batch in batches], axis=1)[:, :samples]
            index = (np.arange(count * SAMPLES) * (subject.rate_hz / RATE_HZ)).astype(np.int64)
            label = majority(bout.label.take(index, mode="clip").reshape(count, SAMPLES))
            is_not = dataset.labels.index(never[bout.activity]) if bout.activity in never else UNKNOWN
            stretches.append(Stretch(xyz, label, is_not))
    return stretches


def joined(batch: NDArray[np.float32]) -> NDArray[np.float32]:
    """(windows, 3, samples) end to end."""
    return batch.transpose(1, 0, 2).reshape(3, -1)
