"""The step count, from raw file to summary: its cost, and its agreement with stepcount on two days."""

import json
from collections.abc import Iterator

import pandas as pd

from benchmarks.bench import SHARED, Bench
from benchmarks.measuring import Figure, each_further_by_stage, python, wristflow_run

PEER = SHARED / "peers" / "steps"
STAND_IN = PEER / "stepcount-format-test-model.joblib.lzma"
TWO_DAYS_BYTES = 72_770_560  # of the reference week
MAX_MB = 1500


def steps(bench: Bench) -> Iterator[Figure]:
    """stepcount's network, beside actipy and beside stepcount's own results."""
    if not STAND_IN.exists():
        print(f"The step count is left out: there is no {STAND_IN}")
        return
    folder = bench.fresh("step-model") / "stand-in"
    python("-m", "wristflow", "model", "import", STAND_IN, "--out", folder)
    settings = {"predictions__model": "null", "predictions__device": "cpu", "steps__model": folder}
    bench.warm_up(".cwa", **settings)
    outdir = bench.fresh("results")
    usage = wristflow_run(bench.copies(bench.week, 2), outdir, "--until=summaries", **settings)
    total_s = sum(each_further_by_stage(outdir).values())
    labels = pd.read_parquet(next(outdir.glob("steps/*/*/0.parquet")))["walking"]
    yield Figure("The step network, raw file to summary", total_s, "s")
    yield Figure("... over actipy's time", total_s / bench.actipy_week.cpu_s, at_most=7)
    yield Figure("... peak memory", usage.peak_mb, "MB", at_most=MAX_MB)
    yield Figure("... windows that the network labelled", 100 * float((labels >= 0).mean()), "%")
    if bench.days == 7:
        yield from _agreement(bench, settings)


def _agreement(bench: Bench, settings: dict[str, object]) -> Iterator[Figure]:
    path, outdir = bench.fresh("two-days") / "twodays.cwa", bench.fresh("results")
    with bench.week.open("rb") as file:
        path.write_bytes(file.read(TWO_DAYS_BYTES))
    wristflow_run(path.parent, outdir, **settings)
    ours = pd.read_parquet(outdir / "cohort" / "summary.parquet").iloc[0]
    theirs = json.loads((PEER / "twodays-stepcount-Info.json").read_text())
    for key in ("TotalSteps", "TotalStepsAdjusted"):
        yield Figure(
            f"`{key}` of two days, off stepcount's", 100 * abs(ours[key] / theirs[key] - 1), "%", at_most=0.5
        )
    cadences = [key for key in theirs if key.startswith("Cadence") and not key.endswith("Weekend")]
    furthest = max(abs(ours[key] - theirs[key]) for key in cadences)
    yield Figure("... the cadence that is furthest off", furthest, "steps/min", at_most=1)
