"""What a run stores, and that it reads back as it was computed."""

import gzip
import re

import pandas as pd
import pyarrow.parquet as pq
import pytest
from golden_tables import changed_cells
from runs import artefact, rows, run_jobs, tables, versions, wristflow, write_recording
from support import SHARED, needs_shared

from wristflow.pipeline.stages.summarise import stored_summary
from wristflow.pipeline.store import artefacts
from wristflow.settings.config import Config
from wristflow.signal.stage import make_epochs


def test_epochs_read_back_exactly(cohort, undisturbed):
    made = make_epochs(cohort / "c.gt3x", Config().reading, Config().epochs)
    stored = artefacts.read_epochs(artefact(undisturbed, "epochs", "c"))
    pd.testing.assert_frame_equal(stored.table, made.table, check_exact=True)
    assert stored.facts == made.facts


@pytest.mark.parametrize("name", "abc")
def test_the_cohort_tables_hold_each_summary_exactly(undisturbed, name):
    summary = stored_summary(undisturbed, name)
    only = [("id", "=", name)]
    (row,) = pq.read_table(undisturbed / "cohort" / "summary.parquet", filters=only).to_pylist()
    assert {key: row[key] for key in summary.values} == summary.values
    assert {row[key] for key in row.keys() - summary.values.keys() - {"id", "exclusion"}} <= {None}
    daily = pd.read_parquet(undisturbed / "cohort" / "daily.parquet", filters=only)
    pd.testing.assert_frame_equal(
        daily[summary.daily.columns], summary.daily, check_dtype=False, check_exact=True
    )


def test_every_artefact_states_its_format(undisturbed):
    paths = [undisturbed / path for path in versions(undisturbed)] + list(
        undisturbed.glob("cohort/*.parquet")
    )
    assert len(paths) == 3 * 4 + 2
    for path in paths:
        if path.suffix == ".parquet":
            assert pq.read_metadata(path).metadata[b"wristflow.format"] == b"1"
        else:
            assert b"wristflow.format 1\0" in path.read_bytes()[:40]
            assert gzip.decompress(path.read_bytes()).startswith(b"time,acc,")


def test_every_column_of_every_table_is_in_the_dictionary(cohort, results):
    run_jobs(cohort, results, cohort={"ukb_timeseries": True})
    names = set(pd.read_csv(results / "cohort" / "data_dictionary.csv").iloc[:, 0])
    for path in [*results.rglob("*.parquet"), *results.glob("cohort/*.csv"), *results.glob("timeseries/*/*")]:
        table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
        assert set(table.columns) <= names, path
    series = pd.read_csv(next(results.glob("90004/*/a.csv.gz")))
    assert len(series) == len(pd.read_parquet(artefact(results, "epochs", "a")))
    assert series.columns[0].startswith("acceleration (mg) - 2024-05-06 10:00:00")


def test_tables_do_not_depend_on_shards_or_on_the_order_of_files(cohort, undisturbed, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("path\n" + "".join(f"{path}\n" for path in sorted(cohort.iterdir(), reverse=True)))
    assert len(run_jobs(sheet, tmp_path / "results", shards=3).coordinator.schedule.shards) == 3
    assert tables(tmp_path / "results", "report.html") == tables(undisturbed, "report.html")


def test_raw_files_are_never_written_to(raw, tmp_path):
    before = {path: (path.stat().st_ctime_ns, path.read_bytes()) for path in raw.iterdir()}
    run = run_jobs(raw, tmp_path / "results", predictions={"model": "paris"})  # which reads the raw files too
    assert run.succeeded
    assert "cohort" in run.rules
    assert {path: (path.stat().st_ctime_ns, path.read_bytes()) for path in raw.iterdir()} == before


def test_odd_names_come_through_as_text(tmp_path):
    names = ["007", "o'Brien {é} $(x)", "=1+1", "caf\udce9", "1234567_90001_1_0"]
    for name in names:
        write_recording(tmp_path / "raw" / f"{name}.cwa", hours=0.02)
    run_jobs(tmp_path / "raw", tmp_path / "out {1}")
    ids = pd.read_parquet(tmp_path / "out {1}" / "cohort" / "summary.parquet")["id"]
    assert list(ids) == sorted([*names[:3], "caf\\xe9", names[4]])
    assert "'=1+1" in rows(tmp_path / "out {1}")


@needs_shared
def test_every_real_device_file_reaches_the_golden_tables(tmp_path):
    manifest = pd.read_csv(SHARED / "devices" / "MANIFEST.tsv", sep="\t", dtype=str, keep_default_na=False)
    manifest = manifest[~manifest["file"].str.endswith(".npz")].rename(
        columns={"file": "id", "path": "source"}
    )
    manifest.assign(path=f"{SHARED}/devices/" + manifest["id"])[["id", "path"]].to_csv(
        tmp_path / "sheet.csv", index=False
    )
    wristflow(
        "run",
        tmp_path / "sheet.csv",
        "--outdir",
        tmp_path / "results",
        "--set",
        "predictions.model=compact-1",
    )
    # Since 0.1.0, the 60-minute rule keeps sleep that short gaps and wakings break. One file has such sleep.
    changed = changed_cells(tmp_path / "results", "devices")
    assert {name for ids in changed.values() for name in ids} == {"pygt3x/small.gt3x"}
    assert [column for column in changed if not re.search("sleep|sedentary", column, re.IGNORECASE)] == []
    failed = {
        name: row["reason"] for name, row in rows(tmp_path / "results").items() if row["status"] != "ok"
    }
    assert list(failed) == list(manifest["id"][manifest["duration_s"] == "0"])
    assert all("no samples" in reason for reason in failed.values())
    summary = pd.read_parquet(tmp_path / "results" / "cohort" / "summary.parquet")
    assert set(summary["id"]) == set(manifest["id"]) - set(failed)
    assert (summary["totalReads"] > 0).all()
    assert (summary["quality-goodWearTime"] == 0).all()  # each is readable, and far short of 72 hours
