"""A trained network rearranged for inference. The same steps run on a CPU and on a GPU.

Norms become a scale and a shift, or go into the convolution before them. Wide stages convolve by
`tiling`. On a CPU, each stage takes as few windows at a time as keep its matrix products efficient, so
that they stay in the cache.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import torch
from torch import Tensor, nn
from torch.nn import functional

from wristflow.models.resnet import transforms
from wristflow.models.resnet.front import front_end
from wristflow.models.resnet.network import (
    SAMPLES,
    Block,
    Blur,
    Convolution,
    Network,
    Norm,
    as_image,
    as_signal,
    blurred,
)
from wristflow.models.resnet.tiling import tiling_for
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
        return tensor.to(self.dtype).to(tensor.dtype)


def _affine(norm: Norm) -> tuple[Tensor, Tensor]:
    """A trained norm as a scale and a shift."""
    scale = norm.weight * (cast(Tensor, norm.running_var) + norm.eps).rsqrt()
    return scale, norm.bias - cast(Tensor, norm.running_mean) * scale


def _exact_affine(norm: Norm, place: Place) -> tuple[Tensor, Tensor, Tensor]:
    """A scale that the precision holds exactly, its shift, and the gain that the next weights must add.

    A rounded scale would be wrong in the same way at every sample, so its error would not average out.
    """
    scale, shift = _affine(norm)
    rounded = place.rounded(scale)
    gain = torch.where(rounded != 0, scale / rounded, 1)
    return place(scale), place(shift / gain), gain


def _exact_blur(kernel: Tensor, place: Place) -> tuple[Tensor, Tensor]:
    """The same for a blur, whose taps are whole multiples of the first."""
    gain = torch.where(kernel[:, 0, 0] > 0, kernel[:, 0, 0].frexp().mantissa, 1)
    return place(kernel / gain[:, None, None]), gain


class _Stage(ABC):
    """(windows, samples, channels) in and out. Inside, a subclass keeps the signal in its own layout.

    Its input lacks a factor of `gain` on each channel, and its output one of `self.gain`.
    """

    cpu_windows: int

    def __init__(self, layers: nn.Sequential, gain: Tensor, place: Place) -> None:
        entry, *blocks, norm, _, blur = layers
        self._entry = self._prepare(cast(Convolution, entry).weight * gain[:, None], place)
        self._blocks = []
        for block in cast(list[Block], blocks):
            scale, shift, gain = _exact_affine(block.bn1, place)
            after, bias = _affine(block.bn2)
            first = self._prepare(block.conv1.weight * gain[:, None] * after[:, None, None], place)
            self._blocks.append((scale, shift, first, place(bias), self._prepare(block.conv2.weight, place)))
        self._scale, self._shift, norm_gain = _exact_affine(cast(Norm, norm), place)
        self._kernel, blur_gain = _exact_blur(cast(Blur, blur).kernel, place)
        self._stride, self.gain = cast(Blur, blur).stride, norm_gain * blur_gain

    def __call__(self, signal: Tensor) -> Tensor:
        state = self._convolve(self._arranged(signal), self._entry)
        for scale, shift, first, bias, second in self._blocks:
            inner = self._convolve(state, first, scale, shift)
            self._convolve(inner, second, shift=bias, onto=state)
        out = state.new_empty(*signal.shape[:2], len(self._scale))
        torch.addcmul(self._shift, state, self._scale, out=self._arranged(out))
        return blurred(out.relu_(), self._kernel, self._stride)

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
    def __init__(self, layers: nn.Sequential, samples: int, gain: Tensor, place: Place) -> None:
        super().__init__(layers, gain, place)
        self.cpu_windows = math.ceil(CPU_VALUES / samples / len(self._scale))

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
        padded = self._scale.new_empty(len(values), values.shape[1] + 2 * MARGIN, values.shape[2])
        transforms.activated(values, scale, shift, out=padded[:, MARGIN:-MARGIN])
        padded[:, :MARGIN] = padded[:, -2 * MARGIN : -MARGIN]
        padded[:, -MARGIN:] = padded[:, MARGIN : 2 * MARGIN]
        result = as_signal(functional.conv2d(as_image(padded), weight))
        return result if onto is None else onto.add_(result)


class _TiledStage(_Stage):
    """Its layout is (place in a tile, windows, tiles, channels), so a transform is one matrix product."""

    def __init__(self, layers: nn.Sequential, samples: int, gain: Tensor, place: Place) -> None:
        single = place.dtype == torch.float32
        tiling = tiling_for(samples, single)
        enter, leave = torch.tensor(tiling.enter), torch.tensor(tiling.leave)
        # One product carries a tile's mean, and so gravity. A second undoes the rounding of its weights.
        self._twice = [] if single else [int(enter.sum(dim=1).abs().argmax())]
        self._enter = place(torch.cat([enter, enter[self._twice]]))
        self._leave = place(torch.cat([leave, leave[:, self._twice]], dim=1))
        self._weigh = torch.tensor(tiling.weigh, dtype=torch.float32)
        self._tile, self._tiles = len(self._leave), samples // len(self._leave)
        self.cpu_windows = 1 << round(math.log2(CPU_TILES / self._tiles))
        super().__init__(layers, gain, place)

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
    """Windows on the device, as (windows, 3, 900) in float32, to the network's probabilities.

    In a 16-bit precision, close calls are computed again in float32, so that rounding seldom picks a label.
    """

    @torch.no_grad()
    def __init__(self, network: Network, device: torch.device, dtype: torch.dtype) -> None:
        place = Place(device, dtype)
        self._front = network.architecture.front
        self._head = copy.deepcopy(network.classifier).to(device)  # small, so it stays in float32
        self._stages: list[_Stage] = []
        samples, gain = SAMPLES, torch.ones(1)
        for layers in cast(list[nn.Sequential], network.feature_extractor):
            wide = cast(Convolution, layers[0]).out_channels >= TILED_CHANNELS
            self._stages.append((_TiledStage if wide else _DirectStage)(layers, samples, gain, place))
            samples, gain = samples // cast(Blur, layers[-1]).stride, self._stages[-1].gain
        self._gain = gain.to(device)
        self._exact = None if dtype == torch.float32 else Engine(network, device, torch.float32)

    @torch.inference_mode()
    def __call__(self, windows: Tensor) -> Tensor:
        signal = _in_parts(lambda part: front_end(part, self._front), windows, CPU_FRONT_WINDOWS)
        for stage in self._stages:
            signal = _in_parts(stage, signal, stage.cpu_windows)
        probabilities = self._head(signal.flatten(1) * self._gain).softmax(dim=1)
        if self._exact:
            best, second = probabilities.topk(2).values.unbind(dim=1)
            unsure = ~(best - second >= CLOSE_CALL)  # also where float16 overflowed
            if unsure.any():
                probabilities[unsure] = self._exact(windows[unsure])
        return probabilities


def _in_parts(step: Callable[[Tensor], Tensor], batch: Tensor, cpu_windows: int) -> Tensor:
    if not batch.is_cpu or len(batch) <= cpu_windows:
        return step(batch)
    return torch.cat([step(part) for part in batch.split(cpu_windows)])
