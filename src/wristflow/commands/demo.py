"""A small simulated cohort, written as true device files."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from wristflow.atomic import replacing
from wristflow.devices.simulate import simulate
from wristflow.devices.writers import write_cwa, write_gt3x


class _Wearer(NamedTuple):
    file: str
    rate_hz: int
    start: str
    age: int
    sex: str
    nonwear_h: tuple[float, float] | None = None


_WEARERS = (
    _Wearer("simulated-1.cwa", 100, "2024-05-06 10:00:00", 54, "female", nonwear_h=(52, 55)),
    _Wearer("simulated-2.cwa", 50, "2024-10-23 10:00:00", 67, "male"),  # the clocks go back in this week
    _Wearer("simulated-3.gt3x", 30, "2024-06-12 09:00:00", 48, "female", nonwear_h=(30, 36)),
)


def sheet_of(folder: Path) -> Path:
    return folder / "simulated.csv"


def write_demo(folder: Path, days: float) -> Iterator[str]:
    """Write the recordings that are not there yet, yielding each name first, and then their sample sheet."""
    folder.mkdir(parents=True, exist_ok=True)
    for seed, wearer in enumerate(_WEARERS, 1):
        path = folder / wearer.file
        if path.exists():
            continue
        yield wearer.file
        faults = {"gain": (1.02, 0.985, 1.01), "offset_g": (0.02, -0.015, 0.01 * seed)}
        xyz = simulate(days, wearer.rate_hz, seed, wearer.start, nonwear_h=wearer.nonwear_h, **faults)
        with replacing(path) as partial:
            if path.suffix == ".cwa":
                write_cwa(partial, xyz, wearer.rate_hz, wearer.start, device_id=seed)
            else:
                write_gt3x(
                    partial, xyz, wearer.rate_hz, wearer.start, idle_sleep=True, utc_offset_s=3600
                )  # in June
    with sheet_of(folder).open("w", newline="") as file:
        rows = [(Path(w.file).stem, w.file, "Europe/London", w.age, w.sex) for w in _WEARERS]
        csv.writer(file).writerows([("id", "path", "timezone", "age", "sex"), *rows])
