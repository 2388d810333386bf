import numpy as np
import pandas as pd
import pytest
from networks import movement, walkers
from runs import wristflow

from wristflow.errors import ModelError
from wristflow.models.catalogue import checksum
from wristflow.models.loading import load
from wristflow.settings.forest import ForestTrainingOptions
from wristflow.training.assessment import assess
from wristflow.training.forest import balanced_forest, labelled_windows, train

OPTIONS = ForestTrainingOptions(trees=15)
SLEEPING, DESK, READING = "7030 sleeping;MET 0.95", "occupation;office;MET 1.5", "home;reading;MET 1.3"
WALKING = "transportation;walking;MET 3.5"


def test_it_labels_people_whom_it_has_not_seen_and_a_seed_repeats_it(tmp_path):
    people = walkers(6, seconds=120)
    seen = people.of_people(f"lab/p{number}" for number in range(4))
    for folder in ("a", "b"):
        train(seen, OPTIONS, tmp_path / folder / "model", seed=3)
    assert checksum(tmp_path / "a" / "model") == checksum(tmp_path / "b" / "model")
    model = load(tmp_path / "a" / "model")
    result = assess(model, people.of_people(["lab/p3", "lab/p4", "lab/p5"]), rotate=True)
    assert (result.smoothed.accuracy, result.seen_people) == (1, 1)
    assert model.parameters.mets == {} and model.card.min_rate_hz == 30


def test_the_command_takes_labels_and_mets_from_capture24_s_format(tmp_path):
    seconds, rng = {SLEEPING: 120, DESK: 180, None: 30, READING: 60, WALKING: 120}, np.random.default_rng(0)
    xyz = np.vstack(
        [movement("walking" if name == WALKING else "", n, 100, rng) for name, n in seconds.items()]
    )
    frame = pd.DataFrame(xyz, columns=list("xyz")).assign(
        time=pd.date_range("2016-11-13 02:18", periods=len(xyz), freq="10ms"),
        annotation=np.repeat(np.array(list(seconds), object), [100 * n for n in seconds.values()]),
    )
    (tmp_path / "data").mkdir()
    frame.to_csv(tmp_path / "data" / "P001.csv", index=False)
    labels = {
        SLEEPING: "sleep",
        DESK: "sedentary",
        READING: "sedentary",
        WALKING: "light",
        "unused;MET 9": "light",
    }
    pd.Series(labels, name="label:Walmsley2020").to_csv(tmp_path / "labels.csv", index_label="annotation")
    words = ("--data", tmp_path / "data", "--labels", f"{tmp_path / 'labels.csv'}:Walmsley2020")
    wristflow("train", "--method", "forest", *words, "--out", tmp_path / "model", "--set", "trees=5")
    model = load(tmp_path / "model")
    assert model.parameters.mets == pytest.approx({"light": 3.5, "sedentary": 1.4, "sleep": 0.95})
    assert len(model.forest.roots) == 5 and model.card.training_data.startswith("16 labelled windows")
    assert model.card.hmm["transition"][2] == pytest.approx([1 / 7, 2 / 7, 4 / 7])  # sleep's counts, plus one


def test_a_rare_label_gets_as_many_draws_and_votes_are_out_of_bag():
    rng = np.random.default_rng(0)
    noise, truth = rng.normal(size=(1000, 2)).astype(np.float32), (np.arange(1000) < 100).astype(np.int8)
    forest, out_of_bag = balanced_forest(noise, truth, ForestTrainingOptions(trees=40), seed=0)
    assert forest.votes(noise[:100])[:, 1].mean() > 0.7  # it remembers them
    assert 0.3 < out_of_bag[:100, 1].mean() < 0.55  # where unbalanced trees would give 0.1


@pytest.mark.parametrize(
    ("rate_hz", "seconds", "count"), [(30, 29.9, 0), (30, 60, 2), (98.654, 60, 1), (12.5, 95, 3)]
)
def test_a_bout_gives_its_whole_windows(rate_hz, seconds, count):
    bout = walkers(1, rate_hz, seconds).subjects[0].bouts[1]
    features, label = labelled_windows(bout, rate_hz, ("sd", "f1"))
    assert features.shape == (count, 2) and label.tolist() == [1] * count


def test_what_cannot_be_learned_is_explained(tmp_path):
    with pytest.raises(ModelError, match="no whole window of 30 s has the label resting"):
        train(walkers(2, seconds=20), OPTIONS, tmp_path, seed=0)
    with pytest.raises(ValueError, match="no temperature"):
        ForestTrainingOptions(features=("sd", "temp"))
