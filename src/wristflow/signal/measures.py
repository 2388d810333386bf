"""The four one-minute summary measures of Tsanas 2022 (Sensors 22:6152), equations 1 to 4."""

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.resample import Grid
from wristflow.signal.statistics import enmo, magnitude, moments

MINUTE_S = 60


def minute_measures(grid: Grid) -> NDArray[np.float32]:
    """Rows for ENMONZ, MAD, AI and ROCAM in g, a column for each minute. NaN where over half is missing."""
    per_second = round(grid.rate_hz)
    minutes = grid.edges(MINUTE_S)
    inner_minutes = minutes - grid.pad

    lengths = magnitude(grid.xyz)
    present, mean_length, _ = moments(lengths, minutes)
    deviation = np.abs(lengths[minutes[0] : minutes[-1]].reshape(len(present), -1) - mean_length[:, None])
    mad = moments(deviation.ravel(), inner_minutes).mean

    seconds = moments(grid.xyz, grid.edges(1))
    index = magnitude(seconds.std) / np.float32(np.sqrt(3))
    index[seconds.present[0] < per_second] = np.nan
    ai = moments(index, inner_minutes // per_second).mean * MINUTE_S  # the sum, made up for missing seconds

    change = magnitude(np.diff(grid.xyz, axis=1))
    rocam = moments(running_median(change, per_second), minutes - 1).mean

    result = np.stack([moments(enmo(lengths), minutes).mean, mad, ai, rocam])
    result[:, 2 * present < MINUTE_S * per_second] = np.nan
    return result


@kernel
def running_median(values: NDArray[np.float32], width: int) -> NDArray[np.float32]:
    """The median of those present among the `width` values from `i - width // 2` on; NaN stays NaN."""
    absent = np.float32(np.inf)
    ordered = np.full(width + 1, absent, np.float32)
    out = np.empty(len(values), np.float32)
    lead = (width - 1) // 2
    present = 0
    for i in range(len(values) + lead):
        entering = values[i] if i < len(values) and not np.isnan(values[i]) else absent
        leaving = values[i - width] if i >= width and not np.isnan(values[i - width]) else absent
        present += int(entering < absent) - int(leaving < absent)
        previous = -absent
        for j in range(width):  # drop one value and merge in another, with no branch to mispredict
            here, above = ordered[j], ordered[j + 1]
            kept = here if here < leaving else above
            lower = kept if kept < entering else entering
            ordered[j] = lower if lower > previous else previous
            previous = kept
        if i >= lead:
            median = (ordered[max(present - 1, 0) // 2] + ordered[present // 2]) / np.float32(2)
            out[i - lead] = np.nan if np.isnan(values[i - lead]) else median
    return out
