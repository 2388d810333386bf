"""What a run redoes, and that its tables are then those of a run from nothing."""

import os
import shutil
import sys

import pandas as pd
import pytest
from runs import NOTHING, artefact, copy_of, plan, rows, run_jobs, tables, versions, write_recording

from wristflow.pipeline.exports import _collate as collate
from wristflow.pipeline.stages.summarise import SummariesStage

ALL = "a b c"
PATHS = ("status.csv", "report.html")


def every_stage(ids):
    return dict.fromkeys(NOTHING, ids)


def test_a_second_run_has_no_jobs(cohort, results):
    run = run_jobs(cohort, results)
    assert run.rules == set()
    assert run.succeeded
    assert "3 recordings: 3 ok, 0 failed" in run.message


@pytest.mark.parametrize(
    ("settings", "redone"),
    [
        ({"summaries": {"min_wear_hours": 0.1}}, {"summaries": ALL}),
        ({"timezone": "Asia/Tokyo"}, {"summaries": ALL}),
        ({"predictions": {"model": "cutpoints-mad"}}, {"predictions": ALL, "summaries": ALL}),
        ({"epochs": {"lowpass_hz": 5}}, every_stage(ALL)),
        ({"cohort": {"ukb_spelling": "rap"}}, {}),
    ],
)
def test_a_setting_redoes_its_stage_and_those_after_it(cohort, results, undisturbed, settings, redone):
    assert run_jobs(cohort, results, **settings).written == NOTHING | redone
    assert tables(results, *PATHS) != tables(undisturbed, *PATHS)


@pytest.mark.parametrize("settings", [{"shards": 3}, {"strict": True}, {"slurm": {"max_jobs": 7}}])
def test_where_and_how_jobs_run_redoes_nothing(cohort, results, settings):
    assert not plan(cohort, results, **settings).schedule.jobs


def test_a_summaries_setting_reads_no_raw_file(cohort, results, tmp_path):
    opened, watching = tmp_path / "opened", [True]

    def note(event, arguments):  # forked workers inherit the hook, so it writes to a file
        if watching and event == "open" and str(arguments[0]).startswith(str(cohort) + os.sep):
            with opened.open("a") as file:
                print(arguments[0], file=file)

    sys.addaudithook(note)
    try:
        run = run_jobs(cohort, results, summaries={"imputation": "hierarchical"})
        assert (run.rules, run.written["summaries"], opened.exists()) == ({"summaries", "cohort"}, ALL, False)
        run_jobs(cohort, results, until=["epochs"], epochs={"lowpass_hz": 5})
        assert "a.cwa" in opened.read_text()
    finally:
        watching.clear()


def test_going_back_to_a_model_finds_its_predictions(cohort, results, undisturbed):
    run_jobs(cohort, results, until=["summaries"], predictions={"model": "cutpoints-mad"})
    run = run_jobs(cohort, results)
    assert (run.rules, run.written) == ({"summaries", "cohort"}, NOTHING | {"summaries": ALL})
    assert tables(results) == tables(undisturbed)


def test_a_new_algorithm_version_redoes_its_stage(cohort, results, monkeypatch):
    monkeypatch.setattr(SummariesStage, "version", 99)
    assert run_jobs(cohort, results, until=["summaries"]).written == NOTHING | {"summaries": ALL}


def test_an_added_recording_is_the_only_one_done_or_read(raw, results, tmp_path, monkeypatch):
    write_recording(raw / "bb.cwa", 7, hours=25.5, start="2024-05-06 23:00:00")
    read, reader = set(), collate.read_table
    monkeypatch.setattr(
        collate, "read_table", lambda path, columns: read.add((path.stem, *columns)) or reader(path, columns)
    )
    monkeypatch.setattr(collate, "RECORDINGS_PER_BATCH", 2)
    assert run_jobs(raw, results).written == every_stage("bb")
    assert {name for name, column, _ in read if column == "value"} == {"bb"}
    run_jobs(raw, tmp_path / "afresh")
    assert tables(results) == tables(tmp_path / "afresh")


def test_a_replaced_recording_is_the_only_one_redone(raw, results):
    before = rows(results, "summary.csv")
    write_recording(raw / "a.cwa", 9, hours=0.7)
    assert run_jobs(raw, results).written == every_stage("a")
    after = rows(results, "summary.csv")
    assert [after[name] == before[name] for name in "abc"] == [False, True, True]


