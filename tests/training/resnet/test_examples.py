import numpy as np
import pytest
import torch
from networks import random_windows

from wristflow.settings.training import Augmentation
from wristflow.training.resnet import markov
from wristflow.training.resnet.augment import augment
from wristflow.training.resnet.examples import Examples, Stretch
from wristflow.training.resnet.fitting import losses

NOTHING = {"rotate": False, "switch_axes": False, "stretch": 0, "sensor_share": 0}


def augmented(windows, **options):
    torch.manual_seed(0)
    return augment(windows, Augmentation(**NOTHING | options))


def examples(*labels, never=-1):
    """A stretch whose samples are their window's label."""
    label = np.array(labels, np.int8)
    return Examples.of([Stretch(np.tile(label.repeat(900).astype(np.float32), (3, 1)), label, never)], 3)


def test_rotations_keep_lengths_and_cover_every_direction():
    windows = torch.tensor([0.0, 0, 1])[:, None].expand(2000, 3, 90)
    turned = augmented(windows, rotate=True)
    torch.testing.assert_close(turned.norm(dim=1), windows.norm(dim=1))
    assert turned.mean(dim=0).abs().max() < 0.05
    np.testing.assert_allclose(turned.square().mean(dim=0), 1 / 3, atol=0.03)


def test_axis_switches_give_every_order_and_sign():
    switched = augmented(torch.tensor([1.0, 2, 3])[:, None].expand(1000, 3, 90), switch_axes=True)[:, :, 0]
    assert len(switched.unique(dim=0)) == 48
    assert (switched.abs().sort().values == torch.tensor([1, 2, 3])).all()


def test_simulated_sensors_make_a_coarse_signal_fine_and_a_fine_one_coarse():
    def held(windows):
        return (windows.diff(dim=2).abs() < 1e-4).float().mean(dim=(1, 2)) > 0.9

    fine = torch.from_numpy(random_windows(1)).expand(200, 3, 900)
    coarse = (fine * 32).round() / 32
    assert held(coarse).all() and not held(fine).any()
    shares = [float(held(augmented(windows, sensor_share=1)).float().mean()) for windows in (fine, coarse)]
    assert 0.05 < shares[0] < 0.5 and shares[1] == pytest.approx(shares[0], abs=0.1)
    torch.testing.assert_close(augmented(fine), fine)


def test_a_shifted_window_never_reaches_into_another_label():
    found, index = examples(0, 0, 1, 2, 2, 2, 0), torch.arange(7).repeat(30)
    torch.manual_seed(0)
    assert (found.shifted(index, stretch=0.3) == found.label[index, None, None]).all()


def test_labels_are_drawn_by_their_weights():
    found = examples(0, 0, 0, 0, 1, 2, -1)
    chances = found.chances(torch.tensor([1.0, 1, 2]), never_weight=1)
    np.testing.assert_allclose(chances, [1 / 16] * 4 + [1 / 4, 1 / 2, 0])


def test_a_window_that_is_only_known_not_to_be_a_label_is_punished_for_that_label_alone():
    allowed = examples(-1, 1, never=2).allowed
    logits = torch.tensor([0.5, 0.3, 0.2]).log().expand(2, 3)
    np.testing.assert_allclose(losses(logits, allowed), -np.log([0.8, 0.3]), rtol=1e-5)


def test_transitions_are_counted_within_sequences_or_stated_as_bout_lengths():
    counted = markov.counted_transitions([np.array([0, 0, 0, -1, 1]), np.array([0, 1])], 2)
    np.testing.assert_allclose(counted, [[3 / 5, 2 / 5], [1 / 2, 1 / 2]])
    stated = markov.stated_transitions({"a": 5, "b": 10, "c": 120}, "abc")
    np.testing.assert_allclose(stated.sum(axis=1), 1)
    np.testing.assert_allclose(0.5 / (1 - np.diag(stated)), [5, 10, 120])
    prior = np.array(markov.hmm_of(stated, np.eye(3)).prior)
    np.testing.assert_allclose(prior @ stated, prior)


def test_emissions_are_the_mean_probabilities_of_each_true_label():
    truth, probabilities = (
        np.repeat([0, 1, -2], 1000),
        np.repeat([[0.9, 0.1], [0.3, 0.7], [1, 0]], 1000, axis=0),
    )
    np.testing.assert_allclose(markov.emissions(truth, probabilities), [[0.9, 0.1], [0.3, 0.7]], atol=1e-3)
