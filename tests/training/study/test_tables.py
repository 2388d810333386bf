import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score, f1_score, precision_score, recall_score

from wristflow.training.metrics import confusion
from wristflow.training.study import tables
from wristflow.training.study.designs import Result

TRUTH, CALLED = np.random.default_rng(0).choice(3, (2, 200), p=[0.6, 0.3, 0.1])


def result(person, counts, train="a", test="b", labels="xyz", aligned=None):
    return Result(train, test, str(person), list(labels), counts, counts, aligned)


def right(count):
    """A confusion matrix with this many of 100 right, whose F1 is that share."""
    return [[count, 100 - count], [100 - count, count]]


def test_the_thesis_f1_joins_weighted_precision_and_recall():
    precision, recall = (
        measure(TRUTH, CALLED, average="weighted") for measure in (precision_score, recall_score)
    )
    assert tables.thesis_f1(confusion(TRUTH, CALLED, 3)) == pytest.approx(2 / (1 / precision + 1 / recall))


def test_scores_pool_the_windows_of_folds_whatever_the_order_of_their_labels():
    first, second = confusion(TRUTH[:50], CALLED[:50], 3), confusion(2 - TRUTH[50:], 2 - CALLED[50:], 3)
    results = [result(0, first.tolist()), result(1, second.tolist(), labels="zyx")]
    row = tables.scores_table(tables.cells_of(("within", "m", one) for one in results)).iloc[0]
    assert row["people"] == 2
    assert row["weighted_f1"] == pytest.approx(f1_score(TRUTH, CALLED, average="weighted"))
    assert row["macro_f1"] == pytest.approx(f1_score(TRUTH, CALLED, average="macro"))
    assert row["kappa"] == pytest.approx(cohen_kappa_score(TRUTH, CALLED))


def test_each_pair_of_sets_counts_the_same_in_the_mean():
    results = [result(0, right(90), labels="xy"), *(result(n, right(50), "b", "a", "xy") for n in range(5))]
    row = tables.scores_table(tables.cells_of(("across", "m", one) for one in results)).iloc[-1]
    assert (row["train"], row["weighted_f1"]) == ("all", pytest.approx(0.7))


def test_wilcoxon_is_paired_by_person_and_corrected_for_the_number_of_tests():
    counts = {"old": lambda n: 10 * n, "new": lambda n: 11 * n, "same": lambda n: 10 * n}
    rows = [("within", m, result(n, right(counts[m](n)), labels="xy")) for m in counts for n in range(1, 9)]
    rivals = {"old": None, "new": "old", "same": "old"}
    tests = tables.tests_table(tables.people_table(tables.cells_of(rows)), rivals).set_index("model")
    assert tests.loc["new", "mean_difference"] == pytest.approx(0.045)
    assert tests.loc["new", "p"] == pytest.approx(2 / 2**8)  # all eight improve
    assert tests["p_bonferroni"].tolist() == pytest.approx([4 / 2**8, 1])
    assert tests["significant"].tolist() == [True, False]


def test_one_model_alone_has_no_tests():
    cells = tables.cells_of([("within", "m", result(0, right(80), labels="xy"))])
    assert tables.tests_table(tables.people_table(cells), {"m": None}).empty
