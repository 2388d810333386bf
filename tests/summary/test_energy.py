"""`protocol: accelerometer`: its rules, METs and cut-point columns."""

import numpy as np
import pytest
from planted import WALMSLEY, Wearer, routine, written

from wristflow.signal.records import Hmm

METS = {"light": 2.0, "moderate-vigorous": 6.0, "sedentary": 1.5, "sleep": 1.0}
CUT_POINTS = ["CpSB", "CpLPA", "CpMPA", "CpVPA", "CpMVPA"]


def test_mets_and_cut_points_are_imputed_and_summarised_like_acceleration():
    wearer = Wearer(48, acc=45.0).still(34, 36)
    for day in (0, 24):
        for hour, acc in ((2, 500.0), (13, 100.0), (14, 400.0), (15, 401.0)):  # the first is in sleep
            wearer.set(day + hour, day + hour + 1, acc=acc)
    summary = wearer.summary(
        wearer.predictions(routine, mets=METS, cut_points=True), protocol="accelerometer"
    )
    values = summary.values
    assert [24 * values[f"{name}-overall-avg"] for name in CUT_POINTS] == pytest.approx([13, 1, 1, 1, 2])
    assert values["MET-overall-avg"] == pytest.approx((4 * 2 + 0.5 * 6 + 11.5 * 1.5 + 8) / 24)
    assert (values["day1-recorded-CpSB(hrs)"], values["MET-hourOfDay-12-avg"]) == (11, 3.75)
    rows = written(summary.write_timeseries)
    assert list(rows) == ["time", "acc", *WALMSLEY, *CUT_POINTS, "MET", "imputed"]
    assert rows.loc[15 * 120, [*CUT_POINTS, "MET", "imputed"]].tolist() == [0, 0, 0, 1, 1, 2, 0]
    assert rows.loc[35 * 120, [*CUT_POINTS, "MET", "imputed"]].tolist() == [1, 0, 0, 0, 0, 1.5, 1]


def test_other_models_have_neither():
    wearer = Wearer(1)
    assert not [
        key for key in wearer.summary(wearer.predictions(routine)).values if "Cp" in key or "MET" in key
    ]


@pytest.mark.parametrize(("epochs", "episodes"), [(121, 0), (122, 1)])
def test_non_wear_spans_more_than_an_hour_between_its_first_and_last_starts(epochs, episodes):
    values = Wearer(4).still(1, 1 + epochs / 120).summary(protocol="accelerometer").values
    assert values["NumNonwearEpisodes"] == episodes


def test_one_class_is_divided_by_acceleration():
    wearer = Wearer(4, acc=lambda hour: np.array([99.0, 100, 400, 401])[hour.astype(int)])
    levels = ("light", "moderate", "vigorous")
    predictions = wearer.predictions(lambda hour: "light", (*levels, "sleep"), by_intensity=levels)
    assert [wearer.summary(predictions).values[f"{name}-overall-avg"] for name in levels] == [0.25, 0.5, 0.25]


@pytest.mark.parametrize(("across", "windows"), [(True, 0), (False, 1)])
def test_the_first_window_after_a_gap_is_smoothed_if_the_model_says_so(across, windows):
    wearer = Wearer(2).gap(0.5, 1)
    hmm = Hmm([0.5, 0.5], [[0.99, 0.01], [0.01, 0.99]], [[0.8, 0.2], [0.2, 0.8]])
    predictions = wearer.predictions(
        lambda hour: np.where(abs(hour - 1) < 0.001, "b", "a"), ("a", "b"), hmm=hmm, smooth_across_gaps=across
    )
    assert wearer.summary(predictions).daily["B(hours)"][0] * 120 == pytest.approx(windows)
