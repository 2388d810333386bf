"""Each model, from raw file to summary, beside actinet."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch

from benchmarks.bench import SHARED, Bench
from benchmarks.measuring import Figure, each_further_by_stage, python, wristflow_run
from wristflow.models.resnet.device import choose_precision

#: actinet fetches its network from GitHub, so it cannot run offline. It was measured at 13 times actipy.
ACTINET_OVER_ACTIPY = 13
FULL_NETWORK = SHARED / "reference" / "actinet-format-test-model.joblib.lzma"
MAX_MB = 1500
COMPACT_MB = 600


class _Result(NamedTuple):
    predictions_s: float
    total_s: float
    peak_mb: float
    labels: np.ndarray


def cost(bench: Bench, model: str | Path, precision: str = "float32") -> _Result:
    settings = {
        "predictions__model": model,
        "predictions__precision": precision,
        "predictions__device": "cpu",
    }
    bench.warm_up(".cwa", **settings)
    outdir = bench.fresh("results")
    usage = wristflow_run(bench.copies(bench.week, 2), outdir, "--until=summaries", **settings)
    seconds = each_further_by_stage(outdir)
    labels = pd.read_parquet(next(outdir.glob("predictions/*/*/0.parquet"))).drop(columns="time").to_numpy()
    return _Result(seconds["predictions"], sum(seconds.values()), usage.peak_mb, labels.argmax(axis=1))


def models(bench: Bench) -> Iterator[Figure]:
    """`compact`, the full network in two precisions, and `paris`."""
    actinet_s = ACTINET_OVER_ACTIPY * bench.actipy_week.cpu_s

    def figures(name: str, result: _Result, times: float | None, max_mb: float = MAX_MB) -> Iterator[Figure]:
        yield Figure(f"{name}, raw file to summary", result.total_s, "s")
        yield Figure("... actinet's time over ours", actinet_s / result.total_s, "times", at_least=times)
        yield Figure("... peak memory", result.peak_mb, "MB", at_most=max_mb)

    yield Figure(f"actinet, taken as {ACTINET_OVER_ACTIPY} times actipy", actinet_s, "s")
    compact = cost(bench, "compact")
    yield from figures("`compact`", compact, None, COMPACT_MB)
    yield Figure(
        "... actipy's time over ours", bench.actipy_week.cpu_s / compact.total_s, "times", at_least=6
    )
    paris = cost(bench, "paris", "float32")
    yield from figures("`paris`", paris, None)
    if not FULL_NETWORK.exists():
        print(f"The full network is left out: there is no {FULL_NETWORK}")
        return
    folder = bench.fresh("full-network") / "full"
    python("-m", "wristflow", "model", "import", FULL_NETWORK, "--out", folder)
    full = cost(bench, folder, "float32")
    yield from figures("Full network in float32", full, 3)
    yield Figure(
        "... `paris`'s predictions over its own", paris.predictions_s / full.predictions_s, at_most=1
    )
    if emulated := choose_precision("bfloat16", torch.device("cpu"))[1]:
        print(f"bfloat16 is left out. {emulated}")
        return
    half = cost(bench, folder, "bfloat16")
    yield from figures("Full network in bfloat16", half, 6)
    yield Figure(
        "... labels as in float32", 100 * float(np.mean(half.labels == full.labels)), "%", at_least=99
    )
