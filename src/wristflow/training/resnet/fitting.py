"""The training loop: seeded by epoch and checkpointed after each, so that a resumed run ends the same."""

import hashlib
import json
import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import safetensors.torch
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.optim.swa_utils import update_bn

from wristflow.atomic import writing
from wristflow.errors import ModelError
from wristflow.models.resnet.device import choose_device
from wristflow.models.resnet.spectral import AnyNetwork
from wristflow.settings.training import ResnetOptions

log = logging.getLogger(__name__)

WARM_UP = 0.08  # of all steps
MAX_GRADIENT_NORM = 2.0
NORM_BATCHES = 64

Batch = tuple[Tensor, Tensor]  # windows, and for each the classes that it may be, or their probabilities


def losses(logits: Tensor, allowed: Tensor) -> Tensor:
    """Minus the log probability of the allowed classes: cross-entropy, where there is just one."""
    return -logits.float().log_softmax(dim=1).masked_fill(~allowed, -math.inf).logsumexp(dim=1)


@dataclass(frozen=True)
class Task:
    """Something to learn."""

    name: str
    key: str  # of all that decides the result, so that no other run's checkpoint is taken up
    epochs: int
    steps: int  # in an epoch
    draw: Callable[[], Batch]
    validate: Callable[[AnyNetwork], float]  # a loss
    frozen: bool = False  # only the head learns
    losses: Callable[[Tensor, Tensor], Tensor] = losses  # of a batch's logits and targets


def key_of(arrays: Iterable[ArrayLike], *facts: object) -> str:
    """A short digest of some arrays and of plain values."""
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode())
    for array in arrays:
        digest.update(np.asarray(array).tobytes())
    return digest.hexdigest()[:16]


def disagreement(logits: Tensor) -> Tensor:
    """For a batch whose second half repeats its first, each pair's mean Kullback-Leibler divergence."""
    first, second = logits.float().log_softmax(dim=1).chunk(2)
    return ((first.exp() - second.exp()) * (first - second)).sum(dim=1) / 2


@torch.no_grad()
def logits_of(network: AnyNetwork, windows: Tensor) -> Tensor:
    device = next(network.parameters()).device
    return torch.cat([network.eval()(batch.to(device)).cpu() for batch in windows.split(64)])


def fit(network: AnyNetwork, task: Task, options: ResnetOptions, checkpoints: Path, seed: int) -> list[float]:
    """Leave `network` with the weights of its best epoch, and return each epoch's validation loss."""
    device, notice = choose_device(options.device)
    if notice:
        log.info(notice)
    network.to(device).feature_extractor.requires_grad_(not task.frozen)
    learning = [parameter for parameter in network.parameters() if parameter.requires_grad]
    optimiser = torch.optim.AdamW(learning, weight_decay=options.weight_decay, fused=True)
    path = checkpoints / f"{task.name}-{task.key}.safetensors"
    best, history = _restore(path, network, optimiser) if path.exists() else ({}, [])
    if history:
        log.info("%s: the checkpoint of epoch %d is taken up", task.name, len(history))
    while len(history) < task.epochs and not _stalled(history, options.patience_epochs):
        torch.manual_seed(hash((seed, len(history))) % 2**32)
        training_loss = _epoch(network, optimiser, task, options, len(history))
        history.append(task.validate(network))
        if not math.isfinite(history[-1]):
            raise ModelError(f"{task.name} diverged in epoch {len(history)}: try a lower learning_rate")
        if history[-1] == min(history):
            best = {name: value.clone() for name, value in network.state_dict().items()}
        _save(path, network, optimiser, best, history)
        figures = f"training loss {training_loss:.4f}, validation loss {history[-1]:.4f}"
        log.info("%s, epoch %d of %d: %s", task.name, len(history), task.epochs, figures)
    network.load_state_dict(best)
    return history


def _stalled(history: list[float], patience: int) -> bool:
    return bool(history) and len(history) - 1 - history.index(min(history)) >= patience


def _epoch(
    network: AnyNetwork, optimiser: torch.optim.Optimizer, task: Task, options: ResnetOptions, epoch: int
) -> float:
    device = next(network.parameters()).device
    network.train().feature_extractor.train(not task.frozen)
    total = 0.0
    for step in range(task.steps):
        progress = (epoch * task.steps + step + 0.5) / (task.epochs * task.steps)
        share = min(progress / WARM_UP, (1 - progress) / (1 - WARM_UP))
        optimiser.param_groups[0]["lr"] = options.learning_rate * share
        windows, allowed = task.draw()
        with torch.autocast(device.type, torch.bfloat16, enabled=options.precision == "bfloat16"):
            logits = network(windows.to(device))
        loss = task.losses(logits, allowed.to(device)).mean()
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), MAX_GRADIENT_NORM)
        optimiser.step()
        total += loss.item()
    if not task.frozen:  # a norm's running statistics lag behind the weights, and rest on a few batches
        update_bn((task.draw() for _ in range(min(task.steps, NORM_BATCHES))), network, device)
    return total / task.steps


def _save(
    path: Path,
    network: AnyNetwork,
    optimiser: torch.optim.Optimizer,
    best: dict[str, Tensor],
    history: list[float],
) -> None:
    groups = {"last": network.state_dict(), "best": best, **optimiser.state_dict()["state"]}
    tensors = {f"{group}/{name}": value for group, values in groups.items() for name, value in values.items()}
    save_tensors(path, tensors | {"history/loss": torch.tensor(history, dtype=torch.float64)})


def save_tensors(path: Path, tensors: dict[str, Tensor]) -> None:
    """Write a checkpoint whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with writing(path) as file:
        file.write(safetensors.torch.save(tensors))


def _restore(
    path: Path, network: AnyNetwork, optimiser: torch.optim.Optimizer
) -> tuple[dict[str, Tensor], list[float]]:
    groups: dict[str, dict[str, Tensor]] = {}
    for key, value in safetensors.torch.load_file(path).items():
        group, name = key.split("/")
        groups.setdefault(group, {})[name] = value.clone()
    network.load_state_dict(groups.pop("last"))
    best, history = groups.pop("best"), groups.pop("history")["loss"].tolist()
    optimiser.load_state_dict(optimiser.state_dict() | {"state": {int(n): v for n, v in groups.items()}})
    return best, history
