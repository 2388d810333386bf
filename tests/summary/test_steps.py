import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import MONDAY, Wearer, written

from wristflow.columns import Registry
from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Hmm
from wristflow.signal.step_records import StepFacts, Steps
from wristflow.summary.columns import DAILY, SUMMARY
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise
from wristflow.summary.steps.bouts import find_bouts

STICKY = Hmm([0.5, 0.5], [[0.99, 0.01], [0.01, 0.99]], [[0.9, 0.1], [0.1, 0.9]], uniform_prior=False)


class Walker(Wearer):
    """A wearer with a step model's 10 s windows, in which there are no peaks until told otherwise."""

    def __init__(self, hours, start=MONDAY):
        super().__init__(hours, start)
        self.peaks, self.label = np.zeros((2, len(self.hour[::2])), int)
        self.lost = np.zeros(len(self.peaks), bool)

    def walk(self, start, minutes, per_window=20, label=1):
        chosen = self.between(start, start + minutes / 60)[::2]
        self.peaks[chosen], self.label[chosen] = per_window, label
        return self

    def lose(self, start, minutes):
        self.lost |= self.between(start, start + minutes / 60)[::2]
        return self

    def steps(self, hmm=None):
        time = self.table["time"].to_numpy()[::2]
        table = pd.DataFrame(
            {"time": time, "peaks": self.peaks, "walking": self.label, "enmo": 10 + self.peaks}
        )
        return Steps.of([table[self.recorded[::2] & ~self.lost]], StepFacts("planted", 10, 4, hmm))

    def counted(self, hmm=None, timezone=None, **settings):
        settings = SummarySettings.of("ukb", **settings)
        return summarise(self.epochs(), None, settings, Context(timezone=timezone), self.steps(hmm))


def picked(summary, *keys):
    return [summary.values[key] for key in keys]


def week():
    """Ten minutes at 120 a minute from 09:00 on weekdays, and twenty at 90 from 15:00 at the weekend."""
    walker = Walker(168)
    for day in range(7):
        walker.walk(24 * day + 9, 10) if day < 5 else walker.walk(24 * day + 15, 20, 15)
    return walker


def test_a_whole_week_is_the_same_crude_and_adjusted():
    summary = week().counted()
    expected = {
        "TotalSteps{}": 9600,
        "TotalSteps{}_Weekend": 3600,
        "StepsDayAvg{}": 1371,
        "StepsDayMed{}": 1200,
        "StepsDayMax{}_Weekday": 1200,
        "TotalWalking{}(mins)": 90,
        "WalkingDayMin{}(mins)_Weekend": 20,
        "Steps{}_Hour09": 857,
        "Steps{}_Hour15_Weekend": 1800,
        "Walking{}(mins)_Hour09_Weekday": 10,
        "CadencePeak30{}(steps/min)": 120,
        "Cadence95th{}(steps/min)_Weekend": 90,
        "ENMO{}(mg)_Weekday": 10 + 20 / 144,
        "ENMO{}(mg)_Hour15_Weekend": 15,
    }
    for word in ("", "Adjusted"):
        assert picked(summary, *(key.format(word) for key in expected)) == pytest.approx(
            list(expected.values())
        )
    assert summary.daily["Steps"].tolist() == [1200] * 5 + [1800] * 2
    assert summary.daily["Steps50thAt"].tolist() == ["09:04:50"] * 5 + ["15:09:50"] * 2
    assert json.loads(summary.values["StepCountArgs"])["min_day_hours"] == 21


def test_steps_need_a_walking_label_and_enough_peaks():
    walker = Walker(2).walk(0.1, 1, 3).walk(0.3, 1, 4).walk(0.5, 1, 20, label=0).walk(0.7, 1, 0, label=-1)
    assert picked(walker.counted(), "TotalSteps", "TotalWalking(mins)") == [24, 1]


def test_smoothing_fills_a_lapse_and_drops_a_lone_window():
    walker = Walker(2).walk(0.5, 5).walk(0.55, 1 / 6, label=0).walk(1, 1 / 6)
    assert written(walker.counted(STICKY).write_bouts)["Steps"].tolist() == [600]
    assert written(walker.counted().write_bouts)["Steps"].tolist() == [580, 20]


