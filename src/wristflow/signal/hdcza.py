"""Sleep from the angle of the arm: sustained inactivity, and the rest periods of HDCZA.

Angles are the z-angle in degrees, one for each epoch. NaN stands for an epoch that is missing or not worn,
and counts as movement. Unless `strict` is set, the rule for rest is a modification of the published one.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wristflow.signal.runs import Indices, Mask, joined, runs_at_least, sums_in, true_runs

# van Hees et al. 2018. The range of the threshold is GGIR's.
MEDIAN_S = 5 * 60
PERCENTILE = 10
MULTIPLE = 15
THRESHOLD_RANGE_DEGREES = (0.13, 0.50)
BLOCK_S = 30 * 60
GAP_S = 60 * 60

# van Hees et al. 2015
POSTURE_CHANGE_DEGREES = 5
INACTIVITY_S = 5 * 60


def angle_of(epochs: pd.DataFrame) -> NDArray[Any]:
    """The z-angle from running medians (van Hees 2015), or from the axes' means in epochs that lack it."""
    of_means = epochs["angle_z"].to_numpy()
    if "angle_z_median" not in epochs:
        return of_means
    of_medians = epochs["angle_z_median"].to_numpy()
    return np.where(np.isnan(of_medians), of_means, of_medians)


def angle_changes(angle: NDArray[Any]) -> NDArray[np.float32]:
    """The absolute change from each epoch's predecessor; infinite where either is missing."""
    change = np.abs(np.diff(angle, prepend=angle[:1])).astype(np.float32)
    change[np.isnan(change)] = np.inf
    return change


def without_posture_change(changes: NDArray[np.float32], epoch_s: float) -> Mask:
    """`sustained_inactivity`, from the changes in angle."""
    return runs_at_least(changes <= POSTURE_CHANGE_DEGREES, INACTIVITY_S / epoch_s)


def sustained_inactivity(angle: NDArray[Any], epoch_s: float = 5) -> Mask:
    """Epochs in a stretch of five minutes or more without a change of posture. At night this is sleep."""
    return without_posture_change(angle_changes(angle), epoch_s)


def _half_window(epoch_s: float) -> int:
    """The epochs on either side of the middle one in five minutes."""
    return max(round(MEDIAN_S / epoch_s) - 1, 1) // 2


def threshold_of(changes: NDArray[np.float32], epoch_s: float) -> float:
    """HDCZA's threshold, from the rolling median of one day's worn changes in angle. 0 if there are none."""
    half = _half_window(epoch_s)
    if not len(changes):
        return 0.0
    windows = sliding_window_view(np.pad(changes, half, mode="reflect"), 2 * half + 1)
    medians = np.sort(windows, axis=1)[:, half]
    if not (known := np.isfinite(medians)).any():
        return 0.0
    return float(np.clip(MULTIPLE * np.percentile(medians[known], PERCENTILE), *THRESHOLD_RANGE_DEGREES))


def quiet_blocks(
    changes: NDArray[np.float32],
    threshold: NDArray[np.float32] | float,
    epoch_s: float,
    strict: bool,
    breaks: Mask | None = None,
) -> tuple[Indices, Indices]:
    """Starts and stops of the runs of over 30 minutes with a rolling median change below the threshold."""
    if len(changes) * epoch_s <= BLOCK_S:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    small = changes < threshold
    if not strict:
        small |= without_posture_change(changes, epoch_s)
    # A median is below the threshold if most of its window is.
    half, rows = _half_window(epoch_s), np.arange(len(changes))
    quiet = sums_in(np.pad(small, half, mode="reflect"), rows, rows + 2 * half + 1) > half
    starts, stops = true_runs(quiet, breaks)
    long = (stops - starts) * epoch_s > BLOCK_S
    return starts[long], stops[long]


def rest_periods(
    angle: NDArray[Any], epoch_s: float = 5, day: slice | None = None, strict: bool = False
) -> tuple[Indices, Indices]:
    """Starts and stops of all candidates for the sleep window: long quiet blocks, joined over short gaps.

    Where `angle` reaches beyond noon and noon, `day` is the part that sets the threshold. `strict` is the
    method as published. Otherwise a change during sustained inactivity also counts as below the threshold:
    a coarse or noisy sensor's angle wavers by more than that while the arm lies still.
    """
    changes = angle_changes(angle)
    threshold = threshold_of(changes[day or slice(None)], epoch_s)
    return joined(*quiet_blocks(changes, threshold, epoch_s, strict), GAP_S / epoch_s)


def sleep_window(angle: NDArray[Any], epoch_s: float = 5, day: slice | None = None) -> tuple[int, int] | None:
    """Start and stop of the longest rest period, if there is any. Gaps of under an hour are passed over.

    Where `angle` reaches beyond noon and noon, it is the one with most time in `day`, and is given whole.
    """
    missing = np.isnan(angle)
    rows = np.flatnonzero(~missing | runs_at_least(missing, GAP_S / epoch_s))
    first, stop = np.searchsorted(rows, (day or slice(None)).indices(len(angle))[:2])
    starts, stops = rest_periods(angle[rows], epoch_s, slice(first, stop))
    lengths = np.minimum(stops, stop) - np.maximum(starts, first)
    if not (lengths > 0).any():
        return None
    longest = np.argmax(lengths)
    return int(rows[starts[longest]]), int(rows[stops[longest] - 1]) + 1
