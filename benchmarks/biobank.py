"""A biobank's results folder as it is after the summaries stage, without the days that it takes to compute.

The raw files are empty, with a week's size. Each artefact before the summaries is a link to a real one.
The summaries are a real week's, with its fractions scattered so that the tables compress no better than a
real cohort's.
"""

import os
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa

from wristflow.pipeline.graph import Graph
from wristflow.pipeline.hashing import digest
from wristflow.pipeline.inputs.cohort import list_cohort
from wristflow.pipeline.plan import cohort_manifest
from wristflow.pipeline.plan.cohort_manifest import CohortManifest
from wristflow.pipeline.run.coordinator import Coordinator
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.stages.base import RecordingInput, SharedInputs
from wristflow.pipeline.store import artefacts, state
from wristflow.pipeline.store.fingerprint import Fingerprint, status_of
from wristflow.pipeline.store.paths import Layout, sizes
from wristflow.pipeline.store.state import RecordingState, State
from wristflow.settings.config import Config

VARIANTS = 4000  # more than a row group of the cohort's tables
LINKS = 50_000  # ext4 allows 65,000 to a file


def write_raw_files(folder: Path, count: int, size: int) -> None:
    for number in range(count):
        path = folder / f"{number // 1000:03d}" / f"{1_000_000 + number}_90001_0_0.cwa"
        path.parent.mkdir(exist_ok=True)
        path.touch()
        os.truncate(path, size)


def write_results(config: Config, example: Path) -> None:
    """Results for each recording and analysis of `config`, like those of the one recording in `example`."""
    graph, source, layout = Graph(RunConfig.of(config)), Layout(example), Layout(Path(config.outdir))
    (real,) = state.load(source).recordings.values()
    summary, about = artefacts.read_table(source.artefact("summaries", real.id))
    values, rng = summary["value"].to_numpy(), np.random.default_rng(0)
    recordings: list[RecordingState] = []
    for number, entry in enumerate(list_cohort(config).entries):
        status = status_of([entry.path])
        seen = Fingerprint(*status[:3], "0" * 16, digest(number) * 2, status.inode)
        recording = RecordingState(entry.id, entry.path, {}, seen)
        for node in graph.nodes:
            files = node.files(layout, entry.id)
            for index, (file, original) in enumerate(zip(files, node.files(source, real.id), strict=True)):
                Path(file).parent.mkdir(parents=True, exist_ok=True)
                distinct = VARIANTS if (node.folder, index) == ("summaries", 0) else 1
                if number % LINKS >= distinct:
                    os.link(node.files(layout, recordings[-distinct].id)[index], file)
                elif distinct == 1:
                    Path(file).write_bytes(Path(original).read_bytes())
                else:
                    scattered = np.where(values % 1 == 0, values, values * rng.uniform(0.7, 1, len(values)))
                    table = summary.set_column(2, "value", pa.array(scattered, from_pandas=True))
                    artefacts.write_table(
                        Path(file), table, artefacts.CacheMetadata(""), about, layout.outdir
                    )
            key = node.key(RecordingInput(entry, recording, SharedInputs()))
            recording.outcomes[node.folder] = real.outcomes[node.folder]._replace(
                key=key, sizes=sizes(files) or ()
            )
        recordings.append(recording)
    state.save(layout, State({recording.id: recording for recording in recordings}))


def mark_tables_current(config: Config, example: Path) -> None:
    """Put the example's tables in place of the biobank's, since planning does not look into them."""
    run = Coordinator(config)
    listing = cohort_manifest.listing_hash(list_cohort(config).entries)
    for analysis in run.graph.analyses:
        shutil.copytree(Layout(example).cohort(analysis), run.layout.cohort(analysis), dirs_exist_ok=True)
        manifest = CohortManifest.read(Layout(example), analysis)
        assert manifest
        key = cohort_manifest.cohort_key(run.config, run.graph, analysis, listing, run.recordings)
        manifest._replace(key=key).write(run.layout, analysis, {}, run.layout.state)
