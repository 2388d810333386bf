import numpy as np
import pytest
from planted import Wearer


def test_a_power_law_gives_its_exponent():
    middles_mg = 12.5 + 25 * np.arange(8)
    shares = middles_mg**-1.5 / (middles_mg**-1.5).sum()
    wearer = Wearer(72, acc=lambda hour: middles_mg[np.searchsorted(np.cumsum(shares), hour % 24 / 24)])
    values = wearer.summary().values
    assert values["intensity-gradient"] == pytest.approx(-1.5, abs=0.005)
    assert values["intensity-gradient-intercept"] == pytest.approx(
        np.log(1440 * shares[0] * 12.5**1.5), abs=0.02
    )
    assert values["intensity-gradient-r2"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("unworn_hours", [0, 4])
def test_a_ramp_gives_mx_and_minutes_above_with_or_without_non_wear(unworn_hours):
    wearer = Wearer(96, acc=lambda hour: hour % 24 * 60).still(48 - unworn_hours, 48)  # 1 mg more a minute
    values = wearer.summary(phenotypes={"cut_points_mg": (100, 1400)}).values
    for minutes in (2, 30, 480):
        assert values[f"intensity-M{minutes}(mg)"] == pytest.approx(1440 - minutes, abs=0.2)
    assert values["intensity-above100mg(min/day)"] == pytest.approx(1340, abs=0.1)
    assert values["intensity-above1400mg(min/day)"] == pytest.approx(40, abs=0.1)


def test_mx_is_averaged_over_valid_days_only():
    wearer = Wearer(96, acc=lambda hour: 10 * (1 + hour // 24)).gap(80, 90)
    values = wearer.summary().values
    assert (values["wearTime-validDays"], values["intensity-M60(mg)"]) == (3, 20)


def test_the_mean_of_daily_gradients_is_not_the_pooled_one():
    wearer = Wearer(72, acc=10.0)
    days = [
        {37.5: 4, 112.5: 1},
        {37.5: 2, 412.5: 0.5},
        {62.5: 3, 812.5: 0.25},
    ]  # hours at the middles of bins
    fits = []
    for day, hours in enumerate(days):
        for start, (acc, length) in zip((6, 12), hours.items(), strict=True):
            wearer.set(24 * day + start, 24 * day + start + length, acc=acc)
        minutes = 60 * np.array([24 - sum(hours.values()), *hours.values()])
        fits.append(np.polyfit(np.log([12.5, *hours]), np.log(minutes), 1))
    values = wearer.summary().values
    found = [values[f"intensity-gradient{part}-dailyMean"] for part in ("", "-intercept")]
    assert found == pytest.approx(np.mean(fits, axis=0))
    assert values["intensity-gradient"] < found[0] - 0.1


def test_mvpa_bouts_allow_short_breaks():
    wearer = Wearer(72)
    for day in (0, 24, 48):
        wearer.set(day + 9, day + 9.2, acc=150.0).set(
            day + 9.1, day + 9.1 + 30 / 3600, acc=20.0
        )  # 12 minutes
        wearer.set(day + 15, day + 15.2, acc=150.0).gap(day + 15.1, day + 15.1 + 0.05)  # 6 and 3 minutes
    values = wearer.summary().values
    minutes = [values[f"intensity-mvpaBouts{length}min(min/day)"] for length in (1, 5, 10)]
    assert minutes == pytest.approx([20.5, 18, 12], rel=0.003)
