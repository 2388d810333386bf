"""The reports of made-up people, whose days and nights are known."""

from dataclasses import replace

import numpy as np
import pytest
from ggir_data import LONDON, person, reports_of

from wristflow.cohort.ggir.columns import report_columns
from wristflow.cohort.ggir.files import report_lines
from wristflow.settings.ggir import GgirSettings
from wristflow.summary.ggir import names
from wristflow.summary.ggir.reports import make_reports
from wristflow.summary.records import Context

MM, WW, OO, SEGMENTS = (
    names.time_use_files(GgirSettings(), kind, names.Thresholds(40, 100, 400))
    for kind in ("MM", "WW", "OO", "Segments")
)
EPOCH = 0.002  # hours, and the rounding


def near(values, expected, within=EPOCH):
    assert len(values)
    np.testing.assert_allclose(values, expected, atol=within, rtol=0)


def with_diary(*nights):
    return Context("a.cwa", timezone=LONDON, diary=nights)


@pytest.mark.parametrize(
    ("start", "change", "offsets"),
    [("2024-03-27 10:00", -1, ("+0000", "+0100")), ("2024-10-23 10:00", 1, ("+0100", "+0000"))],
)
def test_a_week_across_a_clock_change_keeps_local_times(start, change, offsets):
    """The clocks change in the night from Saturday. Monday's walk is not worn, and has to be imputed."""
    monday = str(np.datetime64(start[:10]) + 5)
    epochs = person(start, 7, sleep=(23, 7), off=[(f"{monday} 09:00", f"{monday} 10:00")])
    reports = reports_of(epochs, segment_hours=[9, 10])
    days, nights = reports[names.DAYS][1:-1], reports[names.NIGHTS]
    longer = np.where(days["weekday"] == "Sunday", change, 0)
    assert days["start_time"].str[10:].tolist() == [f"T00:00:00{offsets[day > 3]}" for day in range(6)]
    near(days["N hours"], 24 + longer)
    near(days["mean_ENMO_mg_9-10hr"], 150)
    near(days["MVPA_E5S_B10M80%_T100_ENMO_0-24hr"], 60)
    near(days["M10hr_ENMO_mg_0-24hr"], 8, within=1)  # any window from 07:00 to 09:00 is as active

    near(nights["sleeponset"], 23)
    near(nights["wakeup"], 31)
    assert set(nights["wakeup_ts"]) == {"06:59:55"}
    near(nights["SptDuration"], 8 + np.where(nights["weekday"] == "Saturday", change, 0))
    near(nights["SleepRegularityIndex1"].dropna(), 100, within=0.6)

    near(reports[MM.valid_days]["dur_spt_min"], 480 + 60 * longer, within=0.2)
    near(reports[MM.valid_days]["dur_day_min"], 960, within=0.2)
    assert set(reports[MM.valid_days]["start_end_window"]) == {"00:00:00-23:59:55"}
    assert set(reports[WW.valid_days]["start_end_window"]) == {"06:59:55-06:59:50"}

    steady = reports_of(person("2024-01-10 10:00", 7, off=[("2024-01-15 09:00", "2024-01-15 10:00")]))
    for name in (names.RECORDINGS, names.RHYTHM):
        near(reports[name]["cosinor_acrotime"], steady[name]["cosinor_acrotime"], within=0.15)
        near(reports[name]["IS"], steady[name]["IS"], within=0.25)  # elapsed time would halve it


def test_a_day_sleeper_s_nights_run_from_evening_to_evening():
    reports = reports_of(person("2024-01-08 16:00", 4.1, sleep=(7, 14), walk=(20, 21)))
    nights = reports[names.NIGHTS]
    assert nights["daysleeper"].tolist() == [1] * 4
    near(nights["sleeponset"], 31)
    near(nights["wakeup"], 38)
    near(nights["duration_sib_wakinghours"], 0)
    near(reports[MM.valid_days]["dur_spt_min"], 420, within=0.2)
    assert reports[names.SLEEP]["n_WDnights_daysleeper"].item() == 4


def test_a_recording_that_starts_in_the_small_hours_has_that_night():
    reports = reports_of(person("2024-01-08 00:00", 2))
    nights = reports[names.ALL_NIGHTS]
    assert nights[["calendar_date", "cleaningcode"]].values.tolist() == [["2024-01-07", 2], ["2024-01-08", 1]]
    assert reports[WW.valid_days]["calendar_date"].tolist() == ["2024-01-08"]


