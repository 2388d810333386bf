import os
import subprocess
import sys
import unicodedata

import openpyxl
import pytest

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs import sheet as sheets
from wristflow.pipeline.inputs.discovery import Entry, find_recordings
from wristflow.settings.reading import ReadingSettings


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(b"")


def ids(recordings, **options):
    return [entry.id for entry in find_recordings(str(recordings), **options).entries]


def read(folder, content):
    (folder / "sheet.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return find_recordings(str(folder / "sheet.csv")).entries


def test_several_files_folders_and_globs_count_each_recording_once(tmp_path):
    touch(tmp_path, "one/a.cwa", "one/b.cwa", "two/c.gt3x", "d.cwa", "notes.txt", "unasked.cwa")
    sources = [str(tmp_path / name) for name in ("one", "one/a.cwa", "t*/*.gt3x", "d.cwa", "notes.txt")]
    listing = find_recordings(sources)
    assert ([entry.id for entry in listing.entries], listing.passed_over) == (list("abcd"), 1)
    with pytest.raises(ConfigError, match="gone: there is no such"):
        find_recordings([*sources, str(tmp_path / "gone")])


def test_a_folder_is_searched_and_other_files_are_counted(tmp_path):
    touch(tmp_path, "007.CWA", "a/b/p.1.gt3x.gz", "notes.docx", "._007.cwa", ".trash/x.cwa", "out/y.cwa")
    (tmp_path / "samples.csv").write_text("id,path\n1,007.CWA\n")
    listing = find_recordings(str(tmp_path), skip=tmp_path / "out")
    assert listing.entries == [
        Entry("007", str(tmp_path / "007.CWA"), None, None, {}),
        Entry("p.1", str(tmp_path / "a/b/p.1.gt3x.gz"), None, None, {}),
    ]
    assert listing.passed_over == 3


def test_a_single_file_and_a_relative_path(tmp_path, monkeypatch):
    touch(tmp_path, "x [1].cwa")
    monkeypatch.chdir(tmp_path)
    assert find_recordings("x [1].cwa").entries == [
        Entry("x [1]", str(tmp_path / "x [1].cwa"), None, None, {})
    ]


def test_a_raw_csv_file_is_not_taken_for_a_sheet(tmp_path):
    rows = "".join(f"2024-01-01 00:00:00.{n:02},0.0,0.0,1.0\n" for n in range(100))
    (tmp_path / "raw.csv").write_text("time,x,y,z\n" + rows)
    assert ids(tmp_path / "raw.csv") == ["raw"]


def test_the_settings_name_the_columns_of_an_unusual_table(tmp_path):
    (tmp_path / "odd.csv").write_text("a,b,c\n" + "5,3,700\n" * 100)
    for recordings in (tmp_path, tmp_path / "odd.csv"):
        assert ids(recordings, reading=ReadingSettings(xyz_columns=("a", "b", "c"))) == ["odd"]
    with pytest.raises(ConfigError, match=r"set reading\.xyz_columns"):
        ids(tmp_path / "odd.csv")


def test_results_among_the_recordings_are_not_searched(tmp_path):
    touch(
        tmp_path,
        "a.cwa",
        "cohort/ukb.csv",
        "old/.wristflow/lock",
        "old/epochs/000/a.parquet",
        "old/raw/b.cwa",
    )
    listing = find_recordings(str(tmp_path), skip=tmp_path)
    assert ([entry.id for entry in listing.entries], listing.passed_over) == (["a", "b"], 0)


def test_links_are_followed_once(tmp_path):
    touch(tmp_path, "data/wave1/a.cwa", "elsewhere/b.cwa")
    data = tmp_path / "data"
    (data / "alias").symlink_to(data / "wave1")
    (data / "wave1/loop").symlink_to(data)
    (data / "more").symlink_to(tmp_path / "elsewhere")
    (data / "gone.cwa").symlink_to(tmp_path / "nowhere.cwa")
    paths = [entry.path for entry in find_recordings(str(data)).entries]
    assert paths == [str(data / name) for name in ("wave1/a.cwa", "more/b.cwa", "gone.cwa")]
    assert ids(data / "**" / "*.cwa") == ["a", "b", "gone"]


def test_a_broken_link_to_a_folder_is_an_error(tmp_path):
    touch(tmp_path, "a.cwa")
    (tmp_path / "wave2").symlink_to(tmp_path / "unmounted")
    with pytest.raises(ConfigError, match="wave2: is a broken link"):
        ids(tmp_path)


@pytest.mark.parametrize("glob", ["", "*/*.cwa", "**/*.cwa"])
def test_a_folder_that_cannot_be_listed_is_an_error(tmp_path, monkeypatch, glob):
    touch(tmp_path, "open/a.cwa", "locked/b.cwa")
    scandir = os.scandir

    def refusing(folder):
        if str(folder).endswith("locked"):
            raise PermissionError(13, "Permission denied", folder)
        return scandir(folder)

    monkeypatch.setattr(os, "scandir", refusing)
    with pytest.raises(ConfigError, match="locked: cannot be read: Permission denied"):
        ids(tmp_path / glob)


def test_globs_and_the_pattern(tmp_path):
    touch(tmp_path, "w1/1_90001_0_0.cwa", "w1/test.CWA", "w2/deep/2_90001_1_0.cwa", "x/3.cwa", "w1/a.gt3x")
    assert ids(tmp_path / "w?/*.cwa") == ["1_90001_0_0", "test"]
    assert ids(tmp_path / "w*", pattern="*_90001_*") == ["1_90001_0_0", "2_90001_1_0"]
    assert ids(tmp_path / "**" / "[23]*") == ["2_90001_1_0", "3"]


@pytest.mark.parametrize(
    ("name", "message"), [("", "holds no recordings"), ("*.cwa", "holds no"), ("x", "no such")]
)
def test_nothing_found(tmp_path, name, message):
    with pytest.raises(ConfigError, match=message):
        ids(tmp_path / name)


def test_duplicate_ids_name_both_paths(tmp_path):
    touch(tmp_path, "a/p.cwa", "b/p.gt3x")
    with pytest.raises(ConfigError, match=r"'p': .*a/p\.cwa and .*b/p\.gt3x"):
        ids(tmp_path)


def test_a_name_that_is_not_utf8_gets_a_printable_id(tmp_path):
    touch(tmp_path, os.fsdecode(b"ren\xe9.cwa"))
    (entry,) = find_recordings(str(tmp_path)).entries
    assert entry.id == "ren\\xe9"
    assert os.path.lexists(entry.path)


CLEAN = "id,path,timezone,age\n007,raw/é {a}'s.cwa,Europe/London,54.5\n=1+1,/abs/b.cwa,,61\n"
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace("54.5", "54,5"),
    "title": "Study 4, wave 2\n,,,\n\n" + CLEAN.replace("\n=", "\n,,,\n\n# late\n="),
    "header": CLEAN.replace("id,path,timezone", " Participant ID ,PATH,Time Zone"),
    "spaces": CLEAN.replace(",", " , ").replace("Europe/London", "europe/london"),
    "quoted": "".join('"' + line.replace(",", '" , "') + '" \n' for line in CLEAN.splitlines()),
    "trailing": CLEAN.replace("\n", ",,\n"),
    "header twice": CLEAN.replace("\n=", "\nid,path,timezone,age\n="),
}


