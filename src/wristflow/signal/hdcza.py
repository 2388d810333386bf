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


def sustained_inactivity(angle: NDArray[Any], epoch_s: float = 5) -> Mask:
    """Epochs in a stretch of five minutes or more without a change of posture. At night this is sleep."""
    return runs_at_least(_changes(angle) <= POSTURE_CHANGE_DEGREES, INACTIVITY_S / epoch_s)


def _windows(values: NDArray[Any], epoch_s: float) -> NDArray[Any]:
    """The five minutes centred on each epoch, as an odd number of epochs."""
    half = max(round(MEDIAN_S / epoch_s) - 1, 1) // 2
    return sliding_window_view(np.pad(values, half, mode="reflect"), 2 * half + 1)


def _quiet(angle: NDArray[Any], epoch_s: float, day: slice, strict: bool) -> Mask:
    """Where the rolling median of the change in angle is below the day's threshold."""
    changes = _changes(angle)
    ranked = np.sort(_windows(changes, epoch_s)[day], axis=1)
    medians = ranked[:, ranked.shape[1] // 2]
    if not (known := np.isfinite(medians)).any():
        return np.zeros(len(angle), dtype=bool)
    small = changes < np.clip(MULTIPLE * np.percentile(medians[known], PERCENTILE), *THRESHOLD_RANGE_DEGREES)
    if not strict:
        small |= sustained_inactivity(angle, epoch_s)
    return 2 * _windows(small, epoch_s).sum(axis=1, dtype=np.int16) > ranked.shape[1]


def rest_periods(
    angle: NDArray[Any], epoch_s: float = 5, day: slice | None = None, strict: bool = False
) -> tuple[Indices, Indices]:
    """Starts and stops of all candidates for the sleep window: long quiet blocks, joined over short gaps.

    Where `angle` reaches beyond noon and noon, `day` is the part that sets the threshold. `strict` is the
    method as published. Otherwise a change during sustained inactivity also counts as below the threshold:
    a coarse or noisy sensor's angle wavers by more than that while the arm lies still.
    """
    if len(angle) * epoch_s <= BLOCK_S:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    starts, stops = true_runs(_quiet(angle, epoch_s, day or slice(None), strict))
    long = (stops - starts) * epoch_s > BLOCK_S
    return joined(starts[long], stops[long], GAP_S / epoch_s)


def sleep_window(angle: NDArray[Any], epoch_s: float = 5) -> tuple[int, int] | None:
    """Start and stop of the longest rest period, if there is any."""
    starts, stops = rest_periods(angle, epoch_s)
    if not len(starts):
        return None
    longest = np.argmax(stops - starts)
    return int(starts[longest]), int(stops[longest])
