import numpy as np
import pytest
from planted import Wearer, routine


def cosine(period_hours=24):
    return lambda hour: 50 + 30 * np.cos(2 * np.pi * (hour - 15) / period_hours)


def test_a_pure_cosine():
    values = Wearer(7 * 24, acc=cosine()).summary().values
    m10, l5 = 50 + 30 * np.sinc(10 / 24), 50 - 30 * np.sinc(5 / 24)
    expected = {
        "cosinor-mesor(mg)": 50,
        "cosinor-amplitude(mg)": 30,
        "cosinor-acrophase(hour)": 15,
        "cosinor-r2": 1,
        "rhythm-M10(mg)": m10,
        "rhythm-M10-start(hour)": 10,
        "rhythm-L5(mg)": l5,
        "rhythm-L5-start(hour)": 0.5,
        "rhythm-relativeAmplitude": (m10 - l5) / (m10 + l5),
        "rhythm-interdailyStability": 1,
        "M10L5": (m10 - l5) / (m10 + l5),
        "PSD_acc": 15**2,
    }
    assert {key: values[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert values["rhythm-intradailyVariability"] == pytest.approx(2 - 2 * np.cos(2 * np.pi / 24), rel=0.01)


@pytest.mark.parametrize("period_hours", [24, 25.3, 12])
def test_the_main_frequency_is_the_cosines(period_hours):
    values = Wearer(7 * 24, acc=cosine(period_hours)).summary().values
    assert values["fourier-frequency_acc"] == pytest.approx(24 / period_hours, rel=0.005)


def test_the_power_of_sleep_is_that_of_a_square_wave():
    wearer = Wearer(7 * 24).gap(25, 28)
    values = wearer.summary(wearer.predictions(routine)).values
    assert values["PSD_sleep"] == pytest.approx((2 / np.pi * np.sin(np.pi / 3)) ** 2, rel=1e-4)
    assert values["fourier-frequency_sleep"] == pytest.approx(1, rel=0.005)


def test_l5_may_run_past_midnight():
    values = Wearer(72, acc=lambda hour: np.where((hour + 2) % 24 < 5, 2.0, 40.0)).summary().values
    assert (values["rhythm-L5-start(hour)"], values["rhythm-L5(mg)"]) == pytest.approx((22, 2))


def test_noise_is_unstable_and_variable_and_imputation_does_not_hide_that():
    hourly = np.random.default_rng(0).gamma(9, 4, 28 * 24)
    wearer = Wearer(28 * 24, acc=lambda hour: hourly[hour.astype(int)]).gap(7 * 24, 14 * 24)
    values = wearer.summary(imputation="hierarchical").values
    assert values["rhythm-interdailyStability"] == pytest.approx(1 / 21, abs=0.03)
    assert values["rhythm-intradailyVariability"] == pytest.approx(2, abs=0.25)


def test_a_flat_signal_has_a_level_but_no_rhythm():
    values = Wearer(72).summary().values
    assert values["cosinor-mesor(mg)"] == pytest.approx(30)
    for key in ("cosinor-acrophase(hour)", "rhythm-interdailyStability", "fourier-frequency_acc"):
        assert values[key] is None
