"""Whatever goes wrong, no finished work is lost, and the tables come out as an undisturbed run's."""

import errno
import os
import signal
import subprocess
import time

import pytest
from runs import (
    NOTHING,
    QUICK_FLAGS,
    Trap,
    artefact,
    in_background,
    plan,
    rows,
    run_jobs,
    tables,
    versions,
    wristflow,
    write_recording,
    written_since,
)

from wristflow import atomic
from wristflow.errors import WristflowError
from wristflow.pipeline.store import lock
from wristflow.pipeline.store.artefacts import is_whole
from wristflow.signal import calibration_stage

PATHS = ("status.csv", "report.html")


def when_reading(monkeypatch, name, act):
    """Call `act` each time that the calibration stage has read the raw file `name`."""
    original = calibration_stage.calibrate

    def calibrate(path, *arguments):
        calibrated = original(path, *arguments)
        if path.endswith(name):
            act()
        return calibrated

    monkeypatch.setattr(calibration_stage, "calibrate", calibrate)


def test_a_killed_worker_and_a_killed_head_redo_no_finished_recording(cohort, undisturbed, tmp_path):
    trap, outdir = Trap(tmp_path / "trap", "b.cwa"), tmp_path / "results"
    words = ("run", cohort, "--outdir", outdir, *QUICK_FLAGS, "--set", "shards=1")
    with in_background(*words, env=trap.env) as head:
        worker, supervisor, _ = trap.wait()
        finished = versions(outdir)
        assert [path.stem for path in finished] == ["a"]
        with pytest.raises(WristflowError, match=f"another run is using this folder .process {head.pid} "):
            plan(cohort, outdir, executing=True)
        assert f"A run is going on (process {head.pid} " in wristflow("status", outdir)

        os.kill(supervisor, signal.SIGKILL)
        os.kill(worker, signal.SIGKILL)
        trap.wait(2)  # Snakemake has started the job again
        head.kill()  # ... and that job outlives its head
        head.wait()
        assert "did not finish" in wristflow("status", outdir)
        wristflow(*words)
        resumed = versions(outdir)
        trap.disarm()
        head.communicate()  # the orphan holds the pipe until it ends
    assert versions(outdir) == resumed
    assert written_since(finished, outdir)["epochs"] == "b c"
    assert tables(outdir) == tables(undisturbed)


def test_a_recording_that_kills_its_process_fails_alone(cohort, undisturbed, tmp_path):
    trap, outdir = Trap(tmp_path / "trap", "a.cwa", deadly=True), tmp_path / "results"
    said = wristflow("run", cohort, "--outdir", outdir, *QUICK_FLAGS, "--set", "shards=1", env=trap.env)
    assert "3 recordings: 2 ok, 1 failed" in said
    assert len(trap.caught()) == 3
    assert rows(outdir)["a"]["reason"] == "a.cwa: the epochs stage died on it 3 times (Killed)"
    assert rows(outdir, "summary.csv") == {name: rows(undisturbed, "summary.csv")[name] for name in "bc"}
    assert run_jobs(cohort, outdir).written == dict.fromkeys(NOTHING, "a")
    assert tables(outdir) == tables(undisturbed)


def test_running_out_of_memory_once_costs_an_attempt(cohort, undisturbed, tmp_path, monkeypatch):
    def once():
        if not (tmp_path / "happened").exists():
            (tmp_path / "happened").touch()
            raise MemoryError

    when_reading(monkeypatch, "a.cwa", once)
    assert run_jobs(cohort, tmp_path / "results").failed_attempts == ["calibration"]
    assert tables(tmp_path / "results") == tables(undisturbed)


def test_a_worker_that_the_scheduler_ends_blames_no_recording(cohort, tmp_path, monkeypatch):
    when_reading(monkeypatch, "a.cwa", lambda: (os.kill(os.getpid(), signal.SIGTERM), time.sleep(5)))
    run = run_jobs(cohort, tmp_path)
    assert run.failed_attempts == ["calibration"] * 4
    assert "0 ok, 0 failed, 3 to do" in run.message


def assert_nothing_is_partial_or_blamed(cohort, outdir):
    assert all(is_whole(outdir / path) for path in versions(outdir) if path.suffix == ".parquet")
    assert not list(outdir.rglob(".partial*"))
    assert "failure" not in plan(cohort, outdir).describe()


@pytest.mark.parametrize("folder", ["epochs", "predictions", "timeseries", "summaries"])
def test_a_write_that_finds_the_disk_full_fails_the_job(cohort, undisturbed, tmp_path, monkeypatch, folder):
    def publish(finished, path):
        if folder in path.relative_to(tmp_path).parts and path.name.startswith("b."):
            raise OSError(errno.ENOSPC, "No space left on device")
        finished.replace(path)

    with monkeypatch.context() as patch:
        patch.setattr(atomic, "publish", publish)
        run = run_jobs(cohort, tmp_path)
    assert not run.succeeded
    assert "0 failed" in run.message
    assert_nothing_is_partial_or_blamed(cohort, tmp_path)
    assert all(
        "a" not in ids for stage, ids in run_jobs(cohort, tmp_path).written.items() if run.written[stage]
    )
    assert tables(tmp_path) == tables(undisturbed)


@pytest.fixture
def small_disk(tmp_path):
    mounting = subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path], capture_output=True
    )
    if mounting.returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


