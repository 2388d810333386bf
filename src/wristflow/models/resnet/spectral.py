"""A small residual network on a window's short-time spectrum.

The front end is fixed. It sees nothing much above `max_hz`, which every device records, so the sample rate
hardly changes it. Without `posture`, no rotation of the device changes it either.
"""

import math

import torch
from torch import Tensor, nn

from wristflow.models.resnet.network import RATE_HZ, SAMPLES, Network
from wristflow.settings.training import Architecture, SpectralArchitecture

FRAME_SAMPLES = 2 * RATE_HZ
HOP_SAMPLES = RATE_HZ
FINE_HZ = 5  # bands are 0.5 Hz apart up to here, and 1 Hz apart above
FLOOR_G = 0.001  # less than this is any sensor's noise
RHYTHM_LAGS = (2, 5)  # in frames
SLOW_CHANNELS = 8
CENTRING = 0.6
TABLE_CHANNELS = 4
TABLE_RANGE_G = 1.1
DROPOUT = 0.1


def band_centres_hz(max_hz: int) -> Tensor:
    return torch.cat(
        [torch.arange(2, 2 * min(max_hz, FINE_HZ) + 1) / 2, torch.arange(max_hz + 1)[FINE_HZ + 1 :]]
    )


def frame_weights(max_hz: int) -> Tensor:
    """Rows that give a frame's mean, its slope, each band's cosine, and each band's sine, under a Hann taper.

    The bands are blind to the mean and the slope, so that gravity does not leak into them.
    """
    time_s = (torch.arange(FRAME_SAMPLES, dtype=torch.float64) - (FRAME_SAMPLES - 1) / 2) / RATE_HZ
    taper = torch.cos(math.pi * time_s * RATE_HZ / FRAME_SAMPLES) ** 2
    taper /= taper.sum()
    trend = torch.stack([torch.ones_like(time_s), time_s / (taper @ time_s**2).sqrt()])
    phase = 2 * math.pi * band_centres_hz(max_hz)[:, None] * time_s
    waves = 2 * torch.cat([phase.cos(), phase.sin()])
    waves -= (waves * taper) @ trend.T @ trend
    return (torch.cat([trend, waves]) * taper).float()


class Spectrum(nn.Module):
    """(windows, 3, samples) in g to channels of each frame, (windows, frames, channels), and of the whole."""

    weights: Tensor

    def __init__(self, architecture: SpectralArchitecture) -> None:
        super().__init__()
        self.posture = architecture.posture
        self.register_buffer("weights", frame_weights(architecture.max_hz), persistent=False)
        self.bands = len(band_centres_hz(architecture.max_hz))
        self.frame_channels = 2 * self.bands + SLOW_CHANNELS + self.posture * (3 + 3 * self.bands)
        self.window_channels = (3 + len(RHYTHM_LAGS)) * self.bands

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        # Inside, arrays are (axis, band, frame, window), so that every operation runs along whole rows.
        halves = windows.unflatten(2, (-1, HOP_SAMPLES)).permute(1, 3, 2, 0).contiguous()
        count = len(windows)
        halves = halves.flatten(2)
        parts = self.weights[:, :HOP_SAMPLES] @ halves[..., :-count]
        parts += self.weights[:, HOP_SAMPLES:] @ halves[..., count:]
        parts = parts.unflatten(2, (-1, count))
        gravity, slope, cosine, sine = parts.split([1, 1, self.bands, self.bands], dim=1)
        down = gravity * (_dot(gravity, gravity) + 0.01**2).rsqrt_()
        power = (cosine * cosine).addcmul_(sine, sine)
        total = power[0] + power[1] + power[2]
        vertical = _dot(cosine, down).square_().add_(_dot(sine, down).square_())
        horizontal = (total - vertical).clamp_(min=0)
        frames = [_level(vertical), _level(horizontal), *_slow(gravity, slope, down)]
        if self.posture:
            frames += [2 * gravity[:, 0], _level(power.flatten(0, 1))]
        mean = total.mean(dim=1) + FLOOR_G**2
        whole = [_level(vertical.mean(dim=1)), _level(horizontal.mean(dim=1))]
        whole.append(_straightness(cosine, sine, power) / mean)
        whole += [_rhythm(cosine, sine, lag) / mean for lag in RHYTHM_LAGS]
        return torch.cat(frames).permute(2, 1, 0).contiguous(), torch.cat(whole).T


def _slow(gravity: Tensor, slope: Tensor, down: Tensor) -> list[Tensor]:
    """How the arm's tilt changes within a frame, between frames, and against the window's mean."""
    padded = torch.cat([gravity[:, :, 1:2], gravity, gravity[:, :, -2:-1]], dim=2)
    before, after = gravity - padded[:, :, :-2], padded[:, :, 2:] - gravity
    away = gravity - gravity.mean(dim=2, keepdim=True)
    bend, distance = after - before, _dot(away, away)
    turn = _dot(before, before) + _dot(after, after)
    return [
        _level(_dot(slope, slope)),
        _level(_dot(slope, down).square_()),
        _level(turn),
        _level(_dot(bend, bend)),
        _level(distance),
        2 * distance.sqrt(),
        2 * _dot(before, after) / (turn + FLOOR_G**2),
        2 * _dot(slope, away) / (_dot(slope, slope) + distance + FLOOR_G**2),
    ]


