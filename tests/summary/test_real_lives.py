"""Shift work, gaps, broken nights and diaries."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import Wearer, routine

from wristflow.summary.main_sleeps import Period, circular_mean, main_sleeps
from wristflow.summary.records import Context

NOON = "2024-01-08 12:00"


def near(expected):
    return pytest.approx(expected, abs=0.02)


def sleeping(sleeps, hours=168, start="2024-01-08 18:00"):
    """The sleeps are in hours from the start of 8 January."""
    wearer = Wearer(hours, start)
    earlier = 24 * (pd.Timestamp("2024-01-08") - wearer.midnight).days
    for onset, offset in sleeps:
        wearer.sleep(onset + earlier, offset + earlier)
    return wearer


def ordinary(days=4):
    return sleeping([(24 * day + 23, 24 * day + 31) for day in range(days)], 24 * days, NOON)


def with_gaps(wearer, every_s, missing_s, first_s=0):
    wearer.recorded &= (np.round(wearer.hour * 3600) - first_s) % every_s >= missing_s
    return wearer


def onsets(summary):
    """In hours from the first midnight."""
    return ((summary.daily.sleep_onset.dropna() - pd.Timestamp("2024-01-08")) / pd.Timedelta("1h")).tolist()


@pytest.mark.parametrize("diary", [False, True])
@pytest.mark.parametrize(("bedtime", "by_day"), [(3, 0), (8, 7), (11.8, 7), (14, 7), (17.8, 0), (20, 0)])
def test_every_sleep_of_a_shift_worker_is_on_one_row(bedtime, by_day, diary):
    starts = 24 * np.arange(7) + bedtime + [0, 0.6, -0.2, 0.5, 0, 0.7, -0.1]
    begin = pd.Timestamp("2024-01-08") + pd.Timedelta(hours=bedtime - 12)
    wearer = sleeping(zip(starts, starts + 7.5, strict=True), 168, begin)
    times = [pd.Timestamp("2024-01-08") + pd.to_timedelta([start, start + 7.5], "h") for start in starts]
    entries = tuple((bed.isoformat(), up.isoformat()) for bed, up in times) if diary else ()
    summary = wearer.summary(context=Context(diary=entries))
    values = summary.values
    assert onsets(summary) == near(starts)
    assert set(summary.daily.sleep_guide.dropna()) == {"diary" if diary else "hdcza"}
    assert values["night-onset-avg(hour)"] % 24 == near(bedtime + 1.5 / 7)
    assert values["night-offset-avg(hour)"] - values["night-onset-avg(hour)"] == near(7.5)
    assert abs(values["night-weekendShift(hrs)"]) < 0.5
    assert (values["quality-daytimeSleeps"], "daytime" in values["notes"]) == (by_day, by_day > 0)


def test_rotating_shifts_keep_each_main_sleep_and_no_nap():
    main = [(23, 31), (56.5, 63), (84.5, 91), (107.5, 113), (120, 127), (143, 151), (167, 175)]
    summary = sleeping([*main, (39, 40.5)]).summary()
    assert onsets(summary) == near([onset for onset, _ in main])
    assert summary.daily.sleep_flags.fillna("").tolist() == ["", "daytime", "daytime", "daytime", *[""] * 4]


def test_a_day_sleep_before_the_first_noon_has_a_row():
    sleeps = [(24 * day + 8, 24 * day + 15) for day in range(4)]
    assert onsets(sleeping(sleeps, 90, "2024-01-08 05:00").summary()) == near([8, 32, 56, 80])


def test_any_schedule_of_one_sleep_a_day_keeps_them_all():
    rng = np.random.default_rng(0)
    for _ in range(200):
        starts = 24 * np.arange(1, 8) + rng.uniform(0, 24) + rng.uniform(-4, 4, 7)
        periods = [Period((0, 0), start, start + 7, 7, complete=True) for start in starts]
        assert list(main_sleeps(periods, range(9)).values()) == periods


def test_clock_times_are_averaged_on_the_circle():
    assert circular_mean(np.array([35.5, 12.5, 13.5])) == near(12.5)
    assert np.isnan(circular_mean(np.array([0.0, 12.0])))


@pytest.mark.parametrize(
    ("every_s", "missing_s", "first_s"), [(240, 10, 0), (3600, 360, 0), (1500, 420, 200), (7200, 2100, 1200)]
)
def test_regular_gaps_lose_no_night_and_no_sleep(every_s, missing_s, first_s):
    wearer = with_gaps(ordinary(), every_s, missing_s, first_s)
    summary = wearer.summary(wearer.predictions(routine))
    values = summary.values
    assert values["night-count"] == 4
    assert values["night-duration-avg(hrs)"] == pytest.approx(8, abs=0.11)
    assert values["sleep-overall-avg"] == pytest.approx(1 / 3, abs=0.005)
    assert summary.daily["Sleep Adjusted(hours)"].tolist() == pytest.approx([8] * 5, abs=0.1)
    night = summary.daily.iloc[0]
    missing = wearer.between(night.sleep_onset_hour, night.sleep_offset_hour) & ~wearer.recorded
    assert night.sleep_missing_hours == near(missing.sum() / 720)
    assert values["quality-nightsWithGaps"] == (4 if missing_s / every_s > 0.2 else 0)


def test_gaps_in_the_daytime_are_not_rest():
    summary = with_gaps(Wearer(48, NOON), 3600, 900).summary()
    assert (summary.values["night-count"], summary.values["quality-unknownNights"]) == (0, 2)


def test_nights_that_gaps_make_unknown_are_empty_and_noted():
    wearer = with_gaps(ordinary(), 3600, 1800, 900)
    values = wearer.summary(wearer.predictions(routine)).values
    assert (values["night-duration-avg(hrs)"], values["quality-unknownNights"]) == (None, 4)
    assert "Sleep is unknown on 4 night(s)" in values["notes"]
    assert values["sleep-overall-avg"] == pytest.approx(1 / 3)


def test_a_nap_does_not_stand_in_for_a_night_that_was_not_recorded():
    summary = Wearer(24, NOON).sleep(14, 15.5).gap(23.5, 31).summary()
    assert (summary.values["night-count"], summary.daily.sleep_flags[0]) == (0, "unknown")


def restless(waking_hours):
    return lambda hour: np.where(hour % 1 >= 1 - waking_hours, "sedentary", routine(hour))


def test_a_restless_night_keeps_its_pieces():
    wearer = ordinary()
    values = wearer.summary(wearer.predictions(restless(0.25))).values
    assert (values["sleep-overall-avg"], values["notes"]) == (pytest.approx(6 / 24), "")


@pytest.mark.parametrize(
    ("protocol", "wearer", "labels"),
    [
        ("accelerometer", with_gaps(ordinary(), 3600, 60, 600), routine),
        ("accelerometer", ordinary(), restless(0.1)),
        ("ukb", ordinary(), restless(0.5)),
    ],
    ids=["gaps", "short wakings", "long wakings"],
)
def test_sleep_that_the_rule_removes_is_flagged(protocol, wearer, labels):
    summary = wearer.summary(wearer.predictions(labels), protocol=protocol)
    assert (summary.values["sleep-overall-avg"], summary.values["quality-nightsWithSleepRemoved"]) == (0, 4)
    assert "sleep_gap_minutes" in summary.values["notes"]
    assert (summary.frame().flag == "sleep removed").sum() >= 4 * 3.9 * 120


@pytest.mark.parametrize(("up", "back"), [(26.5, 27.75), (24.5, 27), (26.25, 28)])
def test_a_broken_night_is_flagged_or_joined(up, back):
    parts = [(23, up), (back, 31)]
    wearer = sleeping([(24 * day + a, 24 * day + b) for day in range(3) for a, b in parts], 72, NOON)
    summary = wearer.summary()
    shorter, longer = sorted(b - a for a, b in parts)
    assert summary.daily.sleep_duration_hours.dropna().tolist() == near([longer] * 3)
    assert summary.daily.sleep_other_hours.dropna().tolist() == near([shorter] * 3)
    assert summary.values["quality-brokenNights"] == 3 and "max_waking_minutes" in summary.values["notes"]

    joined = wearer.summary(phenotypes={"max_waking_minutes": 180}).values
    assert joined["night-duration-avg(hrs)"] == near(shorter + longer)
    assert (joined["night-efficiency-avg"], joined["notes"]) == (near((shorter + longer) / 8), "")


def test_unworn_epochs_do_not_set_the_threshold():
    wearer = Wearer(24, NOON).sleep(23, 31).still(13, 18)
    night = wearer.between(23, 31)
    wearer.table.loc[night, "angle_z"] = np.arange(night.sum()) % 2 * 0.3  # between the threshold's limits
    assert wearer.summary(phenotypes={"strict_hdcza": True}).daily.sleep_window_hours[0] == near(8)


def test_sleep_is_found_in_the_angle_of_running_medians():
    wearer = Wearer(24, NOON)
    wearer.table["angle_z_median"] = np.where(wearer.between(23, 31), 10, wearer.table.angle_z)
    assert wearer.summary().daily.sleep_duration_hours[0] == near(8)


def test_a_night_before_days_off_the_wrist_is_kept():
    summary = Wearer(72, NOON).sleep(23, 31).still(31.5, 84).summary()
    assert (summary.values["night-count"], summary.daily.sleep_window_hours[0]) == (1, near(8))


def test_diary_nights_outside_the_recording_are_counted_and_noted():
    diary = [(f"{year}-01-08T23:00:00", f"{year}-01-09T07:00:00") for year in (1024, 2023, 2024)]
    summary = ordinary(1).summary(context=Context(diary=tuple(diary)))
    assert (summary.values["quality-diaryNightsOutside"], summary.daily.sleep_guide[0]) == (2, "diary")
    assert "2 night(s) outside the recording" in summary.values["notes"]


def test_wear_that_the_model_could_not_label_is_noted():
    wearer = ordinary(1)
    predictions = wearer.predictions(routine)
    values = wearer.summary(replace(predictions, table=predictions.table[:0])).values
    assert values["sleep-overall-avg"] is None and "labelled only 0% of the wear time" in values["notes"]
