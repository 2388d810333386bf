"""A trained network's norms folded into scales, shifts and weights. The function it computes is unchanged.

A scale that is rounded to 16 bits is wrong in the same way at every sample, so its error does not average
out. Each scale is therefore split in two: a part that the precision holds exactly, and a positive `gain`
near 1. Since `relu(gain * x) == gain * relu(x)`, and a blur is linear, the gain can be applied later. It is
multiplied into the weights of the next convolution, whose many rounding errors do average out.
"""

from dataclasses import dataclass
from typing import cast

import torch
from torch import Tensor, nn

from wristflow.models.resnet.network import Block, Blur, Convolution, Network, Norm


@dataclass(frozen=True)
class Affine:
    """`x * scale + shift`, with a value for each channel."""

    scale: Tensor
    shift: Tensor


@dataclass(frozen=True)
class FoldedBlock:
    """`x + convolve(relu(convolve(relu(norm(x)), first) + bias), second)`."""

    norm: Affine
    first: Tensor  # like every weight here, (outputs, inputs, taps)
    bias: Tensor
    second: Tensor


@dataclass(frozen=True)
class FoldedStage:
    """`blur(relu(norm(blocks(convolve(x, entry)))))`."""

    entry: Tensor
    blocks: list[FoldedBlock]
    norm: Affine
    blur: Tensor  # (channels, 1, taps)
    stride: int


@dataclass(frozen=True)
class FoldedNetwork:
    """The network's features are the last stage's output times `gain`."""

    stages: list[FoldedStage]
    gain: Tensor


def rounded(tensor: Tensor, dtype: torch.dtype) -> Tensor:
    return tensor.to(dtype).to(tensor.dtype)


@torch.no_grad()
def fold(network: Network, dtype: torch.dtype) -> FoldedNetwork:
    """The network's convolutional stages in float32, with scales that `dtype` holds exactly."""
    stages = []
    input_gain = torch.ones(1)  # what the previous stage left out of its output
    for layers in cast(list[nn.Sequential], network.feature_extractor):
        entry, *blocks, norm, _relu, blur = layers
        exact_norm, norm_gain = _split_norm(cast(Norm, norm), dtype)
        exact_blur, blur_gain = _split_blur(cast(Blur, blur).kernel)
        stage = FoldedStage(
            entry=_with_input_gain(cast(Convolution, entry).weight, input_gain),
            blocks=[_fold_block(block, dtype) for block in cast(list[Block], blocks)],
            norm=exact_norm,
            blur=exact_blur,
            stride=cast(Blur, blur).stride,
        )
        stages.append(stage)
        input_gain = norm_gain * blur_gain
    return FoldedNetwork(stages, input_gain)


def _fold_block(block: Block, dtype: torch.dtype) -> FoldedBlock:
    """The first convolution takes the first norm's gain on its inputs, and the second norm's scale."""
    exact_norm, gain = _split_norm(block.bn1, dtype)
    second_norm = _as_affine(block.bn2)
    return FoldedBlock(
        norm=exact_norm,
        first=_with_input_gain(block.conv1.weight, gain) * second_norm.scale[:, None, None],
        bias=second_norm.shift,
        second=block.conv2.weight,
    )


def _with_input_gain(weight: Tensor, gain: Tensor) -> Tensor:
    """The weight that convolves `x` as `weight` convolves `gain * x`."""
    return weight * gain[:, None]


def _as_affine(norm: Norm) -> Affine:
    scale = norm.weight * (cast(Tensor, norm.running_var) + norm.eps).rsqrt()
    return Affine(scale, norm.bias - cast(Tensor, norm.running_mean) * scale)


def _split_norm(norm: Norm, dtype: torch.dtype) -> tuple[Affine, Tensor]:
    """`exact` and `gain`, where `norm(x) == gain * exact(x)`."""
    affine = _as_affine(norm)
    scale = rounded(affine.scale, dtype)
    gain = torch.where(scale != 0, affine.scale / scale, 1)
    return Affine(scale, affine.shift / gain), gain


def _split_blur(kernel: Tensor) -> tuple[Tensor, Tensor]:
    """`exact` and `gain`, where `kernel == gain * exact`.

    A blur's taps are small whole multiples of the first, so all are exact once that is a power of two.
    """
    first_tap = kernel[:, 0, 0]
    gain = torch.where(first_tap > 0, first_tap.frexp().mantissa, 1)
    return kernel / gain[:, None, None], gain