def test_a_diary_gives_latency_and_efficiency_and_only_its_nights_are_kept():
    context = with_diary(("2024-01-09T22:30:00", "2024-01-10T07:30:00"))
    reports = reports_of(person(), context)
    night = reports[names.NIGHTS]
    assert night[["night", "guider", "cleaningcode", "sleeplog_ID"]].values.tolist() == [
        [2, "sleeplog", 0, "week.cwa"]
    ]
    near(night[["guider_inbedStart", "guider_inbedDuration", "sleeplatency"]].values[0], [22.5, 9, 0.5])
    near(night["sleepefficiency"], night["SleepDurationInSpt"] / 9)
    near(reports[names.SLEEP]["sleeplatency_AD_T5A5_mn"], 0.5)
    assert reports[names.ALL_NIGHTS]["cleaningcode"].tolist() == [1, 0, 1, 1]
    assert reports[names.ALL_NIGHTS]["sleeplatency"].notna().sum() == 1
    other = reports_of(person(), context, sleep={"efficiency_over": "bed_time_to_waking"})[names.NIGHTS]
    near(other["sleepefficiency"], night["SleepDurationInSpt"] / 8.5)


@pytest.mark.parametrize(
    ("sleep", "onset", "wakeup"),
    [
        ({}, 24, 29),
        ({"sleep_within_bed_times": (True, False)}, 24, 30),
        ({"diary_marks": "sleep_period"}, 23, 30),
    ],
)
def test_inactivity_across_the_diary_s_times(sleep, onset, wakeup):
    epochs = person(days=1.2)
    for hour in range(14, 21):  # brief waking on each hour of the night
        epochs.table.loc[hour * 720 - 2 : hour * 720 - 1, "angle_z_median"] = [70, -70]
    context = with_diary(("2024-01-08T23:10:00", "2024-01-09T05:50:00"))
    night = reports_of(epochs, context, sleep=sleep)[names.NIGHTS]
    near(night[["sleeponset", "wakeup"]].values[0], [onset, wakeup], within=0.005)
    assert ("sleeplatency" in night) == ("diary_marks" not in sleep)


def test_a_diary_night_without_any_rest_is_not_a_valid_night():
    reports = reports_of(person(days=2), with_diary(("2024-01-08T15:00:00", "2024-01-08T20:00:00")))
    assert reports[names.NIGHTS].empty
    assert reports[names.ALL_NIGHTS].loc[0, ["cleaningcode", "sleeponset", "wakeup"]].tolist() == [5, 15, 20]


def test_a_night_without_rest_takes_the_other_nights_guider():
    epochs = person()
    epochs.table.loc[36 * 720 : 46 * 720, "angle_z_median"] = np.resize([0.0, 2.0], 10 * 720 + 1)
    nights = reports_of(epochs)[names.ALL_NIGHTS]
    assert nights["cleaningcode"].tolist() == [1, 6, 1, 1]
    near(nights["guider_onset"], 23, within=0.01)


@pytest.mark.parametrize(("drop", "kept"), [("first", [2, 3, 4]), ("last", [1, 2, 3]), ("both", [2, 3])])
def test_dropping_nights(drop, kept):
    assert reports_of(person(), sleep={"drop_nights": drop})[names.NIGHTS]["night"].tolist() == kept


