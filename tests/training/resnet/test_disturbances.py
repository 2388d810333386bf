import pytest
import torch

from wristflow.training.resnet import disturbances

TIME_S = torch.arange(900) / 30
STILL = torch.tensor([0.0, 0.6, 0.8])[:, None].expand(64, 3, 900)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def amplitude(windows, hz):
    """The mean amplitude of the first axis at a frequency."""
    return float(torch.fft.rfft(windows[:, 0], norm="forward")[:, round(30 * hz)].abs().mean()) * 2


def wave(hz):
    return STILL + 0.2 * torch.sin(2 * torch.pi * hz * TIME_S)


def test_a_slower_device_keeps_slow_movement_and_folds_or_filters_fast_movement():
    assert amplitude(disturbances.resampled(wave(1), 20), 1) == pytest.approx(0.2, rel=0.02)
    folded, filtered = (disturbances.resampled(wave(14), 20, filtered_share=share) for share in (0, 1))
    assert amplitude(folded, 6) > 0.15 and amplitude(filtered, 6) < 0.02
    assert amplitude(folded, 14) < 0.005
    torch.testing.assert_close(disturbances.resampled(STILL, 12.5), STILL)


def test_vibration_is_fast_a_ride_is_slow_and_resting_movement_is_small():
    def share_below_4_hz(added):
        power = torch.fft.rfft(added).abs().square().sum(dim=(0, 1))
        return power[:120].sum() / power.sum()

    assert share_below_4_hz(disturbances.vibration(STILL)) < 0.2
    assert share_below_4_hz(disturbances.ride(STILL)) > 0.7
    assert 0.001 < disturbances.resting_movement(STILL, 0.012).std() < 0.006


def test_a_narrow_band_dulls_fast_movement_alone():
    assert amplitude(disturbances.narrow_band(wave(0.2), 2), 0.2) == pytest.approx(0.2, rel=0.02)
    assert amplitude(disturbances.narrow_band(wave(10), 2), 10) < 0.1
