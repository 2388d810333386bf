import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from support import SHARED

from wristflow.devices.base import Chunk, DeviceInfo, Recording
from wristflow.devices.reader import open_recording
from wristflow.models.accelerometer import kernels
from wristflow.models.accelerometer.features import feature_table, rounded_up
from wristflow.models.accelerometer.windows import windows
from wristflow.settings.forest import FEATURES, GROUPS, ROTATION_INVARIANT
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.records import Calibration

PEER = SHARED / "peers" / "forest"
CALIBRATION = Calibration((0.02, -0.01, 0.03), (1.01, 0.98, 1.02), (1e-3, -2e-3, 0))


class Samples(Recording):
    """Samples at any times, given in chunks of a set size."""

    def __init__(self, time_s, xyz, temperature_c=None, size=5000):
        super().__init__("memory", DeviceInfo("made", 100))
        self.time_ns, self.xyz = np.rint(time_s * 1e9).astype(np.int64), xyz.astype(np.float32)
        self.temperature_c, self.size = temperature_c, size

    def chunks(self, size=None):
        for first in range(0, len(self.time_ns), self.size):
            part = slice(first, first + self.size)
            celsius = None if self.temperature_c is None else self.temperature_c[part].astype(np.float32)
            time_ns = self.time_ns[part]
            yield Chunk(time_ns, self.xyz[:, part].copy(), np.zeros(len(time_ns), np.uint8), celsius)


def moving(time_s, **options):
    rng = np.random.default_rng(0)
    turn = np.stack([np.sin(time_s / 7), np.cos(time_s / 7), 0.3 * np.sin(time_s / 3)])
    xyz = turn * (1 + 0.4 * np.sin(11 * time_s)) + rng.normal(0, 0.05, turn.shape)
    return Samples(time_s, xyz, np.floor(200 + time_s / 4) / 8, **options)


def cut(recording, calibration=None):
    parts = list(windows(recording, calibration or Calibration()))
    return np.concatenate([p.time_ns for p in parts]) / 1e9, np.concatenate([p.xyz for p in parts])


def plain_features(a, filtered):
    """Every feature of one window but its temperature, as the definitions have them."""
    n, u, e = 3000, np.linalg.norm(a, axis=0) - 1, np.maximum(filtered, 0)
    gravity = signal.lfilter([0.1], [1, -0.9], a)[:, 99:].mean(axis=1)
    w = a - gravity[:, None]
    v = np.linalg.norm(w, axis=0)

    def log(value):
        return np.log(value + 1e-8)

    def power(q):
        return abs(np.fft.fft(np.hanning(n) * (q - q.mean()))[:1500]) ** 2 / n**2

    def peak(p, first, last, rank=0):
        k = first + np.argsort(-p[first : last + 1], kind="stable")[rank]
        return 100 / 3000 * k, log(p[k])

    pairs, turns = ((0, 1), (0, 2), (1, 2)), ((1, 2), (2, 0), (1, 0))
    angles = [np.arctan2(w[y], w[x]) for y, x in turns]
    pv, pe = power(v), power(e)
    share = pv / (pv.sum() + 1e-8)
    d = u - u.mean()
    h = d / (u.std() + 1e-8)
    x, y, z = np.median(sliding_window_view(a, 500, axis=1), axis=2)
    arm = [part.mean() for part in np.split(np.degrees(np.arctan(z / (x**2 + y**2))), range(500, 2501, 500))]
    groups = {
        "enmo": [e.mean(), abs(filtered).mean()],
        "axes": [
            *a.mean(axis=1),
            *np.ptp(a, axis=1),
            *a.std(axis=1),
            *(np.cov(a, ddof=-1)[pair] for pair in pairs),
            *(np.corrcoef(w)[pair] for pair in pairs),
        ],
        "spread": [v.mean(), v.std(ddof=1), v.std(ddof=1) / v.mean(), np.corrcoef(v[:-100], v[100:])[0, 1]],
        "quantiles": np.quantile(v, [0.5, 0, 1, 0.25, 0.75]),
        "angles": [value for angle in angles for value in (angle.mean(), angle.std(ddof=1))],
        "gravity_angles": [np.arctan2(gravity[y], gravity[x]) for y, x in turns],
        "movement_peaks": [*peak(pv, 0, 1499), *peak(pv, 10, 89)],
        "entropy": [-(share * log(share)).sum() / np.log(1500)],
        "harmonics": log(
            abs(np.fft.fft(sliding_window_view(v, 100)[::50] * np.hanning(100))).mean(0)[:10] / 100
        ),
        "deviations": [
            abs(d).mean(),
            (abs(d) ** 1.5).sum() / n**1.5,
            n * (h**3).sum() / (n - 1) / (n - 2),
            (n * (n + 1) * (h**4).sum() / (n - 1) / (n - 4) - 3 * (n - 1) ** 2) / (n - 2) / (n - 3),
        ],
        "arm_angle": [np.mean(arm), abs(np.diff(arm)).mean()],
        "enmo_peaks": [*peak(pe, 9, 450), *peak(pe, 9, 450, 1), *peak(pe, 19, 74), log(pe[9:451].sum())],
    }
    return {
        name: value for key, values in groups.items() for name, value in zip(GROUPS[key], values, strict=True)
    }