def test_a_replacement_with_the_same_size_and_time_is_noticed(raw, results):
    status = (raw / "a.cwa").stat()
    write_recording(raw / "a.cwa", 9, hours=0.7)
    os.utime(raw / "a.cwa", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert (raw / "a.cwa").stat().st_size == status.st_size
    assert run_jobs(raw, results, until=["epochs"]).written["epochs"] == "a"


def test_a_touched_raw_file_is_checked_and_not_redone(raw, results):
    (raw / "a.cwa").touch()
    assert run_jobs(raw, results, until=["summaries"]).written == NOTHING


@pytest.mark.parametrize("stage", NOTHING)
def test_a_deleted_artefact_is_the_only_one_made_again(cohort, results, undisturbed, stage):
    artefact(results, stage, "b").unlink()
    assert run_jobs(cohort, results).written == NOTHING | {stage: "b"}
    assert artefact(results, stage, "b").read_bytes() == artefact(undisturbed, stage, "b").read_bytes()


def test_a_deleted_time_series_or_table_is_made_again(cohort, results, undisturbed):
    next(results.glob("timeseries/*/c.csv.gz")).unlink()
    (results / "cohort" / "summary.parquet").unlink()
    assert run_jobs(cohort, results).written == NOTHING | {"summaries": "c"}
    assert versions(results).keys() == versions(undisturbed).keys()
    assert tables(results) == tables(undisturbed)


def test_an_edited_table_is_not_built_upon(cohort, results, undisturbed):
    path = results / "cohort" / "summary.parquet"
    pd.read_parquet(path).assign(**{"acc-overall-avg": 1.0}).to_parquet(path)
    run_jobs(cohort, results)
    assert tables(results) == tables(undisturbed)


def test_a_removed_recording_leaves_the_tables_and_returns_for_free(raw, results, undisturbed, tmp_path):
    (raw / "b.cwa").rename(tmp_path / "b.cwa")
    assert run_jobs(raw, results).written == NOTHING
    assert list(rows(results)) == list(rows(results, "summary.csv")) == ["a", "c"]
    assert set(pd.read_parquet(results / "cohort" / "daily.parquet")["id"]) == {"a", "c"}
    assert "day1-includedInSummary" not in rows(results, "summary.csv")["a"]
    (tmp_path / "b.cwa").rename(raw / "b.cwa")
    assert run_jobs(raw, results).written == NOTHING
    assert tables(results, *PATHS) == tables(undisturbed, *PATHS)


def test_moved_or_copied_folders_recompute_nothing(cohort, results, undisturbed, tmp_path):
    moved = results.rename(tmp_path / "elsewhere")
    assert run_jobs(cohort, moved).rules == set()
    copied = copy_of(cohort, tmp_path / "copied")
    assert run_jobs(copied, moved).rules == {"cohort"}
    assert rows(moved)["a"]["path"] == str(copied / "a.cwa")
    assert tables(moved, *PATHS) == tables(undisturbed, *PATHS)


def test_losing_the_bookkeeping_recomputes_nothing(cohort, results, undisturbed):
    shutil.rmtree(results / ".wristflow")
    assert run_jobs(cohort, results).written == NOTHING
    assert tables(results) == tables(undisturbed)


def test_old_logs_make_way_and_a_user_s_own_stay(cohort, results):
    for name in ["2020-01-05", *(f"202001{day}-120000-00ab" for day in range(10, 25))]:
        (results / "logs" / name).mkdir(parents=True)
    run_jobs(cohort, results, forced=["summaries"], until=["summaries"])
    kept = sorted(path.name for path in (results / "logs").iterdir())
    assert (kept[0], kept[1], len(kept)) == ("2020-01-05", "20200116-120000-00ab", 10)


def test_forcing_a_stage_redoes_it_and_those_after_it(cohort, results):
    run = run_jobs(cohort, results, forced=["predictions"], until=["summaries"])
    assert run.written == NOTHING | {"predictions": ALL, "summaries": ALL}


def test_a_run_that_stopped_at_a_stage_goes_on_from_there(cohort, undisturbed, tmp_path):
    assert run_jobs(cohort, tmp_path, until=["epochs"]).written == NOTHING | {"epochs": ALL}
    assert not (tmp_path / "cohort").exists()
    assert run_jobs(cohort, tmp_path).written == every_stage(ALL) | {"epochs": ""}
    assert tables(tmp_path) == tables(undisturbed)


def test_a_sheet_redoes_only_the_recording_whose_zone_changed(cohort, results, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text(
        f"id,path,timezone,age\nc,{cohort}/c.gt3x,,40\nb,{cohort}/b.cwa,Asia/Tokyo,50\na,{cohort}/a.cwa,,60\n"
    )
    assert run_jobs(sheet, results).written == NOTHING | {"summaries": "b"}
    assert [row["age"] for row in rows(results, "summary.csv").values()] == ["60", "50", "40"]


def test_a_dry_run_says_what_is_redone_and_why_and_changes_nothing(raw, results):
    write_recording(raw / "a.cwa", 9)
    write_recording(raw / "d.cwa", 4)
    artefact(results, "summaries", "b").unlink()
    before = {path: path.read_bytes() for path in results.rglob("*") if path.is_file()}
    lines = {line.split()[0]: line for line in plan(raw, results).describe().splitlines()}
    assert lines["calibration"].split()[1] == lines["epochs"].split()[1] == "2"
    assert "raw file changed: 1; not done yet: 1" in lines["calibration"]
    assert lines["summaries"].split()[1] == "3"
    assert "artefact missing or damaged: 1" in lines["summaries"]
    assert before == {path: path.read_bytes() for path in results.rglob("*") if path.is_file()}
