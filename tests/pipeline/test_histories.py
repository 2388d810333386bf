"""The tables depend on the raw files and the settings alone, never on what the folder held before."""

import contextlib
import csv
import errno
import json
import os
import random

import pytest
from runs import (
    QUICK_FLAGS,
    copy_of,
    plan,
    rows,
    run_jobs,
    tables,
    wristflow,
    write_recording,
    write_still,
)

from wristflow.errors import JobError, WristflowError
from wristflow.locations import cache_dir
from wristflow.models import catalogue
from wristflow.pipeline.run.worker import Worker
from wristflow.pipeline.store import fingerprint, job_log
from wristflow.settings.base import merged
from wristflow.signal import calibration_stage

KERNELS = cache_dir() / "kernels"
CHANGES = (
    {"summaries": {"min_wear_hours": 0.01}},
    {"timezone": "Asia/Tokyo"},
    {"predictions": {"model": "cutpoints-mad"}},
    {"predictions": {"model": None}},
    {"epochs": {"lowpass_hz": 5}},
    {"epochs": {"borrow_calibration": True}},
    {"epochs": {"calibration": {"temperature_terms": False}}},
    {"cohort": {"ukb_timeseries": True}},
    {
        "analyses": {
            "other": {"epochs": {"borrow_calibration": False}, "predictions": {"model": "cutpoints-mad"}}
        }
    },
)


def write_sheet(path, files):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("id", "path"), *sorted(files.items())])
    return path


class Killed(BaseException):
    pass


class History:
    """A study to which things happen."""

    def __init__(self, folder, seed, monkeypatch):
        self.folder, self.random, self.monkeypatch = folder, random.Random(seed), monkeypatch
        self.outdir, self.changes, self.away, self.count = (
            folder / "results",
            [CHANGES[5]] * (seed % 2),
            {},
            0,
        )
        self.files = {"lender": folder / "lender.cwa", "borrower": folder / "borrower.cwa"}
        write_still(self.files["lender"], 11, 60)
        write_still(self.files["borrower"], 11, 3)
        self.add_a_file()

    @property
    def settings(self):
        values = {}
        for change in self.changes:
            values = merged(values, change)
        return values

    def run(self, outdir=None, **options):
        sheet = write_sheet(self.folder / "sheet.csv", self.files)
        return run_jobs(sheet, outdir or self.outdir, **self.settings, **options)

    def change_a_setting(self):
        self.changes.append(self.random.choice(CHANGES))

    def change_it_back(self):
        self.changes = self.changes[:-1]

    def add_a_file(self):
        self.count += 1
        self.files[f"p{self.count}"] = write_recording(
            self.folder / f"{self.count}.cwa", self.count, hours=0.05
        )

    def replace_a_file(self):
        if present := [path for path in self.files.values() if path.exists()]:
            write_recording(self.random.choice(present), self.random.randrange(99), hours=0.05, device_id=11)

    def swap_two_files(self):
        one, other = self.random.sample(sorted(self.files), 2)
        self.files[one], self.files[other] = self.files[other], self.files[one]

    def remove_a_file(self):
        if len(self.files) > 2:
            name = self.random.choice(sorted(self.files))
            if any(path.exists() for other, path in self.files.items() if other != name):
                del self.files[name]

    def take_a_file_away_or_bring_it_back(self):
        present = [path for path in self.files.values() if path.exists()]
        if self.away:
            path, moved = self.away.popitem()
            moved.rename(path)
        elif len(present) > 1:
            path = self.random.choice(present)
            self.away[path] = path.rename(path.with_suffix(".away"))

    def delete_something(self):
        found = [
            path for path in sorted(self.outdir.rglob("*.*")) if path.is_file() and "logs" not in path.parts
        ]
        for path in self.random.sample(found, min(4, len(found))):
            path.unlink()

    def kill_a_job(self):
        """A worker dies between writing an artefact and logging that, and the run dies with it."""
        stage = self.random.choice(["calibration", "epochs", "predictions", "summaries"])
        logged, in_child = job_log.JobLog._append, Worker._in_child
        self.change_a_setting()

        def append(log, event, subject):
            if event == "finished" and stage in log.path.name:
                os._exit(9)
            logged(log, event, subject)

        def until_a_death(worker, skip):
            if in_child(worker, skip):
                raise Killed
            return 0

        with self.monkeypatch.context() as patch, contextlib.suppress(Killed):
            patch.setattr(job_log.JobLog, "_append", append)
            patch.setattr(Worker, "_in_child", until_a_death)
            self.run()
        if self.random.random() < 0.5:
            self.change_it_back()


