from datetime import datetime

import pytest
from pandas.testing import assert_frame_equal
from pydantic import TypeAdapter
from signals import GAIN, OFFSET, postures

from wristflow.devices.writers import write_cwa
from wristflow.errors import RecordingError
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.records import Calibrated, Calibration
from wristflow.signal.stage import calibrate, calibrated_epochs, make_epochs, with_borrowed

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
