import numpy as np
import pytest

from wristflow.cohort.agreement import Tolerance, agreement, icc, judged, tolerance_of
from wristflow.settings.compare import CompareSettings

PUBLISHED = np.random.default_rng(0).uniform(10, 50, 100)


def verdict(run, published=PUBLISHED, size=1.0):
    return judged(agreement("", "", run, published), run, published, Tolerance(size), 95).verdict


def test_bias_and_limits_leave_out_missing_values():
    row = agreement("", "", np.array([11, 22, 33, np.nan, 5]), np.array([10, 20, 30, 40, np.nan]))
    assert (row.n, row.missing, row.bias, row.largest_difference) == (3, 1, 2, 3)
    assert (row.lower_limit, row.upper_limit) == pytest.approx((2 - 1.96, 2 + 1.96))


def test_icc_is_that_of_a_two_way_analysis_of_variance():
    scores = np.c_[PUBLISHED, 0.8 * PUBLISHED + np.random.default_rng(1).normal(0, 4, 100)]
    n, grand = len(scores), scores.mean()
    rows = 2 * ((scores.mean(axis=1) - grand) ** 2).sum()
    raters = n * ((scores.mean(axis=0) - grand) ** 2).sum()
    error = (((scores - grand) ** 2).sum() - rows - raters) / (n - 1)
    expected = (rows / (n - 1) - error) / (rows / (n - 1) + error + 2 * (raters - error) / n)
    assert icc(*scores.T) == pytest.approx(expected)
    assert icc(np.full(3, 0.1), np.full(3, 0.1)) is None


@pytest.mark.parametrize(
    ("changed", "by", "expected"),
    [(100, 0.9, "pass"), (5, 2, "pass"), (6, 2, "fail"), (1, 200, "fail"), (6, np.nan, "fail")],
)
def test_enough_recordings_and_the_bias_must_be_within_the_tolerance(changed, by, expected):
    run = PUBLISHED.copy()
    run[:changed] += by
    assert verdict(run) == expected


def test_the_published_rounding_is_allowed_for_and_no_more():
    assert verdict(PUBLISHED, PUBLISHED.round(2), size=0) == "pass"
    assert verdict(PUBLISHED + 0.004, PUBLISHED.round(4), size=0.002) == "fail"
    assert verdict(PUBLISHED, PUBLISHED.round(0), size=0.002) == "fail"


def test_which_fields_are_judged():
    def of(key, **settings):
        return str(tolerance_of(key, ["sleep"], CompareSettings(**settings)))

    keys = ("acc-overall-avg", "acc-hourOfDay-7-avg", "WearTime(days)", "sleep-overall-avg", "acc-ecdf-1mg")
    assert [of(key) for key in keys] == ["0.3%", "2", "0.002", "0.002", "None"]
    assert (
        of("sleep-overall-avg", behaviour_share=None) == of("acc-mon-avg", fields={"acc-m*": None}) == "None"
    )
    assert of("acc-ecdf-1mg", fields={"acc-ecdf-*": 0.01}) == "0.01"
