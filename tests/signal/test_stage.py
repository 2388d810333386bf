import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from signals import (
    GAIN,
    OFFSET,
    SECOND,
    START,
    Samples,
    forwards,
    moving,
    postures,
    resampled,
    there_and_back,
    troubled,
    with_gaps,
)
from support import SHARED, needs_shared

from wristflow.devices.writers import write_cwa, write_gt3x
from wristflow.errors import RecordingError
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.columns import EPOCHS
from wristflow.signal.records import Calibration
from wristflow.signal.stage import epochs_of, make_epochs
from wristflow.signal.windows import ACTINET, WindowSpec, windows

MEANS, DEVIATIONS = ([f"{axis}_{name}" for axis in "xyz"] for name in ("mean", "std"))
CWA_HEADER, CWA_BLOCK = 1024, 512


def uncalibrated(recording, protocol="ukb", **settings):
    return epochs_of(recording, EpochSettings.of(protocol, calibration={"fit": False}, **settings))


def of_file(path, protocol="ukb", **reading):
    return make_epochs(path, ReadingSettings(**reading), EpochSettings.of(protocol))


def mean_enmo_mg(lengths, per_epoch):
    return 1000 * np.maximum(lengths - 1, 0).reshape(-1, per_epoch).mean(axis=1)


def test_the_ukb_protocol_matches_its_methods_page():
    recording = with_gaps(moving(1000), [], true_rate_hz=98.7)
    table = uncalibrated(recording).table[:200]
    xyz = resampled(recording, 100, 100_000)
    lengths = forwards(signal.butter(4, 20, fs=100, output="sos"), np.linalg.norm(xyz, axis=1))
    x, y, z = xyz.reshape(200, 500, 3).mean(axis=1).T
    assert list(table) == [column.name for column in EPOCHS]
    assert_array_equal(table.time, pd.date_range(pd.Timestamp(START), periods=200, freq="5s"))
    assert_allclose(table.acc, mean_enmo_mg(lengths, 500), atol=0.005)
    assert_allclose(table[MEANS].T, [x, y, z], atol=1e-5)
    assert_allclose(table[DEVIATIONS], xyz.reshape(200, 500, 3).std(axis=1), atol=1e-5)
    assert_allclose(table.angle_z, np.degrees(np.arctan(z / np.hypot(x, y))), atol=1e-3)
    assert (table.coverage == 1).all()


def test_the_actinet_protocol_takes_enmo_from_stretched_windows():
    xyz = moving(990)
    at = (np.linspace(0, 2999, 900) + 3000 * np.arange(33)[:, None]).ravel()
    lengths = np.linalg.norm([np.interp(at, np.arange(len(xyz)), axis) for axis in xyz.T], axis=0)
    table = uncalibrated(Samples(xyz), "actinet").table
    assert_allclose(table.acc, mean_enmo_mg(lengths, 150), atol=0.005)
    assert_allclose(table[DEVIATIONS], xyz.reshape(-1, 500, 3).std(axis=1), atol=1e-5)


def test_the_filter_on_each_axis_is_a_setting():
    xyz = moving(1000)
    lengths = np.linalg.norm(there_and_back(signal.butter(8, 20, fs=100, output="sos"), xyz), axis=1)
    assert_allclose(
        uncalibrated(Samples(xyz), lowpass="axes").table.acc, mean_enmo_mg(lengths, 500), atol=0.005
    )


def test_temperature_and_light_are_averaged_and_empty_without_a_sensor():
    temperature, light = np.random.default_rng(0).uniform(20, 30, (2, 6000))
    table = uncalibrated(Samples(moving(60), temperature=temperature, light=light)).table
    assert_allclose(table.temperature, temperature.reshape(12, -1).mean(axis=1), rtol=1e-5)
    assert_allclose(table.light, light.reshape(12, -1).mean(axis=1), rtol=1e-5)
    assert uncalibrated(Samples(moving(60))).table[["temperature", "light"]].isna().all(axis=None)


def test_clips_are_counted_before_and_after_calibration():
    xyz = moving(20)
    xyz[[3, 4, 700], 0], xyz[1600, 1] = (8, -8, 8), 7.9
    table = epochs_of(Samples(xyz), EpochSettings(), lambda *_: Calibration(gain=(1, 1.02, 1))).table
    assert table.clips_before.tolist() == [2, 1, 0, 0]
    assert table.clips_after.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("gap", [(101, 103), (898, 902), (900, 903), (897, 900), (890, 910), (500, 1900)])
def test_an_interrupt_is_counted_once_wherever_it_falls_and_left_missing(gap):
    recording = with_gaps(np.tile([0, 0, 1.1], (50_000, 1)), [gap, (50, 50.5)], 25)
    epochs = uncalibrated(recording, resample_rate_hz=25)
    table, length_s = epochs.table, gap[1] - gap[0]
    assert epochs.facts.interrupts == 1
    assert epochs.facts.interrupt_s == pytest.approx(length_s + 1 / 25)
    assert table.samples.sum() == epochs.facts.samples == len(recording.xyz)
    assert 5 * table.coverage.sum() == pytest.approx(2000 - length_s, abs=0.001)
    assert_allclose(table.acc, 100, atol=0.01)


