"""Learning from labels: which windows are drawn, how they are changed, and the loss."""

import torch
from torch import Tensor

from wristflow.errors import ModelError
from wristflow.models.resnet.spectral import AnyNetwork
from wristflow.settings.training import ResnetOptions
from wristflow.training.resnet.augment import augment
from wristflow.training.resnet.disturbances import at_lower_rates
from wristflow.training.resnet.examples import Examples
from wristflow.training.resnet.fitting import Batch, Task, disagreement, logits_of, losses

VALIDATION_WINDOWS = 4096


def classification(
    training: Examples,
    validation: Examples,
    labels: tuple[str, ...],
    options: ResnetOptions,
    steps: int,
    key: str,
) -> tuple[Task, Tensor, Tensor]:
    """The task, and the windows and labels that it validates on: half as they are, half augmented."""
    weights = _class_weights(training, labels, options)
    unlabelled_weight = options.unlabelled_weight if options.consistency else 0
    chances = training.chances(weights, options.never_weight, unlabelled_weight, options.rarity)
    if not (validation.label >= 0).any():
        raise ModelError("the validation people have no labelled window: raise validation_share")
    in_vehicle = torch.tensor([*(options.augmentation.in_vehicle.get(label, 0.0) for label in labels), 0.0])

    def changed(windows: Tensor, label: Tensor) -> Tensor:
        riding = torch.rand(len(label)) < in_vehicle[label.clamp(min=-1)] if in_vehicle.any() else None
        return augment(windows, options.augmentation, riding)

    def paired(windows: Tensor) -> Tensor:
        return torch.cat([windows, at_lower_rates(windows)]) if options.consistency else windows

    def paired_losses(logits: Tensor, allowed: Tensor) -> Tensor:
        if not options.consistency:
            return losses(logits, allowed)
        wrong = losses(logits, allowed.repeat(2, 1)).view(2, -1).mean(dim=0)
        return wrong + options.consistency * disagreement(logits)

    count = min(VALIDATION_WINDOWS, 4 * len(validation.label))
    chosen = torch.multinomial(
        validation.chances(weights, options.never_weight, 0, options.rarity), count, replacement=True
    )
    held = validation.windows(chosen)
    held[::2] = changed(held[::2], validation.label[chosen[::2]])
    held_pairs = paired(held)

    def draw() -> Batch:
        index = torch.multinomial(chances, options.batch_windows, replacement=True)
        windows = training.shifted(index, options.augmentation.stretch)
        return paired(changed(windows, training.label[index])), training.allowed[index]

    def validate(network: AnyNetwork) -> float:
        return float(paired_losses(logits_of(network, held_pairs), validation.allowed[chosen]).mean())

    task = Task("fine-tuning", key, options.epochs, steps, draw, validate, options.freeze, paired_losses)
    return task, held, validation.label[chosen]


def _class_weights(training: Examples, labels: tuple[str, ...], options: ResnetOptions) -> Tensor:
    counts = training.label[training.label >= 0].bincount(minlength=len(labels))
    if absent := [label for label, count in zip(labels, counts, strict=True) if not count]:
        raise ModelError(f"the training people have no whole window of {', '.join(absent)}")
    if options.class_weights == "none":
        return counts.float()
    given = options.class_weights if isinstance(options.class_weights, dict) else {}
    return torch.tensor([float(given.get(label, 1)) for label in labels])
