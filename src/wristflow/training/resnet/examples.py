"""Subjects as the network's windows, and random draws from them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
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
from wristflow.training.resnet.scratch import ScratchSignal

STILL_G = (0.004, 0.0005)  # below this deviation and mean step, windows count as equally still
UNKNOWN = -1
NEVER = -2  # the label is unknown, but for one that it is not


@dataclass(frozen=True)
class Stretch:
    """Consecutive whole windows at the network's rate."""

    xyz: NDArray[np.float32]  # (3, samples) in g; it may run on past the last window
    label: NDArray[np.int8]  # (windows,)
    never: int = UNKNOWN  # a label that its unlabelled windows do not have
    weight: float = 1  # how often its windows are drawn, against others of their label


@dataclass(frozen=True)
class Examples:
    """Windows on one long signal. A draw may shift within `reach`, where the label stays the same."""

    signal: Tensor  # (3, samples)
    start: Tensor  # (windows,)
    reach: Tensor  # (windows, 2): first sample and end
    label: Tensor  # (windows,) an index, UNKNOWN or NEVER
    allowed: Tensor  # (windows, labels): what each window may be
    scratch: ScratchSignal | None = None  # the file that holds `signal`
    sequences: tuple[NDArray[np.int8], ...] = ()  # the labels of each stretch
    weights: tuple[float, ...] = ()  # ... and its weight

    @classmethod
    def of(cls, stretches: Iterable[Stretch], classes: int, folder: Path | None = None) -> Self:
        """The samples go to a scratch file in `folder`, or in the system's temporary folder."""
        starts, reaches, labels, allowed, sequences = [], [], [], [], []
        weights, scratch = [], ScratchSignal(folder)
        for stretch in stretches:
            label, offset = stretch.label.astype(np.int64), scratch.samples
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
            weights.append(stretch.weight)
            sequences.append(stretch.label)
            scratch.append(stretch.xyz)
        if not starts:
            scratch.discard()
            raise ModelError("the training or the validation people have no bout as long as a window, 30 s")
        a, b, c, d = (torch.from_numpy(np.concatenate(part)) for part in (starts, reaches, labels, allowed))
        return cls(scratch.finish(), a, b, c, d, scratch, tuple(sequences), tuple(weights))

    def _read(self, first: Tensor, samples: int) -> Tensor:
        """(windows, 3, samples) from each `first`. Beyond the signal's end, its last sample is repeated."""
        rows, out = self.signal.numpy(), np.empty((len(first), 3, samples), np.float32)
        for window, at in zip(out, first.tolist(), strict=True):
            part = rows[:, at : at + samples]
            window[:, : part.shape[1]], window[:, part.shape[1] :] = part, part[:, -1:]
        if self.scratch:
            self.scratch.release()
        return torch.from_numpy(out)

    def windows(self, index: Tensor) -> Tensor:
        """Some windows as they are, as (windows, 3, samples)."""
        return self._read(self.start[index], SAMPLES)

    def shifted(self, index: Tensor, stretch: float) -> Tensor:
        """Some windows at a random offset, half of them also at a tempo changed by up to `stretch`."""
        first, end = self.reach[index].unsqueeze(2).unbind(1)
        change = stretch * (2 * torch.rand(first.shape) - 1) * (torch.rand(first.shape) < 0.5)
        tempo = torch.minimum(1 + change, (end - first) / SAMPLES)
        slack = (end - first - (tempo * SAMPLES).ceil()).clamp(min=0)
        position = tempo * torch.arange(SAMPLES)
        first = first + (slack * torch.rand(first.shape)).long()
        before = position.long()
        after = torch.minimum(before + 1, end - 1 - first)
        read = self._read(first[:, 0], int(after.max()) + 1)
        early, late = (read.gather(2, at[:, None].expand(-1, 3, -1)) for at in (before, after))
        return early.lerp_(late, position.frac()[:, None])

    @cached_property
    def movement_g(self) -> Tensor:
        """Each window's standard deviation and mean step from sample to sample, as (2, windows)."""
        movement = torch.empty(2, len(self.start))
        for index in torch.arange(len(self.start)).split(256):
            batch = self.windows(index)
            movement[0, index] = batch.std(dim=2).mean(dim=1)
            movement[1, index] = batch.diff(dim=2).abs().mean(dim=(1, 2))
        return movement

    def chances(
        self, weights: Tensor, never_weight: float, unlabelled_weight: float = 0, rarity: float = 0.5
    ) -> Tensor:
        """How likely each window is drawn, so that the labels come up in proportion to `weights`.

        Within a label, rare levels of movement are drawn more often, by the power `rarity` of how rare:
        restless sleep and motionless wakefulness are few, and they are where a model goes wrong.
        """
        levels = (self.movement_g / torch.tensor(STILL_G)[:, None]).clamp(min=1).log().long()
        level = levels[0] * (1 + levels[1].max()) + levels[1]
        mean = float(weights.mean())
        shares = dict(enumerate(weights.tolist())) | {
            NEVER: never_weight * mean,
            UNKNOWN: unlabelled_weight * mean,
        }
        chances, own = torch.zeros(len(self.label)), torch.ones(len(self.label))
        if self.weights:
            own = torch.tensor(np.repeat(self.weights, list(map(len, self.sequences))), dtype=torch.float32)
        for label, share in shares.items():
            chosen = self.label == label
            wanted = own[chosen] * level[chosen].bincount(own[chosen])[level[chosen]] ** -rarity
            chances[chosen] = share * wanted / wanted.sum()
        return chances / chances.sum()


def stretches_of(dataset: Dataset, spec: WindowSpec, never: Mapping[str, str]) -> list[Stretch]:
    """All of `each_stretch` at once, in memory."""
    return list(each_stretch(dataset, spec, never))


def each_stretch(
    dataset: Dataset,
    spec: WindowSpec,
    never: Mapping[str, str],
    set_weights: Mapping[str, float] | None = None,
) -> Iterator[Stretch]:
    """Every bout that holds a whole window, resampled exactly as a recording is when the model is used.

    A window takes its commonest label, even if some of its samples have none.
    """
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
            yield Stretch(xyz, label, is_not, (set_weights or {}).get(subject.source, 1))


def joined(batch: NDArray[np.float32]) -> NDArray[np.float32]:
    """(windows, 3, samples) end to end."""
    return batch.transpose(1, 0, 2).reshape(3, -1)
