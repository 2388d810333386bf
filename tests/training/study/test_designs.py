from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from movers import LABELS, people

from wristflow.errors import ConfigError
from wristflow.settings.paris import BaseOptions
from wristflow.training.data import Dataset
from wristflow.training.methods import method
from wristflow.training.study import designs
from wristflow.training.study.tables import pooled

OPTIONS = BaseOptions(window_s=4, normalise=True, components=8, classifier="logistic")
LAB = people("lab", 3)


@dataclass(frozen=True)
class Watched(designs.Trainer):
    seen: list = field(default_factory=list)

    def fit(self, dataset):
        self.seen.append({(subject.source, subject.person) for subject in dataset.subjects})
        return super().fit(dataset)


@pytest.fixture
def trainer():
    return Watched(method("base"), OPTIONS, 0)


def test_the_jobs_together_leave_each_person_out_once(trainer):
    results = [one for job in (0, 1) for one in designs.within(trainer, "lab", LAB, designs.Share(job, 2))]
    everyone = {"lab/p0", "lab/p1", "lab/p2"}
    assert sorted(result.person for result in results) == sorted(everyone)
    for result, seen in zip(results, trainer.seen, strict=True):
        assert {person for _, person in seen} == everyone - {result.person}


def test_the_labels_of_the_test_set_change_no_prediction(trainer):
    honest = people("home", 1)
    (subject,) = honest.subjects
    bouts = tuple(replace(bout, label=(bout.label + 1) % 3) for bout in subject.bouts)
    lying = replace(honest, subjects=(replace(subject, bouts=bouts),))
    first, second = designs.across(trainer, "lab", LAB, iter([("honest", honest), ("lying", lying)]))
    assert pooled([first]).accuracy > 0.9
    assert second.confusion == np.roll(first.confusion, 1, axis=0).tolist()


def test_a_person_in_two_sets_is_refused(trainer):
    with pytest.raises(ConfigError, match="lab/p0 is in both lab and again"):
        list(designs.across(trainer, "lab", LAB, iter([("again", LAB)])))


def test_each_arm_is_tested_on_both_with_and_without_alignment(trainer):
    left = people("lab_left", 2).subjects
    shifted = [
        replace(
            one,
            source="lab_right",
            bouts=tuple(replace(b, xyz=b.xyz + np.float32([0, 1, 1])) for b in one.bouts),
        )
        for one in left
    ]
    results = list(designs.arms(trainer, Dataset(LABELS, (*left, *shifted)), designs.Share()))

    def f1(*cell):
        return pooled([one for one in results if (one.train, one.test, one.aligned) == cell]).weighted_f1

    assert len(results) == 2 * 8
    assert all(len(seen) == 1 for seen in trainer.seen)
    assert f1("lab_left", "lab_left", False) > 0.9
    assert f1("lab_left", "lab_right", False) < 0.8
    assert f1("lab_left", "lab_right", True) > 0.9


def test_tuning_and_reporting_people_are_apart():
    tuning, reporting = (
        [s.name for s in designs.chosen(LAB, half).subjects] for half in ("tuning", "reporting")
    )
    assert (tuning, reporting) == (["p0", "p2"], ["p1"])
