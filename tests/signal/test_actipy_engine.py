"""The two engines on small files. tests/test_agreement.py holds them against each other on a whole week."""

import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import GAIN, OFFSET, moving, postures

from wristflow.devices.writers import write_cwa, write_geneactiv, write_gt3x
from wristflow.errors import ConfigError, RecordingError
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.records import Calibration
from wristflow.signal.stage import make_epochs, open_for_engine
from wristflow.signal.windows import ACTINET, windows

needs_java = pytest.mark.skipif(not shutil.which("java"), reason="actipy's readers need Java")


def worn(rate_hz):
    return np.vstack([postures(40, rate_hz, seconds=30), moving(600, rate_hz)]) * GAIN + OFFSET


def both(path, protocol, borrow=None, **reading):
    settings = (EpochSettings.of(protocol, engine=engine) for engine in ("actipy", "native"))
    timed_alike = ReadingSettings(axivity_times="vendor", **reading)
    return [make_epochs(path, timed_alike, each, borrow) for each in settings]


def assert_agree(ours, theirs):
    """Within the tolerances that hold against the published tools."""
    assert_array_equal(ours.table.time, theirs.table.time)
    assert ours.table.acc.mean() == pytest.approx(theirs.table.acc.mean(), rel=0.003)
    assert (ours.table.acc - theirs.table.acc).abs().mean() < 0.5
    assert (ours.facts.samples, ours.facts.interrupts) == (theirs.facts.samples, theirs.facts.interrupts)
    assert ours.table.samples.sum() == ours.facts.samples


@needs_java
@pytest.mark.parametrize(
    ("write", "name", "rate_hz", "protocol"),
    [
        (write_cwa, "a.cwa", 49.3, "ukb"),
        (write_cwa, "a.CWA", 49.3, "actinet"),
        (write_gt3x, "a.gt3x", 30, "actinet"),
        (write_geneactiv, "a.bin", 10, "ukb"),
    ],
)
def test_the_engines_agree(tmp_path, write, name, rate_hz, protocol):
    actipy, native = both(write(tmp_path / name, worn(rate_hz), rate_hz), protocol)
    assert actipy.facts.calibration_report.own_data
    assert_allclose(actipy.facts.calibration.gain, 1 / GAIN, atol=0.003)
    assert_agree(actipy, native)


@needs_java
def test_the_engines_agree_on_idle_sleep(tmp_path):
    xyz = np.vstack([moving(60, 30), np.tile([0, 0, 1.2], (1200 * 30, 1)), moving(60, 30)])
    actipy, native = both(write_gt3x(tmp_path / "a.gt3x", xyz, 30, idle_sleep=True), "actinet")
    assert native.facts.filled_samples > 1100 * 30
    assert_agree(actipy, native)
    assert_array_equal(actipy.table.filled, native.table.filled)


@needs_java
@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
def test_the_engines_agree_on_a_damaged_block(tmp_path, protocol):
    path = write_cwa(tmp_path / "a.cwa", worn(100))
    data = bytearray(path.read_bytes())
    data[1024 + 1200 * 512 + 100] ^= 1
    path.write_bytes(data)
    actipy, native = both(path, protocol)
    assert actipy.facts.read_errors == native.facts.read_errors == actipy.facts.interrupts == 1
    assert_agree(actipy, native)


@pytest.fixture
def unnamed(tmp_path):
    """A file that actipy would not know by its name, so that only the reading is ours."""
    return write_cwa(tmp_path / "recording.dat", moving(300, 49.3), 49.3)


def test_a_failed_fit_is_flagged_and_can_borrow(unnamed):
    alone, _ = both(unnamed, "actinet")
    assert not alone.facts.calibration_report.good and "could not calibrate" in alone.facts.notes[0]
    lent = Calibration(gain=(1.1, 1.1, 1.1))
    actipy, native = both(unnamed, "actinet", lambda *_: lent)
    assert actipy.facts.calibration == lent and actipy.facts.calibration_report.good
    assert_agree(actipy, native)


def test_a_model_gets_the_same_windows_from_either_engine(unnamed):
    settings = (EpochSettings.of("actinet", engine=engine) for engine in ("actipy", "native"))
    recordings = (open_for_engine(unnamed, ReadingSettings(), each) for each in settings)
    (starts, ours), (same_starts, theirs) = (next(windows(r, Calibration(), ACTINET)) for r in recordings)
    assert_array_equal(starts, same_starts)
    assert np.isclose(ours, theirs, atol=1e-5).mean() > 0.99


def test_without_java_the_error_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ConfigError, match="needs Java"):
        both(write_cwa(tmp_path / "a.cwa", moving(10)), "ukb")


@needs_java
def test_a_failure_inside_actipy_names_the_file(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise subprocess.CalledProcessError(1, "java")

    monkeypatch.setattr("actipy.read_device", fail)
    with pytest.raises(RecordingError, match=r"a\.cwa.*actipy cannot read it"):
        both(write_cwa(tmp_path / "a.cwa", moving(10)), "ukb")