@examples(max_examples=8)
@given(
    seed=st.integers(0, 1000),
    size=st.integers(50, 70_000),
    rate_hz=st.sampled_from([12.5, 30, 50, 100]),
    protocol=st.sampled_from(["ukb", "actinet"]),
)
def test_no_result_depends_on_the_size_of_chunks(seed, size, rate_hz, protocol):
    recording, settings = troubled(seed, rate_hz), EpochSettings.of(protocol)
    spec = ACTINET if protocol == "actinet" else WindowSpec(lowpass_hz=20)
    results = []
    for each in (size, 10**9):
        recording.size = each
        epochs = epochs_of(recording, settings)
        batches = zip(*windows(recording, epochs.facts.calibration, spec), strict=True)
        results.append((epochs, *map(np.concatenate, batches)))
    (small, *small_windows), (whole, *whole_windows) = results
    assert whole.facts.calibration_report.own_data
    assert small.facts == whole.facts
    pd.testing.assert_frame_equal(small.table, whole.table, check_exact=True)
    assert all(map(np.array_equal, small_windows, whole_windows))


def test_chunks_of_one_sample_change_nothing():
    recording = with_gaps(moving(100, 10), [(20, 30)], 10)
    whole = uncalibrated(recording).table
    recording.size = 1
    pd.testing.assert_frame_equal(uncalibrated(recording).table, whole, check_exact=True)


def joined_cwa(path, *parts):
    """One file of several (samples, start)."""
    files = [write_cwa(path, xyz, start=start).read_bytes() for xyz, start in parts]
    path.write_bytes(files[0] + b"".join(file[CWA_HEADER:] for file in files[1:]))
    return path


def peak_bytes(function):
    function()  # loads the kernels
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_gap_of_weeks_costs_no_memory_and_no_rows(tmp_path):
    first, second = (moving(600), "2021-03-01T10:00:00"), moving(600, seed=1)
    hour = joined_cwa(tmp_path / "hour.cwa", first, (second, "2021-03-01T11:00:00"))
    weeks = joined_cwa(tmp_path / "weeks.cwa", first, (second, "2021-04-26T11:00:00"))
    near, far = of_file(hour), of_file(weeks)
    assert far.facts.interrupts == 1
    assert far.facts.interrupt_s - near.facts.interrupt_s == pytest.approx(56 * 86400)
    assert len(far.table) == 240
    pd.testing.assert_frame_equal(far.table.drop(columns="time"), near.table.drop(columns="time"))
    assert peak_bytes(lambda: of_file(weeks)) < 1.05 * peak_bytes(lambda: of_file(hour))


def test_memory_grows_with_the_epochs_and_not_with_the_samples():
    short, long = (Samples(np.tile(moving(600), (count, 1))) for count in (6, 36))
    growth = peak_bytes(lambda: epochs_of(long, EpochSettings()))
    growth -= peak_bytes(lambda: epochs_of(short, EpochSettings()))
    assert growth / (len(long.xyz) - len(short.xyz)) < 0.5  # bytes; a sample takes 21


@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
@pytest.mark.parametrize("seconds", [0.01, 0.02, 4, 61, 3600])
def test_a_short_recording_gets_its_epochs(protocol, seconds):
    epochs = epochs_of(Samples(np.tile([0, 0, 1.05], (round(100 * seconds), 1))), EpochSettings.of(protocol))
    assert len(epochs.table) == np.ceil(seconds / 5)
    assert_allclose(epochs.table.acc, 50, atol=0.01)
    assert not epochs.facts.calibration_report.good


def test_the_whole_file_calibrates_the_part_that_is_kept(tmp_path):
    first = (postures(100) * GAIN + OFFSET, "2021-03-01T10:00:00")
    path = joined_cwa(tmp_path / "a.cwa", first, (moving(60), "2021-03-04T10:00:00"))
    part = of_file(path, start="2021-03-04T00:00:00")
    assert len(part.table) == 12 and part.facts.calibration_report.own_data
    assert part.facts.calibration == of_file(path).facts.calibration
    assert of_file(path, end="2021-03-02T00:00:00", max_span_days=2).facts.calibration_report.own_data


def test_a_header_without_data_is_refused_by_name(tmp_path):
    path = write_cwa(tmp_path / "empty.cwa", moving(10))
    path.write_bytes(path.read_bytes()[:CWA_HEADER])
    with pytest.raises(RecordingError, match=r"empty\.cwa.*no samples"):
        of_file(path)


