"""`protocol: ggir` from raw file to reports, beside actipy."""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.measuring import Figure, each_further_by_stage, wristflow_run


def ggir(bench: Bench) -> Iterator[Figure]:
    """A week of .cwa under `protocol: ggir`: every stage, and GGIR's reports."""
    settings = {"protocol": "ggir", "timezone": "Europe/London"}
    bench.warm_up(".cwa", **settings)
    peer, outdir = bench.actipy_week, bench.fresh("results")
    usage = wristflow_run(bench.copies(bench.week, 4), outdir, **settings)
    stages = each_further_by_stage(outdir)
    yield Figure("`protocol: ggir`, each further week", week_s := sum(stages.values()), "s")
    yield Figure("... of which GGIR's parts 2 to 6", stages["ggir"], "s")
    yield Figure("... actipy's time over ours", peer.cpu_s / week_s, "times", at_least=8)
    yield Figure("... peak memory", usage.peak_mb, "MB", at_most=600)
