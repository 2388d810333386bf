"""Real `sbatch`, on the SLURM of scripts/slurm-sandbox. A run meets several faults, to save time."""

import contextlib
import os
import re
import shutil
import subprocess
import time

import pytest
from runs import (
    QUICK_FLAGS,
    Trap,
    in_background,
    rows,
    run_jobs,
    tables,
    versions,
    wait_for,
    wristflow,
    written_since,
)
from support import ROOT

from wristflow.errors import ConfigError, WristflowError
from wristflow.locations import cache_dir
from wristflow.pipeline.slurm import queue, requests, site, submit
from wristflow.pipeline.store import lock
from wristflow.pipeline.store.paths import Layout
from wristflow.settings.cluster import SlurmSettings

sandbox = subprocess.run([ROOT / "scripts" / "slurm-sandbox", "status"], capture_output=True)
pytestmark = [
    pytest.mark.skipif(
        sandbox.returncode != 0, reason="needs SLURM: scripts/slurm-sandbox install, then start"
    ),
    pytest.mark.xdist_group("slurm"),
]

WITHOUT_ACCOUNTING = "/var/lib/wristflow-slurm/plain/slurm.conf"
BRISK = ("--set", "shards=1", "--set", "slurm.poll_s=1")

#: The CPU stands in for the GPU, and in the first job it breaks for good after one recording.
FAULTY_GPU = """
if sys.orig_argv[1:4] == ["-m", "wristflow.pipeline", "predictions"]:
    from wristflow.models.resnet import device, model

    def on_the_cpu(wanted, choose=device.choose_device):
        assert wanted == "cuda" and os.environ["CUDA_VISIBLE_DEVICES"] == "0"
        return choose("cpu")

    def unless_broken(self, source, predict=model.NetworkModel.predict):
        if is_first and calls:
            raise RuntimeError("CUDA error: uncorrectable ECC error encountered")
        calls.append(source)
        return predict(self, source)

    calls, is_first = [], not os.path.exists(__file__ + ".ran")
    os.makedirs(__file__ + ".ran", exist_ok=True)
    model.choose_device, model.NetworkModel.predict = on_the_cpu, unless_broken
"""


def slurm(*words):
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stdout


def jobs_in(folder):
    """What SLURM says of each job that worked in or below `folder`, oldest first."""
    lines = (
        line for line in slurm("scontrol", "-o", "show", "job").splitlines() if f"WorkDir={folder}" in line
    )
    return sorted(
        (dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines), key=lambda job: int(job["JobId"])
    )


def of_rule(jobs, rule):
    return [job for job in jobs if job.get("Comment", "").startswith(f"rule_{rule}")]


def state_of(job):
    return slurm("squeue", "-h", "--states=all", "-j", job, "-o", "%T").strip()


def eventually(condition):
    """For a condition that asks SLURM, and so should not be tried ten times a second."""
    wait_for(lambda: condition() or time.sleep(0.5), timeout_s=600)


def await_end(job):
    eventually(lambda: state_of(job) not in ("PENDING", "RUNNING", "COMPLETING"))


@pytest.fixture(autouse=True)
def _leaves_no_job(tmp_path):
    yield
    for job in jobs_in(tmp_path):
        subprocess.run(["scancel", job["JobId"]], capture_output=True)


@contextlib.contextmanager
def drained(partition):
    """`sbatch` refuses the partition's jobs."""
    slurm("scontrol", "update", f"PartitionName={partition}", "State=DRAIN")
    try:
        yield
    finally:
        slurm("scontrol", "update", f"PartitionName={partition}", "State=UP")