def test_a_damaged_block_is_counted_and_not_interpolated_over(tmp_path):
    path = write_cwa(tmp_path / "a.cwa", moving(120), layout="unpacked")  # a block lasts under a second
    clean, data = of_file(path).table, bytearray(path.read_bytes())
    data[CWA_HEADER + 20 * CWA_BLOCK + 100] ^= 1
    path.write_bytes(data)
    epochs = of_file(path)
    assert (epochs.facts.read_errors, epochs.facts.interrupts) == (1, 1)
    assert epochs.table.coverage[3] == pytest.approx(1 - 0.8 / 5, abs=0.003)
    assert_allclose(epochs.table.acc.drop(3), clean.acc.drop(3), atol=0.01)


def test_time_that_steps_back_doubles_no_epoch(tmp_path):
    parts = (moving(600), "2021-03-01T10:00:00"), (moving(600, seed=1), "2021-03-01T10:05:00")
    path = joined_cwa(tmp_path / "a.cwa", *parts)
    dropped, shifted = (of_file(path, clock_step_back=choice) for choice in ("drop", "shift"))
    for epochs, count in ((dropped, 180), (shifted, 240)):
        assert epochs.table.time.diff()[1:].tolist() == [pd.Timedelta("5s")] * (count - 1)
        assert any("steps back" in note for note in epochs.facts.notes)
    assert dropped.facts.dropped_samples == pytest.approx(30_000, abs=2)
    assert_allclose(dropped.table.acc[121:], shifted.table.acc[181:], atol=0.05)


def test_zero_rows_are_missing_time(tmp_path):
    xyz = postures(200, 30) * GAIN + OFFSET
    xyz[600 * 30 : 1200 * 30] = 0
    epochs = of_file(write_gt3x(tmp_path / "a.gt3x", xyz, 30))
    assert len(epochs.table) == 400 - 120
    assert epochs.facts.calibration_report.still_windows <= 140
    assert_allclose(epochs.facts.calibration.gain, 1 / GAIN, atol=0.003)


def test_idle_sleep_is_marked_still_and_kept_out_of_the_fit(tmp_path):
    xyz = np.vstack([moving(60, 30), np.tile([0, 0, 1], (1200 * 30, 1)), moving(60, 30)])
    epochs = of_file(write_gt3x(tmp_path / "a.gt3x", xyz, 30, idle_sleep=True))
    held = epochs.table[epochs.table.filled == epochs.table.samples]
    assert len(held) > 230 and (held[DEVIATIONS][:-1] < 1e-6).all(axis=None)
    assert epochs.facts.filled_samples == epochs.table.filled.sum()
    assert epochs.facts.calibration_report.still_windows <= (240 - len(held)) / 2


@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
@pytest.mark.parametrize("rate_hz", [10, 12.5, 20, 25, 30, 40, 50, 66.7, 85.7, 100, 200])
def test_every_rate_measures_the_same_slow_movement(protocol, rate_hz):
    time_s = np.arange(round(180 * rate_hz)) / rate_hz
    xyz = np.outer(1 + 0.3 * np.sin(2 * np.pi * 0.6 * time_s), (0, 0.6, 0.8))
    epochs = uncalibrated(Samples(xyz, rate_hz), protocol)
    assert len(epochs.table) == 36 and epochs.table.coverage.min() > 0.99
    assert epochs.table.acc.mean() == pytest.approx(300 / np.pi, rel=0.02)
    assert epochs.table.mad.mean() == pytest.approx(0.6 / np.pi, rel=0.01)
    skipped = protocol == "ukb" and rate_hz <= 40
    assert ["20 Hz filter was skipped" in note for note in epochs.facts.notes] == [True] * skipped


@pytest.mark.parametrize("lowpass", ["magnitude", "axes"])
def test_a_skipped_filter_changes_nothing(lowpass):
    recording = Samples(moving(60, 30), 30)
    assert uncalibrated(recording, lowpass=lowpass).table.equals(
        uncalibrated(recording, lowpass="none").table
    )


def test_measures_above_the_recordings_rate_are_noted():
    notes = uncalibrated(Samples(moving(60, 20), 20), "actinet", measure_rate_hz=25).facts.notes
    assert notes == ("The one-minute measures are for 25 Hz, but the recording has only 20 Hz.",)


@needs_shared
@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
def test_real_devices_give_epochs_that_hold_every_sample(protocol):
    paths = [path for kind in ("cwa", "cwa.gz", "gt3x") for path in (SHARED / "devices").glob(f"*/*.{kind}")]
    assert len(paths) > 15
    for path in paths:
        epochs = of_file(path, protocol)
        table, facts = epochs.table, epochs.facts
        covered_s = (facts.end_ns - facts.start_ns) / SECOND - facts.interrupt_s
        assert 5 * table.coverage.sum() == pytest.approx(covered_s, abs=0.1 * (1 + facts.interrupts)), path
        assert table.acc[table.coverage > 0].between(0, 8000).all(), path
