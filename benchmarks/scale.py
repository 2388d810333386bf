"""A biobank: planning it, collating it, and running many short recordings."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks import biobank
from benchmarks.bench import Bench
from benchmarks.measuring import Figure, Usage, python, wristflow_run
from wristflow.devices.simulate import simulate
from wristflow.devices.writers import write_cwa
from wristflow.pipeline.store import ledger
from wristflow.pipeline.store.paths import Layout

SHORT_MINUTES = 2
SHORT_VARIANTS = 50

_JOB_START = """
import sys
from wristflow.pipeline.head import Head
from wristflow.settings.config import Config
head = Head(Config(recordings=sys.argv[1], outdir=sys.argv[2]), executing=True, cores=1, until=(), forced=())
head.hand_out()
print(head.run_id)
"""


def cohort(bench: Bench) -> Iterator[Figure]:
    """Planning a new and a finished biobank, and making its tables."""
    count, raw, outdir = bench.recordings, bench.fresh("biobank"), bench.fresh("biobank-results")
    biobank.write_raw_files(raw, count, bench.week.stat().st_size)
    snakefile = Path(__file__).with_name("per_recording.smk")
    flags = ("-n", "--quiet", "all", "-d", bench.fresh("results"), "--config", f"recordings={raw}")
    peer = python("-m", "snakemake", "-s", snakefile, *flags)
    yield Figure(f"Planning {count:,} recordings with three jobs each", peer.cpu_s, "s")
    yield Figure("... peak memory", peer.peak_mb, "MB")

    def planning(name: str, usage: Usage) -> Iterator[Figure]:
        yield Figure(f"Planning {name} run", usage.cpu_s, "s")
        yield Figure("... that time over ours", peer.cpu_s / usage.cpu_s, "times", at_least=20)
        yield Figure("... peak memory", usage.peak_mb, "MB", at_most=600)

    yield from planning("a new", new := wristflow_run(raw, outdir, "-n", "--slurm"))
    yield Figure("... jobs", int(re.findall(r"total +(\d+)", new.output)[0]) - 1, at_most=3000)
    large_s, small_s = (_job_start_s(bench, recordings) for recordings in (raw, raw / "000" / "100000[0-2]*"))
    yield Figure("A cluster job's start-up", large_s, "s")
    yield Figure("... over that for 3 recordings", large_s / small_s, "times", at_most=1.5)

    wristflow_run(bench.week, example := bench.fresh("results"))
    biobank.write_results(raw, example, outdir)
    tables = wristflow_run(raw, outdir)
    columns = pq.read_metadata(outdir / "cohort" / "summary.parquet").num_columns
    yield Figure(f"Tables and report, {columns:,} columns, by the clock", tables.wall_s, "s", at_most=300)
    yield Figure("... peak memory", tables.peak_mb, "MB", at_most=2000)
    yield Figure("... their size", sum(path.stat().st_size for path in outdir.glob("cohort/*")) / 1e6, "MB")
    yield from planning("a finished", finished := wristflow_run(raw, outdir, "-n", "--slurm"))
    assert "Nothing to be done" in finished.output, finished.output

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
    job = ("--mode", "remote", "--target-jobs", f"epochs:run={run},shard=000", "--allowed-rules", "epochs")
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
        assert len(ledger.load(Layout(outdir))) == count
        yield Figure(f"{count:,} recordings of {SHORT_MINUTES} minutes, each", 1000 * each_s[-1], "ms")
    yield Figure("... the second over the first", each_s[1] / each_s[0], "times", at_most=1.2)
