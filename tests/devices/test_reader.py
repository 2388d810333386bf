"""What holds for every format: wrappings, recognition, chunks and the settings."""

import bz2
import gzip
import io
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rawfiles import SECOND, START, assert_same, matrix, read, refusal, samples, save, table, unzipped, zipped

from wristflow.devices import source
from wristflow.devices.formats import is_recording, strip_extensions
from wristflow.settings.reading import ReadingSettings

KINDS = [
    "packed.cwa",
    "activity.gt3x",
    "old.gt3x",
    "pages.bin",
    "actilife.csv",
    "german.csv",
    "times.parquet",
]
WRAPPINGS = {
    "none": lambda data: data,
    "gzip": gzip.compress,
    "gzip in two parts": lambda data: gzip.compress(data[:999]) + gzip.compress(data[999:]),
    "zip": lambda data: zipped({"visit 1/P": data, "__MACOSX/._P.cwa": b"\0\5\26\7", "notes.txt": "worn"}),
    "gzip in a stored zip": lambda data: zipped({"p.gz": gzip.compress(data)}, zipfile.ZIP_STORED),
}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize("name", [*KINDS, "matrix.bin"])
def test_content_is_recognised_in_any_wrapping_under_any_name(tmp_path, specimens, name, wrapping):
    path = save(tmp_path / "p.dat", WRAPPINGS[wrapping](specimens[name].read_bytes()))
    assert is_recording(path)
    assert_same(read(path), read(specimens[name]))


def test_a_wrong_extension_does_not_mislead(tmp_path, specimens):
    assert read(save(tmp_path / "p.CWA", specimens["pages.bin"].read_bytes())).info.device == "GENEActiv"


def test_a_gt3x_that_was_unpacked_and_zipped_again(tmp_path, specimens):
    members = {f"p/{name}": data for name, data in unzipped(specimens["activity.gt3x"]).items()}
    assert_same(read(save(tmp_path / "p.zip", zipped(members))), read(specimens["activity.gt3x"]))


def test_matrix_is_read_through_actipy(tmp_path):
    xyz = samples(500)
    found = read(save(tmp_path / "p.bin", matrix(xyz)))
    np.testing.assert_allclose(found.xyz, xyz, atol=0.001)
    np.testing.assert_allclose(found.time_ns - START.value, np.arange(500) * 4e7, atol=1e6)
    assert (found.info.device, found.info.rate_hz, set(found.temperature_c)) == ("Matrix", 25, {31.5})
    assert "actipy cannot read" in refusal(save(tmp_path / "p.bin", matrix(xyz[:0])))


@settings(max_examples=3)
@given(size=st.integers(7, 5000), piece_bytes=st.integers(300, 20_000), hole=st.floats(0.3, 0.9))
@pytest.mark.parametrize("name", ["ax6_gyro.cwa", "activity2.gt3x", "rounded.csv", "plain.csv.gz", *KINDS])
def test_nothing_depends_on_the_size_of_chunks_or_reads(
    tmp_path_factory, specimens, name, size, piece_bytes, hole
):
    data = bytearray(specimens[name].read_bytes())
    if name.endswith((".cwa", ".bin", ".csv")):
        at = int(hole * len(data)) // 2 * 2
        data[at : at + 40] = b"?" * 40
    path = save(tmp_path_factory.getbasetemp() / name, data)
    options = {"axivity_times": ["anchors", "vendor", "accelerometer", "ggir"][size % 4]}
    expected = read(path, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "PIECE_BYTES", piece_bytes)
        assert_same(read(path, size, **options), expected)


@settings(max_examples=8)
@given(share=st.floats(0.3, 0.999))
@pytest.mark.parametrize("name", ["packed.cwa", "pages.bin", "geneactiv.csv"])
def test_a_cut_gzip_gives_the_start_of_the_recording_and_says_so(tmp_path_factory, specimens, name, share):
    packed, whole = gzip.compress(specimens[name].read_bytes()), read(specimens[name])
    found = read(save(tmp_path_factory.getbasetemp() / "cut.gz", packed[: int(share * len(packed))]))
    np.testing.assert_array_equal(found.xyz, whole.xyz[: len(found.xyz)])
    assert (
        len(found.xyz) > (share - 0.2) * len(whole.xyz)
        and found.log.read_errors
        and "cut short" in found.notes
    )


