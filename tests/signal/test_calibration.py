import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import GAIN, OFFSET, START, Samples, moving, postures, with_gaps

from wristflow.devices.base import FILLED
from wristflow.settings.epochs import CalibrationSettings, EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.calibration import _normal_equations, _project, fit
from wristflow.signal.records import Calibration
from wristflow.signal.stage import epochs_of, make_epochs
from wristflow.signal.stillness import StillWindows, still_windows

RATE = 20
TRUE = Calibration(tuple(-OFFSET / GAIN), tuple(1 / GAIN))


def miscalibrated(count=200, seed=0):
    return postures(count, RATE, seed) * GAIN + OFFSET


def facts(recording, borrow=None, protocol="ukb", **calibration):
    return epochs_of(recording, EpochSettings.of(protocol, calibration=calibration), borrow).facts


def assert_recovers(calibration, gain=GAIN, offset=OFFSET, temperature_c=0):
    """The sensor reads gain * true + offset. The fit must undo that to 0.003 and 3 mg."""
    offset_g = np.add(calibration.offset_g, np.multiply(calibration.temperature_g_per_c, temperature_c))
    assert_allclose(1 / np.array(calibration.gain), gain, rtol=0, atol=0.003)
    assert_allclose(-offset_g / calibration.gain, offset, rtol=0, atol=0.003)


@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
def test_the_reference_weeks_planted_errors_are_recovered(week, protocol):
    found = make_epochs(week, ReadingSettings(), EpochSettings.of(protocol)).facts
    assert found.calibration_report.good and found.calibration_report.own_data
    for temperature_c in (24.7, 30.6):  # the week's coldest and warmest
        assert_recovers(found.calibration, (1.02, 0.98, 1.01), (0.03, -0.02, 0.04), temperature_c)


def test_a_planted_error_is_recovered_and_removed_from_the_epochs():
    xyz = np.vstack([miscalibrated(), moving(300, RATE)])
    epochs = epochs_of(Samples(xyz, RATE), EpochSettings())
    report = epochs.facts.calibration_report
    assert_recovers(epochs.facts.calibration)
    still = xyz[: 2000 * RATE].reshape(200, -1, 3).mean(axis=1)
    assert report.error_before_mg == pytest.approx(1000 * abs(np.linalg.norm(still, axis=1) - 1).mean(), 0.02)
    assert report.error_after_mg < 0.5
    assert epochs.table.acc[:400].mean() < 2


def test_a_temperature_term_is_recovered_unless_it_is_switched_off():
    temperature = np.repeat(np.random.default_rng(1).uniform(20, 36, 200), 10 * RATE)
    slope = np.array([0.001, -0.0005, 0])
    recording = Samples(miscalibrated() + slope * temperature[:, None], RATE, temperature=temperature)
    found = facts(recording, protocol="actinet").calibration
    assert_allclose(found.temperature_g_per_c, -slope / GAIN, atol=5e-5)
    assert_recovers(found)
    assert not any(facts(recording, temperature_terms=False).calibration.temperature_g_per_c)


@pytest.mark.parametrize("last", [30, np.nan])
def test_a_constant_or_incomplete_temperature_gets_no_term(last):
    temperature = np.append(np.full(2000 * RATE - 1, 30), last)
    found = facts(Samples(miscalibrated(), RATE, temperature=temperature)).calibration
    assert_allclose(found.temperature_g_per_c, 0, atol=1e-9)
    assert_recovers(found)


def test_weeks_in_a_drawer_do_not_drown_out_a_day_of_wear():
    rng = np.random.default_rng(2)
    worn = postures(1000, 0.1) * GAIN + OFFSET
    drawer = rng.normal(GAIN * (0, 0, 1) + OFFSET, 0.0005, (300_000, 3))
    found = fit(StillWindows(np.vstack([worn, drawer]).T.copy(), None), CalibrationSettings())
    assert_recovers(found.calibration)


def test_the_normal_equations_give_weighted_least_squares():
    rng = np.random.default_rng(3)
    xyz, targets = rng.normal(size=(2, 3, 99))
    temperature, weights = rng.random((2, 99))
    for axis, sums in enumerate(_normal_equations(xyz, temperature, targets, weights)):
        design = np.column_stack([np.ones(99), xyz[axis], temperature])
        assert_allclose(sums, (design.T * weights) @ np.column_stack([design, targets[axis]]))


def test_projection_onto_the_sphere_matches_numpy():
    rng = np.random.default_rng(6)
    xyz, temperature, terms = rng.normal(size=(3, 99)), rng.random(99), rng.normal(size=(3, 3))
    calibrated = terms[0] + terms[1] * xyz.T + terms[2] * temperature[:, None]
    length = np.linalg.norm(calibrated, axis=1)
    targets, errors = np.empty((3, 99)), np.empty(99)
    _project(xyz, temperature, terms, targets, errors)
    assert_allclose(targets, calibrated.T / length)
    assert_allclose(errors, abs(length - 1))


def test_a_window_must_be_half_full_to_be_still():
    recording = with_gaps(postures(3, RATE), [(12, 17), (22, 27.1)], RATE)
    assert_allclose(still_windows(recording, CalibrationSettings()).xyz.T, postures(2, 0.1), atol=0.02)


