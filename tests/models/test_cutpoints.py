import json
import shutil

import numpy as np
import pandas as pd
import pytest
from signals import SECOND, START, Samples, moving, with_gaps

from wristflow.devices.base import ArrayRecording
from wristflow.devices.simulate import schedule, simulate
from wristflow.errors import ModelError
from wristflow.models.catalogue import bundled
from wristflow.models.loading import load
from wristflow.settings.cutpoints import MEASURES
from wristflow.settings.epochs import EpochSettings
from wristflow.signal.records import Epochs, Facts
from wristflow.signal.stage import epochs_of

LABELS = ["sleep", "sedentary", "light", "moderate", "vigorous"]
TABLE_2 = {
    "cutpoints-enmonz": ("enmonz", [0, 0.032, 0.173, 0.382]),
    "cutpoints-mad": ("mad", [0.001, 0.059, 0.242, 0.38]),
    "cutpoints-ai": ("ai", [0.010, 5.308, 17.010, 23.628]),
    "cutpoints": ("rocam", [0.06, 0.175, 0.400, 0.483]),
}


def planted(values, measure="rocam", resting=(), not_worn=()):
    """Epochs with a value for each minute from 10:00. The arm turns, except in the given (from, to) hours."""
    count = 12 * len(values)
    table = pd.DataFrame(0.0, range(count), MEASURES, np.float32)
    table[measure] = np.repeat(np.float32(values), 12)
    table["time"] = (START + 5 * SECOND * np.arange(count)).view("M8[ns]")
    table["angle_z"] = np.random.default_rng(0).uniform(-90, 90, count)
    table[["x_std", "y_std", "z_std"]] = 0.02
    for first, stop in (*resting, *not_worn):
        table.loc[720 * first : 720 * stop - 1, "angle_z"] = 10
    for first, stop in not_worn:
        table.loc[720 * first : 720 * stop - 1, ["x_std", "y_std", "z_std"]] = 0.003
    return Epochs(table, Facts("Test", "7", 100, START, START + 5 * SECOND * count))


def called(epochs, model="cutpoints"):
    return load(model).predict(epochs).table.set_index("time").idxmax(axis=1)


def measured(recording, **settings):
    return epochs_of(recording, EpochSettings(calibration={"fit": False}, **settings))


@pytest.mark.parametrize("model", TABLE_2)
def test_each_threshold_is_the_papers_and_belongs_to_the_level_below(model):
    measure, thresholds = TABLE_2[model]
    values = np.add.outer(thresholds, [0, 1e-5]).ravel()
    assert called(planted(values, measure), model).tolist() == np.repeat(LABELS, 2)[1:-1].tolist()


def test_predictions_are_one_label_a_minute_with_mvpa_as_a_sum():
    predictions = load("cutpoints").predict(planted([0.1, 0.45, 0.9]))
    assert predictions.table.time.tolist() == list(pd.date_range(pd.Timestamp(START), periods=3, freq="min"))
    assert predictions.table[LABELS].to_numpy().tolist() == np.eye(5)[[1, 3, 4]].tolist()
    assert predictions.labelling.sums == {"moderate-vigorous": ("moderate", "vigorous")}
    assert (predictions.labelling.window_s, predictions.labelling.notes) == (60, ())


def test_sedentary_minutes_are_sleep_in_each_days_longest_rest_only():
    values = np.full(48 * 60, 0.1)
    values[16 * 60] = 0.3  # up in the night
    found = called(planted(values, resting=[(4, 6), (13, 21), (38, 44)])).to_numpy()
    expected = np.full(len(values), "sedentary", object)
    expected[13 * 60 : 21 * 60] = expected[38 * 60 : 44 * 60] = "sleep"
    expected[16 * 60] = "light"
    assert (found != expected).sum() <= 4 and found[16 * 60] == "light"


def test_time_off_the_wrist_does_not_take_the_nights_place():
    found = called(planted(np.full(26 * 60, 0.1), resting=[(15, 20)], not_worn=[(3, 12)]))
    assert (found[15 * 60 + 1 : 20 * 60 - 1] == "sleep").all()
    assert (found[: 15 * 60 - 1] == "sedentary").all()


def test_an_afternoon_rest_is_not_sleep_when_the_night_is_not_recorded():
    assert set(called(planted(np.full(10 * 60, 0.1), resting=[(4, 7)]))) == {"sedentary"}


def test_a_simulated_day_is_labelled_from_its_raw_samples():
    start = pd.Timestamp(START)
    xyz = np.vstack(list(simulate(1, 10, seed=3, start=start)))
    found = called(measured(ArrayRecording(xyz, 10, START), resample_rate_hz=10))
    truth = np.empty(1440, object)
    for bout in schedule(1, 3, start):
        truth[round(bout.start_s / 60) : round(bout.end_s / 60)] = bout.activity
    assert (found[truth == "sleep"] == "sleep").mean() > 0.98
    assert found[truth == "walking"].isin(LABELS[2:]).mean() > 0.9


def test_minutes_that_are_mostly_missing_have_no_row():
    found = called(measured(with_gaps(moving(300), [(65, 170), (180, 190)])))
    assert ((found.index - pd.Timestamp(START)) / pd.Timedelta("1min")).tolist() == [0, 3, 4]


def test_a_recording_under_half_a_minute_gives_a_table_without_rows():
    table = load("cutpoints").predict(measured(Samples(moving(20)))).table
    assert table.empty and list(table) == ["time", *LABELS]


def test_measures_at_another_rate_are_refused():
    with pytest.raises(ModelError, match=r"belong to 10 Hz.*at 25 Hz: set epochs\.measure_rate_hz to 10"):
        load("cutpoints").predict(measured(Samples(moving(60)), measure_rate_hz=25))


def test_a_recording_slower_than_the_models_rate_gets_a_warning():
    (note,) = load("cutpoints").predict(measured(Samples(moving(60, 6.25), 6.25))).labelling.notes
    assert note == "The rate is 6.25 Hz, and cutpoints expects at least 10 Hz."


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"thresholds_g": [0.2, 0.1, 0.3, 0.4]}, "must rise"),
        ({"thresholds_g": [0.1]}, "one threshold between"),
        ({"measure": "counts"}, "parameters.measure"),
        ({"levels": [*LABELS[:-1], "sprint"]}, "'sprint' is not among the labels"),
        ({"levels": LABELS[::-1]}, "lowest level must be 'sleep'"),
    ],
)
def test_a_faulty_card_is_refused_by_name(tmp_path, change, cause):
    path = shutil.copytree(bundled()["cutpoints"], tmp_path / "own") / "card.json"
    card = json.loads(path.read_text())
    card["parameters"] |= change
    path.write_text(json.dumps(card))
    with pytest.raises(ModelError, match=rf"own/card\.json: .*{cause}"):
        load(path.parent)
