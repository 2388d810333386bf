"""Through real `sbatch`, on the SLURM of scripts/slurm-sandbox."""

import itertools
import re
import subprocess

import pytest
from runs import QUICK_FLAGS, Trap, rows, run_jobs, tables, versions, wait_for, wristflow, written_since
from support import ROOT

sandbox = subprocess.run([ROOT / "scripts" / "slurm-sandbox", "status"], capture_output=True)
pytestmark = [
    pytest.mark.skipif(
        sandbox.returncode != 0, reason="needs SLURM: scripts/slurm-sandbox install, then start"
    ),
    pytest.mark.xdist_group("slurm"),
]


def jobs_in(folder):
    """What SLURM says of each job that worked in or below `folder`."""
    listing = subprocess.run(["scontrol", "-o", "show", "job"], capture_output=True, text=True, check=True)
    lines = (line for line in listing.stdout.splitlines() if f"WorkDir={folder}" in line)
    return sorted(
        (dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines), key=lambda job: int(job["JobId"])
    )


def rule_of(job):
    return re.match(r"rule_([a-z]+)", job["Comment"])[1]


def test_only_inference_asks_for_a_gpu_and_the_tables_are_a_local_run_s(cohort, tmp_path):
    config, outdir = tmp_path / "cluster.yaml", tmp_path / "the study's {results}"
    config.write_text(
        "shards: 2\npredictions: {model: compact}\n"
        "slurm: {cpu_partition: cpu, gpu_partition: gpu, gpu_model: sandbox, max_jobs: 1, poll_s: 1}\n"
    )
    said = wristflow("run", cohort, "--outdir", outdir, "--configfile", config, "--slurm")
    assert "No GPU was found" in said

    jobs = jobs_in(tmp_path)
    assert sorted(map(rule_of, jobs)) == ["cohort", *sorted(["epochs", "predictions", "summaries"] * 2)]
    for job in jobs:
        asked = job["Partition"], job.get("TresPerJob")
        assert asked == (("gpu", "gres:gpu:sandbox:1") if rule_of(job) == "predictions" else ("cpu", None))
    assert all(earlier["EndTime"] <= later["SubmitTime"] for earlier, later in itertools.pairwise(jobs))

    wristflow("run", cohort, "--outdir", tmp_path / "local", "--set", "predictions.model=compact")
    assert tables(outdir) == tables(tmp_path / "local")


def test_a_folder_that_a_job_s_shell_would_misread_is_refused(cohort, tmp_path):
    assert "cannot hold $" in wristflow(
        "run", cohort, "--outdir", tmp_path / "it's $HOME", "--slurm", status=1
    )
    assert jobs_in(tmp_path) == []


def test_a_submitted_head_outlasts_a_cancelled_job_and_one_out_of_time(cohort, undisturbed, tmp_path):
    trap, outdir = Trap(tmp_path / "trap", "b.cwa"), tmp_path / "results"
    settings = ("--set", "shards=1", "--set", "slurm.poll_s=1", "--until", "epochs", *QUICK_FLAGS)
    try:
        said = wristflow("run", cohort, "--outdir", outdir, "--submit", *settings, env=trap.env, cwd=tmp_path)
        head = re.search(r"Submitted job (\d+)", said)[1]
        subprocess.run(["scancel", str(trap.wait(1)[2])], check=True)
        finished = versions(outdir)
        subprocess.run(["scontrol", "update", f"JobId={trap.wait(2)[2]}", "EndTime=now+1"], check=True)
        trap.wait(3)
    finally:
        trap.disarm()
    wait_for(lambda: jobs_in(tmp_path)[0]["JobState"] not in ("RUNNING", "COMPLETING"))

    first, *attempts = jobs_in(tmp_path)
    assert (first["JobId"], first["JobState"]) == (head, "COMPLETED"), (
        outdir / "logs" / f"head-{head}.log"
    ).read_text()
    assert [job["JobState"] for job in attempts] == ["CANCELLED", "TIMEOUT", "COMPLETED"]
    memory_mb = [int(job["MinMemoryNode"].removesuffix("M")) for job in attempts]
    assert memory_mb[0] < memory_mb[1] < memory_mb[2]
    assert attempts[0]["TimeLimit"] < attempts[2]["TimeLimit"]
    assert written_since(finished, outdir)["epochs"] == "b c"
    assert run_jobs(cohort, outdir).written["epochs"] == ""
    assert {row["status"] for row in rows(outdir).values()} == {"ok"}
    assert tables(outdir) == tables(undisturbed)
