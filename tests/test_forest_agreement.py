"""`protocol: accelerometer` with the stand-in forest, on the reference week, against accelerometer 7.5.0.

`pytest tests/test_forest_agreement.py -rP` prints the figures.
"""

import json
import re

import pandas as pd
import pytest
from planted import WALMSLEY, written
from support import SHARED

from wristflow.models.base import RawSignal
from wristflow.models.importing import import_model
from wristflow.models.loading import load
from wristflow.settings.config import Config
from wristflow.signal.stage import make_epochs, open_for_engine
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise

PEER = SHARED / "peers" / "forest"
CUT_POINTS = ("CpSB", "CpLPA", "CpMPA", "CpVPA", "CpMVPA")
SHARE = f"({'|'.join((*WALMSLEY, *CUT_POINTS))})"

#: The most by which keys may differ. The first pattern that matches holds.
LIMITS = {
    rf"{SHARE}-(overall|week\w*)-(avg|sd)": 0.002,
    r"MET-(overall|week\w*)-(avg|sd)": 0.005,
    rf"{SHARE}-\w{{3}}-avg": 0.005,
    r"MET-\w{3}-avg": 0.015,
    rf"day\d-recorded-{SHARE}.*": 0.12,
    r"acc-overall-avg": 0.1,
    r"(non)?[wW]earTime-overall\(days\)": 0.0005,
}


def test_the_week_s_behaviours_and_summary_are_accelerometer_s(week, tmp_path):
    import_model(PEER / "accelerometer-format-test-model.tar", tmp_path)
    config = Config(protocol="accelerometer")
    epochs = make_epochs(week, config.reading, config.epochs)
    raw = RawSignal(open_for_engine(week, config.reading, config.epochs), epochs.facts.calibration)
    context = Context(week.name, week.stat().st_size, config.timezone)
    summary = summarise(epochs, load(tmp_path).predict(raw), config.summaries, context)

    theirs, ours = pd.read_csv(PEER / "week-forest-timeSeries.csv.gz"), written(summary.write_timeseries)
    assert set(theirs) <= set(ours) and ours["time"].str[:19].equals(theirs["time"].str[:19])
    ours = ours.mask(ours["imputed"] != 0)
    for name, columns in {"labels": list(WALMSLEY), "cut-points": list(CUT_POINTS), "METs": ["MET"]}.items():
        equal = ours[columns].fillna(-1).eq(theirs[columns].fillna(-1)).all(axis=1)
        print(f"{name}: {(~equal).sum()} of {len(equal)} rows differ")
        assert equal.mean() >= 0.998

    reference = json.loads((PEER / "week-forest-summary.json").read_text())
    assert [key for key in reference if summary.values.get(key) is None] == []
    for pattern, limit in LIMITS.items():
        keys = list(filter(re.compile(pattern).fullmatch, reference))
        print(f"{max(abs(summary.values[key] - reference[key]) for key in keys):.2g} of {limit}: {pattern}")
        assert {key: summary.values[key] for key in keys} == pytest.approx(
            {key: reference[key] for key in keys}, abs=limit
        )
