"""Simulated movement that is not the wearer's activity, and simulated sample rates.

Windows are (windows, 3, samples) in g at 30 Hz. Random numbers come from torch's own generator.
"""

import math

import torch
from torch import Tensor

from wristflow.models.resnet.network import RATE_HZ, SAMPLES, WINDOW_S

HZ = torch.arange(SAMPLES // 2 + 1) / WINDOW_S
LOWER_RATES_HZ = (12.5, 20, 20, 20, 20, 25, 25, 25)
RATES_PER_BATCH = 3
COARSER_SHARE = 0.2
COARSER_STEPS_G = (1 / 64, 1 / 32)


def uniform(windows: Tensor, low: float, high: float) -> Tensor:
    """A number for each window, shaped to broadcast over it."""
    return low + (high - low) * torch.rand(len(windows), 1, 1)


def log_uniform(windows: Tensor, low: float, high: float) -> Tensor:
    return uniform(windows, math.log(low), math.log(high)).exp()


def chance(windows: Tensor, share: float) -> Tensor:
    return uniform(windows, 0, 1) < share


def _noise(shape: Tensor) -> Tensor:
    """Gaussian noise with a deviation of 1, whose amplitude at the first frequencies of `HZ` is `shape`."""
    shape = shape * (shape.square().sum(dim=-1, keepdim=True) * 2 + 1e-12).rsqrt()
    return torch.fft.irfft(shape * torch.randn(shape.shape, dtype=torch.complex64), SAMPLES, norm="forward")


def _peak(centre_hz: Tensor, width_hz: Tensor | float, below_hz: float = RATE_HZ) -> Tensor:
    hz = HZ[: round(below_hz * WINDOW_S)]
    return (hz > 0) / (1 + ((hz - centre_hz) / width_hz).square())


def _direction(windows: Tensor) -> Tensor:
    return torch.nn.functional.normalize(torch.randn(len(windows), 3, 1))


def _swell(windows: Tensor, spread: float) -> Tensor:
    """A positive factor around 1 that changes over some seconds."""
    knots = (spread * torch.randn(len(windows), 1, 7)).exp()
    return torch.nn.functional.interpolate(knots, SAMPLES, mode="linear")


def resting_movement(windows: Tensor, max_g: float) -> Tensor:
    """What a fine sensor shows of a resting arm and a coarse one misses: breath, settling and a twitch."""
    down = torch.nn.functional.normalize(windows.mean(dim=2, keepdim=True))

    def tilt(size: Tensor) -> Tensor:
        return size * (torch.linalg.cross(down, _direction(windows), dim=1) + 0.15 * _direction(windows))

    breath_hz, time_s = uniform(windows, 0.17, 0.38), torch.arange(SAMPLES) / RATE_HZ
    harmonic = uniform(windows, 0, 0.4) * _peak(2 * breath_hz, 0.03, 1.5)
    breath = _noise(_peak(breath_hz, 0.015, 1.5) + harmonic)
    settling = _noise(_peak(torch.zeros(len(windows), 1, 1), 0.03, 0.5))
    since_s = (time_s - uniform(windows, 0, WINDOW_S)) / log_uniform(windows, 0.1, 0.6)
    jerk = torch.sin(2 * math.pi * uniform(windows, 1, 5) * time_s) / (1 + since_s.square()).square()
    twitch = jerk + uniform(windows, -0.7, 0.7) * since_s.clamp(-1, 1)
    return (
        tilt(log_uniform(windows, max_g / 30, max_g) * chance(windows, 0.7)) * breath
        + tilt(log_uniform(windows, max_g / 50, max_g / 4) * chance(windows, 0.5)) * settling
        + tilt(log_uniform(windows, max_g / 3, 3 * max_g) * chance(windows, 0.15)) * twitch
    )


def vibration(windows: Tensor) -> Tensor:
    """An engine or a tool: 5 to 100 mg in a band above 4 Hz, and some at all frequencies, as if aliased."""
    shape = _peak(uniform(windows, 5, 15), log_uniform(windows, 0.1, 4)) * (HZ > 4)
    shape = shape + log_uniform(windows, 0.01, 0.3)
    mixing = torch.randn(len(windows), 3, 2) * log_uniform(windows, 0.004, 0.07)
    return mixing @ _noise(shape.expand(-1, 2, -1)) * _swell(windows, 0.4)


def ride(windows: Tensor) -> Tensor:
    """A vehicle: it bounces on its springs at 1 to 3 Hz, rocks, and speeds up, brakes and turns."""
    down = torch.nn.functional.normalize(windows.mean(dim=2, keepdim=True))
    ahead = torch.nn.functional.normalize(torch.linalg.cross(down, _direction(windows), dim=1))
    level = torch.cat([ahead, torch.linalg.cross(down, ahead, dim=1)], dim=2)
    road = log_uniform(windows, 0.012, 0.1) * _swell(windows, 0.4)
    bounce = _noise(_peak(uniform(windows, 1, 3), uniform(windows, 0.4, 2)) + uniform(windows, 0, 0.3))
    rocking = _noise(_peak(uniform(windows, 0.3, 3), uniform(windows, 0.7, 4)).expand(-1, 2, -1))
    steering = _noise(
        _peak(torch.zeros(len(windows), 1, 1), log_uniform(windows, 0.04, 0.3), 2).expand(-1, 2, -1)
    )
    sideways = road * uniform(windows, 0.3, 1) * rocking + log_uniform(windows, 0.01, 0.12) * steering
    return down * road * bounce + level @ sideways


def _ramp(windows: Tensor) -> Tensor:
    """The line between a window's ends. Without it the ends meet, as a Fourier transform supposes."""
    return windows[..., :1] + (windows[..., -1:] - windows[..., :1]) * torch.linspace(0, 1, SAMPLES)


def narrow_band(windows: Tensor, lowest_hz: float) -> Tensor:
    """Through a sensor's own low-pass filter, of the first or second order."""
    ramp = _ramp(windows)
    order = 1 + chance(windows, 0.5)
    gain = (1 + (HZ / log_uniform(windows, lowest_hz, 10)) ** (2 * order)).rsqrt()
    return torch.fft.irfft(torch.fft.rfft(windows - ramp) * gain, SAMPLES) + ramp


def at_lower_rates(windows: Tensor) -> Tensor:
    """The same windows from a device that samples more slowly, and brought back to 30 Hz."""
    rates = torch.randint(len(LOWER_RATES_HZ), (RATES_PER_BATCH,)).tolist()
    parts = windows.chunk(RATES_PER_BATCH)
    slower = torch.cat([resampled(part, LOWER_RATES_HZ[i]) for part, i in zip(parts, rates, strict=False)])
    step = torch.tensor(COARSER_STEPS_G)[torch.randint(len(COARSER_STEPS_G), (len(windows), 1, 1))]
    return torch.where(chance(windows, COARSER_SHARE), (slower / step).round() * step, slower)


def resampled(windows: Tensor, rate_hz: float, filtered_share: float = 0.35) -> Tensor:
    """Some windows are low-passed first. In the others, all that is above half the rate folds down.

    What lay above 15 Hz is no longer in a window. It is taken for white noise: partly the sensor's, as large
    as the stillest second suggests, and partly the arm's, which follows the fast movement that is left.
    """
    ramp, count = _ramp(windows), round(rate_hz * WINDOW_S)
    spectrum, half = torch.fft.rfft(windows - ramp), count // 2
    filtered = chance(windows, filtered_share)
    edge_hz = rate_hz * uniform(windows, 0.35, 0.5)
    spectrum *= torch.where(filtered, (1 + (HZ / edge_hz) ** 12).rsqrt(), 1)
    folded = spectrum[..., : half + 1].clone()
    mirrored = spectrum[..., count - half : count + 1].flip(2).conj()
    folded[..., half + 1 - mirrored.shape[2] :] += mirrored
    fast = windows.diff(n=2, dim=2, prepend=windows[..., :1], append=windows[..., -1:])
    power = fast.square_().unflatten(2, (-1, RATE_HZ // 2)).mean(dim=3) / 6  # of white noise, its variance
    floor = power.unflatten(2, (-1, 6)).mean(dim=3).amin(dim=2, keepdim=True)
    size = (power * uniform(windows, 0, 1).square() + floor * uniform(windows, 0, 4)).sqrt() * ~filtered
    noise = torch.randn(len(windows), 3, count) * torch.nn.functional.interpolate(size, count)
    folded += torch.fft.rfft(noise) * (SAMPLES / count)
    # Samples whose times are not on the grid are first interpolated, which dulls the highest frequencies.
    dulling = torch.sinc(HZ[: half + 1] / rate_hz) ** (2 * uniform(windows, -1, 1).clamp(min=0))
    return torch.fft.irfft(folded * dulling, SAMPLES) + ramp
