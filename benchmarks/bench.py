"""What the benchmarks share: a folder, its recordings, and the time that actipy takes for comparison."""

import functools
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measuring import Usage, python, wristflow_run
from wristflow.devices import writers
from wristflow.devices.simulate import simulate

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("WRISTFLOW_SHARED", ROOT.parent / "shared"))
LABELLED = SHARED / "labelled"
STITCH = ROOT / "scripts" / "stitch.py"

_WRITERS = {".cwa": "write_cwa", ".gt3x": "write_gt3x", ".bin": "write_geneactiv"}
_ACTIPY = """
import sys, time, os, actipy
def spent():
    return sum(os.times()[:4])
began = spent()
actipy.read_device(sys.argv[1], verbose=False, {options})
print(spent() - began)
"""
PROCESSED = "lowpass_hz=20, resample_hz=30"
AS_STORED = "lowpass_hz=None, calibrate_gravity=False, detect_nonwear=False, resample_hz=None"


def actipy(path: Path, options: str = PROCESSED) -> Usage:
    """What `actipy.read_device` costs, its Java reader included, and its import not."""
    usage = python("-c", _ACTIPY.format(options=options), path)
    return usage._replace(cpu_s=float(usage.output.split()[-1]))


@dataclass(frozen=True)
class Bench:
    folder: Path
    days: float  # of a "week"
    recordings: int  # in a biobank

    def simulated(self, suffix: str, days: float, rate_hz: int = 100) -> Path:
        """A simulated recording, which is kept for the next benchmark."""
        path = self.folder / f"{days:g}-days-{rate_hz}-hz{suffix}"
        if not path.exists():
            partial = path.with_name(f"partial-{path.name}")
            getattr(writers, _WRITERS[suffix])(partial, simulate(days, rate_hz, seed=1), rate_hz)
            partial.rename(path)
        return path

    @functools.cached_property
    def week(self) -> Path:
        """The reference week, or a simulated one where its sources are absent."""
        if not LABELLED.is_dir():
            return self.simulated(".cwa", self.days)
        path = self.folder / f"{self.days:g}-days-stitched.cwa"
        if not Path(f"{path}.truth.csv").exists():
            python(STITCH, path, "--data", LABELLED, "--days", self.days)
        return path

    @functools.cached_property
    def actipy_week(self) -> Usage:
        """The median of three, since most ratios rest on it."""
        return sorted(actipy(self.week) for _ in range(3))[1]

    def fresh(self, name: str) -> Path:
        shutil.rmtree(self.folder / name, ignore_errors=True)
        (self.folder / name).mkdir()
        return self.folder / name

    def copies(self, path: Path, count: int) -> Path:
        """A folder with a recording under several names."""
        folder = self.fresh("copies")
        for number in range(count):
            (folder / f"{number}{path.suffix}").symlink_to(path)
        return folder

    def warm_up(self, *suffixes: str, **settings: object) -> None:
        """Compile the kernels that a benchmark will use, as an installation's first run does."""
        folder = self.fresh("warm-up")
        for suffix in suffixes:
            (folder / f"{suffix[1:]}{suffix}").symlink_to(self.simulated(suffix, 0.02))
        wristflow_run(folder, folder / "results", "--until=summaries", **settings)
