import numpy as np
import pytest
from movers import HANGING, RATE_HZ, bout
from scipy import stats
from scipy.spatial.transform import Rotation

from wristflow.models.paris import streams
from wristflow.models.paris.motion import NOISE_G2, Motion
from wristflow.models.paris.pieces import Piece
from wristflow.models.paris.segments import Segments, describe, edges_of, on_grid
from wristflow.models.paris.sparse import activations, stretched
from wristflow.models.paris.statistics import Padded, base_features
from wristflow.settings.paris import BaseOptions, ParisOptions

TURN = Rotation.from_euler("xyz", [40, 110, -70], degrees=True).as_matrix().astype(np.float32)
NOISE = np.random.default_rng(0).gamma(2, 0.2, (3, 700)).astype(np.float32)


def day(*labels, seconds=64):
    rng = np.random.default_rng(1)
    return np.vstack([bout(label, seconds, rng) for label in labels]).T


def sine(frequency_hz, seconds=20):
    return np.sin(2 * np.pi * frequency_hz * np.arange(seconds * RATE_HZ) / RATE_HZ, dtype=np.float32)


def test_the_39_base_features_agree_with_numpy_and_scipy_on_segments_of_any_length():
    edges = np.array([0, 256, 357, 557])
    found = base_features(Padded.of(NOISE, edges, 256), RATE_HZ)
    assert found.shape == (3, 39)
    for row, part in zip(found, np.split(NOISE.astype(float), edges[1:], axis=1), strict=False):
        centred = part - part.mean(axis=1, keepdims=True)
        amplitude = np.abs(np.fft.rfft(centred, 256))
        expected = [
            *(measure(part, axis=1) for measure in (np.mean, np.std, np.min, np.max, np.var, np.median)),
            stats.skew(part, axis=1),
            stats.kurtosis(part, axis=1, fisher=False),
            (np.diff(np.sign(centred)) != 0).sum(axis=1) / (part.shape[1] / RATE_HZ),
            (part**2).mean(axis=1),
            np.fft.rfftfreq(256, 1 / RATE_HZ)[amplitude.argmax(axis=1)],
            2 * amplitude.max(axis=1) / part.shape[1],
            np.corrcoef(part)[[0, 0, 1], [1, 2, 2]],
        ]
        np.testing.assert_allclose(row, np.concatenate(expected), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({}, 39),
        ({"enmo": True}, 54),
        ({"streams": "invariant"}, 144),
        ({"features": "rqa"}, 15),
        ({"features": "base+rqa"}, 54),
        ({"recipe": "thesis"}, 30),
    ],
)
def test_each_choice_gives_its_number_of_features_even_for_a_dead_sensor(options, count):
    features = describe([Piece(0, np.zeros((3, 600), np.float32))], BaseOptions(**options)).features
    assert features.shape[1] == count
    assert np.isfinite(features).all()


def test_enmo():
    assert streams.enmo(np.array([[3, 0.5], [0, 0], [4, 0]], np.float32)).tolist() == [[4, 0]]


def test_moving_filters_spread_or_remove_a_spike_without_delay():
    spike = np.tile(np.array([0, 0, 3, 0, 0], np.float32), (3, 1))
    assert streams.filtered(spike, ParisOptions(filter="mean"))[1] == pytest.approx([0, 1, 1, 1, 0])
    assert not streams.filtered(spike, ParisOptions(filter="median")).any()


@pytest.mark.parametrize("frequency_hz", [1, 3, 6])
def test_the_butterworth_filter_has_the_gain_of_two_second_order_passes(frequency_hz):
    wave = np.tile(sine(frequency_hz), (3, 1))
    gain = 1 / (1 + (np.tan(np.pi * frequency_hz / RATE_HZ) / np.tan(np.pi * 3 / RATE_HZ)) ** 4)
    found = streams.filtered(wave, ParisOptions(filter="butterworth", cutoff_hz=3))
    np.testing.assert_allclose(found[:, 50:-50], gain * wave[:, 50:-50], atol=1e-4)


def test_inclination_is_the_mean_of_the_first_still_five_seconds():
    xyz = day("active", "sedentary", "standing", seconds=10)
    assert streams.inclination(xyz, RATE_HZ).ravel() == pytest.approx([0, 0, 1], abs=0.005)