def clean_entries(folder):
    return [
        Entry("007", str(folder / "raw/é {a}'s.cwa"), "Europe/London", None, {"age": "54.5"}),
        Entry("=1+1", "/abs/b.cwa", None, None, {"age": "61"}),
    ]


@pytest.mark.parametrize("saved", SAVED)
def test_a_sheet_reads_the_same_however_it_was_saved(tmp_path, saved):
    assert read(tmp_path, SAVED[saved]) == clean_entries(tmp_path)


def test_a_workbook_keeps_the_zeros_that_it_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet()
    for row in (
        ["Wave 2"],
        [],
        ["ID", "Path", "Timezone", "age"],
        [7, "raw/é {a}'s.cwa", "Europe/London", 54.5],
    ):
        page.append(row)
    page.append(["=1+1", "/abs/b.cwa", None, 61.0])
    page["A4"].number_format, page["A5"].data_type = "000", "s"
    book.save(tmp_path / "sheet.xlsx")
    assert find_recordings(str(tmp_path / "sheet.xlsx")).entries == clean_entries(tmp_path)


def test_ids_default_to_file_names_and_zones_may_differ(tmp_path):
    (entry,) = read(tmp_path, "path,timezone,setup_timezone\nx/01.cwa.gz,America/New York,UTC\n")
    assert (entry.id, entry.timezone, entry.setup_timezone) == ("01", "America/New_York", "UTC")


