"""GGIR's reports in a run."""

import shutil

import pandas as pd
import pytest
from runs import copy_of, rows, run_jobs, write_recording

from wristflow.commands.compare import compare
from wristflow.settings.compare import CompareSettings
from wristflow.settings.ggir import GgirSettings
from wristflow.summary.ggir import names

GGIR = {"protocol": "ggir", "predictions": {"model": None}, "timezone": "Europe/London"}


def report(outdir, name):
    return pd.read_csv(outdir / "cohort" / "ggir" / name)


def written(outdir):
    folder = outdir / "cohort" / "ggir"
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*.csv")}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ggir")
    write_recording(folder / "raw" / "a.cwa", 1, hours=28, start="2024-05-06 09:50:00")
    write_recording(folder / "raw" / "b.gt3x", 2, hours=1.1)
    assert run_jobs(folder / "raw", folder / "results", **GGIR).succeeded
    return folder


@pytest.fixture
def outdir(first_run, tmp_path):
    return copy_of(first_run / "results", tmp_path / "results")


def test_the_reports_hold_every_recording_and_the_dictionary_every_column(first_run):
    outdir = first_run / "results"
    assert written(outdir) == {"data_dictionary.csv", *names.file_names(GgirSettings())}
    days = report(outdir, names.DAYS)
    assert days[["ID", "filename", "start_time", "N hours"]].values.tolist() == [
        ["a", "a.cwa", "2024-05-06T10:00:00+0100", 14],
        ["a", "a.cwa", "2024-05-07T00:00:00+0100", 13.75],
        ["b", "b.gt3x", "2024-05-06T10:00:00+0100", 1],
    ]
    assert report(outdir, names.RECORDINGS)["device"].tolist() == ["axivity", "actigraph"]
    dictionary = report(outdir, "data_dictionary.csv")
    for name, declared in dictionary.groupby("table"):
        assert list(report(outdir, name)) == declared["name"].tolist()
    assert dictionary["meaning"].notna().all()


def test_other_thresholds_read_no_raw_file_and_replace_the_files(first_run, outdir):
    run = run_jobs(first_run / "raw", outdir, **GGIR, ggir={"time_use": {"light_mg": 30}})
    assert run.succeeded
    assert "ggir" in run.rules
    assert not run.rules & {"calibration", "epochs", "summaries"}
    assert {name.split("_")[-2] for name in written(outdir) if "part5" in name} == {"L30M100V400"}


def test_a_wide_sleep_log_gives_latency_and_names_whom_it_lacks(first_run, outdir, tmp_path):
    night = report(outdir, names.NIGHTS).iloc[0]
    settings = {"summaries": {"sleep_diary": str(tmp_path / "log.csv")}, **GGIR}
    (tmp_path / "log.csv").write_text("ID,onset_N1,wakeup_N1\na.cwa,20:30:00,10:00:00\n")
    assert run_jobs(first_run / "raw", outdir, **settings).succeeded
    logged = report(outdir, names.NIGHTS).iloc[0]
    assert (logged["guider"], logged["guider_inbedStart"]) == ("sleeplog", 20.5)
    assert 0 < logged["sleeplatency"] <= night["sleeponset"] - 20.5 + 0.001

    (tmp_path / "log.csv").write_text("ID,onset_N1,wakeup_N1\nb,20:30:00,10:00:00\n")
    assert "These have none: a" in run_jobs(first_run / "raw", outdir, **settings).message


def test_compare_takes_a_folder_of_ggir_s(outdir, tmp_path):
    shutil.copytree(outdir / "cohort" / "ggir", tmp_path / "output_study" / "results")
    comparison = compare(outdir, tmp_path / "output_study", CompareSettings(plots=1))
    assert (comparison.matched, comparison.passed) == (2, True)


@pytest.mark.parametrize("protocol", ["ukb", "actinet", "accelerometer"])
def test_under_another_protocol_a_failure_costs_only_the_reports(tmp_path, protocol):
    write_recording(tmp_path / "raw" / "a.cwa", hours=0.9, start="2024-05-06 10:07:02")
    write_recording(tmp_path / "raw" / "short.cwa", hours=0.1)
    outdir, settings = tmp_path / "results", GGIR | {"protocol": protocol, "ggir": {"reports": True}}
    assert run_jobs(tmp_path / "raw", outdir, **settings).succeeded
    assert set(rows(outdir, "summary.csv")) == {"a", "short"}
    assert "no whole quarter hour" in str(rows(outdir)["short"])
    days = report(outdir, names.DAYS)
    assert days[["ID", "start_time", "N hours"]].values.tolist() == [["a", "2024-05-06T10:15:00+0100", 0.75]]
