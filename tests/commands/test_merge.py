"""`--part K/N` and `wristflow merge`."""

import shutil
from collections import Counter

import pytest
from runs import QUICK_FLAGS, copy_of, plan, rows, run_jobs, wristflow

from wristflow.commands.merge import merge
from wristflow.errors import ConfigError, WristflowError
from wristflow.pipeline.inputs.cohort import part_number

SETTINGS = {"analyses": {"short": {"summaries": {"min_wear_hours": 0.2}}}}
PARTS = 5  # for four recordings, so that a part gets none


@pytest.fixture(scope="module")
def study(cohort, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    raw = copy_of(cohort, folder / "raw")
    (raw / "bad.cwa").write_bytes(b"\0" * 5000)
    (raw / "s.csv").write_text("id,path,age\na,a.cwa,50\nb,b.cwa,61\nc,c.gt3x,\nbad,bad.cwa,70\n")
    run_jobs(raw / "s.csv", folder / "whole", **SETTINGS)
    flags = ("--set", "analyses.short.summaries.min_wear_hours=0.2", *QUICK_FLAGS)
    last = part_number("a", PARTS)
    wristflow("run", raw / "s.csv", "--outdir", folder / str(last), "--part", f"{last}/{PARTS}", *flags)
    for number in set(range(1, PARTS + 1)) - {last}:
        run_jobs(raw / "s.csv", folder / str(number), part=f"{number}/{PARTS}", **SETTINGS)
    run_jobs(
        raw / "s.csv", copy_of(folder / "1", folder / "other"), part=f"1/{PARTS}", timezone="UTC", **SETTINGS
    )
    shutil.rmtree(raw)
    return folder


def test_the_merged_tables_are_those_of_one_run_byte_for_byte(study, tmp_path):
    assert 0 in [len(rows(study / str(number))) for number in range(1, PARTS + 1)]
    said = wristflow("merge", *(study / number for number in "31542"), "--outdir", tmp_path)
    assert "4 recordings in 5 parts: 3 ok, 1 failed." in said
    for root in ("cohort", "analyses/short/cohort"):
        whole = {path.name: path.read_bytes() for path in (study / "whole" / root).iterdir()}
        assert {path.name: path.read_bytes() for path in (tmp_path / root).iterdir()} == whole
    assert "3 ok, 1 failed" in wristflow("status", tmp_path)


@pytest.mark.parametrize(
    ("folders", "message"),
    [
        ("1 3 5", "these parts are missing: 2/5, 4/5"),
        ("1 2 2 3 4 5", "part 2 of 5 is given twice"),
        ("other 2 3 4 5", "settings.timezone: was UTC, is None"),
        ("whole", "is a whole cohort"),
        ("1 nowhere", "nowhere: is not the folder of a finished run"),
    ],
)
def test_parts_that_do_not_belong_together_are_refused(study, tmp_path, folders, message):
    with pytest.raises(WristflowError, match=message):
        list(merge([study / name for name in folders.split()], tmp_path))
    assert not (tmp_path / "cohort").exists()


def test_parts_are_even_and_depend_on_the_id_alone():
    assert [part_number(name, 1000) for name in ("a", "1234567")] == [251, 600]
    sizes = Counter(part_number(f"{1_000_000 + n}_90001_0_0", 10) for n in range(10_000))
    assert sorted(sizes) == list(range(1, 11))
    assert max(sizes.values()) < 1.15 * min(sizes.values())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"part": "0/3"}, "K from 1 to N"),
        ({"part": "1/2", "epochs": {"borrow_calibration": True}}, "cannot borrow"),
    ],
)
def test_a_part_that_cannot_be_run_is_refused(cohort, tmp_path, settings, message):
    with pytest.raises(ConfigError, match=message):
        plan(cohort, tmp_path, **settings)
