import numpy as np
import pytest
from planted import Wearer, routine, written

from wristflow.summary.records import Context


def nonwear_hours(wearer, **settings):
    return pytest.approx(wearer.summary(**settings).values["nonWearTime-overall(days)"] * 24)


@pytest.mark.parametrize(
    ("protocol", "hours", "std", "expected"),
    [
        ("ukb", 1, 0.003, 1),
        ("ukb", 0.975, 0.003, 0),
        ("ukb", 2, 0.014, 0),
        ("actinet", 1.25, 0.003, 0),
        ("actinet", 2, 0.014, 2),
    ],
)
def test_stillness_is_non_wear_by_the_protocols_rule(protocol, hours, std, expected):
    assert nonwear_hours(Wearer(6).still(2, 2 + hours, std), protocol=protocol) == expected


def test_a_window_of_two_epochs_sees_movement_between_them():
    wearer = Wearer(6).still(2, 4)
    wearer.table["x_mean"] = np.arange(len(wearer.table)) % 2 * 0.1
    assert nonwear_hours(wearer) == 2
    assert nonwear_hours(wearer, nonwear={"window_s": 10}) == 0


def test_a_damaged_block_does_not_split_non_wear_but_a_long_gap_does():
    assert nonwear_hours(Wearer(6).still(2, 3.5).gap(2.75, 2.76)) == 1.5
    assert nonwear_hours(Wearer(6).still(2, 4).gap(2.75, 3.25)) == 0.5


def test_an_epoch_that_is_mostly_missing_is_not_wear():
    assert nonwear_hours(Wearer(6).set(1, 2, coverage=0.2).set(3, 4, acc=np.nan)) == 2


def test_idle_sleep_is_wear_only_when_it_is_short_and_lies_between_movements():
    assert nonwear_hours(Wearer(6).still(2, 2.5, filled=500)) == 0
    assert nonwear_hours(Wearer(6).still(2, 4, filled=500), nonwear={"worn_above_c": 26}) == 2
    assert nonwear_hours(Wearer(6).still(5.5, 6, filled=500)) == 0.5
    assert Wearer(0.5).still(0, 0.5, filled=500).summary().values["wearTime-overall(days)"] == 0


def test_a_still_sleeper_stays_visible_and_the_temperature_check_restores_them():
    wearer = Wearer(48).sleep(23, 31).still(26, 28, temperature=33.0).still(36, 38, temperature=21.0)
    summary = wearer.summary(wearer.predictions(routine))
    assert (summary.values["NumNonwearEpisodes"], summary.values["quality-nonWearAtNight"]) == (2, 1)
    assert "worn_above_c" in summary.values["notes"]
    assert summary.daily.sleep_nonwear_hours[0] == 2
    unworn = (wearer.between(26, 28) | wearer.between(36, 38))[::6].tolist()
    assert written(summary.write_timeseries).imputed.tolist() == summary.frame().nonwear.tolist() == unworn

    checked = wearer.summary(nonwear={"worn_above_c": 26}).values
    assert (checked["NumNonwearEpisodes"], checked["quality-nonWearAtNight"], checked["notes"]) == (1, 0, "")


def test_the_temperature_check_changes_nothing_without_a_thermometer():
    assert nonwear_hours(Wearer(6).still(2, 4, temperature=np.nan), nonwear={"worn_above_c": 26}) == 2


def test_good_wear_time_needs_the_hours_and_every_hour_of_the_day():
    assert Wearer(72).summary().values["quality-goodWearTime"] == 1
    assert Wearer(71.9).summary().values["quality-goodWearTime"] == 0
    assert Wearer(48).summary(min_wear_hours=48).values["quality-goodWearTime"] == 1
    wearer = Wearer(96)
    for day in range(4):
        wearer.still(24 * day + 3, 24 * day + 4)
    values = wearer.summary().values
    assert (values["quality-goodWearTime"], values["Covers24hOK"]) == (0, 0)
    assert (values["wearTime-diurnalHrs"], values["wearTime-diurnalMins"]) == (23, 1380)
    assert (values["wearTime-thur(hrs)"], values["wearTime-hourOfDay4-(hrs)"]) == (
        pytest.approx(23),
        pytest.approx(4),
    )
    assert values["acc-hourOfDay-3-avg"] is None