def test_a_run_outlasts_an_outage_preemption_cancellation_and_a_gpu_fault(cohort, tmp_path):
    trap, outdir = Trap(tmp_path / "trap", "b.cwa"), tmp_path / "the study's {results}"
    with (tmp_path / "trap" / "sitecustomize.py").open("a") as file:
        file.write(FAULTY_GPU)
    config = tmp_path / "cluster.yaml"
    config.write_text(
        "predictions: {model: compact}\n"
        "slurm: {cpu_partition: scavenger, gpu_partition: gpu, gpu_model: a100-80gb,\n"
        "        gpu_account: gpu-study, gpu_qos: gpu}\n"
    )
    words = ("run", cohort, "--outdir", outdir, "--configfile", config, "--slurm", *BRISK)
    with contextlib.ExitStack() as outage:
        outage.enter_context(drained("scavenger"))
        with in_background(*words, env=trap.env) as run:
            assert any("they wait: " in line and "inactive or drain" in line for line in run.stdout)
            outage.close()
            trap.wait(1)
            finished = versions(outdir)
            eventually(
                lambda: any(job["JobState"] == "COMPLETED" for job in of_rule(jobs_in(tmp_path), "pred"))
            )
            slurm("sbatch", "-p", "urgent", "--exclusive", "-D", tmp_path, "-o", os.devnull, "--wrap=true")
            slurm("scancel", trap.wait(2)[2])
            trap.wait(3)
            trap.disarm()
            said = run.communicate(timeout=600)[0]
    assert run.returncode == 0, said

    jobs = jobs_in(tmp_path)
    epochs, predictions = of_rule(jobs, "epochs"), of_rule(jobs, "predictions")
    assert [job["JobState"] for job in epochs] == ["PREEMPTED", "CANCELLED", "COMPLETED"]
    assert slurm("sacct", "-nPX", "-j", epochs[1]["JobId"], "-o", "State").startswith("CANCELLED by ")
    assert queue.recorded([epochs[1]["JobId"]])[epochs[1]["JobId"]].has_ended
    memory_mb = [int(job["MinMemoryNode"].removesuffix("M")) for job in epochs]
    assert memory_mb[0] == memory_mb[1] < memory_mb[2]  # preemption is not the job's fault
    assert written_since(finished, outdir)["epochs"] == "b c"

    assert [job["JobState"] for job in predictions] == ["FAILED", "COMPLETED"]
    for job in of_rule(jobs, ""):
        asked = job["Partition"], job["Account"], job["QOS"], job["NumCPUs"], job.get("TresPerJob")
        on_gpu = ("gpu", "gpu-study", "gpu", "2", "gres:gpu:a100-80gb:1")
        assert asked == (on_gpu if job in predictions else ("scavenger", "study", "normal", "1", None))
    assert run_jobs(cohort, tmp_path / "local", predictions={"model": "compact"}).succeeded
    assert tables(outdir) == tables(tmp_path / "local")


def test_a_submitted_head_keeps_to_the_site_s_limits_and_carries_on_when_out_of_time(
    cohort, undisturbed, tmp_path
):
    """Also: a site's profile, a QOS with one place beside the head, and a home that cannot be written."""
    trap, outdir = Trap(tmp_path / "trap", "b.cwa", stage="calibration"), tmp_path / "results"
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "config.yaml").write_text(
        "slurm-qos: few\ndefault-resources: {slurm_account: study, slurm_partition: short}\n"
    )
    env = {name: value for name, value in trap.env.items() if name != "XDG_CACHE_HOME"} | {
        "SNAKEMAKE_PROFILE": str(tmp_path / "site"),
        "WRISTFLOW_CACHE": str(cache_dir()),
        "HOME": "/proc/no-home",
    }
    flags = ("--submit", "--until", "calibration", *BRISK, "--set", "shards=2", *QUICK_FLAGS)
    said = wristflow("run", cohort, "--outdir", outdir, *flags, env=env, cwd=tmp_path)
    head = re.search(r"Submitted job (\d+)", said)[1]
    assert "SLURM allows it 5 minutes" in said
    with pytest.raises(WristflowError, match=f"job {head} is already queued or running"):
        submit.submit_head(["true"], SlurmSettings(), Layout(outdir).logs)

    trap.wait(1)
    slurm("scontrol", "update", f"JobId={head}", "EndTime=now+70")  # within SLURM's warning of 75 seconds
    eventually(lambda: jobs_in(tmp_path)[0]["Restarts"] == "1")
    trap.disarm()
    slurm("scontrol", "update", f"JobId={head}", "TimeLimit=5")
    await_end(head)

    first, *jobs = jobs_in(tmp_path)
    log = (outdir / "logs" / f"head-{head}.log").read_text()
    assert first["JobState"] == "COMPLETED" and "it is requeued and will carry on" in log, log
    assert "so they wait: QOSMaxSubmitJobPerUserLimit" in log and "Warning" not in log, log
    assert [job["JobState"] for job in jobs if job["JobState"] != "COMPLETED"] == ["CANCELLED"]
    asked = {(job["Partition"], job["Account"], job["QOS"], job["TimeLimit"]) for job in (first, *jobs)}
    assert asked == {("short", "study", "few", "00:05:00")}
    assert "calibration" not in run_jobs(cohort, outdir).rules
    assert tables(outdir) == tables(undisturbed)