@given(at=st.floats(0.2, 0.8), junk=st.binary(min_size=1, max_size=600), lost=st.integers(0, 600))
@pytest.mark.parametrize("name", ["packed.cwa", "ax6_gyro.cwa", "activity.gt3x", "activity2.gt3x"])
def test_damage_under_a_checksum_loses_samples_and_changes_none(
    tmp_path_factory, specimens, name, at, junk, lost
):
    members = unzipped(specimens[name]) if name.endswith("gt3x") else {}
    data = members.get("log.bin") or specimens[name].read_bytes()
    data = data[: int(at * len(data))] + b"\1" + junk + data[int(at * len(data)) + lost :]
    path = save(
        tmp_path_factory.getbasetemp() / name, zipped({**members, "log.bin": data}) if members else data
    )
    found, whole = read(path), read(specimens[name])
    # A lone block would run at the nominal rate, so the damage keeps clear of both ends.
    nearest = np.searchsorted(whole.time_ns, found.time_ns - SECOND // 200)
    np.testing.assert_array_equal(found.xyz[~found.filled], whole.xyz[nearest][~found.filled])
    assert found.log.read_errors and (~whole.filled).sum() - (~found.filled).sum() <= 360


@pytest.mark.parametrize("name", ["pages.bin", "omgui.csv"])
def test_a_format_without_checksums_is_not_trusted_in_a_damaged_archive(tmp_path, specimens, name):
    data = bytearray(gzip.compress(specimens[name].read_bytes(), 0))
    at = data.index(b"3", len(data) // 2)
    data[at] = ord("4")
    assert "archive is damaged" in refusal(save(tmp_path / "p.gz", data))


def test_archives_that_are_not_opened_say_what_to_do(tmp_path, specimens):
    data, tar = specimens["packed.cwa"].read_bytes(), io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w:gz") as file:
        file.add(specimens["packed.cwa"], "a.cwa")
    deep = gzip.compress(gzip.compress(gzip.compress(gzip.compress(data))))
    for content in (
        zipped({"a.cwa": data, "b.cwa": data}),
        zipped({"a.tgz": tar.getvalue()}),
        bz2.compress(data),
        deep,
    ):
        assert "unpack it first" in refusal(save(tmp_path / "p.zip", content))
    assert "not raw" in refusal(save(tmp_path / "p.agd", b"SQLite format 3\0"))


def test_unrelated_files_are_not_recordings(tmp_path, specimens):
    rng = np.random.default_rng(0)
    visits = pd.date_range("2024-01-01 09:30", periods=99, freq="25h")
    files = {
        "notes.txt": "x, y and z were checked on 2024-03-14, 1, 2, 3\n",
        "samples.csv": "id,path,time,x,y,z\n007,a.cwa,1,2,3,4\n",
        "covariates.csv": table(visits, rng.uniform(1, 90, (99, 3)), "visit,age,bmi,waist"),
        "scores.csv": table(range(99), rng.normal(size=(99, 3)), "id,pc1,pc2,pc3"),
        "sheet.xlsx": zipped({"[Content_Types].xml": "<Types/>"}),
        "papers.zip": zipped({"a.pdf": rng.bytes(999), "b.txt": "b"}),
        "photo.jpg": rng.bytes(99_999),
        "empty.csv": "",
        "people.parquet": pd.DataFrame({"id": ["1"], "age": [60]}).to_parquet(),
        "._p.cwa": specimens["packed.cwa"].read_bytes(),
    }
    assert [name for name, content in files.items() if is_recording(save(tmp_path / name, content))] == []


@pytest.mark.parametrize("name", ["p.cwa", "P.GT3X", "p.Bin.GZ", "p.cwa.zip", "p.csv.gz", "p.zip"])
def test_a_device_file_or_an_archive_that_cannot_be_read_still_counts(tmp_path, name):
    path = save(tmp_path / name, b"PK\3\4" if name.endswith("zip") else b"\x1f\x8b\x08 not really")
    assert is_recording(path) and refusal(path) and strip_extensions(name).lower() == "p"


def test_named_columns_make_a_table_a_recording(tmp_path):
    path = save(tmp_path / "p.csv", table(None, np.abs(samples(50)) * 256, "a,b,c"))
    assert is_recording(path, ReadingSettings(xyz_columns=("a", "b", "c"))) and not is_recording(path)


def test_recognising_a_text_file_imports_nothing_heavy(specimens):
    code = "import sys; from wristflow.devices.formats import is_recording;"
    code += "print(is_recording(sys.argv[1]), 'numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, specimens["plain.csv.gz"]]).split() == [
        b"True",
        b"False",
    ]


@pytest.mark.parametrize("name", KINDS)
def test_start_and_end_choose_a_part(specimens, name):
    whole = read(specimens[name])
    part = read(specimens[name], 100, start="2024-03-14 10:00:05", end="2024-03-14 10:00:20")
    inside = (whole.time_ns >= START.value + 5 * SECOND) & (whole.time_ns < START.value + 20 * SECOND)
    np.testing.assert_array_equal(part.time_ns, whole.time_ns[inside])
    np.testing.assert_array_equal(part.xyz, whole.xyz[inside])
    for bound in ({"start": "2024-03-15"}, {"end": "2024-03-13"}):
        assert "between reading.start and reading.end; it starts at 2024-03-14" in refusal(
            specimens[name], **bound
        )


@pytest.mark.parametrize("name", KINDS)
def test_the_rate_override_changes_times_only_where_rows_have_none(specimens, name):
    found, stated = read(specimens[name], sample_rate_hz=50), read(specimens[name])
    expected = START.value + np.arange(900) * SECOND // 50 if name == "actilife.csv" else stated.time_ns
    np.testing.assert_array_equal(found.time_ns, expected)
    assert found.info.rate_hz == 50


def test_the_actinet_protocol_takes_the_vendors_times():
    assert [ReadingSettings.of(name).axivity_times for name in ("ukb", "actinet")] == ["anchors", "vendor"]
