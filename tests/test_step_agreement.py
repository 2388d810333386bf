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


def test_two_days_from_the_raw_file(week, tmp_path):
    path = tmp_path / "twodays.cwa"
    with week.open("rb") as file:
        path.write_bytes(file.read(TWO_DAYS_BYTES))
    import_stepcount(PEER / "stepcount-format-test-model.joblib.lzma", tmp_path / "model")
    reading, settings = ReadingSettings.of("actinet"), EpochSettings.of("actinet")
    epochs = make_epochs(path, reading, settings)
    source = RawSignal(open_for_engine(path, reading, settings), epochs.facts.calibration)
    steps = load(tmp_path / "model", PredictionSettings(device="cpu")).count(source)
    info = json.loads((PEER / "twodays-stepcount-Info.json").read_text())

    def summary_of(steps):
        return summarise(epochs, None, SummarySettings.of("actinet"), Context(path.name), steps)

    values = summary_of(steps).values
    assert info.keys() - values.keys() == set()
    for key, expected in info.items():
        limits = {"TotalSteps": {"rel": 0.005}, "Cadence": {"abs": 1}, "ENMO": {"rel": 0.005}}
        for limit in (limit for start, limit in limits.items() if key.startswith(start)):
            assert values[key] == (None if np.isnan(expected) else pytest.approx(expected, **limit)), key
    print(
        *(f"{key}: {values[key]} and {info[key]}" for key in info if key.startswith("TotalSteps")), sep="\n"
    )

    # From stepcount's own counts, everything else must be the same.
    counts = theirs("Steps")["Steps"]
    assert len(counts) == len(steps.table)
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
