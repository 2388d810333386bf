"""The workflow as Snakemake sees it: targets, flags, and use as a module of another workflow."""

import contextlib
import os
import signal

import pytest
from runs import (
    QUICK_FLAGS,
    Trap,
    in_background,
    plan,
    snakemake,
    tables,
    versions,
    wristflow,
    written_since,
)

import wristflow as package

PATHS = ("status.csv", "report.html")
PARENT = """
import wristflow

rule all:
    input: "regression.txt"

module wf:
    snakefile: wristflow.SNAKEFILE
    config: {"recordings": "raw", "outdir": "results", "predictions": {"model": "cutpoints"}, **config}

use rule * from wf as wf_*

use rule summaries from wf as wf_summaries with:
    retries: 0

rule my_regression:
    input: "results/cohort/summary.parquet"
    output: "regression.txt"
    shell: "cksum < {input} > {output}; echo ran >> runs.txt"

rule unrelated:
    output: "unrelated.txt"
    run: Path(output[0]).write_text(rules.wf_cohort.output.daily)
"""


def test_as_a_module_a_rule_downstream_runs_when_the_table_changes_and_not_otherwise(raw, results, tmp_path):
    (tmp_path / "Snakefile").write_text(PARENT)

    def run(*words, **options):
        said = snakemake("-c2", *words, cwd=tmp_path, **options)
        return said, (tmp_path / "runs.txt").read_text().count("ran")

    snakemake("-c1", "unrelated.txt", cwd=tmp_path)  # its job parses the module in a process of its own
    assert (tmp_path / "unrelated.txt").read_text() == "results/cohort/daily.parquet"

    said, runs = run()
    assert ("Tables and report" in said, runs) == (True, 1)
    said, runs = run()
    assert ("Nothing to be done" in said, runs) == (True, 1)
    first = (tmp_path / "regression.txt").read_text()

    before = versions(results)
    said, runs = run("--forcerun", "wf_summaries")  # every job runs, and the table comes out the same
    assert written_since(before, results) == {"epochs": "", "predictions": "", "summaries": "a b c"}
    assert runs == 1
    assert "Tables and report" in wristflow("status", results)

    with contextlib.closing(plan(raw, results, executing=True)):
        assert "another run is using this folder" in run(status=1)[0]

    (raw / "b.cwa").unlink()
    said, runs = run()
    assert "1 recording left the tables: b" in said
    assert runs == 2
    assert (tmp_path / "regression.txt").read_text() != first
    assert not (results / "regression.txt").exists()


@pytest.fixture
def plain(cohort, results, tmp_path):
    (tmp_path / "c.yaml").write_text(f"recordings: {cohort}\npredictions: {{model: cutpoints}}\n")
    return lambda *words, **options: snakemake(
        *words, "-s", package.SNAKEFILE, "-c2", "--configfile", "c.yaml", cwd=tmp_path, **options
    )


def test_a_table_is_a_target_and_a_finished_run_can_be_shown(plain, results, undisturbed, tmp_path):
    (results / "cohort" / "summary.parquet").unlink()
    plain("results/cohort/summary.parquet")
    assert tables(results) == tables(undisturbed)
    graph = plain("--rulegraph")
    assert all(
        f'"{rule}"' in graph for rule in ("calibration", "epochs", "predictions", "summaries", "cohort")
    )
    lines = [line.split("\t") for line in plain("--summary").splitlines() if line.startswith("results/")]
    assert {line[2] for line in lines} == {"calibration", "epochs", "predictions", "summaries", "cohort"}
    assert {tuple(line[-2:]) for line in lines} == {("ok", "no update")}
    assert "results/cohort/summary.parquet" in [line[0] for line in lines]


def test_no_flag_claims_tables_that_are_out_of_date(cohort, results, undisturbed):
    words = ("run", cohort, "--outdir", results, *QUICK_FLAGS, "--set", "summaries.min_wear_hours=0.1")
    assert "--touch cannot bring the tables up to date" in wristflow(*words, "--touch", status=1)
    said = wristflow(*words, "--omit-from", "cohort")
    assert ("are out of date" in said, "Tables and report" in said, " ok" in said) == (True, False, False)
    assert "are out of date" in wristflow("status", results)
    assert tables(results) == tables(undisturbed)
    assert "Tables and report" in wristflow(*words, "--rerun-triggers", "mtime")
    assert tables(results) != tables(undisturbed)


def test_the_tables_outlive_a_cohort_job_that_fails_or_is_interrupted(cohort, results, undisturbed, tmp_path):
    words = ("run", cohort, "--outdir", results, *QUICK_FLAGS, "--set", "cohort.ukb_spelling=rap")
    trap = Trap(tmp_path / "trap", "recordings.jsonl", stage="cohort")
    with in_background(*words, env=trap.env) as run:
        job, *_ = trap.wait()
        assert tables(results) == tables(undisturbed)
        os.kill(job, signal.SIGKILL)
        trap.wait(2)
        assert tables(results) == tables(undisturbed)
        os.killpg(run.pid, signal.SIGINT)
        said = run.communicate()[0]
    assert (run.returncode, said.splitlines()[-1]) == (
        130,
        "Interrupted. Finished work is kept, and the same command resumes.",
    )
    assert "Traceback" not in said
    assert tables(results) == tables(undisturbed)
    assert "cohort" in plan(cohort, results, cohort={"ukb_spelling": "rap"}).describe()


def test_a_repeated_section_is_refused_under_plain_snakemake(plain, tmp_path):
    with (tmp_path / "c.yaml").open("a") as file:
        file.write("predictions: {precision: bfloat16}\n")
    said = plain(status=1)
    assert "c.yaml, line 3: is not valid YAML: predictions is given twice" in said
    assert "Traceback" not in said


@pytest.mark.parametrize(
    ("flag", "advice"), [("--outdri=x", "--outdir"), ("--stric", "--strict"), ("--forcall", "--forceall")]
)
def test_a_mistyped_flag_gets_one_line(cohort, tmp_path, flag, advice):
    said = wristflow("run", cohort, flag, cwd=tmp_path, status=1)
    assert said == f"Error: {flag.partition('=')[0]} is not an option; did you mean {advice}?\n"
    assert not (tmp_path / "results").exists()