def test_every_feature_equals_its_plain_definition():
    time_s = np.arange(0, 95, 1 / 98.7)
    recording = moving(time_s)
    terms = np.array([CALIBRATION.offset_g, CALIBRATION.gain, CALIBRATION.temperature_g_per_c])[:, :, None]
    calibrated = terms[0] + terms[1] * recording.xyz + terms[2] * recording.temperature_c
    grid = np.array([np.interp(np.arange(9000) / 100, time_s, axis) for axis in calibrated])
    filtered = signal.lfilter(*signal.butter(4, 20, fs=100), np.linalg.norm(grid, axis=0) - 1)
    expected = pd.DataFrame(map(plain_features, np.split(grid, 3, axis=1), np.split(filtered, 3)))
    found = feature_table(recording, CALIBRATION)
    assert list(found) == ["time", *FEATURES] and len(FEATURES) == 64
    np.testing.assert_allclose(found[list(expected)], expected + 5e-7, rtol=0, atol=6e-7)  # rounded up
    first_c = recording.temperature_c[: np.searchsorted(time_s, 30) + 1].mean()
    assert found["temp"][0] == np.ceil(100 * first_c) / 100


def test_the_reference_week_s_features_equal_accelerometer_s(week):
    summary = json.loads((PEER / "week-forest-summary.json").read_text())
    offset, gain, slope = (
        np.array([summary[f"calibration-{axis}{term}"] for axis in "xyz"])
        for term in ("Offset(g)", "Slope", "SlopeTemp")
    )
    calibration = Calibration(tuple(offset + 5.1 * slope), tuple(gain), tuple(0.512 * slope))  # its own scale
    recording = open_recording(week, ReadingSettings.of("accelerometer", end="2014-05-07 22:00:01"))
    expected = pd.read_csv(PEER / "week-forest-features-12h.csv.gz")[list(FEATURES)]
    found = feature_table(recording, calibration)[list(FEATURES)]
    # The tool misreads a file's first block, which spoils its first four epochs.
    np.testing.assert_allclose(found[4:], expected[4:], rtol=0, atol=1e-5)


def test_only_the_named_features_are_computed(monkeypatch):
    recording = moving(np.arange(0, 65, 0.01))
    everything = feature_table(recording, CALIBRATION)
    for unused in ("running_medians", "arctangents", "axis_statistics"):
        monkeypatch.delattr(kernels, unused)
    for names in (ROTATION_INVARIANT, ("p2", "max")):
        pd.testing.assert_frame_equal(
            feature_table(recording, CALIBRATION, names), everything[["time", *names]]
        )
    with pytest.raises(ValueError, match="'steps' is not one of"):
        feature_table(recording, CALIBRATION, ["steps"])


