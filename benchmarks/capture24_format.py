"""Made-up files in the format of CAPTURE-24's download."""

import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

RATE_HZ = 100
DICTIONARY = "annotation-label-dictionary.csv"
#: Annotation, label, and the size in g and rate in Hz of the arm's swing. The last has no annotation.
ACTIVITIES = (
    ("7030 sleeping;MET 0.95", "sleep", 0.0, 0.0),
    ("occupation;made up;11580 sitting, at a desk;MET 1.5", "sedentary", 0.04, 0.4),
    ("home activity;made up;5035 cooking, standing;MET 3.3", "light", 0.15, 1.1),
    ("leisure;made up;17250 walking, briskly;MET 4.3", "moderate-vigorous", 0.4, 2.0),
    (None, "", 0.1, 0.7),
)


def write_participant(path: Path, bouts: int, bout_s: int, seed: int = 0) -> None:
    """A `.csv.gz` file that goes through the activities in turn."""
    rng, size = np.random.default_rng(seed), bout_s * RATE_HZ
    columns = {"time": pa.timestamp("us"), **dict.fromkeys("xyz", pa.float32()), "annotation": pa.string()}
    schema = pa.schema(columns)
    with pa.CompressedOutputStream(str(path), "gzip") as file, pyarrow.csv.CSVWriter(file, schema) as writer:
        for bout in range(bouts):
            annotation, _, swing_g, swing_hz = ACTIVITIES[bout % len(ACTIVITIES)]
            sample = bout * size + np.arange(size)
            swing = swing_g * np.sin(2 * np.pi * swing_hz * sample / RATE_HZ)
            xyz = rng.normal(np.array([[0.6], [0], [-0.8]]), 0.005, (3, size)) + swing
            time = np.datetime64("2016-11-13T02:18", "us") + sample * (10**6 // RATE_HZ)
            values = [time, *(np.round(xyz * 64) / 64).astype(np.float32), [annotation] * size]
            writer.write_table(pa.table(values, schema=schema))


def write_download(archive: Path, participants: list[Path]) -> Path:
    """A zip archive of these files as P001.csv.gz and so on, with the dictionary and the metadata."""
    rows = [f'"{annotation}",{label}' for annotation, label, *_ in ACTIVITIES if annotation]
    with zipfile.ZipFile(archive, "w") as opened:
        opened.writestr(f"capture24/{DICTIONARY}", "\n".join(["annotation,label:Walmsley2020", *rows]))
        opened.writestr("capture24/metadata.csv", "pid,age,sex\nP001,38-52,F\n")
        for number, path in enumerate(participants, 1):
            opened.write(path, f"capture24/P{number:03}.csv.gz")
    return archive
