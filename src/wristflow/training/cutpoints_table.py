"""How closely each one-minute measure follows intensity at each sample rate: Table 1 of Tsanas 2022."""

from collections.abc import Iterable

import pandas as pd
from scipy.stats import spearmanr

from wristflow.errors import ModelError
from wristflow.settings.cutpoints import MEASURES
from wristflow.training.cutpoints import labelled_minutes
from wristflow.training.data import Dataset

RATES_HZ = (100, 50, 25, 10)


def spearman_table(dataset: Dataset, rates_hz: Iterable[int] = RATES_HZ) -> pd.DataFrame:
    """Columns `rate_hz`, `minutes` and each measure's correlation with the labels in order of intensity.

    A rate above that of the slowest subject gets no row.
    """
    slowest_hz = min(subject.rate_hz for subject in dataset.subjects)
    rows = []
    for rate_hz in (rate_hz for rate_hz in rates_hz if rate_hz <= slowest_hz):
        data = labelled_minutes(dataset, rate_hz)
        level = data.level(data.levels("rocam"))
        rho: dict[str, float] = {
            name: float(spearmanr(data.minutes.measure(name), level).statistic) for name in MEASURES
        }
        rows.append({"rate_hz": rate_hz, "minutes": len(level), **rho})
    if not rows:
        raise ModelError(
            f"the data were recorded at {slowest_hz:g} Hz, which is below every rate of the table"
        )
    return pd.DataFrame(rows)