@pytest.mark.parametrize(
    ("drop", "days", "start", "end"),
    [
        ("first", [24, 24, 10], "2024-01-09 00:00:00", "2024-01-11 09:59:59"),
        ("last", [14, 24, 24], "2024-01-08 10:00:00", "2024-01-10 23:59:59"),
        ("both", [24, 24], "2024-01-09 00:00:00", "2024-01-10 23:59:59"),
    ],
)
def test_dropping_the_first_and_last_days(drop, days, start, end):
    wearer = Wearer(72, "2024-01-08 10:00", acc=lambda hour: hour)
    summary = wearer.summary(wearer.predictions(routine), drop_days=drop)
    assert summary.daily["WearTime(hours)"].tolist() == days
    assert (summary.values["StartTime"], summary.values["EndTime"]) == (start, end)
    assert summary.values["NonwearTime(days)"] == 0
    kept = wearer.between(10 if drop == "last" else 24, 82 if drop == "first" else 72)
    assert summary.values["acc-overall-avg"] == pytest.approx(wearer.hour[kept].mean())
    assert len(written(summary.write_timeseries)) == sum(days) * 120


def test_dropping_the_only_day_leaves_empty_values_and_says_so():
    values = Wearer(5).summary(drop_days="first").values
    assert (values["acc-overall-avg"], values["WearTime(days)"]) == (None, 0)
    assert "drop_days" in values["notes"]


def test_a_day_with_too_little_wear_is_imputed_as_a_whole():
    wearer = Wearer(72).set(24, 48, acc=500.0).still(24, 40)
    summary = wearer.summary(wearer.predictions(routine), min_day_wear_hours=12)
    values = summary.values
    assert (values["acc-overall-avg"], values["WearTime(days)"]) == (30, 2)
    assert [values[f"day{day}-includedInSummary"] for day in range(3)] == [1, 0, 1]
    assert values["day1-recorded-wearTime(hrs)"] == 8
    day = summary.daily.iloc[1]
    assert np.isnan(day["ENMO(mg)"]) and np.isnan(day["Sleep(hours)"])
    assert (day["ENMO Adjusted(mg)"], day["Sleep Adjusted(hours)"]) == (30, 8)


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_the_wear_period_bounds_every_result(zone):
    wearer = Wearer(120, acc=500.0).set(34, 94, acc=30.0)
    context = Context(timezone=zone, wear_start="2024-01-09T10:00:00", wear_end="2024-01-11T22:00:00")
    summary = wearer.summary(wearer.predictions(routine), context)
    values = summary.values
    assert (values["WearTime(days)"], values["NonwearTime(days)"]) == (2.5, 0)
    assert (values["acc-overall-avg"], values["acc-week-avg"], values["quality-goodWearTime"]) == (30, 30, 0)
    assert values["sleep-overall-avg"] == pytest.approx(16 / 60)
    assert summary.daily["WearTime(hours)"].tolist() == [14, 24, 22]
    assert len(written(summary.write_timeseries)) == 60 * 120


def test_the_wear_period_is_in_local_time_after_the_clocks_change():
    context = Context(timezone="Europe/London", wear_end="2024-03-31T12:00:00")
    assert Wearer(48, "2024-03-30").summary(context=context).values["WearTime(days)"] * 24 == 35


@pytest.mark.parametrize("period", [("2024-02-01T00:00:00", None), ("0001-01-01T00:00:00", "2023-01-01")])
def test_a_wear_period_that_misses_the_recording_leaves_nothing_and_says_so(period):
    values = Wearer(5).summary(context=Context(wear_start=period[0], wear_end=period[1])).values
    assert (values["acc-overall-avg"], values["WearTime(days)"]) == (None, 0)
    assert "wear_start and wear_end" in values["notes"]
