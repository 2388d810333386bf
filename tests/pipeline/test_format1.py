"""A results folder that wristflow 0.1.0 wrote opens in this release, and no network runs again on it.

`golden/0.1.0/study.tar.xz` holds three simulated recordings, a bad file, and what `wristflow run sheet.csv`
made of them at commit f08f1b9. Never write it anew.
"""

import json
import os
import shutil
import tarfile
from pathlib import Path

import pytest
from golden_tables import GOLDEN, changed_cells
from llvmlite.binding import get_host_cpu_features
from runs import plan, rows, run_jobs, tables, wristflow

from wristflow.models import catalogue
from wristflow.models.resnet.model import NetworkModel
from wristflow.pipeline.stages.summarise import stored_summary
from wristflow.pipeline.store import format1

OLD_MODEL = {"predictions": {"model": "compact-1"}}


@pytest.fixture
def study(tmp_path):
    with tarfile.open(GOLDEN / "0.1.0" / "study.tar.xz") as archive:
        archive.extractall(tmp_path / "study", filter="data")
    for line in (tmp_path / "study/results/.wristflow/index.jsonl").read_text().splitlines()[1:]:
        _, path, _, (_, mtime_ns, *_), *_ = json.loads(line)  # tarfile rounds the times that it restores
        os.utime(tmp_path / "study" / "raw" / Path(path).name, ns=(mtime_ns, mtime_ns))
    return tmp_path / "study"


@pytest.fixture
def no_network(monkeypatch):
    def refuse(*_):
        raise AssertionError("a network was run")

    monkeypatch.setattr(NetworkModel, "predict", refuse)


def predictions(study, folder="*"):
    return {path.name: path.read_bytes() for path in study.glob(f"results/predictions/{folder}/*/*")}


def test_status_plot_and_compare_read_it_as_it_is(study):
    before = {path: path.read_bytes() for path in study.rglob("*") if path.is_file()}
    said = wristflow("status", study / "results")
    assert "4 recordings: 3 ok, 1 failed.\n  d.cwa: it is not an Axivity file" in said
    assert [line.split() for line in said.splitlines()[1:4]] == [
        [stage, "3", "1", "0"] for stage in ("epochs", "predictions", "summaries")
    ]
    assert "Tables and report" in said
    wristflow("plot", study / "results", "b")
    assert (study / "results" / "plots" / "b.png").read_bytes().startswith(b"\x89PNG")
    stored = rows(study / "results", "summary.csv")["b"]["acc-overall-avg"]
    assert stored_summary(study / "results", "b").values["acc-overall-avg"] == pytest.approx(float(stored))
    assert "PASSED" in wristflow("compare", study / "results", study / "results" / "cohort" / "summary.csv")
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.skipif(not get_host_cpu_features().get("avx2"), reason="needs a processor with AVX2")
def test_replay_finds_the_model_by_its_checksum_and_makes_the_same_values(study, tmp_path, monkeypatch):
    # The stored values were summed with AVX2. AVX-512 sums in another order, which changes the last digits.
    monkeypatch.setenv("NUMBA_CPU_NAME", "x86-64-v3")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "")
    said = wristflow(
        "replay", study / "results", "--outdir", tmp_path / "again", "--raw", study / "raw", "-c2"
    )
    assert "The tables are identical" in said
    assert "Differs: model" not in said
    assert "Differs: settings" not in said


def test_a_run_on_it_keeps_the_predictions_and_gives_the_tables_of_a_fresh_folder(study, tmp_path):
    before = predictions(study)
    words = (
        "run",
        study / "sheet.csv",
        "--outdir",
        study / "results",
        "--set",
        "predictions.model=compact-1",
    )
    said = wristflow(*words)
    assert "kept from an earlier run: 3" in said
    assert predictions(study, "compact-1") == before
    assert "Nothing to be done" in wristflow(*words, "-n")
    run_jobs(study / "sheet.csv", tmp_path / "fresh", **OLD_MODEL)
    assert tables(study / "results", "report.html") == tables(tmp_path / "fresh", "report.html")


@pytest.mark.parametrize("change", ["none", "the filter", "no state"])
def test_no_network_runs_whatever_else_has_changed(study, no_network, change):
    settings = {"epochs": {"lowpass_hz": 10}} if change == "the filter" else {}
    if change == "no state":
        shutil.rmtree(study / "results" / ".wristflow")
    run = run_jobs(study / "sheet.csv", study / "results", **OLD_MODEL, **settings)
    assert "4 recordings: 3 ok, 1 failed" in run.message
    assert stored_summary(study / "results", "a").values["model"] == "compact"


def test_another_calibration_does_not_use_the_old_predictions(study, no_network):
    run = run_jobs(
        study / "sheet.csv", study / "results", **OLD_MODEL, epochs={"calibration": {"fit": False}}
    )
    assert "4 recordings: 0 ok, 4 failed" in run.message


def test_the_old_predictions_outlast_a_newer_model_of_their_name(study, tmp_path, request):
    newer = shutil.copytree(catalogue.folder_of("cutpoints"), tmp_path / "compact")
    before = predictions(study)
    run_jobs(study / "sheet.csv", study / "results", predictions={"model": str(newer)})
    assert predictions(study, "compact") != before
    request.getfixturevalue("no_network")
    assert (
        "kept from an earlier run: 3" in plan(study / "sheet.csv", study / "results", **OLD_MODEL).describe()
    )
    assert "3 ok" in run_jobs(study / "sheet.csv", study / "results", **OLD_MODEL).message


def test_a_published_model_is_recognised_by_its_download_only_while_its_card_is_the_same(study):
    run = plan(study / "sheet.csv", study / "results", **OLD_MODEL)
    model = run.config.analyses["main"].models["predictions"]
    stored = json.loads((study / "results" / "cohort" / "provenance.json").read_text())["model"]
    keys = [
        format1.PredictionKeys(
            run.config.config, model.model_copy(update={"name": "actinet-walmsley", "sha256": sha256}), stored
        ).of("0" * 64, None)
        for sha256 in (stored["sha256"], "edited")
    ]
    assert [len(some) for some in keys] == [2, 1]
    assert keys[0].isdisjoint(keys[1])


def test_simulated_recordings_give_the_golden_tables(undisturbed):
    assert changed_cells(undisturbed, "simulated") == {}
