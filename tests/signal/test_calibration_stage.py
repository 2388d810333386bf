from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pydantic import TypeAdapter
from scipy.optimize import least_squares
from signals import GAIN, OFFSET, Samples, postures

from wristflow.devices.base import BREAK, DeviceSpan, ReadLog, Recording
from wristflow.devices.writers import write_cwa
from wristflow.errors import RecordingError
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.calibration_stage import calibrate_open
from wristflow.signal.records import Calibrated, Calibration
from wristflow.signal.stage import calibrate, calibrated_epochs, epochs_of, make_epochs, with_borrowed
from wristflow.signal.windows import WindowSpec, windows

TRUE = Calibration(tuple(-OFFSET / GAIN), tuple(1 / GAIN))
DEFAULTS = ReadingSettings(), EpochSettings()


def written(tmp_path, positions):
    return write_cwa(tmp_path / "a.cwa", postures(positions) * GAIN + OFFSET)


@pytest.mark.parametrize("positions", [20, 100])
def test_the_stages_apart_give_what_they_give_together(tmp_path, positions):
    path = written(tmp_path, positions)
    calibrated = calibrate(path, *DEFAULTS)
    assert calibrated.may_borrow == (positions == 20)
    if calibrated.may_borrow:
        calibrated = with_borrowed(path, *DEFAULTS, calibrated, TRUE)
    adapter = TypeAdapter(Calibrated)
    assert adapter.validate_json(adapter.dump_json(calibrated)) == calibrated
    apart, together = (
        calibrated_epochs(path, *DEFAULTS, calibrated),
        make_epochs(path, *DEFAULTS, lambda *_: TRUE),
    )
    assert apart.facts == together.facts and apart.facts.calibration_report.error_after_mg < 2
    assert_frame_equal(apart.table, together.table)


def test_without_a_fit_a_recording_is_good_and_may_borrow(tmp_path):
    found = calibrate(written(tmp_path, 100), ReadingSettings(), EpochSettings(calibration={"fit": False}))
    assert found.may_borrow and found.report.good and found.calibration == Calibration()


def test_a_part_without_samples_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="no samples between"):
        calibrate(written(tmp_path, 20), ReadingSettings(start=datetime(2090, 1, 1)), EpochSettings())


def fitted(recording, borrow=None, **rules):
    return calibrate_open(recording, EpochSettings(calibration=rules), borrow)


def noisy(count=300, noise_g=0.004, seed=0):
    """Still windows at 10 Hz that each lie off the sphere, with a temperature that shifts them."""
    rng = np.random.default_rng(seed)
    warmth = rng.uniform(20, 35, count).repeat(100)
    xyz = postures(count, 10, seed) + rng.normal(0, noise_g, (count, 3)).repeat(100, axis=0)
    return Samples(xyz * GAIN + OFFSET + 0.001 * (warmth[:, None] - 27), 10, temperature=warmth)


@pytest.mark.parametrize(("method", "parameters"), [("unweighted", 9), ("six-parameter", 6)])
def test_an_unweighted_fit_is_the_least_squares_one(method, parameters):
    recording = noisy()
    xyz, warmth = (
        recording.xyz.reshape(-1, 100, 3).mean(axis=1, dtype=float),
        recording.temperature[::100, None],
    )

    def distances(terms):
        offset, gain, slope = np.r_[terms, np.zeros(9 - parameters)].reshape(3, 3)
        return np.linalg.norm(offset + gain * xyz + slope * warmth, axis=1) - 1

    start = np.repeat([0.0, 1, 0], 3)[:parameters]
    best, found = least_squares(distances, start), fitted(recording, method=method)
    terms = found.calibration
    assert_allclose(
        [*terms.offset_g, *terms.gain, *terms.temperature_g_per_c][:parameters], best.x, atol=5e-4
    )
    assert any(terms.temperature_g_per_c) == (parameters == 9)
    rms_mg = [1000 * np.sqrt((each**2).mean() / 3) for each in (distances(start), best.fun)]
    assert_allclose([found.report.rms_error_before_mg, found.report.rms_error_after_mg], rms_mg, rtol=0.001)


@pytest.mark.parametrize(
    ("accept", "few", "poor"),
    [("checked", (False, False), (False, False)), ("reach", (True, True), (True, True)),
     ("improved", (True, True), (True, False))],
)  # fmt: skip
def test_when_a_fit_is_applied_and_when_it_is_good(accept, few, poor):
    for recording, expected in ((noisy(30), few), (noisy(noise_g=0.025), poor)):
        found = fitted(recording, accept=accept)
        assert (found.calibration != Calibration(), found.report.good) == expected
        assert bool(found.notes) != found.report.good
    assert not fitted(Samples(np.tile([0, 0, 1.0], (9000, 1)), 10), accept=accept).report.good


