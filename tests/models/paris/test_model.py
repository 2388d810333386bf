import json
import shutil

import numpy as np
import pandas as pd
import pytest
from movers import RATE_HZ, bout
from support import needs_shared

from wristflow.devices.base import ArrayRecording, Chunk
from wristflow.errors import ModelError
from wristflow.models.base import RawSignal
from wristflow.models.catalogue import folder_of
from wristflow.models.forest import read_tensors, write_tensors
from wristflow.models.loading import load
from wristflow.models.paris.model import NO_WALKING, WEIGHTS_FILE
from wristflow.signal.hmm import smooth
from wristflow.signal.records import Calibration

MODEL = load("paris")
START = pd.Timestamp("2024-03-01 09:00:02")


def day(*labels):
    rng = np.random.default_rng(0)
    return np.vstack([bout(label, 60, rng) for label in labels])


def predict(recording):
    return MODEL.predict(RawSignal(recording, Calibration()))


class Gapped(ArrayRecording):
    """A recording without the samples of its second minute."""

    def chunks(self):
        for chunk in super().chunks():
            keep = (chunk.time_ns - START.value) // (60 * 10**9) != 1
            yield Chunk(chunk.time_ns[keep], np.ascontiguousarray(chunk.xyz[:, keep]), chunk.flags[keep])


def test_the_bundled_model_is_plain_data_with_credit():
    assert {path.suffix for path in folder_of("paris").iterdir()} == {".json", ".safetensors", ".yaml"}
    assert MODEL.labels == ["active", "sedentary", "standing"]
    assert "no sleep class" in MODEL.card.limits
    assert "CC BY 4.0" in MODEL.card.training_data


@pytest.mark.parametrize("axes", [[0, 1, 2], [1, 2, 0]])
def test_it_tells_walking_sitting_and_standing_apart_whichever_way_the_axes_point(axes):
    predictions = predict(ArrayRecording(day(*MODEL.labels)[:, axes], RATE_HZ, START.value))
    assert predictions.table["time"].tolist() == list(pd.date_range(START, periods=36, freq="5s"))
    assert predictions.table[MODEL.labels].sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-5)
    assert smooth(predictions).tolist() == np.repeat([0, 1, 2], 12).tolist()
    assert predictions.labelling.notes == ()


def test_a_gap_gets_no_rows_and_shifts_nothing():
    table = predict(Gapped(day("active", "standing", "sedentary"), RATE_HZ, START.value)).table
    assert (table["time"] - START).dt.seconds.tolist() == [*range(0, 60, 5), *range(120, 180, 5)]
    assert table[MODEL.labels].idxmax(axis=1).tolist() == ["active"] * 12 + ["sedentary"] * 12


def test_a_recording_without_walking_says_so():
    assert predict(ArrayRecording(day("sedentary"), RATE_HZ)).labelling.notes == (NO_WALKING,)


def test_a_rate_below_that_of_the_training_data_is_noted():
    (note,) = predict(ArrayRecording(day("active")[::2], RATE_HZ / 2)).labelling.notes
    assert note == "The rate is 10 Hz, and paris expects at least 20 Hz."


@pytest.mark.parametrize("samples", [1, 19, 45])
def test_a_recording_shorter_than_half_a_step_gives_no_rows(samples):
    table = predict(ArrayRecording(day("active")[:samples], RATE_HZ)).table
    assert (len(table), list(table)) == (0, ["time", *MODEL.labels])


@pytest.mark.parametrize("value", [0, 1, 16])
def test_a_stuck_sensor_is_not_active(value):
    table = predict(ArrayRecording(np.full((1200, 3), value, np.float32), RATE_HZ)).table
    assert len(table) == 12
    assert table["active"].max() < 0.1


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(folder_of("paris"), tmp_path / "model")


@pytest.mark.parametrize(
    "damage",
    [
        lambda tensors: tensors.pop("general/subspace/axes"),
        lambda tensors: tensors.update({"posture/classifier/bias0": np.full(3, np.nan)}),
        lambda tensors: tensors.update({"general/classifier/weight0": np.ones((4, 3))}),
    ],
)
def test_damaged_weights_are_refused_by_name(copy, damage):
    tensors = read_tensors(copy / WEIGHTS_FILE)
    damage(tensors)
    write_tensors(copy / WEIGHTS_FILE, tensors)
    with pytest.raises(ModelError, match=f"{WEIGHTS_FILE}: the weights are damaged"):
        load(copy)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"classifier": "oracle"}, "card.json: parameters.classifier"),
        ({"classifier": "qda"}, "do not fit the card"),
        ({"features": ["base"]}, "other features"),
    ],
)
def test_a_card_that_does_not_fit_the_weights_is_refused(copy, change, message):
    card = json.loads((copy / "card.json").read_text())
    card["parameters"] |= change
    (copy / "card.json").write_text(json.dumps(card))
    with pytest.raises(ModelError, match=message):
        load(copy).predict(RawSignal(ArrayRecording(day("active"), RATE_HZ), Calibration()))


@needs_shared
def test_the_reference_week_gets_time_in_each_type_and_transitions_but_no_sleep(week):
    from wristflow.settings.epochs import EpochSettings
    from wristflow.settings.reading import ReadingSettings
    from wristflow.settings.summaries import SummarySettings
    from wristflow.signal.stage import make_epochs, open_for_engine
    from wristflow.summary.stage import Context, summarise

    settings = ReadingSettings(), EpochSettings()
    epochs = make_epochs(week, *settings)
    predictions = MODEL.predict(RawSignal(open_for_engine(week, *settings), epochs.facts.calibration))
    truth = pd.read_csv(f"{week}.truth.csv", parse_dates=["start"])
    doing = truth["label"].to_numpy()[
        truth["start"].dt.as_unit("ns").searchsorted(predictions.table["time"], "right") - 1
    ]
    called = pd.crosstab(doing, np.array(MODEL.labels)[smooth(predictions)], normalize="index")
    assert called.loc["moderate-vigorous", "active"] > 0.9
    assert called.loc[["sedentary", "in_bed"], "sedentary"].min() > 0.8

    values = summarise(epochs, predictions, SummarySettings(), Context()).values
    assert sum(values[f"{label}-overall-avg"] for label in MODEL.labels) == pytest.approx(1, abs=1e-3)
    for label in MODEL.labels:
        onward = [values[f"transition-{label}To{after.capitalize()}"] for after in MODEL.labels]
        assert sum(onward) == pytest.approx(1, abs=1e-3)
        assert min(onward) > 0
    assert values.get("sleep-overall-avg") is None
