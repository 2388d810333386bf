"""The unit of a table's x, y and z, from the size of gravity in it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.tables import unsigned
from wristflow.devices.tables.columns import PER_G
from wristflow.devices.tables.head import Head

#: The median size of samples that is taken for gravity, in g. Running raises it. 16 counts to a g are out.
_GRAVITY_G = (0.7, 1.55)
_STEADY_SAMPLES = 64
_MIN_STEADY_SHARE = 0.25


class Unit(NamedTuple):
    """A value in g is (written - zero) / per_g."""

    per_g: float
    zero: float = 0
    notes: Sequence[str] = ()
    range_g: float | None = None  # where the unit shows it


def unit_of(
    head: Head,
    xyz: NDArray[np.float32],
    given: str | float | None,
    zero: float | None,
    batches: Callable[[], Iterator[NDArray[np.float32]]],
) -> Unit:
    """`xyz` is the first samples other than 0,0,0. If none is negative, `batches` gives the rest."""
    if zero is None and xyz.min() >= 0 and (spread := unsigned.never_negative(batches())) is not None:
        named = given or _gravity(xyz)[1]
        signed = PER_G[named] if isinstance(named, str) else named
        if scale := unsigned.scale(head, spread, signed, stated=given is not None):
            note = (
                f"x, y and z are never negative, so they were taken as counts like activPAL's: {scale.zero} "
                f"is 0 g, and {scale.per_g} more is 1 g. If not, set reading.zero_count and reading.units."
            )
            return Unit(scale.per_g, scale.zero, [note], float(round(scale.zero / scale.per_g)))
    one, notes = per_g(head, xyz - np.float32(zero or 0), given)
    return Unit(one, zero or 0, notes)


def per_g(head: Head, xyz: NDArray[np.float32], given: str | float | None) -> tuple[float, list[str]]:
    """What the table writes for 1 g, and notes. `xyz` is some samples other than 0,0,0.

    A column's name is no guide: mHealth files say metres per second squared, and hold g.
    """
    size, shown = _gravity(xyz)
    if isinstance(given, str) and shown not in (None, given):
        raise head.error(f"reading.units is {given}, but gravity reads {size:.3g}, as it does in {shown}")
    if given:
        return PER_G[given] if isinstance(given, str) else given, []
    if shown is None:
        raise head.error(
            f"the unit of x, y and z cannot be told: samples have a size of about {size:.3g}, which is not "
            "gravity in g, m/s2 or mg. Check that they are raw acceleration with gravity left in, and set "
            "reading.units to a unit or to the counts in 1 g, with reading.zero_count if 0 g is not 0"
        )
    return PER_G[shown], [] if shown == "g" else [
        f"Gravity reads {size:.4g}, so x, y and z were taken as {shown}."
    ]


def _gravity(xyz: NDArray[np.float32]) -> tuple[float, str | None]:
    """The samples' median size, and the unit in which that is gravity."""
    sizes = np.linalg.norm(xyz.astype(np.float64), axis=0)
    size = float(np.median(sizes))
    shown = next((unit for unit, one in PER_G.items() if is_gravity(size / one)), None)
    return size, shown if shown and _has_gravity(xyz, sizes) else None


def is_gravity(size_g: float) -> bool:
    return _GRAVITY_G[0] < size_g < _GRAVITY_G[1]


def _has_gravity(xyz: NDArray[np.float32], sizes: NDArray[np.float64]) -> bool:
    """Movement alone can be as large as gravity, but it averages away and its size is not steady."""
    low, middle, high = np.quantile(sizes, [0.25, 0.5, 0.75])
    whole = xyz.shape[1] // _STEADY_SAMPLES * _STEADY_SAMPLES
    if high - low < _MIN_STEADY_SHARE * middle or not whole:
        return True
    means = xyz[:, :whole].reshape(3, -1, _STEADY_SAMPLES).mean(axis=2, dtype=np.float64)
    return bool(np.median(np.linalg.norm(means, axis=0)) > _MIN_STEADY_SHARE * middle)
