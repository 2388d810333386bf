"""Each test follows rows of the table of UK Biobank's 2016 definitions, on epochs with a known content."""

import numpy as np
import pytest
from planted import Wearer

from wristflow.cohort.ukb_definitions import defined
from wristflow.columns import Column
from wristflow.signal.records import Calibration, CalibrationReport

CALIBRATED = {
    "calibration": Calibration((0.01, 0.02, 0.03), (1, 1, 1), (1e-3, 0, -2e-3)),
    "calibration_report": CalibrationReport(
        True, True, 30.0, 1.0, 900, mean_temperature_c=25.0, rms_error_before_mg=20.0, rms_error_after_mg=0.9
    ),
}


def values(wearer):
    return wearer.summary(ukb_definitions=2016).values


def test_temperatures_and_calibration_are_on_the_older_scale():
    stored = 256  # which is 25 C now
    found = values(Wearer(2, **CALIBRATED).set(0, 1, temperature=25.0).set(1, 2, temperature=25 + 75 / 256))
    assert found["calibration-meanDeviceTemp(C)"] == pytest.approx(0.15 * stored - 20.5)
    assert (found["deviceTemp-min"], found["deviceTemp-max"]) == pytest.approx((17.9, 18.05))
    assert found["deviceTemp-std"] == pytest.approx(0.075, rel=1e-3)
    assert (found["calibration-errsBefore(mg)"], found["calibration-errsAfter(mg)"]) == (20, 0.9)
    at_30_c = found["calibration-xOffset(g)"] + found["calibration-xSlopeTemp"] * (0.512 * 30 + 5.1 - 17.9)
    assert at_30_c == pytest.approx(0.01 + 1e-3 * 30)  # the same correction, in other terms
    assert [found[f"calibration-{axis}Offset(g)"] for axis in "xyz"] == pytest.approx([0.035, 0.02, -0.02])


def test_part_days_are_not_padded_and_the_distribution_is_not_weighted():
    wearer = Wearer(36, "2024-01-08 12:00", acc=lambda hour: np.where(hour % 24 < 12, 10.0, 50.0))
    current, found = wearer.summary().values, values(wearer)
    assert (current["acc-mon-avg"], found["acc-mon-avg"], found["acc-tue-avg"]) == pytest.approx((30, 50, 30))
    assert (current["acc-ecdf-20mg"], found["acc-ecdf-20mg"]) == pytest.approx((1 / 2, 1 / 3))
    assert found["acc-wed-avg"] is None and found["acc-hourOfDay-3-avg"] == 10


def test_counts_are_of_worn_epochs_and_gaps_are_not_non_wear():
    wearer = Wearer(48, interrupts=1, interrupt_s=3600.0, read_errors=2).gap(30, 31)
    wearer.still(2, 4, temperature=10.0, clips_before=3, samples=400).set(8, 8 + 1 / 60, clips_before=1)
    wearer.set(9, 9 + 1 / 60, y_mean=-2.0, y_std=0.0).set(10, 10 + 1 / 60, y_mean=-1.0, y_std=0.0)
    found = values(wearer)
    assert found["totalReads"] == 45 * 3600 * 100 and found["sampleRate-min(Hz)"] == 100
    assert (found["clipsBeforeCalibration"], found["clips-beforeCalibration-max(perEpoch)"]) == (12, 1)
    assert found["deviceTemp-min"] == pytest.approx(0.512 * 30 + 5.1)
    assert found["errs-data-num"] == 12 + 2 * 120
    assert found["errs-interrupt-mins"] == pytest.approx(60 + 5 / 60)
    assert found["nonWearTime-overall(days)"] == pytest.approx(2 / 24)
    assert found["acc-mon-avg"] == pytest.approx(30)  # non-wear is imputed


def test_a_recording_that_was_never_worn_has_no_values():
    found = values(Wearer(3).still(0, 3))
    assert [found[name] for name in ("acc-ecdf-1mg", "acc-mon-avg", "deviceTemp-mean")] == [None] * 3


def test_the_dictionary_explains_every_value_that_changes():
    wearer = Wearer(40, "2024-01-08 09:00", acc=lambda hour: hour, interrupts=1, read_errors=1, **CALIBRATED)
    wearer.gap(20, 21).still(12, 14, clips_before=2, clips_after=2, samples=400)
    current, found = wearer.summary().values, values(wearer)
    changed = [name for name in current if found[name] != pytest.approx(current[name])]
    assert list(found) == list(current) and len(changed) > 20
    for name in changed:
        column = Column(name, "", "as now")
        assert "inferred" in defined(column, 2016)[1] and defined(column, 2016)[0] != column
        assert defined(column, "current")[0] == column and "current" in defined(column, "current")[1]
