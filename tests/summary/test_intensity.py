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
