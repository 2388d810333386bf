"""Sleep from the angle of the arm: the HDCZA sleep window and sustained inactivity, as GGIR defines them.

Every function takes the z-angle in degrees on an unbroken grid of epochs, as a rule from noon to noon.
NaN stands for an epoch that is missing or not worn, and counts as movement.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wristflow.signal.runs import Indices, Mask, joined, runs_at_least, true_runs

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


def _changes(angle: NDArray[Any]) -> NDArray[np.float32]:
    """The absolute change from each epoch's predecessor; infinite where either is missing."""
    change = np.abs(np.diff(angle, prepend=angle[:1])).astype(np.float32)
    change[np.isnan(change)] = np.inf
    return change


def _median_change(angle: NDArray[Any], epoch_s: float) -> NDArray[np.float32]:
    """The centred rolling median of the change in angle."""
    half = max(round(MEDIAN_S / epoch_s) - 1, 1) // 2
    windows = sliding_window_view(np.pad(_changes(angle), half, mode="reflect"), 2 * half + 1)
    return np.sort(windows, axis=1)[:, half]


def rest_periods(
    angle: NDArray[Any], epoch_s: float = 5, day: slice | None = None
) -> tuple[Indices, Indices]:
    """Starts and stops of all candidates for the sleep window: long quiet blocks, joined over short gaps.

    Where `angle` reaches beyond noon and noon, `day` is the part that sets the threshold.
    """
    quiet = np.zeros(len(angle), dtype=bool)
    if len(angle) * epoch_s > BLOCK_S:
        change = _median_change(angle, epoch_s)
        in_day = change[day or slice(None)]
        if (known := np.isfinite(in_day)).any():
            threshold = MULTIPLE * np.percentile(in_day[known], PERCENTILE)
            quiet = change < np.clip(threshold, *THRESHOLD_RANGE_DEGREES)
    starts, stops = true_runs(quiet)
    long = (stops - starts) * epoch_s > BLOCK_S
    return joined(starts[long], stops[long], GAP_S / epoch_s)


def sleep_window(angle: NDArray[Any], epoch_s: float = 5) -> tuple[int, int] | None:
    """Start and stop of the longest rest period, if there is any."""
    starts, stops = rest_periods(angle, epoch_s)
    if not len(starts):
        return None
    longest = np.argmax(stops - starts)
    return int(starts[longest]), int(stops[longest])


def sustained_inactivity(angle: NDArray[Any], epoch_s: float = 5) -> Mask:
    """Epochs in a stretch of five minutes or more without a change of posture. At night this is sleep."""
    return runs_at_least(_changes(angle) <= POSTURE_CHANGE_DEGREES, INACTIVITY_S / epoch_s)