def test_smoothing_joins_the_windows_on_both_sides_of_non_wear():
    walker = Walker(4).walk(1 - 1 / 360, 1 / 6).walk(3, 5).still(1, 3)
    assert walker.counted(STICKY).values["TotalSteps"] == 620
    assert walker.counted(STICKY, nonwear={"min_minutes": 150}).values["TotalSteps"] == 600


@pytest.mark.parametrize("missing", ["gap", "still", "lose"])
def test_missing_windows_are_empty_when_crude_and_imputed_from_the_same_kind_of_day(missing):
    walker = week()
    getattr(walker, missing)(32, 180 if missing == "lose" else 35)  # Tuesday from 08:00 to 11:00
    summary = walker.counted()
    assert picked(summary, "TotalSteps", "StepsDayMin", "Steps_Hour09_Weekday") == [8400, 0, 1200]
    assert picked(summary, "TotalStepsAdjusted", "TotalWalkingAdjusted(mins)") == pytest.approx([9600, 90])
    assert summary.daily.loc[1, ["Steps", "StepsAdjusted"]].tolist() == [0, 1200]
    assert np.isnan(summary.daily.loc[1, "CadencePeak1(steps/min)"])  # imputed steps give no cadence
    series = written(summary.write_timeseries)
    assert series["Steps"].sum() == 8400
    assert np.flatnonzero(series["Steps"].isna()).tolist() == list(range(32 * 120, 35 * 120))


def test_a_missing_window_is_first_imputed_from_its_own_five_minutes():
    walker = week().walk(9, 10, 10).lose(9, 2)
    assert walker.counted().daily.loc[0, ["Steps", "StepsAdjusted"]].tolist() == [480, 600]


def test_a_wholly_missing_day_is_in_no_total_but_is_imputed_for_the_daily_statistics():
    summary = week().gap(120, 144).counted()  # Saturday
    assert np.isnan(summary.daily.loc[5, ["Steps", "StepsAdjusted"]].to_numpy(float)).all()
    assert picked(summary, "TotalSteps", "TotalStepsAdjusted") == [7800, 7800]
    assert picked(summary, "StepsDayAvg", "StepsDayAvgAdjusted") == [1300, 1371]


def test_an_adjusted_day_needs_over_21_hours():
    """The window before the first is a copy of it, so a start at 03:00:10 gives exactly 21."""
    for start, expected in (("03:00:00", 1200), ("03:00:10", None)):
        walker = Walker(21 - (start != "03:00:00") / 360, f"{MONDAY} {start}").walk(9, 10)
        assert picked(walker.counted(), "TotalSteps", "TotalStepsAdjusted") == [1200, expected]
    assert walker.counted(steps={"min_day_hours": 20}).values["TotalStepsAdjusted"] == 1200


def test_windows_off_the_clock_s_grid_belong_where_they_start():
    summary = Walker(48, f"{MONDAY} 00:00:03").walk(24 - 1 / 120, 1).counted()
    assert summary.daily["Steps"].tolist()[:2] == [60, 60]
    assert summary.values["TotalStepsAdjusted"] == 120


@pytest.mark.parametrize("shift_ms", [-20, 20])
def test_sample_times_that_differ_from_the_epochs_lose_no_window(shift_ms):
    walker = Walker(4).walk(0, 240).still(1, 3)
    steps = walker.steps()
    steps.table["time"] += pd.Timedelta(milliseconds=shift_ms)
    summary = summarise(walker.epochs(), None, SummarySettings(), Context(), steps)
    assert summary.values["TotalSteps"] == 14400
    assert written(summary.write_timeseries)["Steps"].dropna().tolist() == [60] * 240


@pytest.mark.parametrize("later_ms", [0, 30])
def test_the_window_after_the_last_is_a_copy_of_it_and_stands_for_its_five_minutes(later_ms):
    walker = Walker(48, f"{MONDAY} 10:00").walk(34, 10)
    epochs = walker.epochs()
    epochs = replace(epochs, facts=replace(epochs.facts, end_ns=epochs.facts.end_ns + later_ms * 10**6))
    daily = summarise(epochs, None, SummarySettings(), Context(), walker.steps()).daily
    assert daily["StepsAdjusted"][2] == 300  # from 10:05 only, as the mean of Monday and Tuesday


def test_peak_cadence_includes_ties_and_needs_five_minutes_of_walking():
    walker = Walker(48).walk(9, 4, 25).walk(10, 4, 20).walk(11, 30, 10).walk(12, 9, 3).walk(33, 4, 30)
    summary = walker.counted()
    keys = [f"CadencePeak{minutes}(steps/min)" for minutes in (1, 5, 10, 30)]
    assert picked(summary, *keys) == [150, 135, 76, 76]
    assert summary.daily.loc[1, keys].isna().all()


