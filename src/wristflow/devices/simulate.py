"""A simulated wearer, for the demo, benchmarks and tests. It is plausible, and is no model of any person."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.clock import DAY_NS, DEFAULT_START, SECOND_NS, to_ns

Activity = Literal["sleep", "sitting", "light", "walking", "not_worn"]
Samples = NDArray[np.float32]
Triple = tuple[float, float, float]

_HOUR_S, _DAY_S = 3600, 86_400
_STOCK_S = 1200  # Bouts are cut from this much made-up movement, which is far faster than making each anew.
_NOISE_G = 0.004


@dataclass(frozen=True)
class Bout:
    """A stretch of one activity, in seconds from the start of the recording."""

    activity: Activity
    start_s: float
    end_s: float


def schedule(
    days: float,
    seed: int = 0,
    start: datetime | str = DEFAULT_START,
    *,
    nonwear_h: tuple[float, float] | None = None,
) -> Iterator[Bout]:
    """What the wearer that `simulate` makes with the same arguments does."""
    total_s = days * _DAY_S
    off, on = (hours * _HOUR_S for hours in nonwear_h) if nonwear_h else (total_s, total_s)
    now = 0.0
    for activity, end in _habits(np.random.default_rng([seed, 0]), to_ns(start) % DAY_NS / SECOND_NS):
        while now < min(end, total_s):
            worn = not off <= now < on
            until = min(total_s, on if not worn else min(end, off) if now < off else end)
            yield Bout(activity if worn else "not_worn", now, until)
            now = until
        if now >= total_s:
            return


def simulate(
    days: float,
    rate_hz: float = 100,
    seed: int = 0,
    start: datetime | str = DEFAULT_START,
    *,
    nonwear_h: tuple[float, float] | None = None,
    gain: Triple = (1, 1, 1),
    offset_g: Triple = (0, 0, 0),
) -> Iterator[Samples]:
    """Pieces of (n, 3) samples in g: nights, sitting, light activity and walks, by the time of day.

    `nonwear_h` is when the device comes off and goes back on, in hours from the start. A sensor that is out
    of calibration reads `gain * true + offset_g`.
    """
    wrist = _Wrist(np.random.default_rng([seed, 1]), rate_hz, np.array(gain), np.array(offset_g))
    for bout in schedule(days, seed, start, nonwear_h=nonwear_h):
        left = round(bout.end_s * rate_hz) - round(bout.start_s * rate_hz)
        for piece in wrist.doing(bout.activity):
            if left <= 0:
                break
            yield piece[:left]
            left -= len(piece)


def _habits(rng: np.random.Generator, start_of_day_s: float) -> Iterator[tuple[Activity, float]]:
    """Endless activities, each with the time at which it ends."""
    bed_h, sleep_h, keenness = rng.normal(23, 0.6), rng.normal(7.8, 0.5), rng.uniform(0.6, 1.5)
    midnight = -start_of_day_s - _DAY_S
    while True:
        bedtime = midnight + rng.normal(bed_h, 0.4) * _HOUR_S
        now = bedtime + rng.normal(sleep_h, 0.4) * _HOUR_S
        yield "sitting", bedtime
        yield "sleep", now
        midnight += _DAY_S
        evening = midnight + (bed_h - 1.5) * _HOUR_S
        while now < evening:
            minutes: dict[Activity, float] = {
                "light": rng.uniform(4, 28) * keenness,
                "walking": rng.uniform(4, 25) * keenness * (rng.random() < 0.25),
                "sitting": rng.uniform(8, 55),
            }
            for activity, length in minutes.items():
                now = min(now + 60 * length, evening)
                yield activity, now


class _Wrist:
    """Makes the samples of each activity."""

    def __init__(
        self, rng: np.random.Generator, rate_hz: float, gain: np.ndarray, offset_g: np.ndarray
    ) -> None:
        self._rng, self._rate_hz, self._gain = rng, rate_hz, gain
        self._time_s = np.arange(round(_STOCK_S * rate_hz)) / rate_hz
        self._noise = (offset_g + rng.normal(0, _NOISE_G, (len(self._time_s), 3))).astype(np.float32)
        self._still = np.tile(np.array([0, 0, 1], np.float32), (len(self._time_s), 1))
        self._fidgeting = self._moving(sway=0.25, push_g=0.04)
        self._busy = self._moving(sway=0.6, push_g=0.17)
        self._walking = self._strides()

    def doing(self, activity: Activity) -> Iterator[Samples]:
        rng = self._rng
        while True:
            if activity == "not_worn":
                yield self._cut(self._still, 600, np.eye(3))
            elif activity == "walking":
                yield self._cut(self._walking, rng.uniform(120, 600), self._facing((0.15, -1, 0.1), 0.08))
            elif activity == "light":
                yield self._cut(self._busy, rng.uniform(20, 120), self._facing((0.2, -0.7, -0.4), 0.4))
            elif activity == "sitting":
                posture = self._facing((0, 0.1, -0.8), 0.5)
                yield self._cut(self._fidgeting, rng.uniform(5, 40), posture)
                yield self._cut(self._still, rng.uniform(3, 45), posture)
            else:
                posture = self._facing((0, 0, 0), 1)
                yield self._cut(self._busy, rng.uniform(3, 10), posture)
                yield self._cut(self._still, rng.uniform(360, _STOCK_S), posture)

    def _cut(self, stock: Samples, seconds: float, posture: np.ndarray) -> Samples:
        count = max(round(seconds * self._rate_hz), 1)
        first, first_noise = self._rng.integers(len(stock) - count + 1, size=2)
        samples = stock[first : first + count] @ (posture * self._gain).astype(np.float32)
        samples += self._noise[first_noise : first_noise + count]
        return samples

    def _facing(self, usual: Triple, spread: float) -> np.ndarray:
        """A rotation that takes the stock's gravity, which is along z, to about the usual direction."""
        up = self._rng.normal(usual, spread)
        up /= np.linalg.norm(up)
        side = np.array([up[1], -up[0], 0]) / np.hypot(up[0], up[1])
        return np.array([side, [-up[2] * side[1], up[2] * side[0], -np.hypot(up[0], up[1])], up])

    def _wander(self, per_second: float) -> np.ndarray:
        """Three smooth random signals of about unit size."""
        knots = self._rng.normal(size=(int(_STOCK_S * per_second) + 2, 3))
        part, whole = np.modf(self._time_s * per_second)
        weight, index = (part * part * (3 - 2 * part))[:, None], whole.astype(int)
        return knots[index] * (1 - weight) + knots[index + 1] * weight

    def _moving(self, sway: float, push_g: float) -> Samples:
        gravity = self._still + sway * self._wander(0.6)
        gravity /= np.linalg.norm(gravity, axis=1, keepdims=True)
        return (gravity + push_g * np.abs(self._wander(0.3)) * self._wander(6)).astype(np.float32)

    def _strides(self) -> Samples:
        """The arm swings once for every two steps, and each step jolts it."""
        steps = 2 * np.pi * self._rng.uniform(1.75, 2) * self._time_s + 0.5 * self._wander(0.2)[:, 0]
        jolt = 0.08 + 0.38 * np.sin(steps) + 0.12 * np.sin(2 * steps + 1)
        swing = np.column_stack([0.3 * np.sin(steps / 2), 0.12 * np.sin(steps + 0.7), jolt])
        return (self._still + swing + 0.05 * self._wander(8)).astype(np.float32)
