"""The tables that wristflow 0.1.0 made."""

import numpy as np
import pandas as pd
from support import ROOT

GOLDEN = ROOT / "tests" / "golden"


def changed_cells(outdir, name):
    """For each column of the golden tables `name` that `outdir` lacks or differs in, the ids concerned."""
    changed = {}
    for table in ("summary", "daily"):
        new = pd.read_parquet(outdir / "cohort" / f"{table}.parquet")
        texts = {column: str for column in new if not pd.api.types.is_numeric_dtype(new[column])}
        old = pd.read_csv(GOLDEN / "0.1.0" / f"{name}-{table}.csv", dtype=texts)
        assert list(new["id"]) == list(old["id"])
        for column in old.columns.drop(["notes", "ActiNetVersion"], errors="ignore"):
            if column not in new:
                same = np.zeros(len(old), bool)
            elif column in texts:
                same = new[column].astype("string").fillna("").to_numpy() == old[column].fillna("").to_numpy()
            else:
                same = np.isclose(
                    new[column].astype(float), old[column], rtol=1e-4, atol=1e-6, equal_nan=True
                )
            if not same.all():
                changed[column] = sorted(set(old["id"][~same]))
    return changed
