"""Plain CSV and parquet, as people and their programs save them."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rawfiles import START, read, refusal, samples, save, stamps, table, times

import wristflow
from wristflow.devices.formats import is_recording

XYZ, TIMES = samples(600), times(600)
CLEAN = table(stamps(TIMES), XYZ)
FRAME = pd.DataFrame({"time": pd.to_datetime(TIMES), **dict(zip("xyz", XYZ.T, strict=True))})


def assert_clean(found, atol=1e-6):
    np.testing.assert_allclose(found.xyz, XYZ, atol=atol)
    np.testing.assert_array_equal(found.time_ns, TIMES)
    assert (found.info.rate_hz, found.log.read_errors, found.breaks) == (100, 0, [])


def named(header):
    return CLEAN.replace("time,x,y,z", header)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "byte-order mark, no names": CLEAN.partition("\n")[2].encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": ("Étude: café\n\n" + named("time,x (m/s²),y,z")).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons, decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", lambda cell: '"' + cell[0].replace(".", ",") + '"', CLEAN),
    "spaces after commas": CLEAN.replace(",", ", "),
    "spaces for commas": "# date " + CLEAN.replace(",", "  "),
    "title rows": "Study 7\nOffsets,1,2,3\nExported,2024-05-01\n\n" + CLEAN,
    "a row of units": named("time,x,y,z\nlocal,g,g,g"),
    "empty rows": CLEAN.replace("\n2024-03-14 10:00:03.0", "\n\n,,,\n  \n2024-03-14 10:00:03.0")
    + ",,,\n" * 9,
    "an empty last column": CLEAN.replace("\n", ",\n"),
    "names in capitals": named(" TIME , X ,Y,Z "),
    "names of Open Movement": named("Time,Accel-X (g), Accel-Y (g), Accel-Z (g)"),
    "names of mHealth": named(
        "HEADER_TIME_STAMP," + ",".join(f"{a}_ACCELERATION_METERS_PER_SECOND" for a in "XYZ")
    ),
    "a gyroscope first": FRAME.assign(gyro_x=90, gyro_y=0, gyro_z=0).iloc[:, [4, 5, 6, 3, 2, 1, 0]].to_csv(),
    "semicolons in a note": FRAME.assign(note="home;1;2;3").to_csv(index=False),
    "an unnamed index": FRAME.set_index("time").rename_axis(None).to_csv(),
    "notes in quotes": FRAME.assign(note='a, "b"').iloc[:, [4, 0, 1, 2, 3]].to_csv(index=False),
    "R's row names": table([f'"{i + 1}",{stamp}' for i, stamp in enumerate(stamps(TIMES))], XYZ),
    "exponents": FRAME.to_csv(index=False, float_format="%.6E"),
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
    "date and time apart": table(stamps(TIMES, "%Y-%m-%d,%H:%M:%S.%f"), XYZ, "Date,Time,X,Y,Z"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, way):
    path = save(tmp_path / "a.CSV", SAVED[way])
    assert_clean(read(path))
    assert is_recording(path)


@given(
    st.lists(st.floats(-8, 8, width=32), min_size=3, max_size=30),
    st.sampled_from(["r", ".3f", "+.20f", ".8e"]),
)
def test_numbers_are_read_as_python_reads_them(tmp_path_factory, values, form):
    cells = [repr(value) if form == "r" else format(value, form) for value in values]
    text = "x,y,z\n" + "".join(f"{cell},0,1\n" for cell in cells)
    path = save(tmp_path_factory.getbasetemp() / "numbers.csv", text)
    found = read(path, units=1, sample_rate_hz=10, first_sample_time=START)
    np.testing.assert_allclose(found.xyz[:, 0], np.array(cells, float), rtol=1e-7, atol=1e-44)


@pytest.mark.parametrize(("factor", "unit"), [(9.80665, "m/s2"), (1000, "mg")])
def test_other_units_are_never_taken_for_g(tmp_path, factor, unit):
    path = save(tmp_path / "a.csv", table(stamps(TIMES), XYZ * factor))
    found = read(path)
    assert_clean(found, atol=1e-5)
    assert f"taken as {unit}" in found.notes and not read(path, units=unit).notes
    assert f"as it does in {unit}" in refusal(path, units="g")


def test_counts_and_movement_without_gravity_need_the_unit(tmp_path):
    path = save(tmp_path / "a.csv", table(stamps(TIMES), XYZ * 256))
    assert "reading.units" in refusal(path)
    assert_clean(read(path, units=256), atol=1e-5)
    movement = np.random.default_rng(0).normal(0, 0.7, XYZ.shape)  # in m/s2, and by chance about 1 in size
    assert "gravity left in" in refusal(save(tmp_path / "a.csv", table(stamps(TIMES), movement)))


def test_columns_are_chosen_by_name_or_by_place(tmp_path):
    frame = FRAME.set_axis(["when", "side", "along", "up"], axis=1).assign(skin=31.5, lx=7)
    path = save(tmp_path / "a.csv", frame.to_csv(index=False))
    assert is_recording(path) and "reading.xyz_columns" in refusal(path)
    found = read(
        path, time_column="WHEN", xyz_columns=("side", "Along", 4), temperature_column=5, light_column="lx"
    )
    assert_clean(found)
    assert (set(found.temperature_c), set(found.light)) == ({31.5}, {7})
    assert "no column fits 'down'" in refusal(path, xyz_columns=("side", "along", "down"))
    assert "read twice" in refusal(path, xyz_columns=(1, 2, 3))


def test_two_sensors_in_one_table_are_not_guessed_between(tmp_path):
    text = pd.concat([FRAME, FRAME[["x", "y", "z"]]], axis=1).to_csv(index=False)
    assert "reading.xyz_columns" in refusal(save(tmp_path / "a.csv", text))


def test_a_temperature_that_is_not_in_celsius_is_left_out(tmp_path):
    found = read(save(tmp_path / "a.csv", FRAME.assign(Temp=290).to_csv(index=False)))
    assert found.temperature_c is None and "not in C" in found.notes


@pytest.mark.parametrize(
    "cells", ["oops,0,1", ",0,1", "inf,0,1", "0984,0,1", "0,1", "0,0,1,5", "0.1.2,0,1", '"0,0,1']
)
@pytest.mark.parametrize("row", [0, 400])
def test_a_bad_row_is_counted_named_and_not_bridged(tmp_path, cells, row):
    lines = CLEAN.splitlines()
    lines[row + 1] = f"{stamps(TIMES)[row]},{cells}"
    found = read(save(tmp_path / "a.csv", "\r\n".join(lines)))
    np.testing.assert_array_equal(found.time_ns, np.delete(TIMES, row))
    assert found.log.read_errors == 1 and f"line {row + 2}," in found.notes
    assert found.breaks == ([row] if row else [])


@pytest.mark.parametrize("missing", ["", "NaN", "NA"])
def test_rows_without_values_are_missing_time(tmp_path, missing):
    frame = FRAME.copy()
    frame.iloc[np.r_[:200, 300:400], 1:] = np.nan
    found = read(save(tmp_path / "a.csv", frame.to_csv(index=False, na_rep=missing)))
    np.testing.assert_array_equal(found.time_ns, TIMES[np.r_[200:300, 400:600]])
    assert found.log.read_errors == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (re.sub(r",-([\d.]+)", r",(\1)", CLEAN, count=100), "rows cannot be read; the first is line 2"),
        (re.sub(r"(,-?\d)\.", r"\1,", CLEAN), "decimal commas"),
        ("time,x,y,z\n", "no samples"),
        (table(stamps(TIMES[:300].repeat(2)), XYZ * np.tile([[1], [-1]], (300, 1))), "several sensors"),
        (table(stamps(TIMES), XYZ * 16), "reading.units"),
        (table(stamps(TIMES), 0 * XYZ), "no samples"),
        (FRAME[::-1].to_csv(index=False), "not in order of time"),
        (table(stamps(times(600, 0.2)), XYZ), "epoch-level"),
        (table(stamps(times(600, 1)), XYZ), "epoch-level"),
        ("Dear all,\nthe devices are back.\n", "not a raw recording"),
    ],
    ids=range(10),
)
def test_a_table_that_would_be_misread_is_refused(tmp_path, text, cause):
    assert cause in refusal(save(tmp_path / "a.csv", text))


def test_a_table_cut_to_a_spreadsheets_rows_is_noted(tmp_path):
    path = save(tmp_path / "a.csv", "x,y,z\n" + "0,0,1\n" * (2**20 - 1))
    assert "spreadsheet may have cut" in read(path, first_sample_time=START, sample_rate_hz=100).notes


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("time"),
        FRAME.astype({"time": "M8[ms]", "x": "f4"}),
        FRAME.astype(str),
        FRAME.assign(time=TIMES),
        FRAME.assign(time=TIMES / 1e9),
        FRAME.assign(time=FRAME["time"].dt.tz_localize("Australia/Sydney")),
        FRAME.assign(date=FRAME["time"].dt.date, time=FRAME["time"].dt.time, other=[[1]] * 600),
        FRAME.assign(**{axis: (FRAME[axis] * 1000).round().astype("i2") for axis in "xyz"}),
    ],
    ids=["plain", "index", "ms", "text", "ns", "seconds", "zone", "apart", "mg"],
)
def test_parquet_in_any_types(tmp_path, frame):
    frame.to_parquet(tmp_path / "a.parquet", row_group_size=250)
    assert_clean(read(tmp_path / "a.parquet"))
    assert is_recording(tmp_path / "a.parquet")


def test_parquet_that_is_cut_or_empty_is_refused(tmp_path):
    FRAME[:0].to_parquet(tmp_path / "a.parquet")
    assert "no samples" in refusal(tmp_path / "a.parquet")
    assert "parquet file cannot be read" in refusal(save(tmp_path / "a.parquet", FRAME.to_parquet()[:-99]))


@pytest.mark.parametrize("method", ["to_csv", "to_parquet"])
def test_what_read_gives_can_be_saved_and_read_again(tmp_path, specimens, method):
    frame = wristflow.read(specimens["activity2.gt3x"])
    getattr(frame, method)(tmp_path / "saved")
    assert frame["filled"].any() and (frame.attrs["rate_hz"], frame.attrs["notes"]) == (30, [])
    pd.testing.assert_frame_equal(wristflow.read(tmp_path / "saved"), frame)
