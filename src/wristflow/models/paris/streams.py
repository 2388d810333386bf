"""Pre-processing (Twaites 2020, chapter 5). Every signal here is (streams, samples), evenly spaced."""

import numpy as np
from numpy.typing import NDArray

from wristflow.settings.paris import ParisOptions

Signal = NDArray[np.float32]

STILL_S = 5  # Twaites 2020, section 5.5
STILL_G = 0.013  # Doherty 2017


def filtered(xyz: Signal, options: ParisOptions) -> Signal:
    """The axes after the chosen filter. None of the filters delays the signal."""
    if options.filter == "none":
        return xyz
    if options.filter == "butterworth":
        from scipy.signal import butter, sosfiltfilt

        cutoff_hz = min(options.cutoff_hz, 0.4 * options.rate_hz)
        sections = butter(2, cutoff_hz, fs=options.rate_hz, output="sos")
        return sosfiltfilt(sections, xyz).astype(np.float32)
    from scipy.ndimage import median_filter, uniform_filter

    size = max(round(options.filter_s * options.rate_hz) | 1, 3)
    return (uniform_filter if options.filter == "mean" else median_filter)(xyz, (1, size), mode="nearest")


def enmo(xyz: Signal) -> Signal:
    """Vector magnitude minus 1 g, with negative values set to zero, as one stream."""
    return np.maximum(np.linalg.norm(xyz, axis=0, keepdims=True) - np.float32(1), 0)


def inclination(xyz: Signal, rate_hz: int) -> Signal:
    """Each axis's mean over the first still 5 s, or over the 5 s with the least movement."""
    size = min(STILL_S * rate_hz, xyz.shape[1])
    windows = xyz[:, : xyz.shape[1] // size * size].reshape(3, -1, size)
    unrest_g = np.maximum(windows.std(axis=2).max(axis=0), STILL_G)
    return windows[:, unrest_g.argmin()].mean(axis=1, keepdims=True)


def invariant(xyz: Signal) -> Signal:
    """Nine streams that no rotation of the device changes (Twaites 2020, section 5.4.2).

    For the signal and its first and second differences: the length of each vector, its angle to the
    next, and the angle between successive axes of rotation.
    """
    count = xyz.shape[1]
    signal = np.pad(xyz.T.astype(np.float64), ((0, 4), (0, 0)), mode="edge")
    orders = [np.diff(signal, order, axis=0) for order in range(3)]
    streams = [
        *(np.linalg.norm(vectors, axis=1) for vectors in orders),
        *(_turn(vectors) for vectors in orders),
        *(_turn(np.cross(vectors[:-1], vectors[1:])) for vectors in orders),
    ]
    return np.array([stream[:count] for stream in streams], np.float32)


def _turn(vectors: NDArray[np.floating]) -> NDArray[np.floating]:
    """The angle in radians from each vector to the next; zero if either has no length."""
    sine = np.linalg.norm(np.cross(vectors[:-1], vectors[1:]), axis=1)
    return np.arctan2(sine, (vectors[:-1] * vectors[1:]).sum(axis=1) + 0.0)  # adding 0.0 turns -0.0 to 0.0


def axes_of(xyz: Signal, names: str) -> Signal:
    return xyz[["xyz".index(name) for name in names]]
