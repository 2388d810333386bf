from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from networks import walkers
from sklearn import metrics

from wristflow.errors import ModelError
from wristflow.models.base import Model
from wristflow.models.card import Card
from wristflow.signal.windows import WindowSpec, windows
from wristflow.training.assessment import assess, held_out
from wristflow.training.data import Bout
from wristflow.training.metrics import score


class Threshold(Model):
    """Calls a window its second label if it moves, and keeps the windows that it was shown."""

    def __init__(self, labels=("resting", "walking"), **card):
        super().__init__(
            Card(name="threshold", kind="resnet", labels=labels, window_s=30, rate_hz=30, **card)
        )
        self.shown = []

    @classmethod
    def load(cls, folder, card, settings):
        raise NotImplementedError

    def predict(self, source):
        time, xyz = map(
            np.concatenate, zip(*windows(source.recording, source.calibration, WindowSpec()), strict=True)
        )
        self.shown.append(xyz)
        moves = (xyz.std(axis=2).max(axis=1) > 0.02).astype(int)
        table = pd.DataFrame(np.eye(len(self.labels))[moves], columns=self.labels)
        return self._predictions(table.assign(time=time.view("M8[ns]")), source.recording.info.rate_hz)


def test_scores_match_scikit_learn():
    rng = np.random.default_rng(0)
    truth = rng.choice([-1, 0, 1, 2], 500, p=[0.1, 0.6, 0.2, 0.1])
    called = np.where(rng.random(500) < 0.6, truth.clip(0), rng.integers(4, size=500))
    found, pair = score(truth, called, "abcd"), (truth[truth >= 0], called[truth >= 0])
    assert found.macro_f1 == pytest.approx(metrics.f1_score(*pair, labels=[0, 1, 2], average="macro"))
    assert found.weighted_f1 == pytest.approx(metrics.f1_score(*pair, average="weighted"))
    assert found.accuracy == pytest.approx(metrics.accuracy_score(*pair))
    assert found.kappa == pytest.approx(metrics.cohen_kappa_score(*pair))
    assert found.confusion == metrics.confusion_matrix(*pair).tolist()


def test_no_window_straddles_two_bouts():
    assert assess(Threshold(), walkers(3, rate_hz=50, seconds=77)).scores.confusion == [[6, 0], [0, 6]]


def test_rotation_turns_what_the_model_sees():
    model = Threshold()
    for rotate in False, True:
        assess(model, walkers(1), rotate=rotate)
    plain, turned = model.shown
    np.testing.assert_allclose(np.linalg.norm(turned, axis=1), np.linalg.norm(plain, axis=1), atol=1e-5)
    assert np.abs(turned - plain).max() > 0.1


def test_labels_are_matched_by_name_and_summed_where_the_data_are_coarser():
    assert assess(Threshold(("walking", "resting")), walkers(1)).scores.accuracy == 0
    finer = Threshold(("resting", "strolling", "striding"), sums={"walking": ("strolling", "striding")})
    assert assess(finer, walkers(1)).scores.accuracy == 1
    with pytest.raises(ModelError, match="predicts a, b, but the data are labelled resting, walking"):
        assess(Threshold(("a", "b")), walkers(1))


def test_a_set_without_labels_and_people_who_were_seen_are_reported():
    dataset = walkers(3)
    *labelled, last = dataset.subjects
    bouts = tuple(Bout(bout.xyz, np.full_like(bout.label, -1)) for bout in last.bouts)
    dataset = replace(dataset, subjects=(*labelled, replace(last, source="ward", bouts=bouts)))
    model = Threshold(accuracy={"training": {"people": ["lab/p0"]}, "test": {"people": ["lab/p1"]}})
    result = assess(model, dataset)
    assert (result.scores.windows, result.seen_people) == (8, 1)
    assert result.unlabelled == {"ward": {"resting": 0.5, "walking": 0.5}}
    assert [subject.person for subject in held_out(model.card, dataset).subjects] == ["lab/p1"]
    with pytest.raises(ModelError, match="lists no test people"):
        held_out(Threshold().card, dataset)
