"""Random changes to batches of (windows, 3, samples) in g. No function here is told a window's label."""

import math

import torch
from torch import Tensor

from wristflow.models.resnet.front import moving_mean
from wristflow.models.resnet.network import RATE_HZ
from wristflow.settings.training import Augmentation
from wristflow.training.resnet import disturbances
from wristflow.training.resnet.disturbances import chance, log_uniform, uniform

#: Steps of real sensors, by how often they are drawn: ActiGraph and GENEActiv, AX3 and E4, 8-bit loggers.
STEPS_G = (1 / 1024, 1 / 256, 1 / 256, 1 / 256, 1 / 128, 1 / 64, 1 / 64, 1 / 32)
COARSE_STEP_G = 1 / 32
BREATHING_HZ = (0.15, 0.4)
BREATHING_G = (0.0003, 0.005)
MIN_NOISE_G = 0.001
NARROW_BAND_SHARE = 0.2


def augment(windows: Tensor, options: Augmentation, riding: Tensor | None = None) -> Tensor:
    """A changed copy of a batch, drawn from torch's own generator. `riding` windows are put in a vehicle."""
    mean = windows.mean(dim=2, keepdim=True)
    vigour = uniform(windows, 1 - options.stretch, 1 + options.stretch)
    if options.vigour > 1:
        vigour *= log_uniform(windows, 1 / options.vigour, options.vigour)
    windows = mean + (windows - mean) * vigour
    again = chance(windows, options.sensor_share).flatten()
    windows[again] = without_steps(windows[again])
    if options.resting_mg and again.any():
        windows[again] += disturbances.resting_movement(windows[again], options.resting_mg / 1000)
    if riding is not None and riding.any():
        windows[riding] += disturbances.ride(windows[riding])
    if options.vibration_share and (shaken := chance(windows, options.vibration_share).flatten()).any():
        windows[shaken] += disturbances.vibration(windows[shaken])
    if options.min_bandwidth_hz and (dull := again & chance(windows, NARROW_BAND_SHARE).flatten()).any():
        windows[dull] = disturbances.narrow_band(windows[dull], options.min_bandwidth_hz)
    if options.rotate:
        windows = rotations(len(windows)) @ windows
    if options.switch_axes:
        windows = axis_switches(len(windows)) @ windows
    if again.any():
        windows[again] = recorded(windows[again], options.max_noise_mg / 1000)
    return windows


def rotations(count: int) -> Tensor:
    """Rotation matrices, uniform over all orientations."""
    first = torch.nn.functional.normalize(torch.randn(count, 3))
    second = torch.nn.functional.normalize(torch.linalg.cross(first, torch.randn(count, 3)))
    return torch.stack([first, second, torch.linalg.cross(first, second)], dim=1)


def axis_switches(count: int) -> Tensor:
    """Matrices that reorder the axes and flip some."""
    return torch.eye(3)[torch.rand(count, 3).argsort(dim=1)] * (2 * torch.randint(2, (count, 3, 1)) - 1)


def without_steps(windows: Tensor) -> Tensor:
    """Undo a coarse sensor: an axis that only flips between two levels moved far less than a step."""
    held = (windows.diff(dim=2).abs() < 0.001).float().mean(dim=2, keepdim=True) > 0.7
    narrow = windows.amax(dim=2, keepdim=True) - windows.amin(dim=2, keepdim=True) < 1.5 * COARSE_STEP_G
    mean = windows.mean(dim=2, keepdim=True)
    drift = moving_mean(moving_mean(windows - mean, 2 * RATE_HZ + 1), 2 * RATE_HZ + 1)
    return torch.where(
        held & narrow & chance(windows, 0.65), mean + drift * uniform(windows, 0, 0.4), windows
    )


def recorded(windows: Tensor, max_noise_g: float) -> Tensor:
    """The same movement as a random sensor would give it: calibration, bandwidth, noise, step and range."""
    count = len(windows)
    signal = windows * (1 + 0.015 * torch.randn(count, 3, 1)) + 0.015 * torch.randn(count, 3, 1)
    signal = _band_limited(signal + _breathing(windows))
    step = torch.tensor(STEPS_G)[torch.randint(len(STEPS_G), (count, 1, 1))]
    noise = log_uniform(windows, MIN_NOISE_G, max_noise_g) * (1 + 0.15 * torch.randn(count, 3, 1))
    # A resampled value lies between two of the sensor's own, each with its noise and rounding.
    early, late = (((signal + noise * torch.randn_like(signal)) / step).round() * step for _ in range(2))
    sampled = _band_limited(early.lerp(late, uniform(windows, -0.25, 0.5).clamp(min=0)))
    signal = torch.where(chance(windows, 0.1), _debounced(signal), sampled)
    limit_g = torch.where(chance(windows, 0.15), 2.0, 8.0)
    return signal.clamp(-limit_g, limit_g)


def _breathing(windows: Tensor) -> Tensor:
    """The sway of a resting arm, which a coarse sensor misses and a fine one shows."""
    turns = uniform(windows, *BREATHING_HZ) * torch.arange(windows.shape[2]) / RATE_HZ + uniform(
        windows, 0, 1
    )
    size_g = log_uniform(windows, *BREATHING_G) * chance(windows, 0.6)
    return size_g * torch.randn(len(windows), 3, 1) * torch.sin(2 * math.pi * turns)


def _band_limited(windows: Tensor) -> Tensor:
    """Half of the windows lose some of their highest frequencies."""
    return windows.lerp(moving_mean(windows, 3), uniform(windows, -0.9, 0.9).clamp(min=0))


def _debounced(windows: Tensor) -> Tensor:
    """As an 8-bit logger that saves power: a change of one step is kept only if it lasts."""
    settled = moving_mean(windows, RATE_HZ + 1)
    kept = torch.where((windows - settled).abs() > 1.5 * COARSE_STEP_G, windows, settled)
    return (kept / COARSE_STEP_G).round() * COARSE_STEP_G
