import numpy as np
import pandas as pd
import pytest
from planted import Wearer, routine, written

from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Calibration
from wristflow.signal.stage import make_epochs
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise

LONDON = Context(timezone="Europe/London")


@pytest.mark.parametrize(
    ("zone", "start", "hours", "crossover"),
    [
        ("Europe/London", "2024-03-30", 23, 1),
        ("Europe/London", "2024-10-26", 25, -1),
        ("Australia/Sydney", "2024-04-06", 25, -1),
        ("Australia/Sydney", "2024-10-05", 23, 1),
        ("Australia/Lord_Howe", "2024-10-05", 23.5, 1),
        ("America/Sao_Paulo", "2017-10-14", 23, 1),  # midnight itself is skipped
        ("America/Sao_Paulo", "2018-02-16", 25, -1),
        ("America/Havana", "2024-11-02", 25, -1),  # midnight comes twice
        ("Asia/Kathmandu", "2024-03-30", 24, 0),
    ],
)
def test_no_epoch_is_lost_or_doubled_when_the_clocks_change(zone, start, hours, crossover):
    wearer = Wearer(72, f"{start} 10:00", acc=lambda hour: hour)
    summary = wearer.summary(wearer.predictions(lambda hour: "light"), Context(timezone=zone))
    daily, values = summary.daily, summary.values
    assert daily["WearTime(hours)"].tolist() == [14, hours, 24, 34 - hours]
    assert (
        daily["Light Adjusted(hours)"].tolist() == daily["DayLength(hours)"].tolist() == [24, hours, 24, 24]
    )
    assert values["quality-daylightSavingsCrossover"] == crossover
    assert values["wearTime-overall(days)"] == 3
    assert values["acc-overall-avg"] == pytest.approx(wearer.hour.mean())

    rows = written(summary.write_timeseries)
    expected = pd.date_range(pd.Timestamp(f"{start} 10:00", tz=zone), periods=72 * 120, freq="30s")
    assert rows.time.tolist() == [time.isoformat(" ") for time in expected]
    assert not rows.imputed.any()
    assert len(written(summary.write_ukb_timeseries)) == 72 * 720


