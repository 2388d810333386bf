"""Hourly CSV files, as NHANES distributes them, beside the same rows in one file."""

import bz2
import shutil
import tarfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.bench import Bench
from benchmarks.measuring import Figure, Usage, python
from wristflow.devices.simulate import simulate
from wristflow.devices.writers.common import in_groups

_RATE_HZ = 80
_HOUR_ROWS = 3600 * _RATE_HZ
_START = np.datetime64("2000-01-08T12:00", "ms")
_HEADER = b"HEADER_TIMESTAMP,X,Y,Z\n"
_PACKED_HOURS = 6  # bzip2 takes minutes to pack a week
_PASSES = 2  # to calibrate, and for the epochs

_EPOCHS = """
import sys, time
from wristflow.devices.series import with_fewest_passes
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.stage import calibrate, calibrated_epochs
settings = ReadingSettings(), EpochSettings()
for path in sys.argv[1:]:
    began = time.process_time()
    calibrated = with_fewest_passes(lambda: calibrate(path, *settings))
    with_fewest_passes(lambda: calibrated_epochs(path, *settings, calibrated))
print(time.process_time() - began)
"""


def _epochs(small: Path, path: Path) -> Usage:
    """What calibration and epochs cost, once a small file has loaded the code."""
    usage = python("-c", _EPOCHS, small, path)
    return usage._replace(cpu_s=float(usage.output.split()[-1]))


def _write_hours(folder: Path, days: float) -> list[Path]:
    rest = np.empty((0, 3))
    paths: list[Path] = []
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    for group in in_groups(simulate(days, _RATE_HZ, seed=1), _RATE_HZ):
        rest = np.concatenate([rest, group])
        while len(rest) >= _HOUR_ROWS:
            start = _START + np.timedelta64(len(paths), "h")
            times = start + np.rint(np.arange(_HOUR_ROWS) * 1000 / _RATE_HZ).astype("m8[ms]")
            stamp = f"{start.item():%Y-%m-%d-%H-%M-%S}-000-P0000"
            paths.append(folder / f"GT3XPLUS-AccelerationCalibrated-2x5x0.NEO1G0001.{stamp}.sensor.csv")
            with paths[-1].open("wb") as file:
                file.write(_HEADER)
                columns = [times, *rest[:_HOUR_ROWS].round(3).T]
                pyarrow.csv.write_csv(pa.table(columns, list("txyz")), file, options)
            rest = rest[_HOUR_ROWS:]
    return paths


def _joined(path: Path, hours: list[Path]) -> Path:
    with path.open("wb") as file:
        file.write(_HEADER)
        file.writelines(hour.read_bytes()[len(_HEADER) :] for hour in hours)
    return path


def _archive(path: Path, hours: list[Path]) -> Path:
    with tarfile.open(path, "w:bz2" if path.suffix == ".bz2" else "w") as archive:
        for hour in hours:
            archive.add(hour, hour.name)
    return path


def hourly(bench: Bench) -> Iterator[Figure]:
    """A week of hourly CSV files at 80 Hz, in a folder and in archives, to epochs."""
    work = bench.fresh("hourly")
    (folder := work / "hours").mkdir()
    hours = _write_hours(folder, bench.days)
    small_cwa, small = bench.simulated(".cwa", 0.02), hours[0]
    _epochs(small_cwa, small)  # compiles the kernels
    cwa = _epochs(small_cwa, bench.simulated(".cwa", bench.days))
    one = _epochs(small, _joined(work / "one.csv", hours))
    (work / "one.csv").unlink()
    yield Figure("Epochs of a week of CSV at 80 Hz, in one file", one.cpu_s, "s")
    yield Figure("Epochs of a week of .cwa, peak memory", cwa.peak_mb, "MB")
    for name, path in (("a folder", folder), ("a tar, last first", _archive(work / "all.tar", hours[::-1]))):
        usage = _epochs(small, path)
        yield Figure(f"Hourly files in {name}, over one file", usage.cpu_s / one.cpu_s, "times", at_most=1.5)
        yield Figure("... peak memory, over the .cwa's", usage.peak_mb / cwa.peak_mb, "times", at_most=1)

    packed = _archive(work / "some.tar.bz2", hours[:_PACKED_HOURS])
    began_s = time.process_time()
    with bz2.open(packed) as file:
        while file.read(1 << 20):
            pass
    unpacking_s = _PASSES * (time.process_time() - began_s)
    usage = _epochs(small, packed)
    yield Figure(
        f"{_PACKED_HOURS} hours in a .tar.bz2, over unpacking it twice", usage.cpu_s / unpacking_s, "times"
    )
    cwa = _epochs(small_cwa, bench.simulated(".cwa", _PACKED_HOURS / 24))
    yield Figure("... peak memory, over as long a .cwa's", usage.peak_mb / cwa.peak_mb, "times", at_most=1)
    shutil.rmtree(work)