def test_without_accounting_a_head_job_keeps_slurm_conf_and_resumes_a_job_out_of_time(
    cohort, undisturbed, tmp_path, monkeypatch
):
    monkeypatch.setenv("SLURM_CONF", WITHOUT_ACCOUNTING)
    trap, outdir = Trap(tmp_path / "trap", "b.cwa", stage="calibration"), tmp_path / "results"
    words = ("run", cohort, "--outdir", outdir, "--submit", "--until", "calibration", *BRISK, *QUICK_FLAGS)
    slow = ("--set", "slurm.storage_mb_s=0.0001", "--set", "slurm.max_runtime_min=20")  # too little time
    head = re.search(r"Submitted job (\d+)", wristflow(*words, *slow, env=trap.env, cwd=tmp_path))[1]
    slurm("scontrol", "update", f"JobId={trap.wait(1)[2]}", "EndTime=now+1")
    trap.wait(2)
    trap.disarm()
    await_end(head)

    jobs = jobs_in(tmp_path)
    assert [job["JobState"] for job in jobs] == ["COMPLETED", "TIMEOUT", "COMPLETED"]
    assert (jobs[2]["TimeLimit"], jobs[2]["MinMemoryNode"]) == ("00:20:00", jobs[1]["MinMemoryNode"])
    assert "calibration" not in run_jobs(cohort, outdir).rules
    assert {row["status"] for row in rows(outdir).values()} == {"ok"}
    assert tables(outdir) == tables(undisturbed)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"head_partition": "lng"}, "slurm.head_partition: SLURM has no partition lng. It has cpu, short,"),
        (
            {"account": "stdy"},
            r"\(account stdy\): .*Invalid account.* Your accounts are gpu-study, root, study",
        ),
        ({"qos": "gpu"}, "Invalid qos specification. The account study may use the QOS brief, few, normal"),
        ({"reservation": "course"}, "reservation is invalid"),
        ({"gpu_model": "a100"}, "has a GPU of the model a100. SLURM lists these models: a100-80gb"),
        ({"gpu_partition": "cpu"}, r"a GPU job .* partitions with GPUs are: gpu \(a100-80gb\)"),
        ({"gpu_partition": "gpu", "gpu_cores": 9999}, "node configuration is not available"),
    ],
)
def test_a_request_that_slurm_would_not_grant_is_named(settings, cause):
    slurm_settings = SlurmSettings(**settings)
    sizes = {"cpu_s": 1, "read_mb": 1, "mem_mb": 100, "gpu": slurm_settings.wants_gpu}
    with pytest.raises(ConfigError, match=cause):
        limits = site.limits(slurm_settings)
        requests.check(requests.job_resources(slurm_settings, **sizes, limits=limits), slurm_settings, limits)


def test_the_limits_of_a_qos_are_read():
    limits = site.limits(SlurmSettings())
    assert limits.allowance(None, None, None) == site.Allowance(2880, 64000)
    assert limits.allowance("short", None, "brief") == site.Allowance(3, 3000)
    assert limits.allowance("gpu", "study", "few") == site.Allowance(720, 64000, submitted_jobs=2)


@pytest.mark.parametrize(
    ("raw", "folder", "flags", "cause"),
    [
        ("absent", "results", ["--submit"], "absent: there is no such file or folder"),
        (".", "results", ["--slurm", "-n", "--set", "slurm.cpu_partition=shrot"], "has no partition shrot"),
        (".", "results", ["--slurm", "--slurm-array-jobs", "all"], "--slurm-array-jobs cannot be used"),
        (".", "it's $HOME", ["--slurm"], "cannot hold $"),
    ],
)
def test_a_run_that_cannot_work_is_refused_on_the_login_node(cohort, tmp_path, raw, folder, flags, cause):
    words = ("run", cohort / raw, "--outdir", tmp_path / folder, *flags, *QUICK_FLAGS)
    said = wristflow(*words, status=1, cwd=tmp_path)
    assert cause in said and "Submitted" not in said and "Traceback" not in said
    assert jobs_in(tmp_path) == []


