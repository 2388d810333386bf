"""Files written by real devices, against their manifest and their makers' own exports."""

import csv
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from rawfiles import SECOND, read, refusal
from support import SHARED, needs_shared

import wristflow
from wristflow.devices.formats import is_recording

pytestmark = needs_shared
DEVICES = SHARED / "devices"
MS = 10**6

#: Measured samples and the last time, where the manifest shows actipy to be wrong.
CORRECTED = {
    "667Hz.bin": (4200, "2025-01-11 10:04:08.485"),  # 66.7 stands for 200/3
    "1008667Hz.bin": (87_900, "2023-06-16 13:59:09.485"),
    "sample.gt3x": (2536, "2010-10-26 13:31:24.5"),
}
DAMAGED = {
    "GENEActiv_testfile.bin": 1,
    "Incomplete_bin_file.bin": 1,
    "ax3_testfile_corrupt_blocks_0_13_14_142_143_144.cwa": 6,
}


def manifest(pattern):
    if needs_shared.args[0]:
        return []
    with (DEVICES / "MANIFEST.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return [pytest.param(row, id=row["file"]) for row in rows if re.search(pattern, row["file"])]


@pytest.mark.parametrize("row", manifest(r"\.(cwa|cwa\.gz|gt3x|bin)$"))
def test_a_device_file_matches_its_row_of_the_manifest(row):
    path = DEVICES / row["file"]
    if row["actipy_rows"] == "0":
        assert "no samples" in refusal(path)
        return
    found = read(path)
    measured = found.time_ns[~found.filled]
    rows, last = CORRECTED.get(path.name, (int(row["actipy_rows"]), row["actipy_last_time"]))
    slack = 35 * MS if found.info.device == "Axivity" else MS
    assert len(measured) == rows
    assert abs(measured[0] - pd.Timestamp(row["actipy_first_time"]).value) <= slack
    assert abs(measured[-1] - pd.Timestamp(last).value) <= slack
    np.testing.assert_allclose(
        found.xyz[0], np.array(row["actipy_first_sample"].split(","), float), atol=0.001
    )
    assert found.info.rate_hz == pytest.approx(float(row["rate_hz"]), abs=0.05)
    assert (found.log.read_errors, found.log.dropped_samples) == (DAMAGED.get(path.name, 0), 0)


@pytest.mark.parametrize("row", manifest(r"\.csv(\.gz)?$"))
def test_an_export_matches_its_row_of_the_manifest_and_pandas(row):
    path, expected = DEVICES / row["file"], row["expected_by_source"]
    found = read(path)
    above = {"ActiLife 6": 11, "ActiLife-l": 13, "GENEActiv ": 100}.get(row["device"][:10], 0)
    cells = pd.read_csv(path, skiprows=above, header=None)
    xyz = cells.iloc[:, 1:4].to_numpy() if cells.shape[1] > 3 else cells.to_numpy()
    assert is_recording(path) and len(xyz) == int(expected.split()[0])
    np.testing.assert_allclose(found.xyz, xyz[xyz.any(axis=1)], atol=1e-6)
    assert (found.info.rate_hz, found.log.read_errors) == (float(row["rate_hz"]), 0)
    if first := re.search(r"\d{4}-\d\d-\d\d [\d:.]+", expected):
        assert found.time_ns[0] == pd.Timestamp(first[0]).value
    if last := re.search(r"(\d{4}-\d\d-\d\d) [\d:.]+ to ([\d:.]+)", expected):
        assert found.time_ns[-1] == pd.Timestamp(f"{last[1]} {last[2]}").value


@pytest.mark.parametrize(
    ("raw", "export", "absent"),
    [
        ("GGIRread/ax3_testfile.cwa", "GGIR/ax3_testfile_unix_timestamps.csv", [22]),
        ("GGIRread/ax6_testfile.cwa", "GGIR/ax6_testfile_formatted_timestamps.csv", []),
        (
            "cwa_reader_rs/example-610-steps.cwa",
            "cwa_reader_rs/example-610-steps.cwa.cwa-convert.full.csv",
            [],
        ),
        ("pygt3x/neo.gt3x", "pygt3x/neo.csv", []),
        ("read.gt3x/TAS1H30182785_2019-09-17.gt3x", "read.gt3x/TAS1H30182785_2019-09-17.csv.gz", []),
    ],
)
def test_a_device_file_matches_its_makers_export(raw, export, absent):
    found, expected = read(DEVICES / raw, axivity_times="vendor"), read(DEVICES / export)
    np.testing.assert_allclose(np.delete(found.xyz, absent, axis=0), expected.xyz, atol=1e-6)
    np.testing.assert_array_equal(np.delete(found.filled, absent), expected.filled)
    assert np.abs(np.delete(found.time_ns, absent) - expected.time_ns).max() <= 1.1 * MS
    assert np.abs(read(DEVICES / raw).time_ns - found.time_ns).max() <= 35 * MS


def test_geneactiv_matches_the_arrays_from_its_makers_export():
    found = read(DEVICES / "scikit-digital-health/gnactv_sample.bin")
    expected = np.load(DEVICES / "scikit-digital-health/gnactv_data.npz")
    np.testing.assert_allclose(found.xyz, expected["accel"], atol=0.0001)
    np.testing.assert_allclose(found.time_ns / SECOND, expected["time"], rtol=0, atol=0.001)
    np.testing.assert_allclose(found.temperature_c, expected["temperature"], atol=0.01)
    np.testing.assert_array_equal(found.light.astype(int), expected["light"])


def test_idle_sleep_is_held_as_the_makers_reader_holds_it():
    small = read(DEVICES / "pygt3x/small.gt3x")
    assert len(small.xyz) == 1_467_810
    np.testing.assert_allclose(
        small.xyz.mean(axis=0, dtype=float), [-0.297325, 0.342565, 0.405996], atol=1e-4
    )
    asleep, awake = (read(DEVICES / f"pygt3x/ISM_{name}.gt3x") for name in ("Enabled", "Disabled"))
    np.testing.assert_array_equal(asleep.time_ns, awake.time_ns)
    ggir = read(DEVICES / "GGIR/actigraph_testfile.gt3x")
    assert ggir.xyz[~ggir.filled].sum(dtype=float) == pytest.approx(2732.35, abs=0.01)


def test_serial_numbers_and_temperatures():
    ax3, ax6 = (read(DEVICES / f"GGIRread/{name}_testfile.cwa") for name in ("ax3", "ax6"))
    assert (ax6.info.device_id, ax6.info.range_g) == ("6011834", 16)
    assert (ax3.temperature_c[0], ax6.temperature_c[0]) == pytest.approx((25.5859, 27.34375), abs=1e-3)


def test_read_gives_a_frame_and_warns_only_of_loss():
    with warnings.catch_warnings(action="error"):
        frame = wristflow.read(DEVICES / "pygt3x/ISM_Enabled.gt3x")
    assert list(frame) == ["x", "y", "z", "filled"] and frame["filled"].sum() == 9000 - 2190
    assert frame.index[0] == pd.Timestamp("2021-03-19 15:57:00")
    with pytest.warns(UserWarning, match="6 read errors"):
        wristflow.read(DEVICES / "GGIRread/ax3_testfile_corrupt_blocks_0_13_14_142_143_144.cwa")


def test_what_lies_beside_the_recordings_is_not_one():
    for name in ("MANIFEST.tsv", "FORMATS.md", "scikit-digital-health/gnactv_data.npz"):
        assert not is_recording(DEVICES / name)
    for path in (SHARED / "reference").iterdir():
        assert not is_recording(path), path