@pytest.mark.parametrize("days", [0.011, 0.3, 0.6, 1.1])
@pytest.mark.parametrize("start", ["2024-01-08 00:00", "2024-01-08 10:00", "2024-01-08 23:45"])
def test_a_short_recording_has_its_days_but_no_time_use_or_rhythm(start, days):
    reports = reports_of(person(start, days))
    near([reports[names.DAYS]["N hours"].sum()], days * 96 // 1 / 4)
    assert reports[WW.valid_days].empty or days > 1
    assert reports[names.RHYTHM]["IS"].isna().all()
    assert reports[names.RECORDINGS]["ENMO_fullRecordingMean"].notna().item() == (days > 1)


@pytest.mark.parametrize(
    ("off", "wear"),
    [([("2024-01-01", "2024-02-01")], {}), ([], {"cut_start_hours": 1000})],
    ids=["unworn", "cut"],
)
def test_without_a_valid_day_no_result_is_made_up(off, wear):
    reports = reports_of(person(off=off), wear=wear)
    assert reports[names.DAYS]["N valid hours"].tolist() == [0] * 5
    assert reports[names.DAYS].filter(like="ENMO").isna().all().all()
    assert reports[names.RECORDINGS].filter(regex="ENMO|cosinor|IS").isna().all().all()
    assert all(reports[name].empty for name in (names.ALL_NIGHTS, names.SLEEP, MM.valid_days, WW.people))
    assert reports[names.RHYTHM]["N_valid_days"].item() == 0


def test_days_lost_in_a_gap_are_invalid_and_the_others_are_whole():
    epochs = person(days=7)
    table = epochs.table[~epochs.table["time"].between("2024-01-10 12:00", "2024-01-12 11:59:55")]
    reports = reports_of(replace(epochs, table=table))
    assert reports[names.DAYS]["N valid hours"].tolist() == [14, 24, 12, 0, 12, 24, 24, 10]
    assert reports[names.NIGHTS]["night"].tolist() == [1, 2, 5, 6, 7]
    near(reports[names.NIGHTS]["SptDuration"], 8)
    assert reports[MM.valid_days]["window_number"].tolist() == [2, 5, 6, 7]


def test_a_valid_first_day_is_filled_from_the_average_day():
    days = reports_of(person("2024-01-08 07:30", 3))[names.DAYS]
    assert days["N hours"][0] == 16.5
    near(days["mean_ENMO_mg_0-24hr"][:3], (8 * 2 + 150 + 15 * 20) / 24)


def test_the_day_s_border_and_its_segments():
    reports = reports_of(person(walk=(2, 3), sleep=(4, 11)), day_border_hour=4, segment_hours=[8, 20])
    day = reports[names.DAYS].iloc[1]
    assert (day["start_time"], day["N_valid_hours_8-20hr"]) == ("2024-01-09T04:00:00+0000", 12)
    assert [day[f"MVPA_E5S_T100_ENMO_{hours}hr"] for hours in ("0-24", "0-8", "8-20", "20-24")] == [
        60,
        0,
        0,
        60,
    ]
    assert np.isnan(day["M5_ENMO_mg_20-24hr"])
    assert set(reports[MM.valid_days]["start_end_window"]) == {"04:00:00-03:59:55"}
    people = reports[SEGMENTS.people]  # the first segment is mostly sleep
    assert people[["window", "start_end_window"]].values.tolist() == [
        ["segment2", "12:00:00-23:59:55"],
        ["segment3", "00:00:00-03:59:55"],
    ]
    near(people["dur_day_total_MOD_min_pla"], [0, 60])


def test_each_combination_of_thresholds_and_each_window_has_its_files():
    time_use = {"moderate_mg": [100, 200], "windows": ["OO", "MM"], "mvpa_bout_minutes": 30}
    reports = reports_of(person(), time_use=time_use)
    assert list(reports) == names.file_names(GgirSettings(time_use=time_use))
    assert set(reports[OO.valid_days]["start_end_window"]) == {"22:59:55-22:59:50"}
    near(reports[OO.people]["dur_day_MVPA_bts_30_min_pla"], 60)
    higher = reports[OO.people.replace("M100", "M200")]
    near(higher[["dur_day_MVPA_bts_30_min_pla", "dur_day_LIG_bts_10_min_pla"]].values[0], [0, 60])


def test_a_repeated_weekday_counts_once_in_the_weighted_mean():
    epochs = person("2024-01-08 00:00", 8)
    epochs.table["acc"] = np.where(epochs.table["time"].dt.day_of_week == 0, 70.0, 10)
    row = reports_of(epochs)[names.RECORDINGS]
    near(
        row[[f"{days}_mean_ENMO_mg_0-24hr" for days in ("AD", "WD", "WWD", "WE")]].values[0], [25, 30, 22, 10]
    )


def test_every_value_that_is_made_has_a_column_and_users_text_stays_text():
    settings = GgirSettings(
        segment_hours=[7.5], days={"window_hours": [2.5, 16], "intensity_bins_mg": [0, 1000, 1001]}
    )
    context = with_diary(("2024-01-09T22:30:00", "2024-01-10T07:30:00"))
    reports = make_reports(person(), settings, context)
    declared = {column.name for own in report_columns(settings, True).values() for column in own}
    made = {name for rows in reports.values() for row in rows for name in row}
    assert made - declared == {"average_dur_sib_wakinghours"}  # which only the means of nights show
    assert "[1000,1001)_ENMO_mg_7.5-24hr" in made
    assert report_lines(reports, "=1+1", 'a,"b".cwa', settings, True)[names.DAYS].startswith(
        '\'=1+1,"a,""b"".cwa",'
    )