def test_times_of_day_are_averaged_round_the_clock():
    summary = Walker(48).walk(23, 1 / 6).walk(24 + 2, 1 / 6).counted()
    assert summary.values["Steps50thAt"] == "00:30:00"


def test_days_and_hours_are_local_when_the_clocks_go_back():
    walker = Walker(49, "2023-10-28").walk(25.5, 10).walk(26.5, 10, 10).walk(48.5, 5)
    summary = walker.counted(timezone="Europe/London")
    assert summary.daily["Steps"].tolist() == summary.daily["StepsAdjusted"].tolist() == [0, 2400]
    assert picked(summary, "Steps_Hour01", "Steps_Hour23") == [600, 300]  # 01:00 came three times


def bouts(pattern, min_share=0.8, max_idle=3):
    return list(find_bouts([at for at, mark in enumerate(pattern) if mark == "w"], min_share, max_idle))


def test_a_bout_ends_at_a_fourth_idle_window_or_under_four_fifths():
    assert bouts("....") == []
    assert bouts(".w..") == [(1, 1)]
    assert bouts("wwww.w") == [(0, 5)]
    assert bouts("www.w") == [(0, 2), (4, 4)]
    assert bouts("wwww.w.w") == [(0, 5), (7, 7)]
    assert bouts("w" * 30 + "...w") == [(0, 33)]
    assert bouts("w" * 30 + "....w") == [(0, 29), (34, 34)]
    assert bouts("w.....w", 0, 5) == [(0, 6)]


def test_a_bout_s_row_counts_its_pauses_and_passes_over_its_missing_windows():
    walker = Walker(2).walk(0.5, 5).walk(0.55, 1 / 6, 0).lose(0.575, 1 / 6).walk(1, 1 / 6, 10).lose(1.5, 1)
    first, second = written(walker.walk(1.4, 8).counted().write_bouts).iloc[:2].to_numpy().tolist()
    assert first[:3] == [f"{MONDAY} 00:30:00", f"{MONDAY} 00:34:50", 5]
    assert first[4:] == pytest.approx([560, 115.862, 22.283, 120, 120, 120, 29.31, 30], abs=0.001)
    assert second[2:6] == pytest.approx([1 / 6, 25 + 1 / 6, 10, 60], abs=0.001) and np.isnan(second[6])
    assert len(written(walker.counted().write_bouts)) == 4  # a missing minute ends a bout


def test_the_time_series_has_each_row_s_steps_and_the_cadence_while_walking():
    summary = Walker(1).walk(0, 2 / 3, 18).counted()
    for rows in (written(summary.write_timeseries), summary.frame()):
        assert rows["Steps"][:3].tolist() == [54, 18, 0]
        np.testing.assert_array_equal(rows["Cadence(steps/min)"][:3], [108, 108, np.nan])


def test_a_failed_count_leaves_its_columns_empty_and_the_rest_as_without_it():
    walker, settings = week(), SummarySettings()
    plain, counted = walker.summary(), walker.counted()
    failed = summarise(
        walker.epochs(), None, settings, Context(), Steps.failed("planted", "the rate is too low")
    )
    assert list(failed.values) == list(counted.values) and list(failed.daily) == list(counted.daily)
    assert "Steps were not counted: the rate is too low." in failed.values["notes"]
    added = {key for key, value in failed.values.items() if key not in plain.values and value is not None}
    assert added == {"step-model", "StepCountVersion", "StepCountArgs"}
    assert failed.daily.drop(columns=plain.daily.columns).isna().all(axis=None)
    assert written(failed.write_timeseries)["Steps"].isna().all() and written(failed.write_bouts).empty
    for summary in (failed, counted):
        assert {key: summary.values[key] for key in plain.values} | {"notes": ""} == plain.values | {
            "notes": ""
        }
        pd.testing.assert_frame_equal(summary.daily[plain.daily.columns], plain.daily)
    assert plain.write_bouts is None and "Steps" not in written(plain.write_timeseries)
    for declared, names in ((SUMMARY, counted.values), (DAILY, counted.daily)):
        registry = Registry(declared)
        assert [name for name in names if name not in registry] == []
