"""Our steps on the first two days of the reference week against stepcount 3.20.0's, with its test network."""

import json

import numpy as np
import pandas as pd
import pytest
import torch
from planted import written
from support import SHARED, needs_shared

from wristflow.models.base import RawSignal
from wristflow.models.loading import load
from wristflow.models.resnet.engine import Engine
from wristflow.models.steps.importing import import_stepcount
from wristflow.models.steps.network import read_step_network
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.steps import StepSettings
from wristflow.settings.summaries import SummarySettings
from wristflow.signal.stage import make_epochs, open_for_engine
from wristflow.signal.step_records import StepFacts, Steps
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise

pytestmark = needs_shared

PEER = SHARED / "peers" / "steps"
TWO_DAYS_BYTES = 72_770_560


def theirs(name):
    return pd.read_csv(PEER / f"twodays-stepcount-{name}.csv.gz")


def test_the_logits_and_the_peaks_of_given_windows(tmp_path):
    card = import_stepcount(PEER / "stepcount-format-test-model.joblib.lzma", tmp_path)
    engine = Engine(read_step_network(tmp_path, card), torch.device("cpu"), torch.float32)
    given = np.load(PEER / "stepcount-format-test-logits.npz")
    np.testing.assert_allclose(engine.logits(torch.from_numpy(given["windows"])), given["logits"], atol=0.001)
    given = np.load(PEER / "twodays-stepcount-windows.npz")
    assert load(tmp_path).peaks(given["windows"].transpose(0, 2, 1), 30).tolist() == given["steps"].tolist()


def test_two_days_from_the_raw_file(week, tmp_path, monkeypatch):
    """To save time, the network labels the first six hours only. The benchmark has it label both days."""
    path, counts = tmp_path / "twodays.cwa", theirs("Steps")["Steps"]
    with week.open("rb") as file:
        path.write_bytes(file.read(TWO_DAYS_BYTES))
    import_stepcount(PEER / "stepcount-format-test-model.joblib.lzma", tmp_path / "model")
    model = load(tmp_path / "model", PredictionSettings(device="cpu"))
    epochs = make_epochs(path, ReadingSettings(), EpochSettings())

    def count(**reading):
        recording = open_for_engine(path, StepSettings().reading(ReadingSettings(**reading)), EpochSettings())
        return model.count(RawSignal(recording, epochs.facts.calibration))

    def summary_of(steps):
        return summarise(epochs, None, SummarySettings(), Context(path.name), steps)

    ours = written(summary_of(count(end="2014-05-07T16:00:00")).write_timeseries)["Steps"].dropna()
    assert len(ours) == 720 and ours.sum() == pytest.approx(counts[:2160].sum(), rel=0.005)
    assert np.mean(ours == counts[:2160].to_numpy().reshape(-1, 3).sum(axis=1)) > 0.99

    monkeypatch.setattr(model, "is_walking", lambda windows, rate_hz: np.zeros(len(windows), bool))
    steps = Steps(count().table.assign(walking=counts > 0), StepFacts("their labels", 10, 4))
    info = json.loads((PEER / "twodays-stepcount-Info.json").read_text())
    values = summary_of(steps).values
    assert info.keys() - values.keys() == set()
    for key, expected in info.items():
        limits = {"TotalSteps": {"rel": 0.005}, "Cadence": {"abs": 1}, "ENMO": {"rel": 0.005, "abs": 0.1}}
        for limit in (limit for start, limit in limits.items() if key.startswith(start)):
            assert values[key] == (None if np.isnan(expected) else pytest.approx(expected, **limit)), key

    # From stepcount's own counts, everything else must be the same.
    summary = summary_of(Steps(steps.table.assign(peaks=counts, walking=1), StepFacts("theirs", 10, 4)))
    for key, expected in info.items():
        if key.startswith(("Steps", "Total", "Walking", "Cadence")):
            assert summary.values[key] == (None if expected != expected else pytest.approx(expected)), key
    for word in ("", "Adjusted"):
        daily = theirs(f"Daily{word}").filter(regex="^(Steps|Walk|Cadence)")
        names = [
            name if "Cadence" in name else name.replace("(", f"{word}(") if "(" in name else name + word
            for name in daily
        ]
        pd.testing.assert_frame_equal(
            summary.daily[names].set_axis(daily.columns, axis=1), daily, check_dtype=False
        )
    ours, bouts = written(summary.write_bouts), theirs("Bouts").drop(columns="Filename")
    enmo = ["ENMO(mg)", "ENMOMed(mg)"]
    pd.testing.assert_frame_equal(
        ours.drop(columns=enmo), bouts.drop(columns=enmo), check_dtype=False, atol=0.001
    )
    pd.testing.assert_frame_equal(ours[enmo], bouts[enmo], rtol=0.005)
