"""Each epoch's class in GGIR's part 5: sleep, waking at night, and waking time in and out of bouts."""

from dataclasses import dataclass

import numpy as np

from wristflow.settings.ggir import TimeUseSettings
from wristflow.signal.bouts import bouts_with_breaks
from wristflow.signal.runs import Indices, Mask
from wristflow.summary.ggir import names
from wristflow.summary.ggir.nights import Night
from wristflow.summary.ggir.series import MINUTE, Series

SLEEP, FIRST_NIGHT_WAKING, FIRST_UNBOUTED, FIRST_BOUT = 0, 1, 5, 9  # see `names.class_names`
INACTIVE, LIGHT, MVPA = 0, 1, 2
_BEHAVIOURS = {"IN": INACTIVE, "LIG": LIGHT, "MVPA": MVPA}


@dataclass(frozen=True)
class Classes:
    sleep_period: Mask
    intensity: Indices  # by acceleration alone, as an index into `names.INTENSITIES`
    number: Indices  # an index into `names.class_names`
    behaviour: Indices  # INACTIVE, LIGHT or MVPA by class, so that a break belongs to its bout
    bouts: dict[str, Mask]  # each kind's bouts as they were found, before a later kind covered any


def classify(
    series: Series, inactive: Mask, nights: list[Night], levels: names.Thresholds, settings: TimeUseSettings
) -> Classes:
    sleep_period = np.zeros(series.grid.length, dtype=bool)
    for night in nights:
        sleep_period[night.onset : night.wakeup] = True
    intensity = np.searchsorted(levels, series.acc, side="right")
    at_night = np.where(inactive, SLEEP, FIRST_NIGHT_WAKING + intensity)
    number = np.where(sleep_period, at_night, FIRST_UNBOUTED + intensity)
    measured = np.minimum(intensity, MVPA)
    behaviour = np.where(number == SLEEP, INACTIVE, measured)
    free, bouts = ~sleep_period, {}
    for own, kind in enumerate(names.bout_kinds(settings), FIRST_BOUT):
        wanted = _BEHAVIOURS[kind.behaviour]
        found = bouts_with_breaks(free & (measured == wanted), round(kind.minutes * MINUTE), kind.share)
        bouts[kind.name] = found = found & ~sleep_period
        number[found], behaviour[found], free[found] = own, wanted, False
    return Classes(sleep_period, intensity, number, behaviour, bouts)
