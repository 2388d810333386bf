"""Run the benchmarks, print a table, and exit with 1 if a target is missed. Times are CPU seconds."""

import argparse
import contextlib
import os
import sys
import tempfile
from pathlib import Path

from benchmarks import forest, ggir, hourly, memory, models, scale, stages, steps, training
from benchmarks.bench import Bench

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        stages.epochs,
        stages.long,
        stages.gt3x,
        stages.geneactiv,
        models.models,
        forest.forest,
        steps.steps,
        ggir.ggir,
        hourly.hourly,
        scale.planning,
        scale.cohort,
        scale.short,
        memory.memory,
        training.capture24,
        training.distil,
    )
}


def main() -> int:
    listing = "\n".join(f"  {name:10} {benchmark.__doc__}" for name, benchmark in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        "scripts/benchmark",
        description=__doc__,
        epilog=f"benchmarks:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help="by default, all")
    parser.add_argument("--folder", type=Path, help="keep the recordings here, for the next time")
    parser.add_argument("--days", type=float, default=7, help="the length of a week; the targets are for 7")
    parser.add_argument("--recordings", type=int, default=100_000, help="the size of a biobank")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"no benchmark {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
    for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):  # they would hold back the peers' numpy
        os.environ.pop(variable, None)

    missed = 0
    with contextlib.ExitStack() as stack:
        folder = arguments.folder or Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="wristflow-"))
        )
        folder.mkdir(parents=True, exist_ok=True)
        bench = Bench(folder.resolve(), arguments.days, arguments.recordings)
        print("| Measure | Result | Target |\n| --- | --- | --- |", flush=True)
        for name in arguments.names or BENCHMARKS:
            for figure in BENCHMARKS[name](bench):
                print(figure, flush=True)
                missed += figure.missed
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