def test_paths_from_windows_and_macos_are_found(tmp_path):
    decomposed = unicodedata.normalize("NFD", "é.cwa")
    touch(tmp_path, "raw/a.cwa", decomposed)
    entries = read(tmp_path, "id,path\n1,raw\\a.cwa\n2,é.cwa\n")
    assert [entry.path for entry in entries] == [str(tmp_path / "raw/a.cwa"), str(tmp_path / decomposed)]


def test_a_comma_that_may_mark_thousands_stays(tmp_path):
    assert read(tmp_path, "path\tsteps\na.cwa\t1,234\n")[0].covariates == {"steps": "1,234"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,path\n1,a.cwa\n\n1,b.cwa\n", r"row 4: two recordings have the id '1': .*a\.cwa and .*b\.cwa"),
        ("id,path,timezone\n1,a.cwa,London\n", "row 2: 'london' is not a time zone"),
        ("id,path\n1,\n", "row 2: has no path"),
        ("id,path\n1,a,b.cwa\n", "row 2: has 3 cells"),
        ('id,path,note\n1,a.cwa,"open\n2,b.cwa,\n', "row 2: a quotation mark"),
        ('id,path,note\n1,a.cwa,"open\n2,b.cwa,"shut"\n', "row 2: a quotation mark"),
        ("id,path,Path\n1,a,b\n", "two columns"),
        ("id,path\n", "no rows"),
        (b"id,path\n\xcb\xf3\xed\xe0,a.cwa\n", "row 2: the encoding cannot be told"),
        ("id,path\né,a.cwa\n".encode() + b"\xe9,b.cwa\n", "save the file as UTF-8"),
        ("id,where\n1,a.cwa\n", "neither a raw recording nor a sample sheet"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it again as .xlsx"),
        ("id,path\n1," + "a" * 200_000, "too long"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_sheet_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(ConfigError, match=f"sheet.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_BYTES", "MAX_COLUMNS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(sheets, limit, 2)
    with pytest.raises(ConfigError, match="the limit"):
        read(tmp_path, CLEAN)


def test_listing_imports_nothing_heavy(tmp_path):
    touch(tmp_path, "a.cwa")
    (tmp_path / "sheet.csv").write_text(CLEAN)
    code = (
        "import sys; from wristflow.pipeline.inputs.discovery import find_recordings as find;"
        "find('.'); find('sheet.csv'); print({'numpy', 'pandas', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "set()"


def test_the_real_limits_hold_under_a_cap_on_memory_and_time(tmp_path):
    (tmp_path / "rows.csv").write_text("id,path\n" + "1,a\n" * sheets.MAX_ROWS)
    (tmp_path / "bytes.csv").write_text("id,path\n" + "1,a\n" * 1000)
    os.truncate(tmp_path / "bytes.csv", sheets.MAX_BYTES + 1)
    (tmp_path / "columns.csv").write_text("id,path" + "," * sheets.MAX_COLUMNS + "\n1,a\n")
    code = """
import pathlib, resource
from wristflow.pipeline.inputs.discovery import ConfigError, find_recordings
resource.setrlimit(resource.RLIMIT_DATA, (300 << 20, 300 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for path in sorted(pathlib.Path().iterdir()):
    try:
        find_recordings(str(path))
    except ConfigError as error:
        print(str(error).partition("the limit of ")[2])
"""
    refusals = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).splitlines()
    assert refusals == ["500 MB for a sheet", "20,000 columns", "2,000,000 rows for a sheet"]
