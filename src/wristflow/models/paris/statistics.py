"""The base features of Twaites 2020, table 10: twelve for each stream and a correlation for each pair."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wristflow.models.paris.streams import Signal

TINY_VARIANCE = 1e-10  # below this, in g², a stream is constant apart from rounding


@dataclass(frozen=True)
class Padded:
    """Segments of unequal length in one array, each with its mean subtracted and padded with zeros."""

    centred: NDArray[np.float32]  # (segments, streams, width)
    mean: NDArray[np.float32]  # (segments, streams)
    length: NDArray[np.int64]  # (segments,)

    @classmethod
    def of(cls, signal: Signal, edges: NDArray[np.int64], width: int) -> Self:
        length = np.diff(edges)
        mean = (np.add.reduceat(signal[:, : edges[-1]], edges[:-1], axis=1, dtype=float) / length).T
        extended = np.pad(signal, ((0, 0), (0, width)))
        windows = np.lib.stride_tricks.sliding_window_view(extended, width, axis=1).swapaxes(0, 1)
        centred = windows[edges[:-1]] - mean.astype(np.float32)[:, :, None]
        centred *= np.arange(width) < length[:, None, None]
        return cls(np.ascontiguousarray(centred), mean.astype(np.float32), length)

    def average(self, values: NDArray[np.floating]) -> NDArray[np.floating]:
        """The mean of `values` over each segment. They must be zero in the padding."""
        return values.sum(axis=-1) / self.length.reshape(-1, *[1] * (values.ndim - 2))

    def covariance(self) -> NDArray[np.floating]:
        return self.centred @ self.centred.swapaxes(1, 2) / self.length[:, None, None]


def base_features(padded: Padded, rate_hz: float) -> NDArray[np.float32]:
    """Each statistic for every stream in turn, then the correlations. Crossings are of the mean."""
    centred, mean, length = padded.centred, padded.mean, padded.length
    rows, width = np.arange(len(length)), centred.shape[2]
    inside = np.arange(width) < length[:, None, None]
    ordered = np.sort(np.where(inside, centred, np.inf), axis=2)
    covariance = padded.covariance()
    variance = np.diagonal(covariance, axis1=1, axis2=2)
    scale = np.where(variance > TINY_VARIANCE, np.maximum(variance, TINY_VARIANCE) ** -0.5, 0)
    square = centred * centred
    amplitude = np.abs(np.fft.rfft(centred, axis=2))[:, :, 1:]
    crossings = ((centred[:, :, 1:] > 0) != (centred[:, :, :-1] > 0)) & inside[:, :, 1:]
    first, second = np.triu_indices(centred.shape[1], 1)
    columns = [
        mean,
        np.sqrt(variance),
        mean + ordered[:, :, 0],
        mean + ordered[rows, :, length - 1],
        variance,
        mean + (ordered[rows, :, (length - 1) // 2] + ordered[rows, :, length // 2]) / 2,
        padded.average(square * centred) * scale**3,
        padded.average(square * square) * scale**4,
        padded.average(crossings) * rate_hz,
        variance + mean**2,
        (amplitude.argmax(axis=2) + 1) * rate_hz / width,
        2 * amplitude.max(axis=2) / length[:, None],
        covariance[:, first, second] * scale[:, first] * scale[:, second],
    ]
    return np.hstack(columns, dtype=np.float32)