def _straightness(cosine: Tensor, sine: Tensor, power: Tensor) -> Tensor:
    """The norm of each band's covariance. It is the band's whole power if movement keeps to one line."""
    square = power.mean(dim=2).square_().sum(dim=0)
    for a, b in (0, 1), (0, 2), (1, 2):
        square += 2 * (cosine[a] * cosine[b]).addcmul_(sine[a], sine[b]).mean(dim=1).square_()
    return square.sqrt_()


def _rhythm(cosine: Tensor, sine: Tensor, lag: int) -> Tensor:
    """The power of each band that keeps its phase over `lag` frames, as steps and pedalling do."""
    c0, s0, c1, s1 = cosine[:, :, :-lag], sine[:, :, :-lag], cosine[:, :, lag:], sine[:, :, lag:]
    real, imaginary = _dot(c0, c1).add_(_dot(s0, s1)), _dot(c0, s1).sub_(_dot(s0, c1))
    return torch.hypot(real.mean(dim=1), imaginary.mean(dim=1))


def _dot(a: Tensor, b: Tensor) -> Tensor:
    return (a[0] * b[0]).addcmul_(a[1], b[1]).addcmul_(a[2], b[2])


def _level(square: Tensor) -> Tensor:
    """A squared length on a logarithmic scale: -1.5 at rest, and about 2.5 at 1 g."""
    return (square + FLOOR_G**2).log_().mul_(0.3).add_(-0.3 * math.log(FLOOR_G**2) - 1.5)


class FrameBlock(nn.Module):
    """A residual block over each frame and its two neighbours."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.across, self.within = nn.Linear(3 * channels, channels), nn.Linear(channels, channels)

    def forward(self, frames: Tensor) -> Tensor:
        active = frames.relu()
        threes = torch.cat([active[:, :-2], active[:, 1:-1], active[:, 2:]], dim=2)
        return self.within(self.across(threes).relu_()) + frames[:, 1:-1]


class PostureTable(nn.Module):
    """Learned values on a coarse and a fine grid of mean accelerations, averaged over a window's seconds."""

    def __init__(self, cells: int) -> None:
        super().__init__()
        sizes = (max(cells // 3, 2), max(cells, 2))
        self.grids = nn.ParameterList(0.01 * torch.randn(1, TABLE_CHANNELS, *[size] * 3) for size in sizes)

    def forward(self, windows: Tensor) -> Tensor:
        points = windows.unflatten(2, (-1, HOP_SAMPLES)).mean(dim=3).mT[None, None] / TABLE_RANGE_G
        found = (
            nn.functional.grid_sample(grid, points, padding_mode="border", align_corners=True)
            for grid in self.grids
        )
        return torch.cat([values[0, :, 0].mean(dim=2) for values in found]).T


class SpectralFeatures(nn.Module):
    """The mean and maximum of a residual network over pairs of frames, and the window's own channels."""

    def __init__(self, architecture: SpectralArchitecture) -> None:
        super().__init__()
        width = architecture.width
        self.spectrum = Spectrum(architecture)
        self.entry = nn.Linear(2 * self.spectrum.frame_channels, width)
        self.blocks = nn.Sequential(*(FrameBlock(width) for _ in range(architecture.depth)))
        self.channels = 2 * width + self.spectrum.frame_channels + self.spectrum.window_channels
        self.table = PostureTable(architecture.posture_cells) if architecture.posture_cells else None
        self.channels += 2 * TABLE_CHANNELS if self.table else 0
        self.norm = nn.BatchNorm1d(self.channels)

    def forward(self, windows: Tensor) -> Tensor:
        with torch.autocast(windows.device.type, enabled=False):
            frames, whole = self.spectrum(windows)
        # Less most of its mean, a channel shows changes that are small beside the range from rest to running.
        mean = frames.mean(dim=1, keepdim=True)
        changes = torch.add(frames, mean, alpha=-CENTRING)
        pairs = torch.cat([changes, changes[:, -1:]], dim=1).view(len(frames), -1, self.entry.in_features)
        state = self.blocks(self.entry(pairs)).relu()
        postures = [self.table(windows)] if self.table else []
        return self.norm(
            torch.cat([state.mean(dim=1), state.amax(dim=1), mean[:, 0], whole, *postures], dim=1)
        )


class SpectralNetwork(nn.Module):
    """(windows, 3, 900) in g to (windows, classes) logits."""

    samples = SAMPLES

    def __init__(self, architecture: SpectralArchitecture, classes: int) -> None:
        super().__init__()
        self.architecture = architecture
        width = architecture.width
        self.feature_extractor = SpectralFeatures(architecture)
        self.classifier = nn.Sequential(
            nn.Linear(self.feature_extractor.channels, 3 * width),
            nn.SiLU(),
            nn.Dropout(DROPOUT),
            nn.Linear(3 * width, 2 * width),
            nn.SiLU(),
            nn.Linear(2 * width, classes),
        )

    def forward(self, windows: Tensor) -> Tensor:
        return self.classifier(self.feature_extractor(windows))


AnyNetwork = Network | SpectralNetwork


def network_of(architecture: Architecture | SpectralArchitecture, classes: int) -> AnyNetwork:
    """A network of either shape, with random weights."""
    if isinstance(architecture, SpectralArchitecture):
        return SpectralNetwork(architecture, classes)
    return Network(architecture, classes)
