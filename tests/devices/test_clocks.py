"""Tables in wall-clock time, Unix times, and rows that come late."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rawfiles import SECOND, assert_same, read, refusal, samples, save, stamps, table, times

from wristflow.devices import source
from wristflow.devices.base import Chunk, ReadLog
from wristflow.devices.wall_clock import SteadyClock

XYZ = samples(2400)
HOUR = 3600 * SECOND


def wall(utc_ns, zone):
    return pd.to_datetime(utc_ns, utc=True).tz_convert(zone).tz_localize(None).as_unit("ns").asi8


def around(change_utc):
    """Four minutes at 10 Hz."""
    return times(len(XYZ), 10, pd.Timestamp(change_utc) - pd.Timedelta(minutes=2))


def saved(folder, time_ns, xyz=XYZ, name="a.csv", **spelling):
    return save(folder / name, table(stamps(time_ns, **spelling), xyz))


CHANGES = [
    ("America/New_York", "2023-03-12 07:00", 3600),
    ("America/New_York", "2023-11-05 06:00", -3600),
    ("Europe/London", "2024-03-31 01:00", 3600),
    ("Europe/Berlin", "2024-10-27 01:00", -3600),
    ("Australia/Lord_Howe", "2023-04-01 15:00", -1800),
    ("Australia/Lord_Howe", "2023-09-30 15:30", 1800),
    ("America/Santiago", "2023-04-02 03:00", -3600),  # at midnight
    ("America/Santiago", "2023-09-03 04:00", 3600),
    ("Pacific/Chatham", "2023-09-23 14:00", 3600),  # at 02:45
]


@pytest.mark.parametrize(("zone", "change", "seconds"), CHANGES)
@pytest.mark.parametrize("kind", ["precise", "whole seconds", "with a dropout"])
def test_a_change_of_the_clocks_is_taken_out(tmp_path, zone, change, seconds, kind):
    written = wall(around(change), zone)
    steady = written[0] + np.arange(len(XYZ)) * SECOND // 10
    kept = np.r_[:1000, 1300:2400] if kind == "with a dropout" else np.arange(len(XYZ))
    pattern = "%Y-%m-%d %H:%M:%S" + ("" if kind == "whole seconds" else ".%f")
    path = saved(tmp_path, written[kept], XYZ[kept], pattern=pattern)
    found = read(path)
    np.testing.assert_array_equal(found.time_ns, steady[kept])
    assert found.log.clock_changes == [(steady[1200], seconds)] and "wall-clock time" in found.notes
    assert (found.log.dropped_samples, found.log.read_errors, found.log.revision) == (0, 0, 2)


def test_the_repeated_hour_in_a_file_of_its_own(tmp_path):
    written = wall(times(3 * 7200, 2, "2023-11-05 05:00"), "America/New_York")
    xyz = samples(len(written))
    hours = np.arange(len(written)).reshape(3, -1)
    found = read([saved(tmp_path, written[rows], xyz[rows], f"{n + 9}.csv") for n, rows in enumerate(hours)])
    np.testing.assert_array_equal(found.time_ns, times(len(xyz), 2, "2023-11-05 01:00"))
    np.testing.assert_allclose(found.xyz, xyz, atol=1e-6)


def test_an_hour_missing_where_no_clock_changed_is_a_gap(tmp_path):
    written = around("2023-06-07 02:00") + HOUR * (np.arange(len(XYZ)) >= 1200)
    found = read(saved(tmp_path, written))
    np.testing.assert_array_equal(found.time_ns, written)
    assert (found.info.clock, found.log.clock_changes, found.log.revision) == ("unstated", [], 1)
    back = read(saved(tmp_path, written - 2 * HOUR * (np.arange(len(XYZ)) >= 1200)))
    assert back.log.dropped_samples == 1200 and "reading.clock_step_back" in back.notes


def test_the_kind_of_clock_can_be_stated(tmp_path):
    written = wall(around("2023-03-12 07:00"), "America/New_York")
    fixed = read(saved(tmp_path, written), table_clock="fixed")
    np.testing.assert_array_equal(fixed.time_ns, written)
    assert (fixed.info.clock, read(tmp_path / "a.csv", table_clock="wall").info.clock) == ("fixed", "wall")
    assert read(saved(tmp_path, written, pattern="%Y-%m-%d %H:%M:%S.%f-05:00")).info.clock == "fixed"


@pytest.mark.parametrize("header", ["timestamp,x,y,z", None])
def test_unix_times_are_utc_with_or_without_names(tmp_path, header):
    found = read(save(tmp_path / "a.csv", table(times(len(XYZ)) // 10**6, XYZ, header)))
    assert found.info.clock == "utc" and "taken as UTC" in found.notes and found.log.revision == 1


@settings(max_examples=12)
@given(
    packet=st.sampled_from([1, 5, 25, 60]),
    late_s=st.floats(0.5, 20),
    share=st.sampled_from([0.05, 0.3, 1]),
    piece_bytes=st.integers(2000, 200_000),
)
def test_late_rows_are_sorted_as_numpy_sorts_them(tmp_path_factory, packet, late_s, share, piece_bytes):
    folder, rng, time_ns = tmp_path_factory.getbasetemp(), np.random.default_rng(packet), times(len(XYZ), 25)
    packets = np.arange(len(XYZ)) // packet
    delays_s = rng.uniform(0, late_s, len(XYZ)) * (rng.random(len(XYZ)) < share)
    arrival = np.argsort(packets * packet / 25 + delays_s[packets], kind="stable")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "PIECE_BYTES", piece_bytes)
        found = read(saved(folder, time_ns[arrival], XYZ[arrival]))
    np.testing.assert_array_equal(found.time_ns, np.sort(time_ns[arrival]))
    np.testing.assert_allclose(found.xyz, XYZ, atol=1e-6)
    assert (found.info.rate_hz, found.breaks, found.log.dropped_samples) == (25, [], 0)
    assert ("sorted" in found.notes) == (found.log.revision == 2) == (np.diff(arrival) < 0).any()


def test_a_packet_that_is_sent_again_is_read_once(tmp_path):
    rows = np.r_[:1000, 950:975, 1000:2400]
    found = read(saved(tmp_path, times(len(XYZ))[rows], XYZ[rows]))
    np.testing.assert_allclose(found.xyz, XYZ, atol=1e-6)
    assert found.log.dropped_samples == 25


def test_a_small_step_back_of_the_clock_does_not_interleave_two_signals(tmp_path):
    written = times(len(XYZ)) - 3_005_000_000 * (np.arange(len(XYZ)) >= 1200)
    found = read(saved(tmp_path, written))
    np.testing.assert_allclose(found.xyz, XYZ[np.r_[:1200, 1500:2400]], atol=1e-6)
    assert found.log.revision == 1


def test_two_sensors_on_different_clocks_are_not_sorted_into_one(tmp_path):
    xyz, second = XYZ.copy(), np.arange(len(XYZ)) % 2 == 1
    xyz[second] *= -1
    assert "several sensors" in refusal(saved(tmp_path, times(len(XYZ)) - SECOND * second, xyz))


def test_gaps_can_be_filled_with_the_last_sample(tmp_path):
    kept = np.r_[:100, 700:900, 905:1000, 2300:2400]
    path = saved(tmp_path, times(len(XYZ), 10)[kept], XYZ[kept])
    found = read(path, hold_last_sample=True)
    last = kept[np.searchsorted(kept, np.arange(len(XYZ)), side="right") - 1]
    np.testing.assert_array_equal(found.time_ns, times(len(XYZ), 10))
    np.testing.assert_allclose(found.xyz, XYZ[last], atol=1e-6)
    np.testing.assert_array_equal(found.filled, last != np.arange(len(XYZ)))
    assert "held through gaps of 3.2 minutes" in found.notes and len(read(path).xyz) == len(kept)
    for size in (7, 100):
        assert_same(read(path, size, hold_last_sample=True), found)
    assert read(path, hold_last_sample=True, max_hold_hours=100 / 3600).filled.sum() == 605


def test_a_gap_at_damage_is_not_filled(tmp_path):
    lines = saved(tmp_path, times(len(XYZ), 10)).read_text().splitlines()
    lines[500:900] = ["?,?,?,?"]
    found = read(save(tmp_path / "a.csv", "\n".join(lines)), hold_last_sample=True)
    assert not found.filled.any() and found.breaks == [499]


def test_packets_whose_rows_run_backwards_are_sorted(tmp_path):
    rows = np.arange(len(XYZ)).reshape(-1, 50)[:, ::-1].ravel()
    found = read(saved(tmp_path, times(len(XYZ), 25)[rows], XYZ[rows]))
    np.testing.assert_allclose(found.xyz, XYZ, atol=1e-6)


@pytest.mark.parametrize(("day", "noted"), [("2023-11-05", True), ("2023-06-07", False)])
def test_a_repeated_hour_that_was_sorted_away_gets_a_note(day, noted):
    written = np.sort(np.r_[times(3 * 7200, 2, f"{day} 00:00"), times(7200, 2, f"{day} 01:00")])
    log, rows = ReadLog(), Chunk(written, np.ones((3, len(written)), "f4"), np.zeros(len(written), "u1"))
    list(SteadyClock(log).applied(iter([rows])))
    assert ("reading.table_clock to wall" in " ".join(log.notes)) == noted
