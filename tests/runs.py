"""Small cohorts, and two ways to run them: through the real command, or job by job in this process."""

import contextlib
import csv
import functools
import importlib
import io
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wristflow.cohort.version import OUTPUTS
from wristflow.devices.simulate import simulate
from wristflow.devices.writers import write_cwa, write_gt3x
from wristflow.models.loading import load
from wristflow.pipeline.plan.shards import Site
from wristflow.pipeline.run import job
from wristflow.pipeline.run.coordinator import Coordinator
from wristflow.pipeline.slurm.requests import ATTEMPTS
from wristflow.pipeline.store.paths import Layout
from wristflow.settings.base import merged
from wristflow.settings.config import Config, validated
from wristflow.signal.stage import make_epochs
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise

STAGES = ("epochs", "predictions", "summaries")
IDS = ("a", "b", "c")
QUICK = {"predictions": {"model": "cutpoints"}}
QUICK_FLAGS = ("--set", "predictions.model=cutpoints")
GAIN, OFFSET_G = np.array([1.04, 0.97, 1.02]), np.array([0.04, -0.03, 0.05])
NOTHING = dict.fromkeys(STAGES, "")


def write_recording(path, seed=0, hours=0.5, start="2024-05-06 10:00:00", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    write = write_gt3x if path.suffix == ".gt3x" else write_cwa
    rate_hz = 30 if path.suffix == ".gt3x" else 25
    write(path, simulate(hours / 24, rate_hz, seed, start), rate_hz, start, **options)
    return path


def write_still(path, device_id, postures, seed=None):
    """A sensor that is out of calibration, resting for 20 s in each of some random postures."""
    rng = np.random.default_rng(seed or postures)
    gravity = rng.normal(size=(postures, 3))
    gravity /= np.linalg.norm(gravity, axis=1, keepdims=True)
    true = np.repeat(gravity, 20 * 25, axis=0) + rng.normal(0, 0.003, (postures * 20 * 25, 3))
    write_cwa(path, GAIN * true + OFFSET_G, 25, device_id=device_id, layout="unpacked")


def write_cohort(folder):
    """Three recordings of two devices. One crosses midnight, so it has summary keys that the others lack."""
    write_recording(folder / "a.cwa", 1, hours=0.7)
    write_recording(folder / "b.cwa", 2, hours=0.6, start="2024-05-06 23:50:00")
    write_recording(folder / "c.gt3x", 3, hours=0.1)
    return folder


def tables(outdir, *without):
    return {name: (outdir / "cohort" / name).read_bytes() for name in OUTPUTS if name not in without}


def rows(outdir, name="status.csv"):
    with (outdir / "cohort" / name).open(encoding="utf-8", newline="") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def versions(outdir):
    """For each file of the recordings, what changes when it is written again."""
    files = (path for folder in (*STAGES, "timeseries") for path in (outdir / folder).rglob("*.*"))
    return {path.relative_to(outdir): (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}


def written_since(before, outdir):
    """For each stage, the ids whose artefact was written, as in "a c"."""
    new = [path for path, version in versions(outdir).items() if before.get(path) != version]
    return {stage: " ".join(sorted(p.stem for p in new if p.parts[0] == stage)) for stage in STAGES}


@dataclass
class Run:
    coordinator: Coordinator
    written: dict
    failed_attempts: list
    message: str
    succeeded: bool

    @property
    def rules(self):
        return {name.rule for name in self.coordinator.schedule.jobs}


def plan(raw, outdir, *, executing=False, until=(), forced=(), cores=1, **settings):
    config = validated(merged(QUICK, settings) | {"recordings": str(raw), "outdir": str(outdir)})
    return Coordinator(config, Site(config.slurm, cores), executing=executing, until=until, forced=forced)


@functools.cache
def load_the_stages():
    """Import the stages' code and load their kernels in this process, so that each forked worker need not."""
    for module in ("pipeline.run.processor", "pipeline.store.long_table", "devices.series"):
        importlib.import_module(f"wristflow.{module}")
    config, model = Config(), load("cutpoints")
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_recording(Path(folder, name), hours=0.05) for name in ("a.cwa", "a.gt3x")]
        write_still(Path(folder, "still.cwa"), 1, 60)
        for path in (*paths, Path(folder, "still.cwa")):
            epochs = make_epochs(path, config.reading, config.epochs)
            summarise(epochs, model.predict(epochs), config.summaries, Context()).write_timeseries(
                io.BytesIO()
            )


def run_jobs(raw, outdir, before_job=lambda rule: None, **options):
    """What Snakemake would do, without the seconds that it takes to start a process for each job."""
    load_the_stages()
    before, failed, complete = versions(outdir), [], True
    run = plan(raw, outdir, executing=True, **options)
    with contextlib.closing(run):
        run.hand_out()
        for name, planned in run.schedule.jobs.items():
            before_job(name.rule)
            work = functools.partial(job.perform, name, layout=run.layout, run=run.run, device=planned.device)
            for _ in range(ATTEMPTS):
                if job.run_job(name, run.layout, run.run, work):
                    break
                failed.append(name.rule)
            else:
                complete = False
                break
        message, succeeded = run.finish(complete)
    return Run(run, written_since(before, outdir), failed, message, succeeded)


def copy_of(folder, to):
    """As `cp -a` makes it."""
    return Path(shutil.copytree(folder, to))


def artefact(outdir, stage, identifier, model="cutpoints"):
    return Layout(outdir).artefact(f"{stage}/{model}" if stage == "predictions" else stage, identifier)


def command(*words):
    return [sys.executable, "-m", "wristflow", *map(str, words)]


def wristflow(*words, **options):
    """Run the command, and return all that it printed."""
    return output_of(command(*words), **options)


def snakemake(*words, **options):
    return output_of([sys.executable, "-m", "snakemake", *map(str, words)], **options)


def output_of(words, status=0, **options):
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    assert done.returncode == status, done.stdout
    return done.stdout


_TRAP = """
import os, sys, time

def spring(event, arguments):
    if event == "open" and str(arguments[0]).endswith({name!r}) and os.path.exists({armed!r}):
        with open({sprung!r}, "a") as file:
            print(os.getpid(), os.getppid(), os.environ.get("SLURM_JOB_ID", 0), file=file)
        if {deadly}:
            os.kill(os.getpid(), 9)
        while os.path.exists({armed!r}):
            time.sleep(0.05)

if sys.orig_argv[1:4] == ["-m", "wristflow.pipeline", {stage!r}]:
    sys.addaudithook(spring)
"""


class Trap:
    """Holds, or kills, each worker of a stage that opens a certain file. Give `env` to the command."""

    def __init__(self, folder, name, deadly=False, stage="epochs"):
        folder.mkdir()
        self._armed, self._sprung = folder / "armed", folder / "sprung"
        self._armed.touch()
        self._sprung.touch()
        code = _TRAP.format(
            name=name, armed=str(self._armed), sprung=str(self._sprung), deadly=deadly, stage=stage
        )
        (folder / "sitecustomize.py").write_text(code)
        search = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
        self.env = os.environ | {"PYTHONPATH": os.pathsep.join(search)}

    def caught(self):
        """The worker, its supervisor and its SLURM job, for each time that the trap has sprung."""
        return [tuple(map(int, line.split())) for line in self._sprung.read_text().splitlines()]

    def wait(self, count=1):
        wait_for(lambda: len(self.caught()) >= count)
        return self.caught()[count - 1]

    def disarm(self):
        self._armed.unlink(missing_ok=True)


def wait_for(condition, timeout_s=150):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "what the test waited for never happened"
        time.sleep(0.1)


@contextlib.contextmanager
def in_background(*words, **options):
    """The command, in a process group of its own that ends with the block."""
    with subprocess.Popen(
        command(*words),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
        **options,
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
