"""The signal rules of GGIR and accelerometer, and resampling at low rates."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import SECOND, START, Samples, moving, resampled, troubled, with_gaps
from support import SHARED, needs_shared

from wristflow.devices.base import BREAK
from wristflow.errors import RecordingError
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.columns import BLOCK_STATISTICS, EPOCHS
from wristflow.signal.stage import epochs_of, make_epochs

GGIR = SHARED / "peers" / "ggir"


def uncalibrated(recording, protocol="ukb", **settings):
    return epochs_of(recording, EpochSettings.of(protocol, calibration={"fit": False}, **settings))


def enmo_mg(xyz):
    return 1000 * np.maximum(np.linalg.norm(xyz, axis=1) - 1, 0)


@pytest.fixture(scope="module")
def as_ggir(week):
    return make_epochs(week, ReadingSettings(), EpochSettings.of("ggir"))


def test_the_weeks_calibration_is_ggirs(as_ggir):
    theirs = pd.read_csv(GGIR / "calibration.csv", index_col="name").value
    ours, report = as_ggir.facts.calibration, as_ggir.facts.calibration_report
    slope = np.array(ours.temperature_g_per_c)
    offset = (ours.offset_g + slope * report.mean_temperature_c) / ours.gain
    for name, values in (("offset", offset), ("scale", ours.gain), ("tempoffset", slope)):
        assert_allclose(values, theirs[[f"{name}_{axis}" for axis in "xyz"]], atol=2e-5)
    assert report.still_windows == pytest.approx(theirs["npoints"], abs=10)
    assert (report.iterations, report.hours_used, report.good) == (14, theirs["nhoursused"], True)
    assert report.error_after_mg == pytest.approx(1000 * theirs["cal.error.end"], abs=0.01)


def test_the_weeks_epochs_are_ggirs(as_ggir):
    theirs, ours = pd.read_csv(GGIR / "metashort.csv.gz"), as_ggir.table
    assert_array_equal(ours.time, pd.to_datetime(theirs.timestamp.str[:19]))
    assert (ours.acc - 1000 * theirs.ENMO).abs().mean() < 0.25
    assert abs((ours.acc - 1000 * theirs.ENMO).groupby(ours.time.dt.date).mean()).max() < 0.1
    assert (ours.angle_z_median - theirs.anglez).abs().mean() < 0.23


def test_ggirs_non_wear_scores_follow_from_the_weeks_epochs(as_ggir):
    theirs, ours = pd.read_csv(GGIR / "metalong.csv.gz"), as_ggir.table
    still = np.zeros((len(theirs), 3), bool)
    for block in range(len(theirs)):
        hour = ours[180 * block : 180 * (block + 4)]
        for index, axis in enumerate("xyz"):
            low, high, mean, std = (hour[f"{axis}_{name}_5hz"] for name in ("min", "max", "mean", "std"))
            if high.max() - low.min() < 0.15 and mean.var(ddof=0) + (std**2).mean() < 0.013**2:
                still[block : block + 4, index] = True
    assert theirs.nonwear.sum() > 0
    assert_array_equal(still.sum(axis=1) >= 2, theirs.nonwearscore >= 2)
    assert_allclose(ours.magnitude.to_numpy().reshape(-1, 180).mean(axis=1), theirs.EN, atol=5e-4)


def test_blocks_start_on_the_quarter_hour_and_are_whole():
    xyz = moving(3000, 20)
    recording = Samples(xyz, 20, 431.25 + np.arange(len(xyz)) / 20)
    epochs = uncalibrated(recording, "ggir")
    assert list(epochs.table) == [column.name for column in (*EPOCHS, *BLOCK_STATISTICS)]
    assert_array_equal(epochs.table.time, pd.date_range("2021-03-01 10:15", periods=360, freq="5s"))
    assert (epochs.facts.start_ns, epochs.facts.samples) == (START + 900 * SECOND, 36_000)
    assert epochs.facts.end_ns == START + 2700 * SECOND - SECOND // 20
    assert_allclose(epochs.table.acc, enmo_mg(xyz[9375:45_375]).reshape(360, -1).mean(axis=1), atol=0.001)


@pytest.mark.parametrize(("late_s", "epochs"), [(0, 360), (0.02, 360), (0.06, 180)])
def test_a_block_may_lack_less_than_one_sample(late_s, epochs):
    recording = Samples(moving(1800, 20), 20, late_s + np.arange(36_000) / 20)
    assert len(uncalibrated(recording, "ggir").table) == epochs


def test_a_recording_without_a_whole_block_is_refused():
    with pytest.raises(RecordingError, match=r"made-up.*too short.*block_minutes"):
        uncalibrated(Samples(moving(890, 10), 10), "ggir")


def test_block_statistics_match_their_definitions():
    xyz = moving(60)
    xyz[600:700, 1], xyz[1203, 2] = 7.6, -12
    recording = with_gaps(xyz, [(31, 33)])
    recording.light = np.float32(recording.time_s)
    table = uncalibrated(recording, block_statistics=True).table
    xyz[3100:3300] = np.nan
    epochs = xyz.reshape(12, 500, 3)
    for name, function in {"min": np.nanmin, "max": np.nanmax, "mean": np.nanmean, "std": np.nanstd}.items():
        assert_allclose(table[[f"{a}_{name}_5hz" for a in "xyz"]], function(epochs[:, ::20], 1), atol=1e-5)
    assert table.samples_5hz.tolist() == [25] * 6 + [15] + [25] * 5
    assert_allclose(table[[f"{a}_near_range" for a in "xyz"]], (abs(epochs) > 7.5).mean(axis=1), atol=1e-6)
    assert_allclose(table.peak, np.nanmax(abs(epochs), axis=(1, 2)), atol=1e-5)
    assert_allclose(table.light_max, np.arange(5, 65, 5) - 0.01, atol=1e-4)


@pytest.mark.parametrize(
    ("rate_hz", "step", "width"), [(100, 10, 51), (30, 3, 51), (25, 2, 63), (12.5, 1, 63)]
)
def test_the_angle_is_that_of_five_second_running_medians(rate_hz, step, width):
    xyz = moving(1200, rate_hz) - (0, 0, 0.9)
    recording = with_gaps(xyz, [(100, 102), (400, 420)], rate_hz)
    thinned = pd.DataFrame(resampled(recording, rate_hz, len(xyz))[::step])
    x, y, z = thinned.rolling(width, center=True, min_periods=1).median().where(thinned.notna()).T.to_numpy()
    angles = pd.Series(np.degrees(np.arctan(z / np.hypot(x, y))))
    expected = angles.groupby(np.arange(len(z)) * step // (5 * rate_hz)).mean().dropna()
    for protocol in ("ukb", "actinet"):
        assert_allclose(uncalibrated(recording, protocol).table.angle_z_median, expected, atol=0.002)


def test_gaps_under_a_minute_are_bridged_and_the_unfinished_epoch_is_dropped():
    recording = with_gaps(moving(1190), [(100, 150), (880, 925), (1000, 1070)])
    recording.flags[500] = BREAK
    epochs = uncalibrated(recording, "accelerometer", lowpass="none")
    table = epochs.table.set_index((epochs.table.time - epochs.table.time[0]).dt.seconds)
    assert table.index.tolist() == [*range(0, 1000, 5), *range(1070, 1170, 5)]
    assert (table.coverage == 1).all() and not table.samples.loc[100:145].any()
    assert (epochs.facts.interrupts, epochs.facts.samples) == (1, (1170 - 165) * 100)
    line = np.column_stack(
        [np.interp(np.arange(100_000) / 100, recording.time_s, a) for a in recording.xyz.T]
    )
    assert_allclose(table.acc[:200], enmo_mg(line).reshape(200, -1).mean(axis=1), atol=0.002)


@pytest.mark.parametrize("protocol", ["accelerometer", "ggir"])
def test_no_result_depends_on_the_size_of_chunks(protocol):
    recording, settings = troubled(3, 25), EpochSettings.of(protocol)
    whole = epochs_of(recording, settings)
    for size in (53, int(np.flatnonzero(recording.flags)[0])):
        recording.size = size
        small = epochs_of(recording, settings)
        assert small.facts == whole.facts
        pd.testing.assert_frame_equal(small.table, whole.table, check_exact=True)


def test_only_values_at_the_range_are_clips_if_so_set():
    xyz = moving(10)
    xyz[[3, 4], 0] = 8 * 511 / 512, -8
    counts = [uncalibrated(Samples(xyz), clipping=c).table.clips_before[0] for c in ("both_ends", "at_range")]
    assert counts == [2, 1]


def swinging(seconds):
    """Arm swing at 1.8 Hz with sensor noise, at 100 Hz."""
    rng = np.random.default_rng(0)
    swing = rng.choice([0.05, 0.15, 0.6], seconds // 5, p=[0.55, 0.37, 0.08]).repeat(500)
    lengths = 1 + swing * np.sin(2 * np.pi * 1.8 * np.arange(len(swing)) / 100)
    return np.outer(lengths, (0, 0.6, 0.8)) + rng.normal(0, 0.02, (len(swing), 3))


@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
@pytest.mark.parametrize("every", [5, 8, 10])
def test_the_loss_by_interpolation_at_a_low_rate_is_noted_and_can_be_avoided(protocol, every):
    xyz = swinging(1200)
    slow = Samples(xyz[::every], 100 / every)
    biased, unbiased = uncalibrated(slow, protocol), uncalibrated(slow, protocol, resampling="nearest")
    assert unbiased.table.acc.mean() == pytest.approx(enmo_mg(slow.xyz).mean(), rel=0.001)
    assert unbiased.table.acc.mean() == pytest.approx(enmo_mg(xyz).mean(), rel=0.01)
    loss = 1 - biased.table.acc.mean() / unbiased.table.acc.mean()
    assert biased.facts.resampling_loss == pytest.approx(loss, abs=0.001)
    assert any(f"{loss:.0%} lower" in note for note in biased.facts.notes)
    assert unbiased.facts.resampling_loss is None


@needs_shared
def test_the_reported_case_of_a_low_rate(tmp_path):
    subprocess.run([sys.executable, SHARED / "tools" / "cases.py", tmp_path, "low_sample_rate"], check=True)
    path = tmp_path / "low_sample_rate" / "slow.csv"
    linear, nearest = (
        make_epochs(path, ReadingSettings(), EpochSettings(resampling=r)) for r in ("linear", "nearest")
    )
    assert nearest.table.acc.mean() == pytest.approx(41.0, abs=0.1)
    assert linear.table.acc.mean() == pytest.approx(38.0, abs=0.1) and "7% lower" in linear.facts.notes[-1]


def test_there_is_no_note_where_interpolation_loses_nothing():
    xyz = swinging(900)
    assert uncalibrated(Samples(xyz)).facts.notes == ()
    assert uncalibrated(Samples(xyz[::8], 12.5), "ggir").facts.notes == ()
