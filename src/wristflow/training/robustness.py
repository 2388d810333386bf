"""How a model's labels change when the same movement is recorded by another device."""

from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from wristflow.models.base import Model
from wristflow.signal.hmm import smooth
from wristflow.training.evaluation import predict_samples

#: (n, 3) samples in g, and their rate in Hz.
Signal = tuple[NDArray[np.float32], float]
Device = Callable[[Signal], Signal]


def as_recorded(signal: Signal) -> Signal:
    return signal


def at_rate(rate_hz: float, filtered: bool) -> Device:
    """A slower device, which filters before it samples or else takes the nearest sample."""

    def device(signal: Signal) -> Signal:
        xyz, own_hz = signal
        if own_hz <= rate_hz:
            return signal
        ratio = Fraction(rate_hz / own_hz).limit_denominator(1000)
        if filtered:
            from scipy.signal import resample_poly

            return resample_poly(xyz, *ratio.as_integer_ratio(), padtype="edge").astype(np.float32), rate_hz
        nearest = np.rint(np.arange(int(len(xyz) * ratio)) / float(ratio)).astype(np.intp)
        return xyz.take(nearest, axis=0, mode="clip"), rate_hz

    return device


def with_sensor(noise_mg: float = 0, step_mg: float = 0, seed: int = 0) -> Device:
    """A device that adds white noise, and then rounds to its step. Its zero is anywhere within a step."""

    def device(signal: Signal) -> Signal:
        xyz, rate_hz = signal
        rng, step_g = np.random.default_rng(seed), np.float32(step_mg / 1000)
        xyz = xyz + np.float32(noise_mg / 1000) * rng.standard_normal(xyz.shape, np.float32)
        if step_g:
            xyz[:] = np.round(xyz / step_g + rng.random(3, np.float32) - 0.5) * step_g
        return xyz, rate_hz

    return device


def shares(
    model: Model, signals: Iterable[Signal], device: Device = as_recorded, smoothed: bool = True
) -> dict[str, float]:
    """Each label's share of the windows of some recordings, as `device` would have made them."""
    counts = np.zeros(len(model.labels))
    for signal in signals:
        predictions = predict_samples(model, *device(signal))
        called = (
            smooth(predictions) if smoothed else predictions.table[model.labels].to_numpy().argmax(axis=1)
        )
        counts += np.bincount(called, minlength=len(counts))
    return dict(zip(model.labels, (counts / counts.sum()).tolist(), strict=True))


def largest_shift(own: dict[str, float], other: dict[str, float]) -> float:
    """The most that any label's share differs."""
    return max(abs(other[label] - share) for label, share in own.items())
