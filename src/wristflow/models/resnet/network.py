"""The network as it is trained and stored: a pre-activation ResNet (He 2016, as adapted by Yuan 2024).

Its parameters have the names and shapes of ActiNet's, so that full width takes those weights as they
are. Inside, signals are (windows, samples, channels), the layout in which convolutions are fastest.
"""

from collections import OrderedDict
from collections.abc import Mapping
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from wristflow.errors import ModelError
from wristflow.models.resnet.front import CHANNELS, front_end
from wristflow.settings.training import Architecture

WINDOW_S = 30
RATE_HZ = 30
SAMPLES = WINDOW_S * RATE_HZ
TAPS = 5
BLURS = ((3, 2), (3, 2), (5, 2), (5, 2), (4, 1))  # each stage's stride, and the order of its blur
MIN_CHANNELS = 16  # fewer leave a CPU's vector lanes empty, and are hardly faster


class Geometry(NamedTuple):
    """The length of a network's input, and the blurs that reduce it to one sample."""

    samples: int
    blurs: tuple[tuple[int, int], ...]


THIRTY_SECONDS = Geometry(SAMPLES, BLURS)  # ActiNet's
TEN_SECONDS = Geometry(10 * RATE_HZ, ((2, 3), (2, 3), (5, 2), (5, 2), (3, 2)))  # stepcount's


def wrapped(signal: Tensor) -> Tensor:
    """A signal with the circular padding of a convolution."""
    return torch.cat([signal[:, -(TAPS // 2) :], signal, signal[:, : TAPS // 2]], dim=1)


def as_image(signal: Tensor) -> Tensor:
    """A view of (windows, samples, channels) as a channels-last image of one row."""
    return signal.unsqueeze(1).permute(0, 3, 1, 2)


def as_signal(image: Tensor) -> Tensor:
    return image.permute(0, 2, 3, 1).squeeze(1)


def blurred(signal: Tensor, kernel: Tensor, stride: int) -> Tensor:
    """Each channel convolved with its own (channels, 1, taps) kernel, under zero padding."""
    padding = (0, (kernel.shape[-1] - stride) // 2)
    image = as_image(signal)
    return as_signal(
        functional.conv2d(image, kernel.unsqueeze(2), None, (1, stride), padding, groups=len(kernel))
    )


class Convolution(nn.Conv1d):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs, TAPS, bias=False)

    def forward(self, signal: Tensor) -> Tensor:
        return as_signal(functional.conv2d(as_image(wrapped(signal)), self.weight.unsqueeze(2)))


class Norm(nn.BatchNorm1d):
    def forward(self, signal: Tensor) -> Tensor:
        return super().forward(signal.flatten(0, 1)).view(signal.shape)


class Block(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.bn1, self.bn2 = Norm(channels), Norm(channels)
        self.conv1, self.conv2 = Convolution(channels, channels), Convolution(channels, channels)
        nn.init.zeros_(self.conv2.weight)  # a block starts as the identity, which shortens training

    def forward(self, signal: Tensor) -> Tensor:
        return signal + self.conv2(self.bn2(self.conv1(self.bn1(signal).relu_())).relu_())


class Blur(nn.Module):
    """Downsampling behind a fixed low-pass filter: a box of the stride's width, applied `order` times."""

    kernel: Tensor

    def __init__(self, channels: int, stride: int, order: int) -> None:
        super().__init__()
        self.stride = stride
        kernel = box = torch.full((1, 1, stride), 1 / stride)
        for _ in range(order - 1):
            kernel = functional.conv1d(kernel, box, padding=stride - 1)
        self.register_buffer("kernel", kernel.repeat(channels, 1, 1))

    def forward(self, signal: Tensor) -> Tensor:
        return blurred(signal, self.kernel, self.stride)


class Network(nn.Module):
    """(windows, 3, samples) in g to (windows, classes) logits."""

    def __init__(self, architecture: Architecture, classes: int, geometry: Geometry = THIRTY_SECONDS) -> None:
        super().__init__()
        self.architecture = architecture
        self.samples = geometry.samples
        stages: OrderedDict[str, nn.Module] = OrderedDict()
        inputs = CHANNELS[architecture.front]
        for index, (stride, order) in enumerate(geometry.blurs):
            channels = max(architecture.width << index, MIN_CHANNELS)
            stages[f"layer{index + 1}"] = nn.Sequential(
                Convolution(inputs, channels),
                *(Block(channels) for _ in range(architecture.blocks[index])),
                Norm(channels),
                nn.ReLU(inplace=True),
                Blur(channels, stride, order),
            )
            inputs = channels
        self.feature_extractor = nn.Sequential(stages)
        hidden = max(inputs // 2, MIN_CHANNELS)
        self.classifier = nn.Sequential(
            OrderedDict(linear1=nn.Linear(inputs, hidden), relu=nn.ReLU(), linear2=nn.Linear(hidden, classes))
        )

    def forward(self, windows: Tensor) -> Tensor:
        with torch.autocast(windows.device.type, enabled=False):
            signal = front_end(windows, self.architecture.front)
        return self.classifier(self.feature_extractor(signal).flatten(1))


def load_weights(module: nn.Module, weights: Mapping[str, Tensor], origin: object) -> None:
    """Fill a module with weights, or say which of those from `origin` does not fit."""
    expected = module.state_dict()
    for name in sorted(expected.keys() | weights.keys()):
        found, wanted = (
            tuple(side[name].shape) if name in side else "absent" for side in (weights, expected)
        )
        if found != wanted:
            raise ModelError(f"{origin} does not fit the network: {name} is {found} and should be {wanted}")
        if not weights[name].isfinite().all():
            raise ModelError(f"{origin}: {name} holds values that are not finite")
    module.load_state_dict(weights)
