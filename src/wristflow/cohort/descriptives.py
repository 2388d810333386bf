"""The included recordings by age band and sex."""

import bisect
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wristflow.settings.cohort import CohortSettings

ALL, UNKNOWN = "all", "unknown"

_OLDEST_YEARS = 125  # beyond this, and below 0, a number is a code for a missing age
_SEXES = {
    **dict.fromkeys(("f", "female", "woman"), "female"),
    **dict.fromkeys(("m", "male", "man"), "male"),
    **dict.fromkeys(("", "na", "n/a", "nan", "."), UNKNOWN),
}


class Description(NamedTuple):
    age_band: str
    sex: str
    measure: str
    n: int
    mean: float | None = None
    sd: float | None = None
    q1: float | None = None
    median: float | None = None
    q3: float | None = None


def describe(
    measures: Mapping[str, np.ndarray], covariates: Mapping[str, Sequence[str]], settings: CohortSettings
) -> list[Description]:
    """Each measure in each group that has anyone in it, and over all ages and all sexes."""
    size = len(next(iter(measures.values())))
    everyone = {ALL: np.ones(size, bool)}
    by_name = {name.casefold(): values for name, values in covariates.items()}
    ages, sexes = (by_name.get(name.casefold(), ()) for name in (settings.age_column, settings.sex_column))
    bands = everyone | _age_bands(ages, settings.age_breaks_years)
    groups = everyone | _sexes(sexes)
    return [
        Description(band, sex, measure, *statistics(values[members]))
        for (band, in_band), (sex, of_sex) in itertools.product(bands.items(), groups.items())
        if (members := in_band & of_sex).any() or band == sex == ALL
        for measure, values in measures.items()
    ]


def statistics(values: np.ndarray) -> tuple:
    """n, mean, standard deviation and quartiles of the values that are not missing, as far as they exist."""
    values = values[~np.isnan(values)]
    if not len(values):
        return (0,)
    sd = float(values.std(ddof=1)) if len(values) > 1 else None
    return len(values), float(values.mean()), sd, *np.percentile(values, (25, 50, 75)).tolist()


def _age_bands(ages: Sequence[str], breaks: Sequence[int]) -> dict[str, np.ndarray]:
    inner = [f"{low} to {high - 1}" for low, high in itertools.pairwise(breaks)]
    names = [f"under {breaks[0]}", *inner, f"{breaks[-1]} and over", UNKNOWN]

    def band(written: str) -> int:
        try:
            age = float(written)
        except ValueError:
            return names.index(UNKNOWN)
        return bisect.bisect(breaks, age) if 0 <= age <= _OLDEST_YEARS else names.index(UNKNOWN)

    bands = np.array([band(age) for age in ages], int)
    return {names[index]: bands == index for index in np.unique(bands)}


def _sexes(written: Sequence[str]) -> dict[str, np.ndarray]:
    """Words are merged whatever their case. Codes such as 0 and 1 differ between studies, so they stay."""
    sexes = np.array([_SEXES.get(sex.casefold(), sex.casefold()) for sex in written], object)
    return {sex: sexes == sex for sex in sorted(set(sexes), key=lambda sex: (sex == UNKNOWN, sex))}
