"""What a rule's command does."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wristflow.atomic import write_lines, writing
from wristflow.errors import WristflowError
from wristflow.pipeline.plan.jobs import COHORT, FALLBACK, JobName
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.store.paths import Layout, RunFolder

#: What a job made, for its manifest. None if it failed.
Made = dict[str, Any] | None

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",  # Arrow heeds this too
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "ARROW_IO_THREADS",
)


def limit_threads(cores: int) -> None:
    """Call this before numpy is imported. Sums are never split, so results do not depend on the cores."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"), NUMBA_NUM_THREADS=str(cores))
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")  # huge pages do not pay for short-lived arrays


def perform(name: JobName, config: RunConfig, layout: Layout, run: RunFolder, device: str = "") -> Made:
    from wristflow.pipeline.graph import Graph

    if name.rule == COHORT:
        from wristflow.pipeline.run.cohort_job import make_tables

        return make_tables(config, layout, run, name.analysis)
    graph = Graph(config)
    if name.rule == FALLBACK:
        from wristflow.pipeline.plan import borrowing
        from wristflow.pipeline.store import state

        folder = graph.analyses[name.analysis]["calibration"].folder
        borrowers = [node for node in graph.nodes if node.fallback and node.fallback.cohort == folder]
        wears = borrowing.gather(borrowers, state.load(layout).listed())
        write_lines(run.fallback_calibrations_of(name.analysis), [wears], run.scratch)
        return {"devices": max(map(len, wears.values()))}
    from wristflow.pipeline.run.worker import Worker

    worker = Worker(graph.analyses[name.analysis][name.rule], graph, config, layout, run, name.shard, device)
    return worker.made() if worker.work() else None


def run_job(name: JobName, layout: Layout, run: RunFolder, work: Callable[[RunConfig], Made]) -> bool:
    """Do the work and, if it succeeds, write the job's manifest, which is the output that Snakemake sees."""
    made = work(RunConfig.model_validate_json(run.config.read_bytes()))
    if made is not None:
        with writing(layout.manifest(name.rule, name.analysis, run.id, name.shard), run.scratch) as file:
            file.write(json.dumps({"run": run.id, **name._asdict(), **made}, indent=1).encode())
    return made is not None


def main(work: Callable[[JobName, RunConfig, Layout, RunFolder, str], Made]) -> None:
    import argparse

    parser = argparse.ArgumentParser()
    for word in ("rule", "outdir", "run", "analysis"):
        parser.add_argument(word)
    parser.add_argument("shard", nargs="?", default="")
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--device", default="")
    given = parser.parse_args()
    limit_threads(given.cores)
    name, layout = JobName(given.rule, given.analysis, given.shard), Layout(Path(given.outdir).absolute())
    run = layout.run(given.run)
    try:
        succeeded = run_job(name, layout, run, lambda config: work(name, config, layout, run, given.device))
    except (WristflowError, OSError) as error:
        sys.exit(f"The job stops: {error}" if run.path.exists() else "A later run has taken this job over.")
    except KeyboardInterrupt:
        sys.exit("The job was interrupted.")
    sys.exit(0 if succeeded else 1)
