"""Counts that are never negative, because 0 g is stored as the middle of their range."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.tables.head import Head

Samples = NDArray[np.floating]  # (3, n), other than 0,0,0


class Scale(NamedTuple):
    zero: float
    per_g: float


#: activPAL's 8 bits for 2 g, and 10 bits for 4 g.
_KNOWN = (Scale(127, 64), Scale(512, 128))
_MAX_ROWS = 1 << 23  # Signed values show a minus sign long before this, unless the device never moves.
_KEPT_ROWS = 1 << 11  # of each batch
_MIN_ROWS = 100
_MAX_ERROR_G = 0.15  # The median sample is this near to 1 g even in brisk walking.
_MAX_SIZE_G = 1.55


def never_negative(batches: Iterator[Samples]) -> Samples | None:
    """Some samples from all through a table, or None if any value is below zero."""
    kept, total = [], 0
    for xyz in batches:
        if (xyz < 0).any():
            return None
        kept.append(xyz[:, :: xyz.shape[1] // _KEPT_ROWS + 1].astype(np.float64))
        if (total := total + xyz.shape[1]) > _MAX_ROWS:
            break
    return np.concatenate(kept, axis=1)


def scale(head: Head, xyz: Samples, per_g: float | None, stated: bool) -> Scale | None:
    """The scale of samples that are never negative, or None if they are signed values after all.

    `per_g` is what they would be read by as signed values, which the user may have `stated`. Unsigned
    counts on a scale that is not known are refused.
    """
    signed_error = _error_g(xyz, Scale(0, per_g)) if per_g else np.inf
    if (xyz == np.rint(xyz)).all():
        for known in _KNOWN:
            possible = xyz.max() <= 2 * known.zero + 1 and (not stated or known.per_g == per_g)
            if possible and _error_g(xyz, known) < min(_MAX_ERROR_G, signed_error / 2):
                return known
    sphere = _sphere(xyz)
    off_centre = sphere is not None and sphere.zero > sphere.per_g and _error_g(xyz, sphere) < signed_error
    too_large = (
        stated
        and per_g
        and xyz.shape[1] >= _MIN_ROWS
        and np.median(np.linalg.norm(xyz, axis=0)) > _MAX_SIZE_G * per_g
    )
    if off_centre or too_large:
        guess = f" (about {sphere.zero:.4g} and {sphere.per_g:.3g})" if sphere and off_centre else ""
        raise head.error(
            "x, y and z are never negative, so 0 g does not seem to be stored as 0; set reading.zero_count "
            f"to what they read at 0 g, and reading.units to the counts in 1 g{guess}"
        )
    return None


def _error_g(xyz: Samples, by: Scale) -> float:
    return float(np.median(np.abs(np.linalg.norm(xyz - by.zero, axis=0) / by.per_g - 1)))


def _sphere(xyz: Samples) -> Scale | None:
    """The sphere that the samples lie on, with the same zero on each axis, if they cover enough of it."""
    total = xyz.sum(axis=0)
    if xyz.shape[1] < _MIN_ROWS or total.std() < 0.02 * total.mean():
        return None
    zero = float(np.polyfit(total, (xyz**2).sum(axis=0), 1)[0] / 2)
    radius = float(np.median(np.linalg.norm(xyz - zero, axis=0)))
    covered = radius > 0 and total.std() > 0.2 * radius
    return Scale(zero, radius) if covered and _error_g(xyz, Scale(zero, radius)) < _MAX_ERROR_G else None
