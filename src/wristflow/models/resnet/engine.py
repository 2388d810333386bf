"""A trained network rearranged for inference. The same steps run on a CPU and on a GPU.

`folding` turns its norms into scales, shifts and weights. Wide stages convolve by `tiling`. On a CPU, each
stage takes as few windows at a time as keep its matrix products efficient, so that they stay in the cache.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from wristflow.models.resnet import selfcheck, transforms
from wristflow.models.resnet.device import strict_float32
from wristflow.models.resnet.folding import Affine, FoldedBlock, FoldedStage, fold, rounded
from wristflow.models.resnet.front import front_end
from wristflow.models.resnet.network import Network, as_image, as_signal, blurred
from wristflow.models.resnet.tiling import LONGEST_TILE, tiling_for
from wristflow.models.resnet.transforms import MARGIN

TILED_CHANNELS = 64  # in a narrower stage, the transforms cost more than tiling saves
CPU_TILES = 512  # rows of a tiled stage's matrix products
CPU_VALUES = 200_000  # in a direct stage's signal
CPU_FRONT_WINDOWS = 32
CLOSE_CALL = 0.05  # between the two highest probabilities


@dataclass(frozen=True)
class Place:
    """Where a network computes. Calling it puts a tensor there."""

    device: torch.device
    dtype: torch.dtype

    def __call__(self, tensor: Tensor) -> Tensor:
        return tensor.detach().to(self.device, self.dtype).contiguous()

    def rounded(self, tensor: Tensor) -> Tensor:
        return rounded(tensor, self.dtype)

    def affine(self, affine: Affine) -> Affine:
        return Affine(self(affine.scale), self(affine.shift))


class _Stage(ABC):
    """(windows, samples, channels) in and out. Inside, a subclass keeps the signal in its own layout."""

    cpu_windows: int

    def __init__(self, folded: FoldedStage, place: Place) -> None:
        self._entry = self._prepare(folded.entry, place)
        self._blocks = [
            FoldedBlock(
                norm=place.affine(block.norm),
                first=self._prepare(block.first, place),
                bias=place(block.bias),
                second=self._prepare(block.second, place),
            )
            for block in folded.blocks
        ]
        self._norm = place.affine(folded.norm)
        self._blur, self._stride = place(folded.blur), folded.stride

    def __call__(self, signal: Tensor) -> Tensor:
        state = self._convolve(self._arranged(signal), self._entry)
        for block in self._blocks:
            inner = self._convolve(state, block.first, block.norm.scale, block.norm.shift)
            self._convolve(inner, block.second, shift=block.bias, onto=state)
        out = state.new_empty(*signal.shape[:2], len(self._blur))
        torch.addcmul(self._norm.shift, state, self._norm.scale, out=self._arranged(out))
        return blurred(out.relu_(), self._blur, self._stride)

    @abstractmethod
    def _prepare(self, weight: Tensor, place: Place) -> Tensor:
        """A convolution's weight as `_convolve` takes it."""

    @abstractmethod
    def _arranged(self, signal: Tensor) -> Tensor:
        """A view of a signal in this stage's layout."""

    @abstractmethod
    def _convolve(
        self,
        values: Tensor,
        weight: Tensor,
        scale: Tensor | None = None,
        shift: Tensor | None = None,
        onto: Tensor | None = None,
    ) -> Tensor:
        """Convolve, after `transforms.activated`. With `onto`, the result is added to that in place."""


class _DirectStage(_Stage):
    def __init__(self, folded: FoldedStage, samples: int, place: Place) -> None:
        super().__init__(folded, place)
        self.cpu_windows = math.ceil(CPU_VALUES / samples / len(self._blur))

    def _prepare(self, weight: Tensor, place: Place) -> Tensor:
        return place(weight.unsqueeze(2)).contiguous(memory_format=torch.channels_last)

    def _arranged(self, signal: Tensor) -> Tensor:
        return signal

    def _convolve(
        self,
        values: Tensor,
        weight: Tensor,
        scale: Tensor | None = None,
        shift: Tensor | None = None,
        onto: Tensor | None = None,
    ) -> Tensor:
        padded = self._blur.new_empty(len(values), values.shape[1] + 2 * MARGIN, values.shape[2])
        transforms.activated(values, scale, shift, out=padded[:, MARGIN:-MARGIN])
        padded[:, :MARGIN] = padded[:, -2 * MARGIN : -MARGIN]
        padded[:, -MARGIN:] = padded[:, MARGIN : 2 * MARGIN]
        result = as_signal(functional.conv2d(as_image(padded), weight))
        return result if onto is None else onto.add_(result)


