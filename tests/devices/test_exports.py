"""CSV from ActiLife, OmGui and GENEActiv's software."""

import re

import numpy as np
import pytest
from rawfiles import (
    actilife,
    actilife_header,
    geneactiv_csv,
    read,
    refusal,
    samples,
    save,
    stamps,
    table,
    times,
)

from wristflow.devices.formats import is_recording

XYZ, TIMES = samples(600), times(600, 30)
PLAIN = actilife(XYZ)
NAMES = "Accelerometer X,Accelerometer Y,Accelerometer Z"

ACTILIFE = {
    "plain": PLAIN,
    "no column names": PLAIN.replace(NAMES + "\n", ""),
    "timestamps": actilife_header() + table(stamps(TIMES, "%-m/%-d/%Y %T.%f"), XYZ, "Timestamp," + NAMES),
    "timestamps, no names": actilife_header() + table(stamps(TIMES, "%-m/%-d/%Y %T.%f"), XYZ, None),
    "numbered axes": actilife_header() + table(None, XYZ[:, [1, 0, 2]], "Axis1,Axis2,Axis3"),
    "German": re.sub(
        r"(?<![v.\d])(-?\d)\.(\d+)", r'"\1,\2"', actilife(XYZ, pattern="dd.MM.yyyy", date="14.03.2024")
    ).replace('-"', '"-'),
    "month names": actilife(XYZ, pattern="dd-MMM-yy", date="14-Mar-24"),
    "saved by a spreadsheet": re.sub(r"(?m)^([^,\n]+)$", r"\1,,", PLAIN).replace(",", ";"),
}


@pytest.mark.parametrize("way", ACTILIFE)
def test_actilife(tmp_path, way):
    found = read(save(tmp_path / "a.csv", ACTILIFE[way]))
    np.testing.assert_allclose(found.xyz, XYZ, atol=1e-6)
    np.testing.assert_allclose(found.time_ns - TIMES, 0, atol=1000)
    assert (found.info.device, found.info.device_id, found.info.rate_hz) == ("Actigraph", "MOS2E00000001", 30)
    assert not found.notes and is_recording(tmp_path / "a.csv")


@pytest.mark.parametrize(("pattern", "day"), [("d/MM/yyyy", "2024-04-03"), ("M/d/yyyy", "2024-03-04")])
def test_actilifes_header_gives_the_order_of_day_and_month(tmp_path, pattern, day):
    path = save(tmp_path / "a.csv", actilife(XYZ, pattern=pattern, date="3/04/2024"))
    assert read(path, date_order="dmy").time_ns[0] == times(1, start=f"{day} 10:00")[0]


def test_actilifes_fill_is_marked_as_numpy_finds_it_and_its_zeros_are_missing(tmp_path):
    xyz = XYZ.copy()
    xyz[90:210], xyz[310:350], xyz[480:540] = xyz[89], xyz[309], 0
    found = read(save(tmp_path / "a.csv", actilife(xyz)))
    held = (xyz == np.roll(xyz, 1, axis=0)).reshape(-1, 90).all(axis=1).repeat(30)
    np.testing.assert_array_equal(found.filled, np.delete(held, np.r_[480:540]))
    assert found.filled.sum() == 120 and found.breaks == [480]


def test_geneactiv(tmp_path):
    found = read(save(tmp_path / "a.csv", geneactiv_csv(XYZ)))
    np.testing.assert_allclose(found.xyz, XYZ, atol=1e-6)
    np.testing.assert_array_equal(found.time_ns, times(600))
    assert (set(found.temperature_c), set(found.light)) == ({24.5}, {48})
    assert (found.info.device, found.info.device_id, found.info.utc_offset_s) == (
        "GENEActiv",
        "012345",
        -18_000,
    )


@pytest.mark.parametrize("more", ["", ",90.1,-20.5,3.3", ",120,270,4.1"])
def test_omgui_with_a_gyroscope_or_slow_channels(tmp_path, more):
    found = read(
        save(tmp_path / "a.csv", table(stamps(times(600, 97.6)), XYZ, None).replace("\n", more + "\n"))
    )
    np.testing.assert_allclose(found.xyz, XYZ, atol=1e-6)
    assert found.info.rate_hz == 100 and is_recording(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "text",
    [
        actilife_header(period="00:01:00") + table(None, np.abs(XYZ * 999).round(), "Axis1,Axis2,Axis3"),
        actilife_header(period="00:00:01") + "12\n0\n345\n",
        geneactiv_csv(XYZ, 1 / 60, ",80.2,0.1,0.2,0.1,300"),
        geneactiv_csv(XYZ, 1),
    ],
    ids=range(4),
)
def test_an_epoch_level_export_is_found_and_refused_as_not_raw(tmp_path, text):
    assert "not raw" in refusal(save(tmp_path / "a.csv", text)) and is_recording(tmp_path / "a.csv")


@pytest.mark.parametrize("text", [actilife_header(), actilife(XYZ[:0]), geneactiv_csv(XYZ[:0])], ids=range(3))
def test_a_header_without_rows(tmp_path, text):
    assert "no samples" in refusal(save(tmp_path / "a.csv", text))
