"""Compare the engine with the plain network before it labels anything.

The engine's arithmetic is sensitive to rounding, and a GPU's libraries can round in ways that no setting
shows. The reference is the network as it was trained, in float32 on the CPU.
"""

import copy
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from wristflow.models.resnet.device import DeviceError, strict_float32

#: The largest difference in a logit, as a share of the largest logit.
TOLERANCE = {torch.float32: 1e-3, torch.float16: 0.05, torch.bfloat16: 0.25}

_MOVEMENT_G = (0.003, 0.03, 0.2, 0.8)


def sample_windows(samples: int) -> Tensor:
    """(4, 3, samples) in g: gravity, under an oscillation and noise that go from rest to running."""
    random = np.random.default_rng(0)
    count = len(_MOVEMENT_G)
    gravity = random.normal(size=(count, 3, 1))
    gravity /= np.linalg.norm(gravity, axis=1, keepdims=True)
    swing = np.sin(np.arange(samples) * random.uniform(0.2, 0.6, (count, 3, 1)))
    movement = np.reshape(_MOVEMENT_G, (count, 1, 1)) * (swing + random.normal(0, 0.3, swing.shape))
    return torch.tensor(gravity + movement, dtype=torch.float32)


@torch.no_grad()
def difference(logits: Callable[[Tensor], Tensor], network: nn.Module, windows: Tensor) -> float:
    """The largest difference from the network's logits, as a share of the largest of them (at least 1)."""
    if network.training or not next(network.parameters()).is_cpu:
        network = copy.deepcopy(network).cpu().eval()
    with strict_float32():
        expected = network(windows.cpu())
    found = logits(windows).cpu()
    return float((found - expected).abs().max() / expected.abs().max().clamp(min=1))


def require_agreement(
    logits: Callable[[Tensor], Tensor], network: nn.Module, windows: Tensor, dtype: torch.dtype
) -> None:
    """Raise a `DeviceError` unless `logits`, given `windows` on its device, agrees with the network."""
    found, allowed = difference(logits, network, windows), TOLERANCE[dtype]
    if not found <= allowed:  # also where it is not a number
        precision = str(dtype).removeprefix("torch.")
        advice = "set predictions.precision to float32"
        if dtype == torch.float32:
            advice = "check that NVIDIA_TF32_OVERRIDE is not 1, or use another node or build of torch"
        raise DeviceError(
            f"the network computes wrongly on {windows.device} in {precision}: on test windows it differs "
            f"from the plain network by {found:.2%}, where {allowed:.2%} is allowed; {advice}"
        )


def checked_copy(network: nn.Module, device: torch.device, samples: int) -> Callable[[Tensor], Tensor]:
    """For a network that runs as it was trained: windows on `device` to probabilities, once they agree."""
    placed = copy.deepcopy(network).to(device).eval()

    @torch.inference_mode()
    def logits(windows: Tensor) -> Tensor:
        with strict_float32():
            return placed(windows)

    if device.type != "meta":  # which has shapes but no values
        require_agreement(logits, network, sample_windows(samples).to(device), torch.float32)
    return lambda windows: logits(windows).softmax(dim=1)
