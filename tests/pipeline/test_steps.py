import gzip
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import typer
from runs import rows, run_jobs
from steppers import stepcount_file, walking_forest, wrist
from typer.testing import CliRunner

from wristflow.cli.compare import compare
from wristflow.cohort import comparison
from wristflow.errors import ConfigError
from wristflow.models.steps.importing import import_stepcount
from wristflow.pipeline.stages.summarise import stored_summary


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    detector = {"clf": walking_forest(), "thresh": 0.5}
    import_stepcount(stepcount_file(folder / "rf.joblib.lzma", detector), folder / "counter")
    return str(folder / "counter")


@pytest.fixture
def raw(tmp_path):
    """Six minutes at 120 steps a minute; and the same at 10 Hz, which is too low a rate for the forest."""
    (tmp_path / "raw").mkdir()
    for name, rate_hz in (("walker", 50), ("slow", 10)):
        table = pd.DataFrame(wrist(np.repeat([0, 2, 2, 2, 0], 120), rate_hz), columns=list("xyz"))
        table.insert(
            0, "time", pd.date_range("2024-05-06 10:00", periods=len(table), freq=f"{1000 // rate_hz}ms")
        )
        table.to_parquet(tmp_path / "raw" / f"{name}.parquet")
    return tmp_path / "raw"


def stamps(outdir):
    return {path: path.stat().st_mtime_ns for path in outdir.glob("steps/*/*/*.parquet")}


def test_steps_are_added_to_a_run_and_a_failed_count_costs_nothing_else(raw, model, tmp_path):
    outdir = tmp_path / "results"
    assert run_jobs(raw, outdir).succeeded
    before = rows(outdir, "summary.csv")
    assert "TotalSteps" not in before["walker"] and not (outdir / "bouts").exists()

    run = run_jobs(raw, outdir, steps={"model": model})
    assert run.succeeded and run.written == {"epochs": "", "predictions": "", "summaries": "slow walker"}
    after, status = rows(outdir, "summary.csv"), rows(outdir)
    keys = ("TotalSteps", "CadencePeak5(steps/min)", "step-model")
    assert [[after[name][key] for key in keys] for name in after] == [
        ["", "", "counter"],
        ["720", "120", "counter"],
    ]
    for name in before:
        assert {key: after[name][key] for key in before[name]} | {"notes": ""} == before[name] | {"notes": ""}
    assert [status["slow"]["status"], status["walker"]["reason"]] == ["ok", ""]
    assert "10 Hz is too low" in status["slow"]["reason"] and "10 Hz is too low" in after["slow"]["notes"]
    assert str(raw) not in after["slow"]["notes"]
    assert pd.read_parquet(outdir / "cohort" / "daily.parquet")["Steps"].fillna(-1).tolist() == [-1, 720]
    series, bouts = (
        pd.read_csv(next(outdir.glob(f"{name}/*/walker.csv.gz"))) for name in ("timeseries", "bouts")
    )
    assert series["Steps"].tolist() == [0] * 4 + [60] * 12 + [0] * 4
    assert bouts[["StartTime", "Steps"]].to_numpy().tolist() == [["2024-05-06 10:02:00", 720]]
    assert stored_summary(outdir, "walker").frame()["Steps"].sum() == 720
    assert stored_summary(outdir, "slow").frame()["Steps"].isna().all()

    counted = stamps(outdir)
    summaries = {"nonwear": {"min_minutes": 30}, "steps": {"min_walking_minutes": 7}}
    run_jobs(
        raw,
        outdir,
        steps={"model": model},
        summaries=summaries,
        timezone="Asia/Tokyo",
        epochs={"lowpass": "none"},
    )
    assert len(counted) == 1 and stamps(outdir) == counted
    assert [rows(outdir, "summary.csv")["walker"][key] for key in keys] == ["720", "", "counter"]

    run_jobs(raw, outdir)
    assert rows(outdir, "summary.csv") == before and not list(outdir.glob("bouts/*/*"))


def test_an_analysis_with_steps_is_compared_with_stepcount(raw, model, tmp_path, monkeypatch):
    outdir, app = tmp_path / "results", typer.Typer()
    run_jobs(raw, outdir, predictions={"model": None}, analyses={"walks": {"steps": {"model": model}}})
    info = {"Filename": "walker.parquet", "TotalSteps": 722, "TotalSteps_Weekend": float("nan")}
    (tmp_path / "Info.json.gz").write_bytes(gzip.compress(json.dumps(info).encode()))
    monkeypatch.setattr(comparison, "plot_agreement", lambda plotted, file: None)
    app.command()(compare)
    words = [str(outdir), str(tmp_path / "Info.json.gz")]
    assert "PASSED" in CliRunner().invoke(app, [*words, "--analysis", "walks"]).output
    assert (outdir / "analyses" / "walks" / "compare" / "fields.csv").exists()
    assert "the run has none" in str(CliRunner().invoke(app, words).exception)


def test_each_kind_of_model_is_refused_in_the_other_s_place(raw, model, tmp_path):
    for settings in ({"steps": {"model": "cutpoints"}}, {"predictions": {"model": model}}):
        with pytest.raises(ConfigError, match=r"steps\.model"):
            run_jobs(raw, tmp_path / "results", **settings)


def test_a_step_model_that_cannot_be_loaded_costs_nothing_else(raw, model, tmp_path):
    damaged = shutil.copytree(model, tmp_path / "damaged")
    for path in damaged.glob("*.safetensors"):
        path.write_bytes(path.read_bytes()[:100])
    run = run_jobs(raw, tmp_path / "results", steps={"model": str(damaged)}, strict=True)
    assert "2 ok, 0 failed.\n2 of them lack the results of a stage" in run.message
    assert not run.succeeded
    walker = rows(tmp_path / "results", "summary.csv")["walker"]
    assert (walker["TotalSteps"], float(walker["acc-overall-avg"]) > 0) == ("", True)
