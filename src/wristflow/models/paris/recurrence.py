"""The 15 recurrence (RQA) features of Twaites 2020, table 33, without a recurrence matrix.

Two samples of a segment recur when they differ by less than a share of its standard deviation. The
embedding dimension is 1, as he found best. One row or diagonal is scanned at a time, and only the
counts of line lengths are kept. The main diagonal, which is always whole, is not counted as a line.
"""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel

NAMES = (
    "recurrence_rate",
    *(f"diagonal_{name}" for name in ("determinism", "mean", "longest", "divergence", "entropy")),
    *(f"horizontal_{name}" for name in ("determinism", "mean", "longest", "entropy")),
    *(f"white_{name}" for name in ("mean", "longest", "entropy")),
    "rate_over_horizontal_determinism",
    "rate_over_diagonal_determinism",
)
MIN_LINE = 2
MIN_RADIUS_G = 1e-6  # so that a constant signal recurs everywhere

Counts = NDArray[np.int64]


@kernel
def _count_lines(near: NDArray[np.uint8], size: int, edges: Counts, black: Counts, white: Counts) -> None:
    """Add up the runs of ones and of zeros in `near[1 : size + 1]`, without a branch for each cell."""
    near[0], near[size + 1] = 0, 0
    found = np.uint64(0)
    for index in range(np.uint64(size + 1)):
        edges[found] = index
        found += np.uint64(near[index] ^ near[index + np.uint64(1)])
    end = 0
    for line in range(np.uint64(0), found, np.uint64(2)):
        begin = edges[line]
        white[np.uint64(begin - end)] += 1
        end = edges[line + np.uint64(1)]
        black[np.uint64(end - begin)] += 1
    white[size - end] += 1


@kernel
def _describe(counts: Counts) -> tuple[float, float, float, float, float]:
    """Points, determinism, mean length, longest and entropy of the lines with these counts by length."""
    points = lines = long_points = long_lines = longest = information = 0.0
    for length in range(1, len(counts)):
        count = counts[length]
        if count:
            points, lines, longest = points + length * count, lines + count, length
            if length >= MIN_LINE:
                long_points, long_lines = long_points + length * count, long_lines + count
                information += count * np.log(count)
    entropy = np.log(long_lines) - information / long_lines if long_lines else 0.0
    return points, long_points / max(points, 1), long_points / max(lines, 1), longest, entropy


@kernel
def _segment(signal: NDArray[np.float32], radius: np.float32, out: NDArray[np.float32]) -> None:
    size = len(signal)
    near, edges = np.zeros(size + 2, np.uint8), np.zeros(size + 3, np.int64)
    diagonal, horizontal, white, unused = np.zeros((4, size + 1), np.int64)
    cells = near[1:]
    for row in range(size):
        value, later = signal[row], signal[row + 1 :]
        for column in range(size):
            cells[column] = abs(signal[column] - value) < radius
        _count_lines(near, size, edges, horizontal, white)
        for column in range(len(later)):
            cells[column] = abs(signal[column] - later[column]) < radius
        _count_lines(near, len(later), edges, diagonal, unused)
    _, out[1], out[2], out[3], out[5] = _describe(diagonal)
    points, out[6], out[7], out[8], out[9] = _describe(horizontal)
    _, _, out[10], out[11], out[12] = _describe(white)
    out[0], out[4] = points / size**2, 1 / max(out[3], 1)
    out[13] = out[0] / out[6] if out[6] else 0
    out[14] = out[0] / out[1] if out[1] else 0


@kernel
def recurrence_features(signal: NDArray[np.float32], edges: Counts, radius_sd: float) -> NDArray[np.float32]:
    """(segments, 15) for the segments of one stream between successive `edges`. Lengths are in samples."""
    features = np.zeros((len(edges) - 1, len(NAMES)), np.float32)
    for index in range(len(features)):
        part = signal[edges[index] : edges[index + 1]]
        radius = max(radius_sd * part.astype(np.float64).std(), MIN_RADIUS_G)
        _segment(part, np.float32(radius), features[index])
    return features
