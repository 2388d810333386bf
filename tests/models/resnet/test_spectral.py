import numpy as np
import pytest
import torch
from networks import random_windows, walkers

from wristflow.models.loading import load
from wristflow.models.resnet.spectral import (
    PostureTable,
    SpectralNetwork,
    Spectrum,
    band_centres_hz,
    frame_weights,
)
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.training import ResnetOptions, SpectralArchitecture
from wristflow.training.resnet.augment import rotations
from wristflow.training.resnet.train import train

TIME_S = torch.arange(900) / 30
UPRIGHT = torch.tensor([0.0, 0, 1])[:, None].expand(3, 900)


def swinging(axis, hz, size_g=0.1):
    window = UPRIGHT.clone()
    window[axis] += size_g * torch.sin(2 * torch.pi * hz * TIME_S)
    return window[None]


def test_a_band_reads_a_waves_amplitude_and_nothing_of_gravity():
    weights, centres = frame_weights(7), band_centres_hz(7).tolist()
    cosine, sine = weights[2:].split(len(centres))
    wave = 0.3 * torch.sin(2 * torch.pi * 3 * TIME_S[:60] + 1)
    amplitude = torch.hypot(cosine @ wave, sine @ wave)
    assert centres[amplitude.argmax()] == 3 and amplitude.max() == pytest.approx(0.3, rel=0.01)
    assert (weights[2:] @ (1 + TIME_S[:60])).abs().max() < 1e-5


def test_movement_along_gravity_is_told_from_movement_across_it():
    spectrum = Spectrum(SpectralArchitecture())
    band = band_centres_hz(5).tolist().index(2)
    along, across = (spectrum(swinging(axis, 2))[0][0, :, [band, band + spectrum.bands]] for axis in (2, 0))
    assert (along[:, 0] > 1).all() and (along[:, 1] < -1).all()
    assert (across[:, 0] < -1).all() and (across[:, 1] > 1).all()


def test_vibration_above_the_highest_band_is_not_seen():
    spectrum = Spectrum(SpectralArchitecture(max_hz=7))
    calm = swinging(0, 1.5) + 0.005 * torch.randn(1, 3, 900, generator=torch.Generator().manual_seed(0))
    shaken = calm + swinging(2, 12.3) - UPRIGHT
    torch.testing.assert_close(spectrum(shaken)[1], spectrum(calm)[1], atol=0.02, rtol=0)


@pytest.mark.parametrize("posture", [False, True])
def test_a_rotation_matters_only_with_posture(posture):
    torch.manual_seed(0)
    network = SpectralNetwork(SpectralArchitecture(posture=posture), 4).eval()
    windows = torch.from_numpy(random_windows(5))
    assert torch.allclose(network(rotations(5) @ windows), network(windows), atol=1e-4) != posture


def test_no_movement_and_no_gravity_give_finite_logits():
    network = SpectralNetwork(SpectralArchitecture(posture=True), 4).eval()
    assert network(torch.stack([UPRIGHT, 0 * UPRIGHT])).isfinite().all()


def test_it_is_trained_stored_and_started_from(tmp_path):
    quick = {"epochs": 1, "epoch_windows": 240, "batch_windows": 12, "device": "cpu"}
    options = {
        "network": {"front": "spectrum", "width": 8},
        "consistency": 1,
        "min_rate_hz": 20,
        "learning_rate": 0.02,
    }
    train(walkers(4), ResnetOptions(**quick, **options), tmp_path / "first", 0)
    model = load(tmp_path / "first", PredictionSettings(device="cpu", precision="bfloat16"))
    assert model.card.accuracy["test"]["macro_f1"] == 1 and model.card.min_rate_hz == 20
    assert "computed in float32" in model.notices[0]
    windows = random_windows(3)
    np.testing.assert_allclose(model.predict_proba(windows)[:1], model.predict_proba(windows[:1]), atol=1e-5)
    train(
        walkers(4),
        ResnetOptions(**quick | {"epoch_windows": 12}, start_from=str(tmp_path / "first")),
        tmp_path / "second",
        0,
    )
    assert load(tmp_path / "second").card.parameters["network"] == model.card.parameters["network"]


def test_the_table_of_postures_is_interpolated_and_averaged_over_the_window():
    table = PostureTable(6)
    with torch.no_grad():
        for grid in table.grids:  # the first channel holds each point's z
            grid[0, 0] = torch.linspace(-1.1, 1.1, grid.shape[2])[:, None, None]
    turning = torch.cat([UPRIGHT[:, :300], -0.5 * UPRIGHT[:, 300:]], dim=1)
    found = table(torch.stack([0.7 * UPRIGHT, turning]))[:, [0, 4]]
    torch.testing.assert_close(found, torch.tensor([[0.7, 0.7], [0, 0]]))