def test_ggirs_method_stops_reading_after_a_good_week():
    xyz = np.vstack([postures(200, 10) * GAIN + OFFSET, postures(400, 10, seed=1)])
    time_s = np.arange(len(xyz)) / 10 + np.repeat([0, 200 * 3600], [20_000, 40_000])
    found = fitted(Samples(xyz, 10, time_s), method="ggir", accept="improved")
    assert (found.report.hours_used, found.report.still_windows) == (180, 200)
    assert_allclose(found.calibration.gain, 1 / GAIN, atol=0.004)


@pytest.mark.parametrize(("missing", "noted"), [(slice(None), False), (slice(500, 620), True)])
def test_a_missing_temperature_leaves_a_fit_without_its_terms(missing, noted):
    recording = noisy()
    recording.temperature[missing] = np.nan
    epochs = epochs_of(recording, EpochSettings(resampling="nearest", lowpass="none"))
    report = epochs.facts.calibration_report
    assert report.good and report.mean_temperature_c is None and epochs.table.acc.notna().all()
    assert not any(epochs.facts.calibration.temperature_g_per_c)
    assert ["no temperature terms" in note for note in epochs.facts.notes] == [True] * noted


class Swapped(Recording):
    """Devices worn one after another, from (device's id, rate, samples), 7 s apart."""

    def __init__(self, *parts):
        self.parts, start_s = [], 0
        for device_id, rate_hz, xyz in parts:
            part = Samples(xyz, rate_hz, start_s + np.arange(len(xyz)) / rate_hz)
            part.info, part.flags[0] = replace(part.info, device_id=device_id), BREAK
            self.parts.append(part)
            start_s += len(xyz) / rate_hz + 7
        super().__init__(part.path, self.parts[0].info)

    def chunks(self, size=5000):
        self.log = ReadLog()
        for part in self.parts:
            self.log.devices.append(DeviceSpan(int(part.time_ns[0]), part.info))
            yield from part.chunks(size)


def test_each_device_has_its_own_calibration_in_epochs_and_windows():
    recording = Swapped(
        ("A", 50, postures(100, 50) * GAIN + OFFSET),
        ("B", 20, postures(100, 20, seed=1) / GAIN - OFFSET),
        ("A", 50, postures(4, 50, seed=2, seconds=60) * GAIN + OFFSET),
    )
    epochs = epochs_of(recording, EpochSettings())
    calibration, report = epochs.facts.calibration, epochs.facts.calibration_report
    gains = [calibration.at(int(part.time_ns[0])).gain for part in recording.parts]
    assert_allclose(gains, [1 / GAIN, GAIN, 1 / GAIN], atol=0.002)
    assert report.good and report.error_after_mg < 1 and epochs.table.acc.max() < 3
    assert (
        TypeAdapter(Calibration).validate_json(TypeAdapter(Calibration).dump_json(calibration)) == calibration
    )
    batches = np.concatenate([xyz for _, xyz in windows(recording, calibration, WindowSpec(padding="wrap"))])
    assert len(batches) >= 74
    assert_allclose(np.median(np.linalg.norm(batches, axis=1), axis=1), 1, atol=0.002)


@pytest.mark.parametrize("rules", [{}, {"engine": "actipy"}, {"calibration": {"method": "ggir"}}])
def test_files_from_two_devices_are_calibrated_apart(tmp_path, rules):
    paths = [
        write_cwa(tmp_path / f"{hour}.cwa", xyz, start=f"2021-03-01T{hour}:00:00", device_id=hour)
        for hour, xyz in ((10, postures(380) * GAIN + OFFSET), (12, postures(380, seed=1) / GAIN - OFFSET))
    ]
    found = calibrate(paths, ReadingSettings(), EpochSettings(**rules))
    gains = [found.calibration.gain, found.calibration.at(2**62).gain]
    assert_allclose(gains, [1 / GAIN, GAIN], atol=0.005)
    assert calibrated_epochs(paths, ReadingSettings(), EpochSettings(**rules), found).table.acc.mean() < 3


def test_a_device_that_cannot_be_calibrated_is_flagged_and_alone_borrows():
    recording = Swapped(("A", 10, postures(100, 10) / GAIN), ("B", 10, postures(5, 10) * GAIN + OFFSET))
    alone = fitted(recording)
    assert (alone.device_id, alone.may_borrow, alone.report.good) == ("B", True, False)
    assert alone.notes[1].startswith("Device B: The recording could not calibrate itself")
    lent = fitted(recording, lambda device_id, _: {"B": TRUE}[device_id])
    assert lent.report.good and not lent.report.own_data
    assert lent.calibration.gain == alone.calibration.gain and lent.calibration.at(2**62) == TRUE
