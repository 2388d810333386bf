"""Non-wear and clipping in blocks of 15 minutes (van Hees 2013, in GGIR's form of 2023)."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wristflow.settings.ggir import WearSettings
from wristflow.signal.runs import Indices, Mask, true_runs
from wristflow.summary.ggir.series import BLOCK
from wristflow.summary.tracks import Floats, known_mean, ratio

BLOCKS_AN_HOUR = 4
MIN_STILL_AXES = 2
MAX_CLIPPED_SHARE = 0.3
CLIPPING_MARGIN_G = 0.5  # a sample this near the end of the sensor's range is clipped
IMPOSSIBLE_MULTIPLE = 1.5  # of that level, which no working sensor reaches

#: The columns of the epochs that these rules read.
COLUMNS = (
    *(f"{axis}_{name}_5hz" for axis in "xyz" for name in ("min", "max", "mean", "std")),
    *(f"{axis}_near_range" for axis in "xyz"),
    "samples_5hz",
    "peak",
)


def _over_next_hour(values: Floats, combine: np.ufunc, neutral: float) -> Floats:
    """The epochs' values combined over the hour from the start of each block."""
    blocks = combine.reduce(np.where(np.isnan(values), neutral, values).reshape(-1, BLOCK), axis=1)
    padded = np.r_[blocks, np.full(BLOCKS_AN_HOUR - 1, neutral)]
    return combine.reduce(sliding_window_view(padded, BLOCKS_AN_HOUR), axis=1)


def still_axes(epochs: Mapping[str, Floats], settings: WearSettings) -> Indices:
    """Each block's non-wear score: the axes that are still throughout some hour that includes it.

    `epochs` holds whole blocks, with NaN where there is no data. An hour without data is still.
    """
    count = epochs["samples_5hz"]
    total = _over_next_hour(count, np.add, 0)
    scores = np.zeros(len(total), np.intp)
    for axis in "xyz":
        mean, std = epochs[f"{axis}_mean_5hz"], epochs[f"{axis}_std_5hz"]
        squares = ratio(_over_next_hour(count * (std**2 + mean**2), np.add, 0), total)
        variance = squares - ratio(_over_next_hour(count * mean, np.add, 0), total) ** 2
        high = _over_next_hour(epochs[f"{axis}_max_5hz"], np.maximum, -np.inf)
        low = _over_next_hour(epochs[f"{axis}_min_5hz"], np.minimum, np.inf)
        moves = (variance >= (settings.max_std_mg / 1000) ** 2) | (high - low >= settings.max_range_mg / 1000)
        scores += np.convolve(~moves, np.ones(BLOCKS_AN_HOUR))[: len(scores)] > 0
    scores[1:-1] += (scores[1:-1] == 1) & (scores[:-2] > 1) & (scores[2:] > 1)
    return scores


def clipped_blocks(epochs: Mapping[str, Floats], range_g: float) -> Mask:
    """Blocks in which an axis is often at the end of its range, or ever far beyond it."""
    shares = [known_mean(epochs[f"{axis}_near_range"].reshape(-1, BLOCK), axis=1) for axis in "xyz"]
    impossible = epochs["peak"] > IMPOSSIBLE_MULTIPLE * (range_g - CLIPPING_MARGIN_G)
    return (np.fmax.reduce(shares) > MAX_CLIPPED_SHARE) | impossible.reshape(-1, BLOCK).any(axis=1)


def with_doubtful_wear(nonwear: Mask, edge_correction: bool) -> Mask:
    """Non-wear blocks, and short wear amid them, which is more likely a device being carried about."""
    nonwear = nonwear.copy()
    for _ in range(3):
        starts, stops = true_runs(nonwear)
        lengths = (stops - starts) / BLOCKS_AN_HOUR
        worn, around = (starts[1:] - stops[:-1]) / BLOCKS_AN_HOUR, lengths[:-1] + lengths[1:]
        last_day = stops[:-1] >= len(nonwear) - 24 * BLOCKS_AN_HOUR
        doubtful = (worn < 6) & (worn < 0.3 * around)
        doubtful |= (worn < 3) & ((worn < 0.8 * around) | (last_day & (lengths[:-1] > 1)))
        for start, stop in zip(stops[:-1][doubtful], starts[1:][doubtful], strict=True):
            nonwear[start:stop] = True
    if edge_correction and nonwear.any():
        first, last = np.flatnonzero(nonwear)[[0, -1]]
        nonwear[:first] = first < 3 * BLOCKS_AN_HOUR
        nonwear[last + 1 :] = len(nonwear) - 1 - last < 3 * BLOCKS_AN_HOUR
    return nonwear
