"""Training from files of CAPTURE-24's size, and distilling the full network."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import capture24_format
from benchmarks.bench import SHARED, STITCH, Bench
from benchmarks.measuring import Figure, python
from benchmarks.models import FULL_NETWORK, cost
from wristflow.locations import BUNDLE
from wristflow.models.card import Card
from wristflow.models.catalogue import bundled
from wristflow.models.loading import load
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.hmm import smooth
from wristflow.training.data import person_of
from wristflow.training.distil.targets import RawRecording

PARTICIPANTS, HOURS = 15, 26  # a tenth of CAPTURE-24
MAX_MB = 2000


def capture24(bench: Bench) -> Iterator[Figure]:
    """The documented training command, for one epoch, on a tenth of CAPTURE-24's size."""
    folder = bench.fresh("capture24")
    capture24_format.write_participant(folder / "one.csv.gz", 6 * HOURS, 600)
    archive = capture24_format.write_download(
        folder / "capture24.zip", [folder / "one.csv.gz"] * PARTICIPANTS
    )
    usage = python(
        *(
            "-m",
            "wristflow",
            "train",
            "--configfile",
            BUNDLE / "config" / "capture24.yaml",
            "--data",
            archive,
        ),
        *("--labels", f"{capture24_format.DICTIONARY}:Walmsley2020", "--out", folder / "model"),
        *("--set", "epochs=1", "--cores", 1),
    )
    yield Figure(f"Training on {PARTICIPANTS} files of {HOURS} hours, for one epoch", usage.cpu_s, "s")
    yield Figure("... peak memory", usage.peak_mb, "MB", at_most=MAX_MB)


def stitched(bench: Bench, from_test_people: bool) -> Path:
    """A week of `compact`'s test people alone, or of all the others."""
    name = "test-people" if from_test_people else "other-people"
    week, test = bench.folder / f"{name}.cwa", Card.read(bundled()["compact"]).accuracy["test"]["people"]
    if not Path(f"{week}.truth.csv").exists():
        folder = bench.fresh(name)
        for path in SHARED.glob("labelled/*/*.parquet"):
            if (person_of(path.parent.name, path.stem) in test) == from_test_people:
                (folder / path.parent.name).mkdir(exist_ok=True)
                (folder / path.parent.name / path.name).symlink_to(path.absolute())
        python(STITCH, week, "--data", folder, "--days", bench.days)
    return week


def distil(bench: Bench) -> Iterator[Figure]:
    """A student of the full network, taught on one week and tried on a week of other people."""
    if not FULL_NETWORK.exists():
        print(f"Distilling is left out: there is no {FULL_NETWORK}")
        return
    teacher, student = (bench.fresh("distil") / name for name in ("teacher", "student"))
    python("-m", "wristflow", "model", "import", FULL_NETWORK, "--out", teacher)
    usage = python(
        "-m", "wristflow", "model", "distil", teacher, stitched(bench, False), "--out", student, "-c1"
    )
    yield Figure("Distilling the full network on a week, on one core", usage.cpu_s / 60, "min", at_most=15)
    yield Figure("... peak memory", usage.peak_mb, "MB", at_most=MAX_MB)
    agreement = json.loads((student / "card.json").read_text())["accuracy"]["agreement"]
    yield Figure("... the teacher's labels on the days kept aside", 100 * agreement["accuracy"], "%")
    other = RawRecording((str(stitched(bench, True)),), ReadingSettings())
    tables = (other.labelled_by(load(model))[1] for model in (teacher, student))
    theirs, ours = (dict(zip(p.table["time"], smooth(p), strict=True)) for p in tables)
    same = np.mean([ours.get(time) == label for time, label in theirs.items()])
    yield Figure("... its smoothed labels on a week of other people", 100 * float(same), "%", at_least=90)
    ratio = cost(bench, student).predictions_s / cost(bench, "compact").predictions_s
    yield Figure("... the student's predictions over `compact`'s", ratio, at_most=2)
