"""The arm's posture, measured against how it hangs when the same person walks.

Standing still and sitting still differ at the wrist only in where gravity points, and that depends on
the maker's axes, the arm, and which way up the device is. Walking shows which way is down for a hanging
arm, and is recognised without labels. It is looked for nearby first, as a device can be put back on
the other way round.
"""

import numpy as np
from numpy.typing import NDArray

from wristflow.models.paris.motion import NOISE_G2, Motion, unit, variance_along

WALKING_BOUNCE_G = (0.08, 0.6)
WALKING_RHYTHM = 0.5
MAX_SWAY = 1.8  # in walking, the axes together vary at most this many times as much as the magnitude
MIN_WALKING_S = 15.0
NEARBY_S = 7200.0  # walking this far away in time gets half the weight
STEP_S = 600.0  # the direction is found anew this often
CONCENTRATION = 15.0  # of the kernel on the sphere: about 15 degrees wide
CANDIDATES = 400


def walking_weight(motion: Motion) -> NDArray[np.floating]:
    """1 for each segment that looks like walking with a hanging arm, and 0 for the others."""
    sway_g = np.sqrt(np.trace(motion.covariance, axis1=1, axis2=2))
    low, high = WALKING_BOUNCE_G
    likely = (motion.bounce_g > low) & (motion.bounce_g < high) & (motion.rhythm > WALKING_RHYTHM)
    return (likely & (sway_g < MAX_SWAY * motion.bounce_g)).astype(float)


def hanging_direction(
    motion: Motion, start_s: NDArray[np.float64], duration_s: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """For each segment, the commonest direction of gravity in nearby walking; None without walking."""
    weight = walking_weight(motion) * duration_s
    if weight.sum() < MIN_WALKING_S:
        return None
    walking = np.flatnonzero(weight)
    direction, time_s = unit(motion.gravity_g[walking]), start_s[walking]
    steps, step_of = np.unique(start_s // STEP_S, return_inverse=True)
    modes = [
        _mode(direction, weight[walking] / (1 + ((time_s - (step + 0.5) * STEP_S) / NEARBY_S) ** 2))
        for step in steps
    ]
    return np.array(modes)[step_of]


def _mode(direction: NDArray[np.floating], weight: NDArray[np.floating]) -> NDArray[np.floating]:
    """The mode of weighted directions, found by mean shift from the one with the highest density."""
    heaviest = np.argsort(-weight, kind="stable")[:CANDIDATES]
    direction, weight = direction[heaviest], weight[heaviest]
    mode = direction[(np.exp(CONCENTRATION * (direction @ direction.T - 1)) @ weight).argmax()]
    for _ in range(5):
        mode = unit((weight * np.exp(CONCENTRATION * (direction @ mode - 1))) @ direction)
    return mode


def posture_features(motion: Motion, hanging: NDArray[np.float64]) -> NDArray[np.float32]:
    """The cosine of the arm's angle from hanging, and the share of its movement that is along it."""
    along = variance_along(motion.covariance, hanging)
    total = np.trace(motion.covariance, axis1=1, axis2=2)
    cosine = (unit(motion.gravity_g) * hanging).sum(axis=1)
    return np.column_stack([cosine, (along + NOISE_G2 / 3) / (total + NOISE_G2)]).astype(np.float32)
