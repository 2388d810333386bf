"""One generative adversarial network for each class (Twaites 2020, section 9.3.5), trained side by side."""

import math
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import softplus

from wristflow.models.paris.classifiers import Discriminators
from wristflow.settings.paris import ParisOptions

LEARNING_RATE = 0.01  # Twaites 2020, section 9.3.4.2
DECAY = 0.01


class _Stack(torch.nn.Module):
    """An independent perceptron for each class, mapping (classes, rows, in) to (classes, rows, out)."""

    def __init__(self, classes: int, widths: list[int], generator: torch.Generator) -> None:
        super().__init__()
        self.weights = torch.nn.ParameterList(
            torch.randn(classes, inputs, outputs, generator=generator) * math.sqrt(2 / inputs)
            for inputs, outputs in pairwise(widths)
        )
        self.biases = torch.nn.ParameterList(torch.zeros(classes, 1, outputs) for outputs in widths[1:])

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            rows = torch.baddbmm(bias, rows.relu() if layer else rows, weight)
        return rows


def fit_discriminators(
    features: NDArray[np.floating],
    labels: NDArray[np.integer],
    hidden: tuple[int, ...],
    batch: int,
    options: ParisOptions,
    seed: int,
) -> Discriminators:
    """Train each class's discriminator to tell that class's rows from its generator's fake rows.

    With `options.gan_rivals`, rows of the other classes count as fake too. The generator has the
    discriminator's layers in reverse order, so its input is one random number.
    """
    random = torch.Generator().manual_seed(seed)
    classes = [torch.tensor(features[labels == label], dtype=torch.float32) for label in np.unique(labels)]
    widths = [features.shape[1], *hidden, 1]
    discriminator, generator = (
        _Stack(len(classes), widths, random),
        _Stack(len(classes), widths[::-1], random),
    )
    discriminator_optimiser, generator_optimiser = (
        torch.optim.Adam(net.parameters(), LEARNING_RATE, betas=(0.5, 0.999), fused=True)
        for net in (discriminator, generator)
    )
    for step in range(options.iterations * math.ceil(len(labels) / len(classes) / batch)):
        real = torch.stack([rows[torch.randint(len(rows), (batch,), generator=random)] for rows in classes])
        fake = generator(torch.randn(len(classes), batch, 1, generator=random))
        rate = LEARNING_RATE / (1 + DECAY * step)
        losses = softplus(-discriminator(real)) + softplus(discriminator(fake.detach()))
        if options.gan_rivals:  # each other class in turn
            losses = losses + softplus(discriminator(real.roll(1 + step % (len(classes) - 1), 0)))
        _descend(discriminator_optimiser, losses, rate)
        _descend(generator_optimiser, softplus(-discriminator(fake)), rate)
    return Discriminators(
        *(tuple(p.detach().numpy() for p in part) for part in (discriminator.weights, discriminator.biases))
    )


def _descend(optimiser: torch.optim.Optimizer, losses: torch.Tensor, rate: float) -> None:
    group = optimiser.param_groups[0]
    group["lr"] = rate
    optimiser.zero_grad()
    losses.mean().backward(inputs=group["params"])
    optimiser.step()
