import collections
import json
import os

import numpy as np
import pandas as pd
import pytest
import torch
from pydantic import TypeAdapter
from signals import START, Samples
from steppers import stepcount_file, walking_forest, wrist

import wristflow
from wristflow.devices.base import ArrayRecording
from wristflow.errors import ModelError, RecordingError
from wristflow.models.base import RawSignal
from wristflow.models.resnet.network import TEN_SECONDS, Network
from wristflow.models.steps import model as step_model
from wristflow.models.steps.importing import import_stepcount
from wristflow.settings.training import Architecture
from wristflow.signal.hmm import viterbi
from wristflow.signal.records import Calibration
from wristflow.signal.step_records import StepFacts

FOREST = {"clf": walking_forest(), "thresh": np.float64(0.5)}


def small_network():
    torch.manual_seed(0)
    return Network(Architecture(width=1, blocks=(2, 2, 2, 2, 0), front="axes"), 2, TEN_SECONDS).eval()


def imported(folder, detector, **changes):
    import_stepcount(stepcount_file(folder / "model.joblib.lzma", detector, **changes), folder / "steps")
    return wristflow.load_model(folder / "steps")


@pytest.fixture(scope="module")
def forest(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("rf"), FOREST)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("ssl"), {"state_dict": small_network().state_dict()})


def source(paces, rate_hz=100):
    return RawSignal(ArrayRecording(wrist(paces, rate_hz), rate_hz), Calibration())


def steps_of(counted):
    table, facts = counted.table, counted.facts
    return (
        table["peaks"] * (table["peaks"] >= facts.min_steps) * viterbi(table["walking"] == 1, facts.hmm)
    ).tolist()


