"""Recordings of several files, wear periods, and the warnings of a listing."""

import os

import pytest
from archives import HOURS, LOGS, PACKERS, hours, nhanes_name
from rawfiles import tarred
from support import ROOT

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.discovery import find_recordings


def make(folder, *names, content=b""):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def members(listing, folder):
    return {e.id: [os.path.relpath(file, folder) for file in e.files] for e in listing.entries}


def of_sheet(folder, text):
    (folder / "sheet.csv").write_text(text)
    return find_recordings(str(folder / "sheet.csv"))


@pytest.mark.parametrize("group_by", ["file", "folder"])
def test_nhanes_gives_a_recording_for_each_participant(tmp_path, group_by):
    make(tmp_path, "G/62161.tar.bz2", "G/62162.tar.bz2", content=PACKERS["tar.bz2"](tarred(hours([0]))))
    make(tmp_path, *(f"H/73557/{name}" for name in HOURS), f"H/73558/{nhanes_name(0)}")
    make(tmp_path, *(f"p9/MasterSynced/2024/03/14/1{n}/{nhanes_name(n)}" for n in range(2)))
    make(tmp_path, "H/73557/73557_Logs.csv", content=LOGS.encode())
    listing = find_recordings(str(tmp_path), group_by=group_by)
    counts = {name: len(files) for name, files in members(listing, tmp_path).items()}
    assert counts == {"62161": 0, "62162": 0, "73557": 6, "73558": 1, "p9": 2}
    assert (listing.passed_over, listing.warnings) == (1, ())


def test_the_nhanes_config_is_valid():
    import yaml

    from wristflow.settings.config import Config

    config = Config(**yaml.safe_load((ROOT / "config" / "nhanes.yaml").read_text()))
    assert (config.group_by, config.timezone) == ("folder", None)


def test_each_folder_can_be_a_recording(tmp_path):
    make(tmp_path, "p.1/b.cwa", "p.1/a.gt3x", "p.1/notes.txt", "site/p2/a.cwa")
    listing = find_recordings(str(tmp_path), group_by="folder")
    assert members(listing, tmp_path) == {"p.1": ["p.1/a.gt3x", "p.1/b.cwa"], "p2": ["site/p2/a.cwa"]}
    assert listing.entries[0].path == str(tmp_path / "p.1")


def test_hourly_files_that_are_not_joined_get_a_warning(tmp_path):
    make(tmp_path, *(f"daily/p{n}_2023-06-0{n}_10-00.cwa" for n in range(1, 5)))
    assert find_recordings(str(tmp_path)).warnings == ()
    make(tmp_path, *(f"p1/wrist_20230605T1{n}0000.cwa" for n in range(3)))
    (warning,) = find_recordings(str(tmp_path)).warnings
    assert "group_by: folder" in warning and "wrist_20230605T100000.cwa" in warning


def test_a_sheets_path_can_be_a_folder_or_a_glob(tmp_path):
    make(
        tmp_path,
        "p1/a.cwa",
        "p1/day 2/b.cwa",
        "p1/notes.txt",
        "p2_a.cwa",
        "p2_b.cwa",
        "p[3].cwa",
        "p4/notes.txt",
    )
    listing = of_sheet(tmp_path, "id,path\n,p1/\n,p2_*.cwa\n3,p[3].cwa\n4,p4\n5,p5\n6,gone/*.cwa\n7,p7*\n")
    found = members(listing, tmp_path)
    assert found["p1"] == ["p1/a.cwa", "p1/day 2/b.cwa"] and found["p2"] == ["p2_a.cwa", "p2_b.cwa"]
    reachable = [e.id for e in listing.entries if all(map(os.path.isfile, e.files or [e.path]))]
    assert reachable == ["3", "p1", "p2"] and len(found) == 7 and found["3"] == []
    assert "the path of '4', nor in the paths of 2 more ids" in listing.warnings[0]


def test_wear_periods_are_not_covariates(tmp_path):
    rows = "1,a.cwa,7 June 2023 10:00 am,13/06/2023 22:00,60\n2,b.cwa,NA,2023-06-09,61\n"
    first, second = of_sheet(tmp_path, "id,path,Wear Start,wear_end,age\n" + rows).entries
    assert (first.wear_start, first.wear_end) == ("2023-06-07T10:00:00", "2023-06-13T22:00:00")
    assert (second.wear_start, second.wear_end, second.covariates) == (
        None,
        "2023-06-10T00:00:00",
        {"age": "61"},
    )
    with pytest.raises(ConfigError, match="row 2"):
        of_sheet(tmp_path, "id,path,wear_start\n1,a.cwa,soon\n")


def test_one_file_under_two_ids_gets_a_warning(tmp_path):
    make(tmp_path, "p1/a.cwa", "b.cwa")
    (tmp_path / "link.cwa").symlink_to("b.cwa")
    first, second = of_sheet(tmp_path, "id,path\n1,p1\n2,./p1/a.cwa\n3,b.cwa\n4,link.cwa\n").warnings
    assert "'1' and '2' have the same file" in first and "'3' and '4'" in second


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        *[(name, "timezone") for name in ("timzone", "time_zones", "timezoen", "Zone")],
        *[(name, "wear_start") for name in ("wear_strat", "start wear", "wear_start_date")],
        ("wear_ends", "wear_end"),
        ("wear_edn", "wear_end"),
        ("setup_timzone", "setup_timezone"),
        ("particpant_id", "id"),
        *[(name, None) for name in ("age", "time", "site", "wear_side", "wear_days", "weekend", "ozone")],
    ],
)
def test_a_near_miss_among_the_columns_gets_a_warning(tmp_path, name, meant):
    warnings = of_sheet(tmp_path, f"path,{name}\na.cwa,1\n").warnings
    assert [f"`{meant}`" in warning and name in warning for warning in warnings] == ([True] if meant else [])


def test_no_subfolder_of_a_results_folder_is_searched(tmp_path):
    names = ("calibration", "steps", "ggir", "analyses/strict/timeseries", "cohort-previous", "manifests")
    make(tmp_path, "a.cwa", ".wristflow/state", *(f"{name}/b.cwa" for name in names))
    assert [entry.id for entry in find_recordings(str(tmp_path)).entries] == ["a"]
