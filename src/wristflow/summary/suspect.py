"""Time that passes the non-wear rule but is probably not a measurement of the wrist.

Both checks take the measured epochs, and give a mask over those epochs.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wristflow.signal.runs import (
    Indices,
    Mask,
    joined,
    mask_of,
    runs_at_least,
    sums_in,
    true_runs,
    value_runs,
)
from wristflow.summary.clock import Times

Axes = NDArray[np.float32]  # a row for each axis

MIN_STUCK_S = 60
CONSTANT_G = 0.001  # an axis that varies by less than this is stuck if the others move in a few epochs
MIN_MOVING_EPOCHS = 4
STEADY_G = 0.013  # one that varies by less than this, as noise does, is stuck if the device often turns
MIN_TURNS = 12
MOVING_STD_G = 0.1
TURN_G = 0.2  # a change of an axis's mean from one epoch to the next
RESTING_STD_G = 0.05
OFF_GRAVITY_G = 0.3  # a resting device's magnitude is never this far from 1 g
IMPOSSIBLE_MEAN_G = 1.5  # no arm holds an axis steady beyond this

NEW_ORIENTATION_G = 0.1  # between the mean vectors of two minutes: about 6 degrees
ARM_SWING_DEGREES = 45  # a range of the z-angle within a minute
FIXED_STILL_MINUTES = 3 * 60  # in one orientation and mostly still
FIXED_MINUTES = 10 * 60  # in one orientation, however much it vibrates
VIBRATING_MINUTES = 10
HANDLED_WINDOW_MINUTES = 30  # the device is on a waking wrist if it turns in half of this many minutes
JOINED_MINUTES = 3 * 60
MIN_SUSPECT_MINUTES = 10  # less is the moment of taking the device off, or a single knock


def _axes(table: pd.DataFrame, statistic: str) -> Axes:
    return np.array([table[f"{axis}_{statistic}"].to_numpy(np.float32) for axis in "xyz"])


def stuck_axis(table: pd.DataFrame, epoch_s: int) -> Mask:
    """Epochs in a minute or more during which an axis keeps its value although it cannot have.

    Either the other axes move meanwhile, or the value is impossible: it is too high for gravity, or the
    resting device does not read 1 g. Samples that were held through idle sleep are no evidence.
    """
    means, deviations = _axes(table, "mean"), _axes(table, "std")
    steps = np.abs(np.diff(means, prepend=means[:, :1]))
    sampled = table["filled"].to_numpy() == 0
    too_high = ((np.abs(means) > IMPOSSIBLE_MEAN_G) & (deviations < MOVING_STD_G)).any(axis=0)
    resting = (deviations < RESTING_STD_G).all(axis=0)
    off_gravity = resting & (np.abs(np.sqrt((means**2).sum(axis=0)) - 1) > OFF_GRAVITY_G)
    stuck = runs_at_least(sampled & (too_high | off_gravity), MIN_STUCK_S / epoch_s)

    # While one axis is steady, movement on any axis is movement on another.
    turning = sampled & (steps > TURN_G).any(axis=0)
    moving = turning | (sampled & (deviations > MOVING_STD_G).any(axis=0))
    for deviation, step in zip(deviations, steps, strict=True):
        for limit_g, signs, needed in (
            (CONSTANT_G, moving, MIN_MOVING_EPOCHS),
            (STEADY_G, turning, MIN_TURNS),
        ):
            starts, stops = true_runs(deviation < limit_g, step > limit_g)
            found = ((stops - starts) * epoch_s >= MIN_STUCK_S) & (
                sums_in(signs, starts + 1, stops) >= needed
            )
            stuck |= mask_of(starts[found], stops[found], len(stuck))
    return stuck


def _turning(table: pd.DataFrame, starts: Indices, count: Indices) -> Mask:
    """The minutes in which the device changed its orientation. `starts` are their first rows."""
    means = np.add.reduceat(_axes(table, "mean"), starts, axis=1) / count
    angle = table["angle_z"].to_numpy()
    swing = np.maximum.reduceat(angle, starts) - np.minimum.reduceat(angle, starts)
    change = np.sqrt((np.diff(means, prepend=means[:, :1]) ** 2).sum(axis=0))
    return (change > NEW_ORIENTATION_G) | (swing > ARM_SWING_DEGREES)


def _off_wrist(turning: Mask, still: Mask) -> tuple[Indices, Indices]:
    """Starts and stops, in recorded minutes, of the periods that `suspect_wear` describes."""
    starts, stops = true_runs(~turning)
    length = stops - starts
    mostly_still = 2 * sums_in(still, starts, stops) > length
    fixed = length >= np.where(mostly_still, FIXED_STILL_MINUTES, FIXED_MINUTES)
    chosen = fixed | (~mostly_still & (length >= VIBRATING_MINUTES))
    window = np.ones(HANDLED_WINDOW_MINUTES)
    on_wrist = 2 * np.convolve(turning, window)[len(window) // 2 :][: len(turning)] > len(window)
    # Periods are joined only if no waking wear lies between them.
    wear_so_far = np.cumsum(on_wrist)[(starts + stops) // 2]
    periods = [(np.zeros(0, np.intp), np.zeros(0, np.intp))]
    for group in np.unique(wear_so_far[fixed]):
        members = chosen & (wear_so_far == group)
        periods.append(joined(starts[members], stops[members], JOINED_MINUTES))
    first, last = np.concatenate(periods, axis=1)
    has_fixed = np.searchsorted(starts[fixed], first) < np.searchsorted(starts[fixed], last)
    return first[has_fixed], last[has_fixed]


def suspect_wear(table: pd.DataFrame, slots: Times, epoch_s: int, still: Mask, worn: Mask) -> Mask:
    """The `worn` epochs of a device that lay on a table or travelled in a parcel.

    Knocks and vibration end a run of stillness, but they do not turn the device over, as even a sleeping
    wrist does. So a period is suspect if the orientation stays the same for three hours that are mostly
    `still`, or for ten hours of any kind. It takes in other such periods, and vibration in one orientation,
    that lie within three hours of it with no waking wear in between.
    """
    if not len(table):
        return np.zeros(0, dtype=bool)
    starts, stops = value_runs(slots * epoch_s // 60)
    count = stops - starts
    first, last = _off_wrist(_turning(table, starts, count), 2 * sums_in(still, starts, stops) > count)
    first, last = starts[first], stops[last - 1]
    enough = sums_in(worn, first, last) * epoch_s >= MIN_SUSPECT_MINUTES * 60
    return worn & mask_of(first[enough], last[enough], len(table))
