"""Empatica's E4, unsigned counts, and the files of devices that are not read."""

import numpy as np
import pytest
from rawfiles import SECOND, START, read, refusal, save, table, times, zipped

from wristflow.devices.formats import is_recording
from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.discovery import find_recordings

_POSES = np.random.default_rng(0).normal(size=(60, 3)).repeat(40, axis=0)
XYZ = _POSES / np.linalg.norm(_POSES, axis=1, keepdims=True) + np.random.default_rng(1).normal(
    0, 0.02, (2400, 3)
)
DAYS = [f"{t / SECOND / 86_400 + 25_569:.10f}" for t in times(len(XYZ), 20)]


def e4(start):
    return f"{start}, {start}, {start}\n32.000000, 32.000000, 32.000000\n" + table(
        None, np.rint(XYZ * 64), None
    )


@pytest.mark.parametrize("start", [f"{START.timestamp():f}", str(START)])
def test_an_e4_session(tmp_path, start):
    members = {
        "ACC.csv": e4(start),
        "TEMP.csv": f"{start}\n4.0\n" + "34.1\n" * 99,
        "IBI.csv": f"{start}, IBI\n",
    }
    path = save(tmp_path / "1710410400_A00204.zip", zipped(members))
    found = read(path)
    np.testing.assert_array_equal(found.time_ns, times(len(XYZ), 32))
    np.testing.assert_array_equal(found.xyz, np.rint(XYZ * 64) / 64)
    info = found.info
    assert (info.device, info.device_id, info.range_g, info.clock) == ("Empatica", "A00204", 2, "utc")
    assert is_recording(path) and found.log.revision == 2


def test_an_e4_file_that_a_spreadsheet_saved(tmp_path):
    text = "Session 1\n\n" + e4(f"{START.timestamp():f}").replace("\n", ",\n\n", 2)
    found = read(save(tmp_path / "ACC.csv", text.replace(",", ";").replace(".", ",")))
    np.testing.assert_array_equal(found.time_ns, times(len(XYZ), 32))


def test_an_e4s_title_is_not_read_as_samples_under_settings(tmp_path):
    path = save(tmp_path / "ACC.csv", e4(f"{START.timestamp():f}"))
    stated = {"units": 64, "sample_rate_hz": 32, "time_column": 0, "xyz_columns": (1, 2, 3)}
    found = read(path, first_sample_time="2024-03-14 12:00", **stated)
    np.testing.assert_array_equal(found.time_ns, times(len(XYZ), 32, "2024-03-14 12:00"))
    assert is_recording(path) and found.info.clock == "fixed"


@pytest.mark.parametrize(("zero", "per_g", "range_g"), [(127, 64, 2), (512, 128, 4)])
@pytest.mark.parametrize("header", [None, "Time,X,Y,Z"])
def test_activpals_counts_are_recognised(tmp_path, zero, per_g, range_g, header):
    path = save(tmp_path / "a.csv", table(DAYS, np.rint(XYZ * per_g) + zero, header))
    for found in (read(path), read(path, units=per_g)):
        np.testing.assert_array_equal(found.xyz, np.rint(XYZ * per_g) / per_g)
        assert f"{zero} is 0 g" in found.notes and (found.info.range_g, found.log.revision) == (range_g, 2)
    assert is_recording(path)


@pytest.mark.parametrize(("zero", "per_g"), [(2048, 410), (600, 100), (512, 256), (338, 68), (32_768, 4096)])
def test_other_unsigned_counts_are_refused_until_their_zero_is_given(tmp_path, zero, per_g):
    counts = np.rint(XYZ * per_g) + zero
    counts[100:110] = 0
    path = save(tmp_path / "a.csv", table(DAYS, counts))
    assert "reading.zero_count" in refusal(path) and "reading.zero_count" in refusal(path, units=per_g)
    found = read(path, units=per_g, zero_count=zero)
    np.testing.assert_allclose(found.xyz, np.delete(XYZ, np.r_[100:110], axis=0), atol=0.6 / per_g)


def test_signed_values_that_happen_to_be_positive_stay_signed(tmp_path):
    for mg in (np.abs(np.rint(XYZ * 1000)), np.rint(np.array([500, 520, 690]) + XYZ % 1 * 9)):
        np.testing.assert_allclose(read(save(tmp_path / "a.csv", table(DAYS, mg))).xyz, mg / 1000, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("p.wav", b"RIFF\n\0\0\0WAVEfmt ", "WAV file, a format that is not supported"),
        ("p.avro", b"Obj\1\4avro.schema", "Avro file"),
        ("p.csv", "Actical List Export File,,,\nFilename:,,\n,,1\n", "epoch-level export, not raw"),
        ("p.csv", '\ufeff"Actiware Export File  (Version 05.00 )"\r\n', "epoch-level export, not raw"),
        (
            "p.AWD",
            "p01\r\n01-Oct-2009\r\n17:00\r\n 4 \r\n0\r\nD012345\r\nM\r\n0 , 0.00\r\n",
            "epoch-level export",
        ),
    ],
)
def test_formats_that_are_not_read_are_named(tmp_path, name, content, cause):
    path = save(tmp_path / name, content)
    assert cause in refusal(path)
    for source in (path, tmp_path):
        with pytest.raises(ConfigError, match=cause):
            find_recordings(str(source))
    save(tmp_path / "q.cwa", b"")
    (warning,) = find_recordings(str(tmp_path)).warnings
    assert cause in warning and name in warning