def test_short_gaps_are_bridged_and_long_ones_end_a_window_with_its_last_value():
    runs = [(0, 40), (99, 130), (200, 240.05), (400, 425)]  # the third leaves 5 samples in its last window
    time_s = np.concatenate([np.arange(round(100 * first), round(100 * stop)) / 100 for first, stop in runs])
    recording = Samples(time_s, np.tile(time_s / 64, (3, 1)))
    start_s, xyz = cut(recording)
    assert start_s.tolist() == [0, 30, 60, 90, 120, 180, 210, 390]
    grid_s = start_s[:, None] + np.arange(3000) / 100
    held_s = np.vstack([grid_s[:5].clip(0, 129.99), grid_s[5:7].clip(200, None), grid_s[7:].clip(400, None)])
    np.testing.assert_allclose(xyz[:, 0], held_s / 64, atol=1e-6)


@pytest.mark.parametrize("size", [7, 2999, 100_000])
def test_the_size_of_the_chunks_changes_nothing(size):
    time_s = np.concatenate([np.arange(first, first + 41, 0.04) for first in (0, 85, 300, 900)])
    expected = feature_table(moving(time_s, size=500), CALIBRATION, ROTATION_INVARIANT)
    pd.testing.assert_frame_equal(
        feature_table(moving(time_s, size=size), CALIBRATION, ROTATION_INVARIANT), expected
    )


def test_values_are_limited_to_8_g_and_a_clipped_sample_goes_to_the_corner():
    xyz = np.tile([[7.9], [1.0], [-2.0]], 3001)
    xyz[0, 1] = -8
    _, (window,) = cut(Samples(np.arange(3001) / 100, xyz), Calibration(gain=(1.1, 1, 1)))
    assert window[:, :2].T.tolist() == [[8, 1, -2], [-8, 8, -8]]


def test_each_device_s_samples_get_its_own_calibration():
    recording = Samples(np.arange(3001) / 100, np.ones((3, 3001)))
    second = (10 * 10**9, (0.5, 0, 0), (1, 1, 1), (0, 0, 0))
    _, (window,) = cut(recording, replace(Calibration(), changes=(second,)))
    assert window[0].tolist() == [1] * 1000 + [1.5] * 2000


def test_an_unknown_temperature_spoils_nothing():
    recording = moving(np.arange(0, 65, 0.01))
    recording.temperature_c[:] = 20
    expected = feature_table(recording, CALIBRATION, ["enmoTrunc", "temp"])
    recording.temperature_c[4900:5100] = np.nan
    pd.testing.assert_frame_equal(feature_table(recording, CALIBRATION, ["enmoTrunc", "temp"]), expected)


def test_a_motionless_window_has_finite_features_and_no_peak():
    recording = Samples(np.arange(3001) / 100, np.tile([[0.1], [0.7], [0.3]], 3001))
    row = feature_table(recording, Calibration()).iloc[0]
    assert row.drop(["time", "temp"]).notna().all()
    assert row[["xStd", "corrxy", "autocorr", "f1", "f2", "fmax"]].tolist() == [0, 0, 0, -1, -1, -1]


def test_a_recording_shorter_than_a_window_has_no_rows():
    assert feature_table(moving(np.arange(0, 29, 0.01)), CALIBRATION, ["sd"]).shape == (0, 2)


def test_rounding_goes_up_from_the_shortest_spelling():
    values = np.array([0.1, 1.7000000000000002, -0.0000014, 0.3, -1.0])
    assert rounded_up(values, 6).tolist() == [0.1, 1.700001, -0.000001, 0.3, -1.0]


def test_arctangents_hold_in_every_quadrant_and_on_the_axes():
    values = np.r_[0, 1, -1, 1e-12, np.random.default_rng(0).normal(size=60)]
    y, x = (grid.ravel() for grid in np.meshgrid(values, values))
    np.testing.assert_allclose(kernels.arctangents(y, x), np.arctan2(y, x), rtol=0, atol=2e-11)
