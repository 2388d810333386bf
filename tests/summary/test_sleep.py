from itertools import product

import numpy as np
import pandas as pd
import pytest
from planted import Wearer, joined

from wristflow.settings.summaries import SummarySettings
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise

NOON = "2024-01-08 12:00"


def near(expected):
    return pytest.approx(expected, abs=0.02)


def sleeper(days, bedtime=lambda day: 23):
    wearer = Wearer(24 * days, NOON)
    for day in range(days):
        wearer.sleep(24 * day + bedtime(day), 24 * day + bedtime(day) + 8)
    return wearer


def test_a_planted_night_with_a_waking_and_a_nap():
    daily = Wearer(24, NOON).sleep(14, 15).sleep(23, 26).sleep(26.5, 31).summary().daily
    night = daily.iloc[0]
    assert night.sleep_onset.round("min") == pd.Timestamp("2024-01-08 23:00")
    assert night.sleep_offset.round("min") == pd.Timestamp("2024-01-09 07:00")
    assert (night.sleep_midpoint_hour, night.sleep_window_hours, night.sleep_duration_hours) == near(
        (27, 8, 7.5)
    )
    assert night.sleep_efficiency == pytest.approx(7.5 / 8, abs=0.002)
    assert night.sleep_waso_minutes == pytest.approx(30, abs=0.2)
    assert night.sleep_guide == "hdcza"
    assert pd.isna(daily.sleep_onset[1])


def test_sleep_across_noon_is_one_window_and_counts_once():
    daily = Wearer(72, NOON).sleep(31, 39).summary().daily
    assert (daily.sleep_onset_hour[0], daily.sleep_offset_hour[0]) == near((31, 39))
    assert daily.sleep_onset.notna().sum() == 1


def test_daytime_non_wear_is_not_the_night_even_if_it_is_longer():
    night = Wearer(24, NOON).still(13, 20).sleep(25, 31).summary().daily.iloc[0]
    assert (night.sleep_onset_hour, night.sleep_offset_hour, night.sleep_nonwear_hours) == near((25, 31, 0))


@pytest.mark.parametrize("put_on", [23, 22.5])
def test_non_wear_before_bed_is_cut_off_the_window(put_on):
    wearer = Wearer(24, NOON).sleep(20.97, 21).still(21, put_on).sleep(23, 31)  # it takes a moment to settle
    night = wearer.summary().daily.iloc[0]
    assert (night.sleep_onset_hour, night.sleep_nonwear_hours) == near((23, put_on - 21))
    assert night.sleep_efficiency == 1


def test_a_damaged_block_is_not_waking():
    night = Wearer(24, NOON).sleep(23, 31).gap(25, 25.02).summary().daily.iloc[0]
    assert night.sleep_efficiency == 1


@pytest.mark.parametrize(
    "wearer",
    [
        Wearer(24, NOON).sleep(19, 20).still(23.5, 31),
        Wearer(17, NOON).sleep(23, 31),
        Wearer(24, NOON).sleep(23, 31).gap(27, 29),
        Wearer(14, "2024-01-08 20:00").sleep(23, 31),
    ],
    ids=["off for the night", "ends in sleep", "gap in the night", "too little wear"],
)
def test_a_night_that_cannot_be_known_is_empty(wearer):
    summary = wearer.summary()
    assert summary.daily.sleep_onset.isna().all() and summary.daily.sleep_duration_hours.isna().all()
    assert summary.values["night-count"] == 0


def test_a_diary_guides_the_window_on_the_nights_that_it_covers():
    wearer = Wearer(48, NOON).sleep(14, 20).sleep(25, 27).sleep(28.5, 30).sleep(47, 55)
    daily = wearer.summary(context=Context(diary=(("2024-01-09T00:30:00", "2024-01-09T06:30:00"),))).daily
    assert daily.sleep_guide[:2].tolist() == ["diary", "hdcza"]
    assert daily.sleep_onset_hour[:2].tolist() == near([25, 23])
    assert (daily.sleep_offset_hour[0], daily.sleep_duration_hours[0]) == near((30, 3.5))
    assert wearer.summary().daily.sleep_onset_hour[0] == near(14)


def test_identical_nights_are_perfectly_regular_also_with_time_missing():
    values = sleeper(7).gap(60, 63).summary().values
    assert (values["night-regularityIndex"], values["night-count"]) == (100, 7)
    assert (values["night-midpoint-avg(hour)"], values["night-duration-avg(hrs)"]) == near((27, 8))
    assert values["night-weekendShift(hrs)"] == near(0)


def test_the_morning_after_weeks_without_data_is_as_regular_as_any():
    wears = [Wearer(72, start).sleep(0, 7) for start in ("2024-01-08", "2024-02-05")]
    for wearer, day in product(wears, range(3)):
        wearer.sleep(24 * day + 23, 24 * day + 31)
    values = summarise(joined(*wears), None, SummarySettings(), Context()).values
    assert values["night-regularityIndex"] == 100


def test_later_weekends_give_the_shift_and_lower_regularity():
    values = sleeper(7, lambda day: 25 if day in (4, 5) else 23).summary().values
    assert values["night-weekendShift(hrs)"] == near(2)
    assert values["night-regularityIndex"] == pytest.approx(100 - 200 * 8 / (6 * 24), abs=0.1)


def test_too_few_nights_give_nightly_values_but_no_averages():
    summary = sleeper(2).summary()
    assert np.isfinite(summary.daily.sleep_duration_hours[:2]).all()
    known = [key for key, value in summary.values.items() if key.startswith("night-") and value is not None]
    assert known == ["night-count"]
    assert sleeper(4).summary().values["night-weekendShift(hrs)"] is None
