"""How well one field of a run agrees with the same field of a published table."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wristflow.settings.compare import CompareSettings

PASS, FAIL = "pass", "fail"

_LIMIT_SDS = 1.96  # 95% limits of agreement, as Bland and Altman define them
_ROUNDINGS = range(2, 7)  # decimals; UK Biobank publishes as few as 2
_FLOAT_SLACK = 1e-12
_PERIOD_ACC = re.compile(r"acc-(hourOfDay-\d+|mon|tue|wed|thu|fri|sat|sun|week|weekday|weekend)-avg")
_STEPS = re.compile(r"(TotalSteps|StepsDayAvg)(Adjusted)?")
_CADENCE = re.compile(r"Cadence(Peak\d+|95th)(Adjusted)?\(steps/min\)")


@dataclass(frozen=True)
class Tolerance:
    size: float
    percent: bool = False  # of the published value; otherwise in the field's unit

    def around(self, published: np.ndarray) -> np.ndarray:
        """The allowed difference from each published value: the tolerance plus its rounding error."""
        allowed = self.size / 100 * np.abs(published) if self.percent else self.size
        return allowed + _rounding(published) + _FLOAT_SLACK * np.abs(published)

    def __str__(self) -> str:
        return f"{self.size:g}{'%' if self.percent else ''}"


class Pair(NamedTuple):
    """One field's values for the matched recordings; NaN where missing."""

    key: str
    published_as: str
    run: np.ndarray
    published: np.ndarray


class Agreement(NamedTuple):
    """Differences are the run's value minus the published one."""

    field: str
    published_as: str
    n: int
    missing: int
    bias: float | None
    lower_limit: float | None
    upper_limit: float | None
    icc: float | None
    largest_difference: float | None
    tolerance: str = ""
    beyond: int | None = None
    verdict: str = ""


def tolerance_of(key: str, behaviours: Sequence[str], settings: CompareSettings) -> Tolerance | None:
    named = [size for pattern, size in settings.fields.items() if fnmatch.fnmatchcase(key, pattern)]
    if named:
        size = named[0]
    elif key == "acc-overall-avg":
        return None if settings.mean_acc_percent is None else Tolerance(settings.mean_acc_percent, True)
    elif _STEPS.fullmatch(key):
        return None if settings.steps_percent is None else Tolerance(settings.steps_percent, True)
    elif _CADENCE.fullmatch(key):
        size = settings.cadence_steps_per_minute
    elif _PERIOD_ACC.fullmatch(key):
        size = settings.period_acc_mg
    elif key.casefold() == "weartime-overall(days)" or key == "WearTime(days)":
        size = settings.wear_days
    elif key.removesuffix("-avg").removesuffix("-crude").removesuffix("-overall") in behaviours:
        size = settings.behaviour_share
    else:
        size = None
    return None if size is None else Tolerance(size)


def agreement(key: str, published_as: str, run: np.ndarray, published: np.ndarray) -> Agreement:
    """The statistics of paired values. NaN is missing."""
    missing = int((np.isnan(run) & ~np.isnan(published)).sum())
    both = ~np.isnan(run - published)
    run, published = run[both], published[both]
    difference = run - published
    if not len(difference):
        return Agreement(key, published_as, 0, missing, None, None, None, None, None)
    bias, largest = float(difference.mean()), float(difference[np.abs(difference).argmax()])
    if len(difference) == 1:
        return Agreement(key, published_as, 1, missing, bias, None, None, None, largest)
    reach = _LIMIT_SDS * float(difference.std(ddof=1))
    return Agreement(
        key, published_as, len(run), missing, bias, bias - reach, bias + reach, icc(run, published), largest
    )


def icc(first: np.ndarray, second: np.ndarray) -> float | None:
    """The intraclass correlation for absolute agreement of single measures, ICC(2,1), of two raters."""
    n, difference = len(first), first - second
    between_rows = (first + second).var(ddof=1) / 2
    between_raters = n * difference.mean() ** 2 / 2
    residual = difference.var(ddof=1) / 2
    total = between_rows + residual + 2 * (between_raters - residual) / n
    varies = np.ptp(first) or np.ptp(second)
    return float((between_rows - residual) / total) if varies and total > 0 else None


def excess(run: np.ndarray, published: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """Each difference as a multiple of what is allowed. A published value that the run lacks is infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        multiple = np.where(run == published, 0, np.abs(run - published) / tolerance.around(published))
    return np.where(np.isnan(published), 0, np.where(np.isnan(run), np.inf, multiple))


def judged(
    row: Agreement, run: np.ndarray, published: np.ndarray, tolerance: Tolerance, min_within_percent: float
) -> Agreement:
    """The statistics with a verdict. Both the recordings and the bias must be within the tolerance."""
    beyond = int((excess(run, published, tolerance) > 1).sum())
    enough = 100 * beyond <= (100 - min_within_percent) * (row.n + row.missing)
    # A tolerance of zero asks for equal values, and the share of unequal ones is then all that counts.
    unbiased = not tolerance.size or abs(row.bias or 0) <= np.nanmean(tolerance.around(published))
    return row._replace(
        tolerance=str(tolerance), beyond=beyond, verdict=PASS if enough and unbiased else FAIL
    )


def _rounding(published: np.ndarray) -> float:
    """Half a unit of the last decimal that any value has; zero for values that were not rounded."""
    values = published[~np.isnan(published)]
    for decimals in _ROUNDINGS:
        if np.array_equal(values, values.round(decimals)):
            return 0.5 * 10.0**-decimals * (1 + 1e-6)
    return 0.0
