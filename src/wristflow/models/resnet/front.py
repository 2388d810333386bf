"""What a network's first convolution sees: the three axes, or channels that no rotation changes."""

import torch
from torch import Tensor

CHANNELS = {"axes": 3, "invariant": 8}
GRAVITY_SAMPLES = 31  # about a second
SMOOTH_SAMPLES = 5  # keeps what is under about 3 Hz
TURN_SAMPLES = 8
FLOOR_G = 0.002  # less than this is any sensor's noise


def front_end(windows: Tensor, front: str) -> Tensor:
    """(windows, 3, samples) in g to (windows, samples, channels)."""
    return (windows if front == "axes" else invariant(windows)).transpose(1, 2).contiguous()


def invariant(windows: Tensor) -> Tensor:
    """Lengths of, and products between, a signal's slow and fast parts, as (windows, 8, samples).

    They are the same on either wrist and however the device is turned. Most are compressed, since sleep
    and quiet sitting differ by a few mg while running reaches several g.
    """
    mean = windows.mean(dim=2, keepdim=True)
    centred = windows - mean
    slow = moving_mean(centred, GRAVITY_SAMPLES)
    fast, smooth, gravity = centred - slow, moving_mean(centred, SMOOTH_SAMPLES) - slow, slow + mean
    vertical = _dot(fast, gravity) * (_dot(gravity, gravity) + FLOOR_G).rsqrt_()
    tilt = _dot(slow, slow)
    step, turn = _change(centred, 1), _change(slow, TURN_SAMPLES)
    channels = [
        vertical,
        _root(vertical),
        _root(_dot(smooth, slow) * (tilt + FLOOR_G**2).rsqrt_()),
        _level((_dot(fast, fast) - vertical * vertical).clamp_(min=0)),
        _level(_dot(smooth, smooth)),
        _level(_dot(step, step)),
        _level(_dot(turn, turn)),
        _level(tilt),
    ]
    return torch.stack(channels, dim=1)


def moving_mean(signal: Tensor, samples: int) -> Tensor:
    """The centred mean over an odd number of samples along the last axis, mirrored at the ends."""
    total = torch.nn.functional.pad(signal, (samples // 2 + 1, samples // 2), mode="reflect").cumsum_(dim=-1)
    return (total[..., samples:] - total[..., :-samples]).mul_(1 / samples)


def _change(signal: Tensor, samples: int) -> Tensor:
    change = signal[..., samples:] - signal[..., :-samples]
    return torch.nn.functional.pad(change, (samples // 2, samples - samples // 2), mode="replicate")


def _dot(a: Tensor, b: Tensor) -> Tensor:
    return (a[:, 0] * b[:, 0]).addcmul_(a[:, 1], b[:, 1]).addcmul_(a[:, 2], b[:, 2])


def _level(square: Tensor) -> Tensor:
    """A squared length on a logarithmic scale: -1 at rest, and about 2 at 1 g."""
    return (square * FLOOR_G**-2).add_(1).log_().mul_(0.25).sub_(1)


def _root(value: Tensor) -> Tensor:
    """A signed square root that is linear near zero."""
    return (value.abs().add_(5 * FLOOR_G)).rsqrt_().mul_(value).mul_(3)