def test_a_folder_in_use_is_refused_before_its_head_is_submitted(cohort, tmp_path):
    with lock.holding(Layout(tmp_path).lock):
        said = wristflow("run", cohort, "--outdir", tmp_path, "--submit", status=1, cwd=tmp_path)
    assert "another run is using this folder" in said and jobs_in(tmp_path) == []


def test_a_refusal_that_lasts_is_shown_in_slurm_s_words(cohort, tmp_path):
    held = [slurm("sbatch", "--parsable", "-H", "--qos=few", "-D", tmp_path, "--wrap=true") for _ in range(2)]
    settings = ("--set", "slurm.qos=few", "--set", "slurm.submit_wait_min=0.02", *BRISK, *QUICK_FLAGS)
    said = wristflow("run", cohort, "--outdir", tmp_path, "--slurm", *settings, status=1)
    words = "for longer than slurm.submit_wait_min (0.02 minutes): QOSMaxSubmitJobPerUserLimit"
    assert words in said and "Trying to restart" not in said
    assert words in next(tmp_path.glob("logs/*/calibration-*.log")).read_text()
    assert len(jobs_in(tmp_path)) == len(held)


def test_a_job_whose_sbatch_timed_out_is_not_submitted_twice_and_an_earlier_run_s_are_cancelled(
    cohort, tmp_path
):
    """The first `sbatch` submits its job, and then reports what a busy controller makes it report."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "sbatch").write_text(
        f'#!/bin/sh\n{shutil.which("sbatch")} "$@" || exit\n'
        '[ "$1" = --parsable ] && mkdir "$0.once" || exit 0\n'
        "echo 'sbatch: error: Socket timed out on send/recv operation' >&2; exit 1\n"
    )
    (tmp_path / "bin" / "sbatch").chmod(0o755)
    name = f"wristflow-{queue.folder_tag(Layout(tmp_path).logs)}"
    slurm("sbatch", "-H", "-J", name, "-D", tmp_path, "--wrap=true")
    env = os.environ | {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}", "SQUEUE_PARTITION": "urgent"}
    flags = ("--slurm", "--until", "calibration", *BRISK, *QUICK_FLAGS)
    assert "Socket timed out" in wristflow("run", cohort, "--outdir", tmp_path, *flags, env=env)
    assert [job["JobState"] for job in jobs_in(tmp_path)] == ["CANCELLED", "COMPLETED"]


def test_a_job_that_would_wait_for_ever_is_cancelled_with_slurm_s_reason(cohort, tmp_path):
    settings = ("--set", "slurm.cpu_partition=short", *BRISK, *QUICK_FLAGS)
    flags = ("--slurm", "--set-resources", "calibration:runtime=60")
    said = wristflow("run", cohort, "--outdir", tmp_path, *settings, *flags, status=1)
    assert "asks for more than SLURM allows: PartitionTimeLimit" in said
    assert [job["JobState"] for job in jobs_in(tmp_path)] == ["CANCELLED"]


def test_doctor_tries_a_job_of_each_kind_and_names_what_the_gpu_job_lacks(cohort, tmp_path):
    settings = ("--set", "slurm.gres=gpu:a100-80gb:1", "--set", "slurm.qos=brief")
    said = wristflow("doctor", cohort, "--outdir", tmp_path / "new", "--slurm", *settings, status=1)
    assert "CPU job: accepted in the default partition (QOS brief); at most 3 minutes" in said
    assert "GPU job: accepted in the partition gpu (QOS brief, gres gpu:a100-80gb:1)" in said
    assert f"ok       CPU job: raw files: {cohort / 'a.cwa'} can be read" in said
    assert re.findall(r"(?m)^FAILED +(.*?), but", said) == ["GPU job: model: compact: device is cuda"]
    assert list(tmp_path.iterdir()) == []
