"""The times of a table's rows: their spellings, their rounding, and the rate that they give."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from rawfiles import SECOND, START, read, refusal, samples, save, stamps, table, times

from wristflow.devices.clock import NO_TIME
from wristflow.devices.tables import stamps as compiled
from wristflow.devices.tables.rows import Cells
from wristflow.settings.reading import ReadingSettings

XYZ, TIMES = samples(600), times(600)


def with_times(folder, column, header="time,x,y,z"):
    return save(folder / "a.csv", table(column, samples(len(column)), header))


def parsed(texts, fields="YmdHMS"):
    return compiled.read(*Cells.of(texts), np.frombuffer(fields.encode(), np.uint8))[0].tolist()


@given(st.lists(st.integers(0, 4_102_444_799 * 10**6), min_size=1, max_size=20))
def test_dates_are_read_as_pandas_writes_them(microseconds):
    time_ns = np.array(microseconds).repeat(2) * 1000
    for fields, pattern in [("YmdHMS", "%Y%m%dT%H%M%S.%f"), ("amdYHMS", "%A, %B %-d, %Y %-I:%M:%S,%f %p")]:
        assert parsed(stamps(time_ns, pattern), fields) == time_ns.tolist()


def test_impossible_and_mangled_times_are_unreadable():
    days = ["2023-02-29", "2024-13-01", "2024-00-10", "1969-12-31", "24-03-14"]
    hours = ["24:00:00", "10:60:00", "10:00:61", "08:39.7", "13:00:00 PM", "10:00:00 oops", "10", "10:00:"]
    texts = ["", *(f"{day} 10:00:00" for day in days), *(f"2024-03-14 {hour}" for hour in hours)]
    assert parsed(texts) == [NO_TIME] * len(texts)
    assert parsed(["2024-03-14", "2024-03-14 10:00"]) == [START.normalize().value, START.value]


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M:%S:%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%-m/%-d/%Y %I:%M:%S.%f %p",
        "%d.%m.%Y %H.%M.%S.%f",
        "%m/%d/%y %H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%a %b %d %Y %H:%M:%S.%f",
        "%Y%m%dT%H%M%S.%f",
    ],
)
def test_common_spellings_need_no_setting(tmp_path, pattern):
    np.testing.assert_array_equal(read(with_times(tmp_path, stamps(TIMES, pattern))).time_ns, TIMES)


@pytest.mark.parametrize("pattern", ["%Y%m%d%H%M%S%f", "%Y-%j %H:%M:%S.%f", "%y%m%d_%Hh%Mm%S.%f"])
def test_other_spellings_are_a_setting(tmp_path, pattern):
    path = with_times(tmp_path, stamps(TIMES, pattern))
    np.testing.assert_array_equal(read(path, time_format=pattern).time_ns, TIMES)


def test_a_pattern_must_be_one_that_is_followed(tmp_path):
    assert "does not fit" in refusal(with_times(tmp_path, stamps(TIMES)), time_format="%d/%m/%Y %H:%M:%S")
    for pattern in ("iso", "%H:%M:%S", "%Y-%U-%d", "%H:%M:%S %d/%m/%Y"):
        with pytest.raises(ValidationError):
            ReadingSettings(time_format=pattern)


@pytest.mark.parametrize(
    ("unit_ns", "zero"), [(1e9, 0), (1e6, 0), (1e3, 0), (864e11, 25_569), (864e11, 719_529)]
)
def test_numbers_that_count_from_a_known_date(tmp_path, unit_ns, zero):
    found = read(with_times(tmp_path, [repr(t / int(unit_ns) + zero) for t in TIMES.tolist()]))
    np.testing.assert_allclose(found.time_ns - TIMES, 0, atol=10_000 if zero else 0)
    assert found.info.rate_hz == 100 and ("setup_timezone: UTC" in found.notes) == (not zero)
    assert found.info.clock == ("unstated" if zero else "utc")


@pytest.mark.parametrize("unit_ns", [1e9, 1e6, 1e3, 864e11])
def test_numbers_that_count_from_the_start_need_to_be_told_it(tmp_path, unit_ns):
    path = with_times(tmp_path, [repr(float(t / unit_ns)) for t in TIMES - TIMES[0] + 2_500_000_000])
    assert "reading.first_sample_time" in refusal(path)
    np.testing.assert_array_equal(read(path, first_sample_time=START).time_ns, TIMES)


@pytest.mark.parametrize("column", [None, range(600)])
def test_rows_without_times_are_spaced_by_the_settings(tmp_path, column):
    path = save(tmp_path / "a.csv", table(column, XYZ, None))
    assert "reading.sample_rate_hz" in refusal(path, first_sample_time=START)
    np.testing.assert_array_equal(
        read(path, first_sample_time=START, sample_rate_hz=30).time_ns, times(600, 30)
    )


def test_rows_without_values_keep_their_place_in_a_table_without_times(tmp_path):
    lines = table(None, XYZ, None).splitlines()
    lines[100], lines[200:300] = "0.1,oops,1", [",,"] * 100
    text = "\n".join([*lines[:400], ",,", "", *lines[400:]])
    found = read(save(tmp_path / "a.csv", text), first_sample_time=START, sample_rate_hz=100)
    np.testing.assert_array_equal(found.time_ns, TIMES[np.r_[:100, 101:200, 300:600]])


def test_times_cut_by_a_spreadsheet_are_refused_until_they_are_set_aside(tmp_path):
    path = with_times(tmp_path, [stamp[:-5] for stamp in stamps(TIMES, "%M:%S.%f")])
    assert "spreadsheet" in refusal(path)
    found = read(path, time_column=0, first_sample_time=START, sample_rate_hz=100)
    np.testing.assert_array_equal(found.time_ns, TIMES)


@pytest.mark.parametrize(
    ("pattern", "order"), [("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy"), ("%y/%m/%d", "ymd")]
)
def test_day_and_month_are_told_by_the_next_day_or_by_a_setting(tmp_path, pattern, order):
    def found(start, **settings):
        expected = times(600, start=start)
        path = with_times(tmp_path, stamps(expected, pattern + " %H:%M:%S.%f"))
        return np.array_equal(read(path, **settings).time_ns, expected)

    assert (
        found("2024-03-04 23:59:56")
        and found("2024-12-12 23:59:56")
        and found("2024-03-04 10:00", date_order=order)
    )
    assert "reading.date_order" in refusal(tmp_path / "a.csv")


def test_a_gap_of_a_month_is_not_taken_for_the_next_day(tmp_path):
    expected = np.r_[times(300, start="2024-03-04 10:00"), times(300, start="2024-04-04 09:00")]
    path = with_times(tmp_path, stamps(expected, "%d/%m/%Y %T.%f"))
    assert "reading.date_order" in refusal(path)
    np.testing.assert_array_equal(read(path, date_order="dmy").time_ns, expected)


def test_offsets_put_all_rows_on_the_clock_of_the_first(tmp_path):
    utc = pd.to_datetime(times(600, start="2024-10-27 00:59:57"), utc=True)
    found = read(with_times(tmp_path, utc.tz_convert("Europe/London").strftime("%F %T.%f%z [Europe/London]")))
    np.testing.assert_array_equal(found.time_ns, times(600, start="2024-10-27 01:59:57"))
    assert found.info.utc_offset_s == 3600
    assert read(with_times(tmp_path, utc.strftime("%FT%T.%fZ"))).info.utc_offset_s == 0


@pytest.mark.parametrize("tick_ms", [1, 10, 100, 1000])
@pytest.mark.parametrize("rate_hz", [10, 12.5, 30, 200 / 3, 600 / 7, 98.7, 100, 125, 200])
def test_rounded_times_give_the_rate_and_lose_no_sample(tmp_path, rate_hz, tick_ms):
    true_ns = times(int(30 * rate_hz), rate_hz, "2024-03-14 10:00:00.4")
    found = read(with_times(tmp_path, stamps(true_ns - true_ns % (tick_ms * 10**6))))
    assert found.info.rate_hz == pytest.approx(100 if rate_hz == 98.7 else rate_hz)
    assert len(found.time_ns) == len(true_ns) and found.log.dropped_samples == 0
    assert np.abs(found.time_ns - true_ns).max() <= 1.01 * SECOND / rate_hz


def test_rows_that_share_a_time_are_spread_as_numpy_spreads_them(tmp_path):
    counts = np.random.default_rng(0).integers(28, 33, 40)
    seconds = np.arange(40).repeat(counts)
    expected = np.interp(np.arange(len(seconds)), np.cumsum([0, *counts]), np.arange(41) * 1e9)
    found = read(with_times(tmp_path, stamps(START.value + seconds * SECOND)))
    np.testing.assert_allclose(found.time_ns[33:-33] - START.value, expected[33:-33], atol=1, rtol=0)


def test_times_rounded_to_the_minute_and_a_gap(tmp_path):
    true_ns = times(4000, 10, "2024-03-14 10:00:20")[np.r_[:1900, 3100:4000]]
    found = read(with_times(tmp_path, stamps(true_ns, "%d/%m/%Y %H:%M")))
    np.testing.assert_array_equal(found.time_ns, true_ns)


def test_a_stray_time_and_a_repeated_row_cost_only_themselves(tmp_path):
    lines = table(stamps(TIMES), XYZ).splitlines()
    lines[101] = lines[101].replace("2024", "2042")
    found = read(save(tmp_path / "a.csv", "\n".join([*lines[:400], *lines[399:]])))
    np.testing.assert_array_equal(found.time_ns, np.delete(TIMES, 100))
    assert (found.breaks, found.log.read_errors, found.log.dropped_samples) == ([100], 1, 1)