EVENTS = [
    event for name, event in vars(History).items() if callable(event) and name not in ("run", "__init__")
]


def results_of(outdir, analyses):
    roots = [outdir, *(outdir / "analyses" / name for name in analyses)]
    found = {
        str(path.relative_to(outdir)): path.read_bytes() for root in roots for path in root.glob("cohort/*")
    }
    return found | {"90004": (outdir / "90004").exists()}


@pytest.mark.parametrize("seed", range(int(os.environ.get("WRISTFLOW_HISTORIES", 3))))
def test_after_any_history_the_tables_are_those_of_a_fresh_folder(tmp_path, monkeypatch, seed):
    history = History(tmp_path, seed, monkeypatch)
    history.run()
    events = history.random.sample([*EVENTS, History.change_a_setting], len(EVENTS) + 1)
    for step in range(3):
        for event in events[step::3]:
            event(history)
        assert history.run().succeeded
        history.run(tmp_path / f"fresh-{step}")
        analyses = history.settings.get("analyses", ())
        ours, fresh = results_of(history.outdir, analyses), results_of(tmp_path / f"fresh-{step}", analyses)
        assert [name for name in ours | fresh if ours.get(name) != fresh.get(name)] == [], events[step::3]


def test_swapped_files_with_equal_sizes_and_times_swap_their_results(tmp_path, monkeypatch):
    one, other = (
        write_recording(tmp_path / name / "data.cwa", seed, hours=0.05) for seed, name in enumerate("xy")
    )
    real = fingerprint.status_of  # as on a file system with whole seconds and no inodes
    monkeypatch.setattr(
        fingerprint, "status_of", lambda files: real(files)._replace(mtime_ns=0, ctime_ns=0, inode=1)
    )
    monkeypatch.setattr(fingerprint, "sample", lambda files: "alike")
    run_jobs(write_sheet(tmp_path / "s.csv", {"a": one, "b": other}), tmp_path / "results")
    before = rows(tmp_path / "results", "summary.csv")
    run_jobs(write_sheet(tmp_path / "s.csv", {"a": other, "b": one}), tmp_path / "results")
    after = rows(tmp_path / "results", "summary.csv")
    assert after["a"]["acc-overall-avg"] == before["b"]["acc-overall-avg"] != before["a"]["acc-overall-avg"]
    run_jobs(tmp_path / "s.csv", tmp_path / "fresh")
    assert results_of(tmp_path / "results", ()) == results_of(tmp_path / "fresh", ())


def test_borrowing_swapping_and_an_edited_card_through_snakemake(tmp_path, monkeypatch):
    """The model is a published one, which the manual lets users edit in the cache."""
    monkeypatch.setenv("WRISTFLOW_CACHE", str(tmp_path / "cache"))
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "kernels").symlink_to(KERNELS)
    model = copy_of(catalogue.folder_of("cutpoints"), catalogue.PUBLISHED["actinet-walmsley"].folder)
    files = {name: tmp_path / f"{name}.cwa" for name in ("lender", "borrower", "stranger")}
    for (name, path), device, postures in zip(files.items(), (11, 11, 22), (60, 3, 3), strict=True):
        write_still(path, device, postures, seed=len(name) + device)
    settings = {
        "predictions": {"model": "actinet-walmsley"},
        "epochs": {"calibration_from": str(tmp_path / "results")},
    }
    run_jobs(files["borrower"], tmp_path / "results", **settings, cohort={"ukb_timeseries": True})

    card = json.loads((model / "card.json").read_text())
    (model / "card.json").write_text(json.dumps(card | {"name": "edited"}))
    sheet = write_sheet(
        tmp_path / "s.csv", files | {"borrower": files["stranger"], "stranger": files["borrower"]}
    )
    flags = ("--set", "predictions.model=actinet-walmsley", "--set", "epochs.calibration_from=results")
    wristflow("run", sheet, "--outdir", "results", *flags, cwd=tmp_path)
    summary = rows(tmp_path / "results", "summary.csv")
    assert {row["model"] for row in summary.values()} == {"edited"}
    assert {name: row["quality-goodCalibration"] for name, row in summary.items()} == {
        "lender": "1",
        "stranger": "1",
        "borrower": "0",
    }
    assert not (tmp_path / "results" / "90004").exists()
    run_jobs(sheet, tmp_path / "fresh", **settings | {"epochs": {"borrow_calibration": True}})
    assert tables(tmp_path / "results", "report.html") == tables(tmp_path / "fresh", "report.html")

    (model / "card.json").write_text(json.dumps(card))
    assert "model, settings or version changed: 3" in plan(sheet, tmp_path / "results", **settings).describe()


