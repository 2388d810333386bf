"""Structure-preserving oversampling (Cao's method, as given in Twaites 2020, section 5.6)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.floating]

MIN_ROWS = 6  # with fewer, the rows cannot be split in two to test which eigenvalues are reliable
RELIABLE = 0.5  # an eigenvalue is reliable if held-out rows show at least this share of its variance
BATCH = 256


def _spectrum(centred: Rows) -> tuple[Rows, Rows]:
    """Eigenvalues of the covariance, largest first, and the eigenvectors as rows."""
    _, singular, vectors = np.linalg.svd(centred, full_matrices=False)
    return singular**2 / len(centred), vectors


def reliable_count(centred: Rows) -> int:
    """The number of leading eigenvalues of half the rows that the other half confirms; at least two."""
    values, vectors = _spectrum(centred[0::2])
    holds = ((centred[1::2] @ vectors.T) ** 2).mean(axis=0) >= RELIABLE * values
    return max(int(np.append(holds, False).argmin()), 2)


def regularised(values: Rows, reliable: int, size: int) -> Rows:
    """`size` eigenvalues: the reliable ones, then the hyperbola through the first and last of those."""
    first, last = float(values[0]), float(values[reliable - 1])
    tail = np.full(size - reliable, last)
    if first > last > 0:
        index = np.arange(reliable + 1, size + 1)
        tail = first * last * (reliable - 1) / (reliable * last - first + index * (first - last))
    return np.concatenate([values[:reliable], tail])


def synthesise(minority: Rows, others: Rows, count: int, rng: np.random.Generator) -> Iterator[Rows]:
    """Up to `count` new rows, in batches, with the mean and the regularised covariance of `minority`.

    A new row is rejected if it is closer to a row of `others` than any real row of `minority` is.
    """
    from sklearn.metrics import pairwise_distances

    if len(minority) < MIN_ROWS:
        return
    mean, size = minority.mean(axis=0), minority.shape[1]
    values, vectors = _spectrum(minority - mean)
    values = regularised(values, reliable_count(minority - mean), size)
    # Directions that the rows do not span all get the same variance.
    rest = np.sqrt(values[len(vectors) :].mean()) if size > len(vectors) else 0.0
    gain = (np.sqrt(values[: len(vectors)]) - rest).astype(np.float32)
    margin = pairwise_distances(minority, others).min()
    while count > 0:
        noise = rng.standard_normal((BATCH, size), np.float32)
        rows = (mean + rest * noise + (noise @ vectors.T * gain) @ vectors).astype(np.float32)
        rows = rows[pairwise_distances(rows, others).min(axis=1) >= margin][:count]
        if not len(rows):
            return
        count -= len(rows)
        yield rows
