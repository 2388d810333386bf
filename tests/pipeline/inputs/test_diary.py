import datetime

import openpyxl
import pytest

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.diary import read_diary

NIGHTS = {
    "007": (("2024-03-12T23:30:00", "2024-03-13T07:00:00"), ("2024-03-14T00:15:00", "2024-03-14T12:05:00"))
}
TIMES = [[datetime.datetime.fromisoformat(time) for time in night] for night in NIGHTS["007"]]


def read(folder, text):
    (folder / "diary.csv").write_text(text)
    return read_diary(folder / "diary.csv")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H:%M",
        "%Y%m%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%Y %H.%M",
        "%d-%b-%y %H:%M",
        "%a, %d %B %Y %H:%M",
        "%B %d, %Y, %I:%M%p",
    ],
)
def test_date_spellings(tmp_path, spelling):
    rows = "".join(f"007;{bed:{spelling}};{up:{spelling}}\n" for bed, up in reversed(TIMES))
    assert read(tmp_path, "Diary\nID;Bed time;Rise Time\n" + rows) == NIGHTS


def test_times_of_day_take_the_evening_s_or_the_morning_s_date(tmp_path):
    rows = "007,2024-03-12,23:30,7:00\n007,2024-03-13,00:15,12:05\n007,2024-03-14,23:00,NA\n"
    assert read(tmp_path, "id,evening,bed_time,rise_time\n" + rows) == NIGHTS
    rows = rows.replace("-13", "-14").replace("-12", "-13")
    assert read(tmp_path, "id,morning,bed_time,rise_time\n" + rows) == NIGHTS
    with pytest.raises(ConfigError, match="name the column of dates `evening` or `morning`"):
        read(tmp_path, "id,date,bed_time,rise_time\n" + rows)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "bed_time", "rise_time"], *(["007", bed, up.time()] for bed, up in TIMES)):
        book.active.append(row)
    book.save(tmp_path / "diary.xlsx")
    assert read_diary(tmp_path / "diary.xlsx") == NIGHTS


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,01/02/2024 23:00,07:00", "row 2: 01/02/2024 could be day first or month first"),
        ("1,13/02/2024 23:00,07:00\n1,02/14/2024 23:00,07:00", "row 3: .* order day and month differently"),
        ("1,01/02/24 23:00,07:00", "row 2: '01/02/24' cannot be read as a date"),
        ("1,2024-02-30 23:00,07:00", "cannot be read as a date"),
        ("1,2024-02-01 23:00+01:00,07:00", "has a time zone"),
        ("1,2024-02-01 25:00,07:00", "is not a time of day"),
        ("1,2024-02-01,07:00", "does not end in a time of day"),
        ("1,01.02.2024,07:00", "does not end in a time of day"),
        ("1,23:00,07:00", "has no date"),
        ("1,2024-02-01 23:00,2024-02-01 07:00", "must be in the 24 hours after"),
        ("1,2024-02-01 23:00,07:00\n1,2024-02-02 01:00,08:00", "row 3: overlaps the night in row 2"),
        (",2024-02-01 23:00,07:00", "has no id"),
        ("1,2024-02-01 23:00,", "has no night with both"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(tmp_path, rows, message):
    with pytest.raises(ConfigError, match=message):
        read(tmp_path, "id,bed_time,rise_time\n" + rows)


def test_a_file_that_is_no_diary(tmp_path):
    with pytest.raises(ConfigError, match="has the columns"):
        read(tmp_path, "id,path\n")
    with pytest.raises(ConfigError, match="cannot be read"):
        read_diary(tmp_path / "missing.csv")


@pytest.mark.parametrize("times", ["11:00,7:00", "12:30,7:00", "10:00,9:30", "11:00,7:00 am", "2:00,1:00"])
def test_a_twelve_hour_clock_without_am_and_pm_is_refused(tmp_path, times):
    with pytest.raises(ConfigError, match=r"row 2: .* hours in bed; write the times on the 24-hour clock"):
        read(tmp_path, f"id,evening,bed_time,rise_time\n1,2024-03-12,{times}\n")


@pytest.mark.parametrize("times", ["8:00,15:30", "1:00,9:00", "11:00 pm,7:00", "19:00,11:00"])
def test_day_sleep_and_long_nights_are_read(tmp_path, times):
    assert len(read(tmp_path, f"id,evening,bed_time,rise_time\n1,2024-03-12,{times}\n")["1"]) == 1


def test_a_further_column_does_not_make_a_diary_a_wide_log(tmp_path):
    text = "id,bed_time,rise_time,q1_time_in_bed\n007,2024-03-12 23:30,7:00,7.5\n"
    assert read(tmp_path, text) == {"007": NIGHTS["007"][:1]}
