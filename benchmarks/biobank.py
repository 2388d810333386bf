"""A biobank's results folder as it is after the summaries stage, without the days that it takes to compute.

The raw files are empty, with a week's size. Each epochs and predictions artefact is a link to a real one.
The summaries are a real week's, with its fractions scattered so that the tables compress no better than a
real cohort's.
"""

import os
from pathlib import Path

import numpy as np
import pyarrow as pa
from wristflow.pipeline.planning.brief import Brief, Circumstances, digest
from wristflow.pipeline.planning.plan import sizes
from wristflow.pipeline.store.ledger import Outcome, Record

from wristflow.pipeline.store import artefacts, ledger
from wristflow.pipeline.store.fingerprint import Fingerprint
from wristflow.pipeline.store.paths import STAGES
from wristflow.settings.config import Config

VARIANTS = 4000  # more than a row group of the cohort's tables
LINKS = 50_000  # ext4 allows 65,000 to a file


def write_raw_files(folder: Path, count: int, size: int) -> None:
    for number in range(count):
        path = folder / f"{number // 1000:03d}" / f"{1_000_000 + number}_90001_0_0.cwa"
        path.parent.mkdir(exist_ok=True)
        path.touch()
        os.truncate(path, size)


def write_results(raw: Path, example: Path, outdir: Path) -> None:
    """Results for each file in `raw`, like those of the one recording in the run `example`."""
    brief = Brief.of(Config())
    source, layout = brief.layout(example), brief.layout(outdir)
    (real,) = ledger.load(source).values()
    summary, about = artefacts.read_table(source.artefact("summaries", real.id))
    values, rng = summary["value"].to_numpy(), np.random.default_rng(0)
    records: list[Record] = []
    for number, path in enumerate(sorted(raw.rglob("*.cwa"))):
        status = path.stat()
        seen = Fingerprint(
            status.st_size, status.st_mtime_ns, status.st_ctime_ns, "0" * 16, digest(number) * 2
        )
        record = Record(path.stem, str(path), {}, seen)
        for stage in STAGES:
            files = layout.files(stage, record.id)
            for file, (index, original) in zip(files, enumerate(source.files(stage, real.id)), strict=True):
                Path(file).parent.mkdir(parents=True, exist_ok=True)
                distinct = VARIANTS if (stage, index) == ("summaries", 0) else 1
                if number % LINKS >= distinct:
                    os.link(layout.files(stage, records[-distinct].id)[index], file)
                elif distinct == 1:
                    Path(file).write_bytes(Path(original).read_bytes())
                else:
                    scattered = np.where(values % 1 == 0, values, values * rng.uniform(0.7, 1, len(values)))
                    table = summary.set_column(2, "value", pa.array(scattered, from_pandas=True))
                    artefacts.write_table(Path(file), table, artefacts.Stamp(""), about, outdir)
            if stage == "epochs":
                key = brief.epochs_key(seen.sha256, None)
            else:
                key = brief.later_key(stage, record, Circumstances(None, None, ()))
            shape = real.outcomes[stage].shape
            record.outcomes[stage] = Outcome(key, brief.recipes[stage], sizes(files) or (), shape=shape)
        records.append(record)
    ledger.save(layout, records)