def test_inclination_correction_removes_a_constant_tilt():
    xyz, options = day("standing", "active"), BaseOptions(inclination=True)
    plain, tilted = (
        describe([Piece(0, one)], options) for one in (xyz, xyz + np.float32([[0.2], [0], [0.1]]))
    )
    np.testing.assert_allclose(tilted.features, plain.features, atol=1e-3)


def test_the_invariant_transform_of_a_circle():
    angle = 0.3 * np.arange(40)
    circle = np.array([2 * np.cos(angle), 2 * np.sin(angle), 0 * angle])
    chord = 2 * np.sin(0.15)
    expected = [2, 2 * chord, 2 * chord**2, 0.3, 0.3, 0.3, 0, 0, 0]
    np.testing.assert_allclose(streams.invariant(TURN @ circle)[:, :30].T, [expected] * 30, atol=1e-4)


def test_the_invariant_transform_ignores_a_rotation():
    np.testing.assert_allclose(streams.invariant(TURN @ NOISE), streams.invariant(NOISE), atol=1e-3)


def test_motion_of_a_known_bounce():
    xyz = (HANGING[:, None] * (1 + 0.3 * sine(2, 12))).astype(np.float32)
    motion = Motion.of(xyz, np.array([0, 240]), 256, RATE_HZ)
    assert motion.gravity_g[0] == pytest.approx(HANGING, abs=1e-5)
    assert motion.bounce_g[0] == pytest.approx(0.3 / np.sqrt(2), rel=1e-4)
    assert motion.rhythm[0] == pytest.approx(0.045 / (0.045 + NOISE_G2), abs=1e-3)
    level, *bands = motion.features[0, 1:7]
    assert level == pytest.approx(np.log(0.045 + NOISE_G2) / 2, abs=1e-3)
    assert np.argmax(bands) == 2  # 1.3 to 2.6 Hz


def test_motion_and_posture_ignore_how_the_device_is_worn():
    xyz, options = day("active", "sedentary", "standing"), ParisOptions(segmentation=False)
    plain, turned = (describe([Piece(0, one)], options) for one in (xyz, TURN @ xyz))
    np.testing.assert_allclose(turned.with_posture(), plain.with_posture(), atol=1e-3)
    assert plain.posture[:, 0] == pytest.approx(np.repeat([1, 0, 1], 5), abs=0.01)


def test_posture_follows_a_device_that_is_put_back_the_other_way_round():
    xyz = day("active", "standing")
    pieces = [Piece(0, xyz), Piece(24 * 3600 * RATE_HZ, xyz * np.float32([[-1], [-1], [1]]))]
    assert describe(pieces, ParisOptions()).posture[:, 0].min() > 0.99


def test_without_walking_there_is_no_posture():
    assert describe([Piece(0, day("sedentary", "standing"))], ParisOptions()).posture is None


def test_sparse_codes_of_orthonormal_filters_are_soft_thresholds():
    codes = activations(np.float32([[3, 0.2, -1]]) @ TURN, TURN, penalty=0.5)
    assert codes[0] == pytest.approx([2.5, 0, -0.5], abs=1e-4)


def test_segments_are_stretched_to_one_length():
    ramp = np.arange(8, dtype=np.float32)[None]
    assert stretched(ramp, np.array([0, 3, 8]), 5).tolist() == [[0, 0.5, 1, 1.5, 2], [3, 4, 5, 6, 7]]


def test_segments_end_at_changes_and_long_ones_are_cut_evenly():
    xyz = np.hstack([day("sedentary", seconds=30), day("standing", seconds=9)])
    assert edges_of(xyz, ParisOptions()).tolist() == [0, 200, 400, 600, 780]
    assert edges_of(xyz, BaseOptions()).tolist() == [0, 256, 512, 768]  # the last 0.6 s are too short


def test_the_grid_weighs_segments_by_overlap_and_drops_steps_that_are_mostly_gap():
    segments = Segments(np.array([0, 13, 47]), np.array([13, 24, 60]), np.empty((3, 0)))
    cells, values = on_grid(segments, np.array([[1.0], [2.0], [5.0]]), 10)
    assert cells.tolist() == [0, 1, 5]
    assert values.ravel() == pytest.approx([1, 1.7, 5])