def test_recordings_that_leave_are_named_and_the_earlier_tables_kept(raw, results, undisturbed):
    (raw / "a.cwa").unlink()
    (raw / "b.cwa").unlink()
    said = wristflow("run", raw, "--outdir", results, *QUICK_FLAGS, "--strict", status=1)
    assert "2 recordings left the tables: a, b" in said
    assert list(rows(results)) == ["c"]
    previous = {path.name: path.read_bytes() for path in (results / "cohort-previous").iterdir()}
    assert previous == {path.name: path.read_bytes() for path in (undisturbed / "cohort").iterdir()}
    assert run_jobs(raw, results, strict=True).succeeded


def test_if_no_recording_can_be_reached_the_tables_are_not_touched(raw, results, tmp_path):
    sheet, before = (
        write_sheet(tmp_path / "s.csv", {path.stem: path for path in raw.iterdir()}),
        results_of(results, ()),
    )
    raw.rename(tmp_path / "away")
    assert "none of the 3 recordings can be reached" in wristflow(
        "run", sheet, "--outdir", results, *QUICK_FLAGS, status=1
    )
    (tmp_path / "away").rename(raw)
    with pytest.raises(JobError, match="no recording could be read"):  # they go while the run is going on
        run_jobs(
            sheet, results, lambda rule: rule == "epochs" and raw.rename(tmp_path / "away"), forced=["epochs"]
        )
    assert results_of(results, ()) == before


def test_changed_attributes_open_no_file_in_a_dry_run_and_none_that_is_on_tape(raw, results, monkeypatch):
    run_jobs(raw, results)
    for path in raw.iterdir():
        path.chmod(0o400)
    opened, sample, real = [], fingerprint.sample, fingerprint.status_of
    monkeypatch.setattr(fingerprint, "sample", lambda files: opened.extend(files) or sample(files))
    assert "nothing to redo.\n3 raw files moved, or had attributes changed" in plan(raw, results).describe()
    assert opened == []
    monkeypatch.setattr(
        fingerprint, "status_of", lambda files: real(files)._replace(on_disk=files[0].endswith("a.cwa"))
    )
    assert run_jobs(raw, results).rules == set()
    assert opened == [str(raw / "a.cwa")]


def test_a_file_without_blocks_counts_as_being_on_tape(raw):
    with (raw / "stub.cwa").open("wb") as file:
        file.truncate(255_000_000)
    assert [fingerprint.status_of([str(raw / name)]).on_disk for name in ("a.cwa", "stub.cwa")] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    "fault",
    [
        OSError(errno.EIO, "Input/output error"),
        OSError(errno.ESTALE, "Stale file handle"),
        RuntimeError("CUDA error: an illegal memory access was encountered"),
    ],
)
def test_a_fault_of_the_machine_fails_the_job_and_no_recording(cohort, tmp_path, monkeypatch, fault):
    def calibrate(*_):
        raise fault

    monkeypatch.setattr(calibration_stage, "calibrate", calibrate)
    run = run_jobs(cohort, tmp_path)
    assert (run.succeeded, run.failed_attempts) == (False, ["calibration"] * 4)
    assert "0 ok, 0 failed, 3 to do" in run.message


def test_storage_that_fails_while_planning_stops_the_run(cohort, results, monkeypatch):
    def status_of(_):
        raise OSError(errno.ESTALE, "Stale file handle")

    monkeypatch.setattr(fingerprint, "status_of", status_of)
    with pytest.raises(WristflowError, match=r"a\.cwa: its storage is not working: Stale file handle"):
        plan(cohort, results)


def test_a_new_recording_is_checksummed_as_it_is_calibrated(cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "sha256_of", None)
    assert "3 ok" in run_jobs(cohort, tmp_path, until=["calibration"]).message
