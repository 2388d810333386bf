"""What a process costs, and how a figure stands to its target."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from wristflow.pipeline.stages import all_stages

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Usage(NamedTuple):
    cpu_s: float  # user and system, of the process and all that it started
    wall_s: float
    peak_mb: float  # of the largest of those processes
    output: str


class Figure(NamedTuple):
    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def missed(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return bool(too_low or (self.at_most is not None and self.value > self.at_most))

    def __str__(self) -> str:
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        limits = {"at least": self.at_least, "at most": self.at_most}
        target = " ".join(f"{words} {limit:,g}" for words, limit in limits.items() if limit is not None)
        return f"| {self.name} | {f'{value} {self.unit}'.strip()} | {target}{': MISSED' * self.missed} |"


# A child's peak memory starts from its parent's, so the measuring is done by a small process in between.
_METER = """
import os, sys
child = os.posix_spawn(sys.executable, [sys.executable, *sys.argv[2:]], os.environ)
_, status, usage = os.wait4(child, 0)
os.write(int(sys.argv[1]), f"{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}".encode())
sys.exit(os.waitstatus_to_exitcode(status))
"""


def python(*arguments: object) -> Usage:
    """Run Python with some arguments, on one thread."""
    with tempfile.TemporaryFile("w+") as figures:
        command = [sys.executable, "-c", _METER, str(figures.fileno()), *map(str, arguments)]
        began_s = time.monotonic()
        done = subprocess.run(
            command,
            env=os.environ | ONE_THREAD,
            pass_fds=[figures.fileno()],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        wall_s = time.monotonic() - began_s
        if done.returncode:
            raise SystemExit(f"python {' '.join(command[4:])} failed:\n{done.stdout[-4000:]}")
        figures.seek(0)
        cpu_s, peak = map(float, figures.read().split())
    return Usage(cpu_s, wall_s, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), done.stdout)


def wristflow_run(recordings: Path, outdir: Path, *flags: str, **settings: object) -> Usage:
    """`wristflow run` on one core. In a setting's name, `__` stands for the dot."""
    assignments = [f"--set={name.replace('__', '.')}={value}" for name, value in settings.items()]
    return python(
        "-m", "wristflow", "run", recordings, "--outdir", outdir, "--strict", "-c1", *flags, *assignments
    )


def each_further_s(outdir: Path, stage: str, analysis: str = "main") -> float:
    """A recording's CPU time by a job's log, leaving out the first, which also loads the code and model."""
    log = max(outdir.glob(f"logs/*/{stage}-{analysis}-000.log"))
    lines = (line.split("\t") for line in log.read_text().splitlines())
    _, *further = [float(cells[1].removesuffix(" s")) for cells in lines if cells[-1] == "ok"]
    return sum(further) / len(further)


def each_further_by_stage(outdir: Path) -> dict[str, float]:
    """`each_further_s` of every stage that the main analysis ran."""
    ran = [stage for stage in all_stages() if any(outdir.glob(f"logs/*/{stage}-main-000.log"))]
    return {stage: each_further_s(outdir, stage) for stage in ran}