@pytest.mark.parametrize("rule", ["epochs", "summaries", "cohort"])
def test_a_disk_that_really_fills(cohort, undisturbed, small_disk, rule):
    outdir, filler = small_disk / "results", small_disk / "filler"

    def fill(now):
        if now == rule:
            free = os.statvfs(small_disk)
            filler.write_bytes(bytes(free.f_bavail * free.f_frsize - 8192))

    if rule == "cohort":
        with pytest.raises(OSError, match="No space left"):
            run_jobs(cohort, outdir, fill)
    else:
        assert not run_jobs(cohort, outdir, fill).succeeded
    assert not (outdir / "cohort").exists()
    assert_nothing_is_partial_or_blamed(cohort, outdir)
    filler.unlink()
    run_jobs(cohort, outdir)
    assert tables(outdir) == tables(undisturbed)


def test_a_raw_file_that_was_briefly_unreachable_is_tried_again(raw, undisturbed, tmp_path):
    outdir, away = tmp_path / "results", tmp_path / "away"
    run_jobs(raw, outdir, lambda rule: rule == "calibration" and (raw / "b.cwa").rename(away))
    assert rows(outdir)["b"]["reason"] == "b.cwa: cannot be read: No such file or directory"
    away.rename(raw / "b.cwa")
    assert run_jobs(raw, outdir).written == dict.fromkeys(NOTHING, "b")
    assert tables(outdir, *PATHS) == tables(undisturbed, *PATHS)


def test_a_finished_recording_keeps_its_results_while_its_file_is_away(raw, results, undisturbed, tmp_path):
    (raw / "b.cwa").rename(tmp_path / "away")
    (raw / "b.cwa").symlink_to(tmp_path / "unmounted")
    run_jobs(raw, results)
    assert rows(results)["b"]["status"] == "failed"
    (tmp_path / "away").rename(tmp_path / "unmounted")
    assert run_jobs(raw, results).written == NOTHING
    assert tables(results, *PATHS) == tables(undisturbed, *PATHS)


@pytest.mark.parametrize("stage", NOTHING)
def test_a_truncated_artefact_is_made_again(cohort, results, undisturbed, stage):
    path = artefact(results, stage, "a")
    os.truncate(path, path.stat().st_size // 2)
    assert run_jobs(cohort, results).written == NOTHING | {stage: "a"}
    assert path.read_bytes() == artefact(undisturbed, stage, "a").read_bytes()
    assert tables(results) == tables(undisturbed)


def test_a_flipped_bit_in_an_artefact_is_never_used(cohort, results, undisturbed):
    path = artefact(results, "epochs", "a")
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)
    artefact(results, "summaries", "a").unlink()
    run_jobs(cohort, results)
    assert "was damaged" in rows(results)["a"]["reason"]
    assert run_jobs(cohort, results).written == NOTHING | {"epochs": "a", "summaries": "a"}
    assert tables(results) == tables(undisturbed)


def test_a_raw_file_that_changes_while_it_is_read_is_read_again(raw, undisturbed, tmp_path, monkeypatch):
    whole = (raw / "a.cwa").read_bytes()
    (raw / "a.cwa").write_bytes(whole[: len(whole) // 2])
    when_reading(
        monkeypatch,
        "a.cwa",
        lambda: (raw / "a.cwa").read_bytes() == whole or (raw / "a.cwa").write_bytes(whole),
    )
    run_jobs(raw, tmp_path / "results")
    assert tables(tmp_path / "results", *PATHS) == tables(undisturbed, *PATHS)


def test_a_raw_file_that_keeps_changing_has_no_artefact(raw, tmp_path, monkeypatch):
    path = raw / "a.cwa"
    when_reading(monkeypatch, "a.cwa", lambda: os.truncate(path, path.stat().st_size - 512))
    assert run_jobs(raw, tmp_path / "results").written["epochs"] == "b c"
    assert "changed while" in rows(tmp_path / "results")["a"]["reason"]


def test_a_raw_file_that_changes_between_stages_is_not_mixed_with_its_old_epochs(raw, tmp_path):
    outdir, options = tmp_path / "results", {"predictions": {"model": "paris"}, "until": ["predictions"]}
    run = run_jobs(
        raw / "a.cwa",
        outdir,
        lambda rule: rule == "predictions" and write_recording(raw / "a.cwa", 9),
        **options,
    )
    assert "changed while" in run.message
    assert run_jobs(raw / "a.cwa", outdir, **options).written == NOTHING | {"epochs": "a", "predictions": "a"}


def test_a_bad_file_fails_once_and_takes_its_old_results_with_it(raw, results):
    (raw / "a.cwa").write_bytes(b"not a recording" * 100)
    run = run_jobs(raw, results)
    assert run.succeeded
    assert rows(results)["a"]["status"] == "failed"
    assert rows(results)["a"]["reason"].startswith("a.cwa: ")
    assert not [path for path in versions(results) if path.name.startswith("a.")]
    again = run_jobs(raw, results, strict=True)
    assert again.rules == set()
    assert not again.succeeded


def test_a_run_in_which_nothing_succeeded_fails_and_still_says_why(tmp_path):
    (tmp_path / "empty.cwa").touch()
    assert not run_jobs(tmp_path / "empty.cwa", tmp_path / "results").succeeded
    assert rows(tmp_path / "results")["empty"]["status"] == "failed"
    assert rows(tmp_path / "results", "summary.csv") == {}


def test_a_lock_from_another_node_holds_until_its_heartbeat_stops(tmp_path):
    path = tmp_path / "lock"
    path.write_text("another-node 1")
    with pytest.raises(WristflowError, match="process 1 on another-node"), lock.holding(path):
        pass
    os.utime(path, (0, path.stat().st_mtime - lock.SILENT_S - 1))
    with lock.holding(path):
        assert str(os.getpid()) in lock.holder(path)
    assert lock.holder(path) == ""
