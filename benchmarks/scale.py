"""A biobank: planning it, collating it, and running many short recordings."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from benchmarks import biobank
from benchmarks.bench import Bench
from benchmarks.measuring import Figure, Usage, python, wristflow_run
from wristflow.devices.simulate import simulate
from wristflow.devices.writers import write_cwa
from wristflow.pipeline.store import state
from wristflow.pipeline.store.paths import Layout
from wristflow.settings.config import Config

SHORT_MINUTES = 2
SHORT_VARIANTS = 50

#: A sensitivity analysis, another protocol's summaries, and a second model.
ANALYSES: dict[str, Any] = {
    "strict": {"summaries": {"min_wear_hours": 120}},
    "hierarchical": {"summaries": {"imputation": "hierarchical"}},
    "cutpoints": {"predictions": {"model": "cutpoints"}},
}

_JOB_START = """
import sys
from wristflow.atomic import write_lines
from wristflow.pipeline.exports import cohort_files
from wristflow.pipeline.run.coordinator import Coordinator
from wristflow.settings.config import Config
config = Config(recordings=sys.argv[1], outdir=sys.argv[2])
run = Coordinator(config, executing=True)
run.hand_out()
write_lines(run.layout.latest_run, [{"run": run.run.id, "outputs": {"main": cohort_files(config)}}])
print(run.run.id)
"""


def planning(bench: Bench) -> Iterator[Figure]:
    """Planning a new and a finished biobank, by itself and with three further analyses."""
    count, raw = bench.recordings, bench.fresh("biobank")
    biobank.write_raw_files(raw, count, bench.week.stat().st_size)
    snakefile = Path(__file__).with_name("per_recording.smk")
    flags = ("-n", "--quiet", "all", "-d", bench.fresh("results"), "--config", f"recordings={raw}")
    peer = python("-m", "snakemake", "-s", snakefile, *flags)
    yield Figure(f"Planning {count:,} recordings with three jobs each", peer.cpu_s, "s")
    yield Figure("... peak memory", peer.peak_mb, "MB")
    yield from _our_planning(bench, raw, peer.cpu_s)
    large_s, small_s = (_job_start_s(bench, recordings) for recordings in (raw, raw / "000" / "100000[0-2]*"))
    yield Figure("A cluster job's start-up", large_s, "s")
    yield Figure("... over that for 3 recordings", large_s / small_s, "times", at_most=1.5)


def _our_planning(bench: Bench, raw: Path, peer_s: float) -> Iterator[Figure]:
    wristflow_run(bench.week, example := bench.fresh("results"), analyses=json.dumps(ANALYSES))
    alone: dict[str, Usage] = {}
    for analyses in ({}, ANALYSES):
        outdir = bench.fresh("biobank-results")
        config = Config(recordings=str(raw), outdir=str(outdir), analyses=analyses)
        for name in ("new", "finished"):
            if name == "finished":
                biobank.write_results(config, example)
                biobank.mark_tables_current(config, example)
            usage = wristflow_run(raw, outdir, "-n", analyses=json.dumps(analyses))
            assert ("Nothing to be done" in usage.output) == (name == "finished"), usage.output
            if analyses:
                yield Figure(f"Planning a {name} run with three further analyses", usage.cpu_s, "s")
                yield Figure(
                    "... over that without them", usage.cpu_s / alone[name].cpu_s, "times", at_most=2
                )
                yield Figure(
                    "... peak memory, likewise", usage.peak_mb / alone[name].peak_mb, "times", at_most=2
                )
            else:
                alone[name] = usage
                yield Figure(f"Planning a {name} run", usage.cpu_s, "s")
                yield Figure("... the three jobs' time over ours", peer_s / usage.cpu_s, "times", at_least=25)
                yield Figure("... peak memory", usage.peak_mb, "MB", at_most=600)
            if name == "new":
                yield Figure("... jobs", int(re.findall(r"total +(\d+)", usage.output)[0]) - 1, at_most=3000)


def cohort(bench: Bench) -> Iterator[Figure]:
    """Making a biobank's tables, and adding one recording to them."""
    raw, outdir = bench.fresh("biobank"), bench.fresh("biobank-results")
    biobank.write_raw_files(raw, bench.recordings, bench.week.stat().st_size)
    wristflow_run(bench.week, example := bench.fresh("results"))
    biobank.write_results(Config(recordings=str(raw), outdir=str(outdir)), example)
    tables = wristflow_run(raw, outdir)
    columns = pq.read_metadata(outdir / "cohort" / "summary.parquet").num_columns
    yield Figure(f"Tables and report, {columns:,} columns, by the clock", tables.wall_s, "s", at_most=300)
    yield Figure("... peak memory", tables.peak_mb, "MB", at_most=2000)
    yield Figure("... their size", sum(path.stat().st_size for path in outdir.glob("cohort/*")) / 1e6, "MB")

    (raw / "added.cwa").symlink_to(bench.simulated(".cwa", 0.02))
    for path in outdir.glob("summaries/*/*"):
        os.utime(path, (0, path.stat().st_mtime))  # a file that is read gets a new access time
    yield Figure("The same after adding one recording", wristflow_run(raw, outdir).wall_s, "s")
    read = {status.st_ino for path in outdir.glob("summaries/*/*") if (status := path.stat()).st_atime}
    yield Figure("... summaries read", len(read), at_least=1, at_most=10)
    fullest = max(len(folders) + len(files) for _, folders, files in os.walk(outdir))
    yield Figure("Entries in the fullest folder", fullest, at_most=2000)


def _job_start_s(bench: Bench, recordings: Path) -> float:
    """What Snakemake spends in a cluster job before it would start the work."""
    outdir = bench.fresh("job-start")
    run = python("-c", _JOB_START, recordings, outdir).output.split()[-1]
    job = (
        "--mode",
        "remote",
        "--target-jobs",
        f"epochs:run={run},analysis=main,shard=000",
        "--allowed-rules",
        "epochs",
    )
    config = ("--config", f"recordings={recordings}", f"outdir={outdir}")
    snakefile = Path(__file__).resolve().parents[1] / "Snakefile"
    return python("-m", "snakemake", "-s", snakefile, "-c1", "-n", *job, *config).cpu_s


def short(bench: Bench) -> Iterator[Figure]:
    """Many short recordings from end to end: a tenth and a hundredth of a biobank."""
    bench.warm_up(".cwa")
    folder = bench.fresh("short")
    originals = [folder / f"{seed}.cwa" for seed in range(SHORT_VARIANTS)]
    for seed, path in enumerate(originals):
        write_cwa(path, simulate(SHORT_MINUTES / 1440, 100, seed), 100)
    each_s = []
    for count in (bench.recordings // 100, bench.recordings // 10):
        raw, outdir = bench.fresh("copies"), bench.fresh("results")
        for number in range(count):
            (raw / f"{number}.cwa").symlink_to(originals[number % SHORT_VARIANTS])
        each_s.append(wristflow_run(raw, outdir).cpu_s / count)
        assert len(state.load(Layout(outdir)).recordings) == count
        yield Figure(f"{count:,} recordings of {SHORT_MINUTES} minutes, each", 1000 * each_s[-1], "ms")
    yield Figure("... the second over the first", each_s[1] / each_s[0], "times", at_most=1.2)
