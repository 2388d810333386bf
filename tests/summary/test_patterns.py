import numpy as np
import pytest
from planted import Wearer, routine


def test_identical_days():
    wearer = Wearer(7 * 24, "2024-01-08 12:00")
    values = wearer.summary(wearer.predictions(routine)).values
    sleep, sedentary, light, mvpa = 8, 11.5, 4, 0.5
    expected = {
        "sedentary-bouts1min(n/day)": 3,
        "sedentary-bouts60min(min/day)": sedentary * 60,
        "sedentary-bout-avg(min)": sedentary * 60 / 3,
        "moderate-vigorous-bouts30min(n/day)": 1,
        "moderate-vigorous-bouts60min(n/day)": 0,
        "sitting-breaks(n/day)": 13 / 7,  # going to sleep is no break, and the recording ends before one
        "sitting-breaks(n/hour)": 13 / 7 / sedentary,
        "transition-sleepToSedentary": 1 / 960,
        "transition-sleepToSleep": 959 / 960,
        "transition-sleepToLight": 0,
        "mvpa-weekly(min)": 210,
        "mvpa-meetsGuideline": 1,
        "ilr-1": np.sqrt(3 / 4) * np.log(sleep / (sedentary * light * mvpa) ** (1 / 3)),
        "ilr-2": np.sqrt(2 / 3) * np.log(sedentary / (light * mvpa) ** (1 / 2)),
        "ilr-3": np.sqrt(1 / 2) * np.log(light / mvpa),
        "ilr-parts": "sleep, sedentary, light, moderate-vigorous",
    }
    assert {key: values[key] for key in expected} == pytest.approx(expected)


def test_non_wear_lowers_no_rate_and_makes_no_transition():
    wearer = Wearer(96).still(35, 44)
    values = wearer.summary(wearer.predictions(routine)).values
    assert values["light-bouts60min(n/day)"] == pytest.approx(1)
    assert values["mvpa-weekly(min)"] == pytest.approx(210)
    assert values["transition-sedentaryToLight"] == pytest.approx(3 / (4 * 11.5 * 120 - 4.5 * 120 - 1))


def test_a_behaviour_that_never_occurs():
    wearer = Wearer(72)
    values = wearer.summary(wearer.predictions(lambda hour: routine(hour // 1 + 0.75))).values
    assert (values["mvpa-weekly(min)"], values["mvpa-meetsGuideline"]) == (0, 0)
    assert values["transition-moderate-vigorousToLight"] is values["moderate-vigorous-bout-avg(min)"] is None
    assert values["ilr-3"] == pytest.approx(np.sqrt(1 / 2) * np.log(240 / 0.5), abs=0.001)


def test_a_sum_of_labels_is_a_behaviour_with_bouts_of_its_own():
    def label_at(hour):
        mvpa = np.where(hour % 24 < 12.25, "moderate", "vigorous")
        return np.where(routine(hour) == "moderate-vigorous", mvpa, routine(hour))

    wearer, labels = Wearer(72), ("sleep", "sedentary", "light", "moderate", "vigorous")
    predictions = wearer.predictions(label_at, labels, 60, sums={"moderate-vigorous": labels[3:]})
    values = wearer.summary(predictions).values
    assert values["moderate-vigorous-overall-avg"] == pytest.approx(2 * values["vigorous-overall-avg"])
    assert values["moderate-vigorous-bouts30min(n/day)"] == pytest.approx(1)
    assert values["moderate-bouts30min(n/day)"] == 0
    assert values["ilr-parts"] == "sleep, sedentary, light, moderate-vigorous"


def test_activity_types_in_short_windows():
    wearer = Wearer(72)
    cycle = np.array(["active", "sedentary", "sedentary", "sedentary", "standing"])
    labels = ("active", "sedentary", "standing")
    values = wearer.summary(wearer.predictions(lambda h: cycle[(h * 1800).astype(int) % 5], labels, 2)).values
    assert [values[f"{label}-overall-avg"] for label in labels] == pytest.approx([0.2, 0.6, 0.2])
    assert values["transition-sedentaryToStanding"] == pytest.approx(1 / 3)
    assert values["mvpa-weekly(min)"] is values["PSD_sleep"] is None
