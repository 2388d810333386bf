"""The calibration, epochs and summaries stages, and the readers, beside actipy."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import AS_STORED, Bench, actipy
from benchmarks.measuring import Figure, each_further_s, python, wristflow_run

_READ = """
import sys, time, wristflow
wristflow.read(sys.argv[1])
began = time.process_time()
wristflow.read(sys.argv[2])
print(time.process_time() - began)
"""


def _to_epochs_s(outdir: Path) -> float:
    return each_further_s(outdir, "calibration") + each_further_s(outdir, "epochs")


def epochs(bench: Bench) -> Iterator[Figure]:
    """A week of .cwa: the stages up to the summaries, and what they store."""
    bench.warm_up(".cwa", predictions__model="cutpoints")
    peer = bench.actipy_week
    yield Figure("actipy, a week of .cwa", peer.cpu_s, "s")
    yield Figure("actipy, peak memory", peer.peak_mb, "MB")
    copies = bench.copies(bench.week, 5)
    for protocol in ("actinet", "ukb"):
        outdir, settings = bench.fresh("results"), {"protocol": protocol, "predictions__model": "cutpoints"}
        usage = wristflow_run(copies, outdir, "--until=epochs", **settings)
        week_s = _to_epochs_s(outdir)
        yield Figure(f"Calibration and epochs, each further week (`protocol: {protocol}`)", week_s, "s")
        yield Figure(
            "... of which calibration, with the checksum", each_further_s(outdir, "calibration"), "s"
        )
        yield Figure("... actipy's time over ours", peer.cpu_s / week_s, "times", at_least=16)
        yield Figure("... peak memory", usage.peak_mb, "MB", at_most=600)
    wristflow_run(copies, outdir, "--until=summaries", **settings)
    yield Figure("`cutpoints`, each further week", each_further_s(outdir, "predictions"), "s")
    yield Figure(
        "Summaries and phenotypes, each further week", each_further_s(outdir, "summaries"), "s", at_most=1
    )
    stored = list(outdir.glob("*/**/0.*"))
    yield Figure("Files stored for a week", len(stored), at_most=5)
    yield Figure("... their size", sum(path.stat().st_size for path in stored) / 1e6, "MB", at_most=10)


def long(bench: Bench) -> Iterator[Figure]:
    """Memory on a recording of ten weeks."""
    bench.warm_up(".cwa", predictions__model="cutpoints")
    path, outdir = bench.simulated(".cwa", 10 * bench.days), bench.fresh("results")
    for stage in ("epochs", "summaries"):
        usage = wristflow_run(path, outdir, f"--until={stage}", predictions__model="cutpoints")
        yield Figure(f"{10 * bench.days:g} days, peak memory up to {stage}", usage.peak_mb, "MB", at_most=600)


def gt3x(bench: Bench) -> Iterator[Figure]:
    """A week of .gt3x at 100 and at 30 Hz, deflated, to epochs."""
    bench.warm_up(".gt3x", predictions__model="cutpoints")
    for rate_hz in (100, 30):
        path, outdir = bench.simulated(".gt3x", bench.days, rate_hz), bench.fresh("results")
        peer_s = actipy(path).cpu_s
        wristflow_run(bench.copies(path, 4), outdir, "--until=epochs")
        yield Figure(f"actipy, a week of .gt3x at {rate_hz} Hz", peer_s, "s")
        yield Figure("Calibration and epochs, each further week of it", week_s := _to_epochs_s(outdir), "s")
        yield Figure("... actipy's time over ours", peer_s / week_s, "times", at_least=5)


def geneactiv(bench: Bench) -> Iterator[Figure]:
    """A week of GENEActiv .bin at 100 Hz, read into a table."""
    path = bench.simulated(".bin", bench.days)
    peer_s = actipy(path, AS_STORED).cpu_s
    week_s = float(python("-c", _READ, bench.simulated(".bin", 0.02), path).output.split()[-1])
    yield Figure("actipy, reading a week of GENEActiv", peer_s, "s")
    yield Figure("`wristflow.read`, the same file", week_s, "s")
    yield Figure("... actipy's time over ours", peer_s / week_s, "times", at_least=5)
