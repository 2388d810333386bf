"""The quality cascade of published UK Biobank analyses."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wristflow.settings.cohort import CohortSettings
from wristflow.summary.flags import STUCK, SUSPECT

FAILED = "failed"
POOR_CALIBRATION = "poor calibration"
CLIPPED = "clipped readings"
POOR_WEAR = "poor wear time"
IMPLAUSIBLE = "implausible acceleration"
STUCK_AXIS = "stuck axis"
SUSPECT_WEAR = "suspect wear"


class Step(NamedTuple):
    reason: str
    criterion: str
    excluded: int
    remaining: int


def numbers(table: pa.Table, name: str) -> np.ndarray:
    """A summary column as floats. It is all NaN where no recording has that value."""
    if name not in table.column_names:
        return np.full(table.num_rows, np.nan)
    return table[name].cast(pa.float64()).to_numpy()


def _clipped_percent(summary: pa.Table) -> np.ndarray:
    clips = np.fmax(numbers(summary, "clipsBeforeCalibration"), numbers(summary, "clipsAfterCalibration"))
    return 100 * clips / np.maximum(numbers(summary, "totalReads"), 1)


def _optional_limits(settings: CohortSettings) -> list[tuple[str, str, float]]:
    """The reason, summary column and limit in minutes of each further step that the settings ask for."""
    limits = (
        (STUCK_AXIS, STUCK, settings.max_stuck_axis_minutes),
        (SUSPECT_WEAR, SUSPECT, settings.max_suspect_wear_minutes),
    )
    return [(reason, column, limit) for reason, column, limit in limits if limit is not None]


def first_reasons(summary: pa.Table, settings: CohortSettings) -> pa.Array:
    """The first step that excludes each recording, or null. A quality that is unknown is not good."""
    mean_mg = numbers(summary, "acc-overall-avg")
    steps = {
        POOR_CALIBRATION: numbers(summary, "quality-goodCalibration") != 1,
        CLIPPED: _clipped_percent(summary) > settings.max_clipped_percent,
        POOR_WEAR: (numbers(summary, "quality-goodWearTime") != 1) | np.isnan(mean_mg),
        IMPLAUSIBLE: mean_mg >= settings.max_mean_acc_mg,
    }
    steps |= {
        reason: numbers(summary, column) > limit for reason, column, limit in _optional_limits(settings)
    }
    reasons = np.select(list(steps.values()), list(steps), "")
    return pa.array(reasons, pa.string(), mask=reasons == "")


def cascade(
    total: int, counts: Mapping[str, int], settings: CohortSettings, min_wear_hours: float
) -> list[Step]:
    """From all recordings down to those fit for analysis, given how many each reason was the first for."""
    criteria = {
        FAILED: "Could not be processed: see status.csv",
        POOR_CALIBRATION: "Could not be calibrated (field 90016)",
        CLIPPED: f"Over {settings.max_clipped_percent:g}% of readings clipped, before or after calibration",
        POOR_WEAR: f"Under {min_wear_hours:g} hours of wear, or an hour of the day never worn (field 90015)",
        IMPLAUSIBLE: f"Mean acceleration of {settings.max_mean_acc_mg:g} mg or more",
    }
    for reason, column, limit in _optional_limits(settings):
        criteria[reason] = f"{reason.capitalize()} for over {limit:g} minutes ({column})"
    steps = [Step("", "All recordings", 0, total)]
    for reason, criterion in criteria.items():
        excluded = counts.get(reason, 0)
        steps.append(Step(reason, criterion, excluded, steps[-1].remaining - excluded))
    return steps