def test_still_windows_match_numpy():
    rng = np.random.default_rng(4)
    xyz = postures(300, RATE).reshape(300, -1, 3)
    xyz += rng.normal(size=xyz.shape) * rng.uniform(0, 0.016, (300, 1, 3))
    temperature = rng.normal(30, 2, xyz.shape[:2])
    recording = Samples(xyz.reshape(-1, 3), RATE, temperature=temperature.ravel())
    still = (xyz.std(axis=1) < 0.013).all(axis=1)
    assert 50 < still.sum() < 250
    for recording.size in (None, 77, 200):
        found = still_windows(recording, CalibrationSettings())
        assert_allclose(found.xyz.T, xyz.mean(axis=1)[still], atol=1e-6)
        assert_allclose(found.temperature_c, temperature.mean(axis=1)[still], atol=1e-4)


def uneven_sphere():
    radius = np.repeat(np.random.default_rng(5).uniform(0.9, 1.1, 200), 10 * RATE)
    return postures(200, RATE) * radius[:, None]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: moving(2000, RATE), "0 still windows"),
        (lambda: miscalibrated(30), "a fit needs 50"),
        (lambda: np.abs(miscalibrated()), "enough different positions"),
        (uneven_sphere, "the fit "),
    ],
    ids=["never still", "too short", "one side of the sphere", "no sphere fits"],
)
def test_a_failed_fit_is_flagged_explained_and_not_applied(make, cause):
    recording = Samples(make(), RATE)
    epochs = epochs_of(recording, EpochSettings())
    report = epochs.facts.calibration_report
    assert not report.good and not report.own_data
    assert report.error_after_mg == report.error_before_mg
    assert cause in epochs.facts.notes[0]
    assert epochs.table.equals(epochs_of(recording, EpochSettings(calibration={"fit": False})).table)


def test_a_small_error_is_left_alone_by_the_actinet_protocol_only():
    recording = Samples(postures(200, RATE) * 1.005, RATE)
    left = facts(recording, protocol="actinet")
    assert left.calibration == Calibration() and left.calibration_report.good
    assert_allclose(facts(recording).calibration.gain, 1 / 1.005, atol=5e-4)


def with_held_values(value):
    """200 still windows, then 300 in which one sample is held. Also which samples are held."""
    xyz = np.vstack([miscalibrated(), np.tile(value, (3000 * RATE, 1))])
    return xyz, np.arange(len(xyz)) >= 2000 * RATE


@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
def test_idle_sleep_fill_and_stuck_values_stay_out_of_the_fit(protocol):
    xyz, held = with_held_values((0.2, 0.3, 1.2))
    stuck = [Samples(with_held_values(value)[0], RATE) for value in ((0, 0, 0), (8, 8, 8))]
    for recording in (Samples(xyz, RATE, flags=held * FILLED), *stuck):
        found = facts(recording, protocol=protocol)
        assert found.calibration_report.still_windows <= 200
        assert_recovers(found.calibration)


def test_a_lower_bound_on_stillness_keeps_out_held_values_that_are_not_marked():
    recording = Samples(with_held_values((0.2, 0.3, 1.2))[0], RATE)
    assert facts(recording, protocol="actinet").calibration_report.still_windows == 500
    found = facts(recording, protocol="actinet", min_std_mg=0.1)
    assert found.calibration_report.still_windows == 200
    assert_recovers(found.calibration)


def test_the_lower_bound_must_be_below_the_upper():
    with pytest.raises(ValueError, match="min_std_mg must be below"):
        CalibrationSettings(min_std_mg=13)


def test_a_recording_that_cannot_calibrate_itself_borrows():
    asked = []
    epochs = epochs_of(
        Samples(miscalibrated(20), RATE), EpochSettings(), lambda *of: asked.append(of) or TRUE
    )
    report = epochs.facts.calibration_report
    assert asked == [("7", START)]
    assert epochs.facts.calibration == TRUE and report.good and not report.own_data
    assert report.error_after_mg < 1 < 10 < report.error_before_mg
    assert epochs.table.acc.mean() < 2
    assert any("borrowed" in note for note in epochs.facts.notes)


def test_a_recording_with_its_own_calibration_does_not_ask():
    found = facts(Samples(miscalibrated(), RATE), lambda *_: pytest.fail("it asked to borrow"))
    assert found.calibration_report.own_data


@pytest.mark.parametrize("lent", [None, Calibration(temperature_g_per_c=(0.001, 0, 0))])
def test_without_a_usable_donor_the_recording_stays_uncalibrated(lent):
    found = facts(Samples(miscalibrated(20), RATE), lambda *_: lent)
    assert found.calibration == Calibration() and not found.calibration_report.good


def test_with_fitting_off_samples_are_taken_as_calibrated_unless_there_is_a_donor():
    recording = Samples(miscalibrated(), RATE)
    found = facts(recording, fit=False)
    assert found.calibration == Calibration() and found.calibration_report.good
    assert facts(recording, lambda *_: TRUE, fit=False).calibration == TRUE
