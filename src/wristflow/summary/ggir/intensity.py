"""What several parts report of a stretch of acceleration: its gradient, and its extremes."""

from typing import NamedTuple

import numpy as np

from wristflow.summary.ggir.names import GRADIENT_PARTS
from wristflow.summary.ggir.series import HOUR, MINUTE, Row
from wristflow.summary.intensity import GRADIENT_EDGES_MG, gradient_fit
from wristflow.summary.rhythm import moving_mean
from wristflow.summary.tracks import Floats


class Extreme(NamedTuple):
    kind: str  # L for the least active window, M for the most active
    start: int
    mean_mg: float


def minutes_between(acc: Floats, edges_mg: tuple[float, ...] | Floats) -> Floats:
    """Minutes from each edge up to, but not including, the next."""
    bins = np.searchsorted(edges_mg, acc, side="right")
    return np.bincount(bins, minlength=len(edges_mg) + 1)[1:-1] / MINUTE


def gradient(acc: Floats, name: str) -> Row:
    """The intensity gradient's three values, under `name` with its `{}` filled in."""
    fit = gradient_fit(minutes_between(acc, GRADIENT_EDGES_MG))
    return {name.format(part): value for part, value in zip(GRADIENT_PARTS, fit, strict=True)} if fit else {}


def extremes(acc: Floats, hours: float, step_minutes: int, last_start: int | None = None) -> list[Extreme]:
    """The least and most active windows among those that start at whole steps; none if none fits."""
    length, step = round(hours * HOUR), step_minutes * MINUTE
    last_start = len(acc) - length if last_start is None else min(last_start, len(acc) - length)
    if last_start < 0:
        return []
    means = moving_mean(acc, length)[: last_start + 1 : step]
    return [
        Extreme(kind, int(at) * step, means[at])
        for kind, at in (("L", means.argmin()), ("M", means.argmax()))
    ]


def extreme_hour(kind: str, clock_hour: float) -> float:
    """A least active window that starts before noon is timed from the midnight before that."""
    return clock_hour + 24 if kind == "L" and clock_hour < 12 else clock_hour
