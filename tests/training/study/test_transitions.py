import math
from dataclasses import replace

import numpy as np
import pytest
from movers import RATE_HZ, person
from sklearn.metrics import matthews_corrcoef

from wristflow.training.evaluation import joined
from wristflow.training.study.transitions import segmentation_scores, transition_scores, true_transitions


def test_the_measures_on_a_case_worked_out_on_paper():
    # 9 and 11 share one transition, 43 is just inside the margin, and 74 is outside it.
    # Four even cuts would be at 20, 40, 60 and 80: one hit, and 10, 0 and 10 s away.
    scores = transition_scores(np.array([10.0, 40, 70]), np.array([9.0, 11, 43, 74]), 100)
    truth, called = [1, 1, 1, 0, 0] + [0] * 995, [1, 1, 0, 1, 1] + [0] * 995
    assert scores == pytest.approx(
        {
            "mcc": matthews_corrcoef(truth, called),
            "rmse_s": math.sqrt((1 + 1 + 9 + 16) / 4),
            "sensitivity": 2 / 3,
            "ratio_of_sensitivity": 2,
            "mmd_s": 8 / 3,
            "ratio_of_mmd": 8 / 20,
        }
    )


def test_the_ratio_of_distances_is_undefined_where_even_cuts_hit_every_transition():
    scores = transition_scores(np.array([0.1, 0.2]) * 333, np.array([30.0, 70]), 99.9)
    assert math.isnan(scores["ratio_of_mmd"])


def test_finding_nothing_scores_zero():
    scores = transition_scores(np.array([10.0]), np.array([]), 100)
    assert (scores["mcc"], scores["sensitivity"]) == (0, 0)
    assert math.isnan(scores["rmse_s"])


def test_true_transitions_follow_the_seeded_order_of_the_bouts():
    subject = person("lab", 0)
    for seed in range(3):
        changes = np.flatnonzero(np.diff(joined(subject, seed)[1])) + 1
        assert true_transitions(subject, seed).tolist() == (changes / RATE_HZ).tolist()
    assert len({tuple(true_transitions(subject, seed)) for seed in range(3)}) > 1


def test_changes_of_posture_get_a_perfect_score_from_the_axes_that_show_them():
    subject = person("lab", 0)
    still = replace(subject, bouts=tuple(bout for bout in subject.bouts if bout.activity != "active"))
    rows = {(row["axes"], row["refractory_s"]): row for row in segmentation_scores(still, 0)}
    assert len(rows) == 14
    assert rows["xyz", 2.95]["mcc"] == pytest.approx(1)
    assert rows["xyz", 2.95]["rmse_s"] < 0.5
    assert rows["x", 2.95]["found"] == 0