def seconds(counted):
    return ((counted.table["time"].to_numpy().view(np.int64) - START) // 10**9).tolist()


@pytest.mark.parametrize("rate_hz", [100, 50])
def test_a_forest_counts_walking_and_not_shaking(forest, rate_hz):
    counted = forest.count(source(np.repeat([0, 2, 0, 3.5, 0], 60), rate_hz))
    assert steps_of(counted) == [0] * 12 + [10] * 12 + [0] * 36
    assert (counted.table["peaks"][36:48] > 10).all()
    assert counted.table["enmo"][12:24].tolist() == pytest.approx([400 / np.pi] * 12, abs=3)
    assert bool(counted.facts.notes) == (rate_hz < 100)
    adapter = TypeAdapter(StepFacts)
    assert adapter.validate_json(adapter.dump_json(counted.facts)) == counted.facts


def test_the_forest_s_threshold_is_the_file_s(tmp_path):
    never = imported(tmp_path, FOREST | {"thresh": 1.0})
    assert not any(steps_of(never.count(source([2] * 60))))


def test_the_calibration_is_applied(forest):
    weak = RawSignal(source([2] * 20).recording, Calibration(offset_g=(0, 0, 0.9), gain=(0.1, 0.1, 0.1)))
    assert forest.count(weak).table["peaks"].tolist() == [0] * 4


def test_skipping_windows_changes_no_count_wherever_blocks_end(forest, monkeypatch):
    rng = np.random.default_rng(0)
    walk = source(np.repeat(rng.choice([0, 0, 0, 1.8, 3.5], 150), rng.integers(3, 60, 150)), 50)
    every = forest.count(walk, every_window=True)
    assert (every.table["walking"] >= 0).all() and sum(steps_of(every)) > 500
    for size in (1, step_model.BLOCK_BYTES):
        monkeypatch.setattr(step_model, "BLOCK_BYTES", size)
        counted = forest.count(walk)
        assert steps_of(counted) == steps_of(every)
        assert (counted.table["walking"] < 0).mean() > 0.4


def test_the_windows_that_non_wear_brings_together_have_labels(forest):
    xyz = wrist([0] * 3000, 20)
    xyz[600 * 20 : 2500 * 20] = (0, 0, 1)
    labelled = forest.count(RawSignal(ArrayRecording(xyz, 20), Calibration())).table["walking"] >= 0
    assert labelled[96:120].all() and labelled[500:524].all()
    assert not labelled[120:500].any() and not labelled[20:96].any()


def with_gaps(length_s, *gaps_s):
    time_s = np.arange(length_s * 100) / 100
    keep = ~np.any([(time_s >= start) & (time_s < stop) for start, stop in gaps_s], axis=0)
    xyz = wrist([2] * length_s, 100)[keep]
    return RawSignal(Samples(xyz, time_s=time_s[keep]), Calibration())


def test_a_forest_s_window_is_missing_unless_over_half_full(forest):
    counted = forest.count(with_gaps(32, (7, 9), (11, 13.5), (15, 25)))
    assert seconds(counted) == [0, 5, 25]
    assert counted.table["peaks"].tolist() == [10, 10, 10]


@pytest.mark.parametrize(("length_s", "last"), [(56, [50]), (54, [])])
def test_a_network_s_window_is_missing_with_any_gap_but_at_the_end(network, length_s, last):
    counted = network.count(with_gaps(length_s, (12, 14), (29, 31)))
    assert seconds(counted) == [0, 40, *last]
    assert set(counted.table["peaks"]) == {20}


def test_a_recording_without_a_window_gives_an_empty_table(forest, network):
    for model in (forest, network):
        table = model.count(source([2] * 2)).table
        assert (len(table), table.dtypes.astype(str).tolist()) == (
            0,
            ["datetime64[ns]", "int16", "int8", "float32"],
        )


def test_a_rate_too_low_for_the_filter_is_the_recording_s_fault(forest):
    with pytest.raises(RecordingError, match="10 Hz is too low"):
        forest.count(source([2] * 20, 10))


def test_an_imported_network_gives_the_file_s_probabilities(network):
    windows = wrist([2] * 40, 30).reshape(4, 300, 3).transpose(0, 2, 1).copy()
    expected = small_network()(torch.from_numpy(windows)).softmax(dim=1).detach().numpy()
    np.testing.assert_allclose(network.predict_proba(windows), expected, atol=1e-5)
    assert network.predict(source([2] * 40, 30)).table["walking"].tolist() == expected.argmax(axis=1).tolist()
    assert network.card.hmm["prior"] == [0.9, 0.1] and not network.card.hmm["uniform_prior"]


def test_an_older_file_lacks_attributes_and_has_scores(tmp_path):
    scores = collections.defaultdict(list, {"test": [np.arange(3.0)], "by": pd.Series([1.0])})
    without = ("lowpass_hz", "use_hmmlearn", "labels", "sample_rate")
    model = imported(
        tmp_path, FOREST, without=without, cv_results={"scores": scores, "groups": np.array(["P1"], object)}
    )
    assert sum(steps_of(model.count(source([2] * 20)))) == 40


@pytest.mark.parametrize(
    ("detector", "changes", "cause"),
    [
        (FOREST, {"hmm": {"use_hmmlearn": True}}, "use_hmmlearn"),
        (FOREST, {"hmm": {"transmat": np.eye(3)}}, "HMM"),
        (FOREST, {"hmm": {"startprob": None}}, "prior"),
        (FOREST, {"without": ("thresh",)}, "has no 'thresh'"),
        (FOREST, {"find_peaks_params": None}, "not a trained"),
        (FOREST, {"find_peaks_params": {"distance": -1, "prominence": 1}}, "peak_distance_s"),
        (FOREST, {"window_sec": 7}, "divide 30"),
        ({"state_dict": None}, {}, "no weights"),
        ({"state_dict": {"a": torch.zeros(1)}}, {"window_sec": 5}, "must take 10 s"),
    ],
)
def test_a_file_that_cannot_be_followed_is_refused(tmp_path, detector, changes, cause):
    with pytest.raises(ModelError, match=rf"model\.joblib\.lzma.*{cause}"):
        imported(tmp_path, detector, **changes)
    assert not (tmp_path / "steps").exists()


def test_nothing_in_a_file_is_run(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(ModelError, match="mkdir"):
        imported(tmp_path, FOREST, cv_results=MakesAFolder())
    assert not (tmp_path / "ran").exists()


def test_an_edited_card_is_checked(tmp_path):
    imported(tmp_path, FOREST)
    path = tmp_path / "steps" / "card.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"window_s": 7}))
    with pytest.raises(ModelError, match="divides 30"):
        wristflow.load_model(path.parent)
