"""The commands as a user types them."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from runs import NOTHING, QUICK_FLAGS, rows, tables, versions, wristflow, written_since
from support import ROOT

from wristflow.pipeline.snakemake_adapter import without_flags


def test_plain_snakemake_is_the_same_workflow(cohort, undisturbed, tmp_path):
    config = f"recordings: {cohort}\noutdir: my results\nshards: 2\npredictions: {{model: cutpoints}}\n"
    (tmp_path / "c.yaml").write_text(config)
    words = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        ROOT / "Snakefile",
        "--cores",
        "2",
        "--configfile",
        "c.yaml",
    ]
    subprocess.run(words, cwd=tmp_path, check=True)
    outdir = tmp_path / "my results"
    assert tables(outdir) == tables(undisturbed)
    assert (
        len(list(outdir.glob("logs/*/*.log"))) == len(list(outdir.glob("manifests/*/main/*.json"))) == 2 * 4
    )
    assert "Nothing to be done" in wristflow("run", "--configfile", "c.yaml", cwd=tmp_path)


def test_until_a_dry_run_and_strict(raw, results):
    words = ("run", raw, "--outdir", results, *QUICK_FLAGS)
    (raw / "bad.cwa").write_bytes(b"\0" * 5000)
    next(results.glob("epochs/*/a.parquet")).unlink()
    before = versions(results)
    assert "artefact missing or damaged: 1; not done yet: 1" in wristflow(*words, "-n", "--slurm")
    assert versions(results) == before

    said = wristflow(*words, "--until", "predictions", "--strict", status=1)
    assert "4 recordings: 3 ok, 1 failed.\n  bad.cwa: " in said
    assert written_since(before, results) == NOTHING | {"epochs": "a"}
    assert "bad" not in rows(results)
    assert "  bad.cwa: " in wristflow("status", results)
    assert "bad.cwa: " in wristflow("plot", results, "bad", status=1)


def test_the_compare_rule_fails_the_run_beyond_the_tolerances(cohort, results, tmp_path):
    published = pd.read_parquet(results / "cohort" / "summary.parquet")[["id", "acc-overall-avg"]]
    published.assign(**{"acc-overall-avg": published["acc-overall-avg"] * 1.1}).to_csv(
        tmp_path / "t.csv", index=False
    )
    said = wristflow(
        "run", cohort, "--outdir", results, *QUICK_FLAGS, "--set", f"compare.table={tmp_path}/t.csv", status=1
    )
    assert "are complete, but did not pass the comparison" in said
    assert pd.read_csv(results / "compare" / "fields.csv")["verdict"].tolist() == ["fail"]


@pytest.mark.parametrize(
    ("words", "sources", "flags"),
    [
        ("a.cwa b.cwa -c 2", "a.cwa b.cwa", "-c 2"),
        ("-n data", "data", "-n"),
        ("--cores 2 2 -n", "2", "--cores 2 -n"),
        ("--forcerun epochs", "", "--forcerun epochs"),
    ],
)
def test_recordings_are_told_from_snakemake_s_flags(words, sources, flags):
    assert without_flags(words.split()) == (sources.split(), flags.split())


def test_a_recording_is_plotted(results):
    assert wristflow("plot", results, "b").strip() == str(results / "plots" / "b.png")
    assert (results / "plots" / "b.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("summaries.imputaton=x", "did you mean summaries.imputation?"),
        ("predictions.model=nope", "no model 'nope'"),
    ],
)
def test_a_wrong_setting_is_named_before_any_work(cohort, tmp_path, setting, message):
    said = wristflow("run", cohort, "--outdir", tmp_path / "out", "--set", setting, status=1)
    assert message in said
    assert "Traceback" not in said
    assert not (tmp_path / "out").exists()


def test_the_actipy_engine_without_java_says_so_before_any_job(cohort, tmp_path):
    (tmp_path / "bin").mkdir()
    for program in Path("/usr/bin").iterdir():
        if program.name != "java":
            (tmp_path / "bin" / program.name).symlink_to(program)
    env = os.environ | {"PATH": str(tmp_path / "bin")}
    said = wristflow(
        "run", cohort, "--outdir", tmp_path / "out", "--set", "epochs.engine=actipy", status=1, env=env
    )
    assert "needs Java" in said
    assert not (tmp_path / "out" / "logs").exists()
