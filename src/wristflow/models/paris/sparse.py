"""Sparse feature encoding (Twaites 2020, chapter 8): a segment as a sum of a few learnt filters."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from wristflow.models.paris.streams import Signal

MAX_SWEEPS = 50  # of coordinate descent. Under a penalty this light it takes thousands to converge fully


def stretched(signal: Signal, edges: NDArray[np.int64], width: int) -> NDArray[np.float32]:
    """(segments, streams * width): each segment interpolated to `width` samples, stream after stream."""
    at = np.linspace(edges[:-1], edges[1:] - 1, width, axis=1)
    samples = np.arange(signal.shape[1])
    return np.hstack([np.interp(at, samples, stream) for stream in signal], dtype=np.float32)


@contextmanager
def unconverged() -> Iterator[None]:
    """Silence scikit-learn's warning where a fixed number of passes is part of the method."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def activations(
    windows: NDArray[np.float32], atoms: NDArray[np.float32], penalty: float
) -> NDArray[np.float32]:
    """The weights of the filters `atoms` that rebuild each window best under an L1 penalty."""
    from sklearn.decomposition import sparse_encode

    with unconverged():
        codes = sparse_encode(
            windows.astype(float),
            atoms.astype(float),
            algorithm="lasso_cd",
            alpha=penalty,
            max_iter=MAX_SWEEPS,
        )
    return codes.astype(np.float32)