def test_hours_of_the_day_are_local():
    wearer = Wearer(48, "2024-03-31 06:00", utc_offset_s=0, acc=lambda hour: 100.0 * (hour % 24 // 1 == 12))
    values = wearer.summary(context=LONDON).values
    assert (values["acc-hourOfDay-12-avg"], values["acc-hourOfDay-13-avg"]) == (0, 100)
    assert values["StartTime"] == "2024-03-31 07:00:00"
    assert "set up before the clocks changed" in values["notes"]


def test_without_a_zone_the_devices_clock_is_kept():
    summary = Wearer(72, "2024-03-30", utc_offset_s=3600).summary()
    assert summary.daily["WearTime(hours)"].tolist() == [24, 24, 24]
    assert summary.values["file-startTime"] == "2024-03-30 00:00:00.000000"
    assert summary.values["quality-daylightSavingsCrossover"] == 0


@pytest.mark.parametrize(
    ("offset_s", "offset", "crossover"), [(None, "+0100", -1), (3600, "+0100", -1), (0, "+0000", 0)]
)
def test_a_start_in_the_repeated_hour_is_its_first_pass_unless_the_file_says_otherwise(
    offset_s, offset, crossover
):
    values = Wearer(3, "2024-10-27 01:30", utc_offset_s=offset_s).summary(context=LONDON).values
    assert values["file-startTime"] == f"2024-10-27 01:30:00.000000{offset} [Europe/London]"
    assert (values["quality-daylightSavingsCrossover"], values["notes"]) == (crossover, "")


def test_a_start_in_the_skipped_hour_is_on_the_old_offset():
    values = Wearer(3, "2024-03-31 01:30").summary(context=LONDON).values
    assert values["file-startTime"] == "2024-03-31 02:30:00.000000+0100 [Europe/London]"


def test_a_device_set_up_in_another_zone():
    wearer = Wearer(24, "2024-01-08 02:00", requested_start_ns=pd.Timestamp("2024-01-08 01:00").value)
    summary = wearer.summary(context=Context(timezone="America/New_York", setup_timezone="Europe/London"))
    assert summary.values["StartTime"] == "2024-01-07 21:00:00"
    assert summary.values["requested-startTime"] == "2024-01-07 20:00:00.000000-0500 [America/New_York]"
    assert summary.values["file-firstDay(0=mon,6=sun)"] == 6
    assert summary.daily["WearTime(hours)"].tolist() == [3, 21]


def test_an_offset_that_the_zone_never_had_is_noted_with_the_setting_that_settles_it():
    values = Wearer(1, utc_offset_s=-5 * 3600).summary(context=LONDON).values
    assert values["StartTime"] == "2024-01-08 00:00:00"
    assert "UTC-05:00" in values["notes"] and "setup_timezone" in values["notes"]


@pytest.mark.parametrize(("name", "write"), [("utc.csv", "to_csv"), ("utc.parquet", "to_parquet")])
def test_a_table_of_times_in_utc_is_moved_to_the_zone(tmp_path, name, write):
    time = pd.date_range("2024-07-08 02:00", periods=3000, freq="40ms", tz="UTC")
    getattr(pd.DataFrame({"time": time, "x": 0.0, "y": 0.0, "z": 1.0}), write)(tmp_path / name, index=False)
    epochs = make_epochs(tmp_path / name, ReadingSettings(), EpochSettings())
    values = summarise(epochs, None, SummarySettings(), Context(timezone="America/New_York")).values
    assert values["StartTime"] == "2024-07-07 22:00:00" and "setup_timezone" not in values["notes"]


def test_a_night_across_the_change_has_local_ends_and_its_true_length():
    wearer = Wearer(30, "2024-03-30 10:00").sleep(23, 31)
    night = wearer.summary(wearer.predictions(routine), LONDON).daily.iloc[0]
    assert night.sleep_offset.round("min") == np.datetime64("2024-03-31T08:00")
    assert night.sleep_window_hours == pytest.approx(8, abs=0.01)
    assert night.night_wear_hours == 23


NEW_YORK = "America/New_York"
SPRING_NS, AUTUMN_NS = (pd.Timestamp(time).value for time in ("2024-03-10 02:00", "2024-11-03 02:00"))


@pytest.mark.parametrize(
    ("setup", "start"), [(None, "07 21:00"), (NEW_YORK, "08 02:00"), ("Asia/Tokyo", "07 12:00")]
)
def test_unix_times_are_utc_unless_a_setup_zone_is_stated(setup, start):
    wearer = Wearer(1, "2024-01-08 02:00", clock="utc", utc_offset_s=0)
    values = wearer.summary(context=Context(timezone=NEW_YORK, setup_timezone=setup)).values
    assert (values["StartTime"], values["notes"]) == (f"2024-01-{start}:00", "")


@pytest.mark.parametrize("zone", [NEW_YORK, None, "Europe/London"])
@pytest.mark.parametrize(
    ("start", "change", "end"),
    [("2024-03-10", (SPRING_NS, 3600), "06:59:59"), ("2024-11-03", (AUTUMN_NS, -3600), "04:59:59")],
)
def test_a_change_in_a_tables_own_times_is_applied_once(zone, start, change, end):
    wearer = Wearer(6, start, clock="unstated", clock_changes=(change,))
    values = wearer.summary(context=Context(timezone=zone)).values
    assert (values["EndTime"], values["WearTime(days)"]) == (f"{start} {end}", 0.25)
    assert ("did not have" in values["notes"]) == (zone == "Europe/London")


@pytest.mark.parametrize(
    ("start", "clock", "gap", "end", "noted"),
    [
        ("2024-03-10", "unstated", (0.5, 1), "06:59:59", False),
        ("2024-03-10", "unstated", (1, 4), "05:59:59", True),
        ("2024-03-10", "fixed", (1, 4), "06:59:59", False),
        ("2024-11-03", "unstated", (1, 4), "04:59:59", True),
        ("2024-11-03", "wall", (1, 4), "05:59:59", False),
    ],
)
def test_a_change_that_a_table_cannot_show_is_noted(start, clock, gap, end, noted):
    values = Wearer(6, start, clock=clock).gap(*gap).summary(context=Context(timezone=NEW_YORK)).values
    assert (values["EndTime"], "table_clock" in values["notes"]) == (f"{start} {end}", noted)


@pytest.mark.parametrize(("hours", "noted"), [(-1, False), (1, True)])
def test_a_device_that_takes_over_after_the_clocks_changed_is_noted(hours, noted):
    second = (SPRING_NS + hours * 3600 * 10**9, (0, 0, 0), (1, 1, 1), (0, 0, 0))
    wearer = Wearer(6, "2024-03-10", calibration=Calibration(changes=(second,)))
    assert ("a later device" in wearer.summary(context=Context(timezone=NEW_YORK)).values["notes"]) == noted