class _TiledStage(_Stage):
    """Its layout is (place in a tile, windows, tiles, channels), so a transform is one matrix product."""

    def __init__(self, folded: FoldedStage, samples: int, place: Place) -> None:
        single = place.dtype == torch.float32
        tiling = tiling_for(samples, single)
        enter, leave = torch.tensor(tiling.enter), torch.tensor(tiling.leave)
        # The product that carries a tile's mean, and so gravity, is the largest. In 16 bits it is computed
        # twice: with the rounded weights, and with what rounding took from them.
        self._twice = [] if single else [int(enter.sum(dim=1).abs().argmax())]
        self._enter = place(torch.cat([enter, enter[self._twice]]))
        self._leave = place(torch.cat([leave, leave[:, self._twice]], dim=1))
        self._weigh = torch.tensor(tiling.weigh, dtype=torch.float32)
        self._tile, self._tiles = len(self._leave), samples // len(self._leave)
        rows = CPU_TILES // math.ceil(self._tile / LONGEST_TILE)
        self.cpu_windows = 1 << max(round(math.log2(rows / self._tiles)), 0)
        super().__init__(folded, place)

    def _prepare(self, weight: Tensor, place: Place) -> Tensor:
        exact = torch.einsum("pt,oit->pio", self._weigh, weight)
        return place(torch.cat([exact, exact[self._twice] - place.rounded(exact[self._twice])]))

    def _arranged(self, signal: Tensor) -> Tensor:
        return signal.unflatten(1, (self._tiles, self._tile)).permute(2, 0, 1, 3)

    def _convolve(
        self,
        values: Tensor,
        weight: Tensor,
        scale: Tensor | None = None,
        shift: Tensor | None = None,
        onto: Tensor | None = None,
    ) -> Tensor:
        products = torch.bmm(transforms.enter(self._enter, values, scale, shift), weight)
        return transforms.leave(self._leave, products, onto).view(*values.shape[:3], -1)


class Engine:
    """Windows on the device, as (windows, 3, samples) in float32, to the network's probabilities.

    In a 16-bit precision, close calls are computed again in float32, so that rounding seldom picks a label.
    Making an engine raises a `DeviceError` if it differs from the plain network on a few windows.
    """

    @torch.no_grad()
    def __init__(self, network: Network, device: torch.device, dtype: torch.dtype) -> None:
        place = Place(device, dtype)
        self._front = network.architecture.front
        self._head = copy.deepcopy(network.classifier).to(device)  # small, so it stays in float32
        self._stages: list[_Stage] = []
        with strict_float32():
            folded, length = fold(network, dtype), network.samples
            for stage in folded.stages:
                kind = _TiledStage if len(stage.entry) >= TILED_CHANNELS else _DirectStage
                self._stages.append(kind(stage, length, place))
                length //= stage.stride
        self._gain = folded.gain.to(device)
        self._exact = None if dtype == torch.float32 else Engine(network, device, torch.float32)
        if device.type != "meta":  # which has shapes but no values
            windows = selfcheck.sample_windows(network.samples).to(device)
            selfcheck.require_agreement(self.logits, network, windows, dtype)

    @torch.inference_mode()
    def logits(self, windows: Tensor) -> Tensor:
        """The network's output before the softmax. An overflow is redone."""
        with strict_float32():
            signal = _in_parts(lambda part: front_end(part, self._front), windows, CPU_FRONT_WINDOWS)
            for stage in self._stages:
                signal = _in_parts(stage, signal, stage.cpu_windows)
            logits = self._head(signal.flatten(1) * self._gain)
        if self._exact and (overflowed := ~logits.isfinite().all(dim=1)).any():
            logits[overflowed] = self._exact.logits(windows[overflowed])
        return logits

    @torch.inference_mode()
    def __call__(self, windows: Tensor) -> Tensor:
        probabilities = self.logits(windows).softmax(dim=1)
        if self._exact:
            best, second = probabilities.topk(2).values.unbind(dim=1)
            unsure = best - second < CLOSE_CALL
            if unsure.any():
                probabilities[unsure] = self._exact(windows[unsure])
        return probabilities


def _in_parts(step: Callable[[Tensor], Tensor], batch: Tensor, cpu_windows: int) -> Tensor:
    if not batch.is_cpu or len(batch) <= cpu_windows:
        return step(batch)
    return torch.cat([step(part) for part in batch.split(cpu_windows)])
