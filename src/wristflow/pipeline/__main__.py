"""What the rules run: `python -m wristflow.pipeline RULE OUTDIR RUN [SHARD]`."""

import argparse
import os
import sys
from pathlib import Path

from wristflow.errors import WristflowError
from wristflow.pipeline.planning.brief import Brief
from wristflow.pipeline.store.layout import STAGES, Layout, RunFolder


def limit_threads(cores: int) -> None:
    """Call this before numpy is imported. Sums are never split, so results do not depend on the cores."""
    for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "VECLIB_MAXIMUM", "ARROW_IO"):
        os.environ[f"{library}_{'THREADS' if '_' in library else 'NUM_THREADS'}"] = "1"  # Arrow heeds OMP's
    os.environ["NUMBA_NUM_THREADS"] = str(cores)


def run_rule(rule: str, brief: Brief, layout: Layout, run: RunFolder, shard: str) -> bool:
    """Whether the job succeeded."""
    if rule in STAGES:
        from wristflow.pipeline.work.worker import Worker

        return Worker(rule, brief, layout, run, shard).work()
    if rule == "cohort":
        from wristflow.pipeline.work.tables import make_tables

        make_tables(brief, layout, run)
        return True
    if rule == "model":
        from wristflow.models.published import fetch

        fetch(brief.model.name)
        return True
    from wristflow.commands.compare import compare

    settings = brief.config.compare
    comparison = compare(layout.outdir, brief.config.path(settings.table or ""), settings)
    verdict = "passed" if comparison.passed else f"failed: {comparison.problem}"
    print(f"The comparison with {settings.table} {verdict}. See {layout.outdir / 'compare'}", file=sys.stderr)
    return comparison.passed


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m wristflow.pipeline")
    parser.add_argument("rule", choices=(*STAGES, "cohort", "model", "compare"))
    parser.add_argument("outdir", type=Path)
    parser.add_argument("run")
    parser.add_argument("shard", nargs="?", default="")
    parser.add_argument("--cores", type=int, default=1)
    arguments = parser.parse_args()
    limit_threads(arguments.cores)
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")  # huge pages do not pay for short-lived arrays
    outdir = arguments.outdir.absolute()
    run = Layout(outdir).run(arguments.run)
    try:
        brief = Brief.model_validate_json(run.brief.read_bytes())
        if not run_rule(arguments.rule, brief, brief.layout(outdir), run, arguments.shard):
            sys.exit(1)
        # With `touch()` in the rule, the head would write this even for a cluster job that did nothing.
        run.receipt(arguments.rule, arguments.shard).touch()
    except (WristflowError, OSError) as error:
        sys.exit(f"The job stops: {error}" if run.path.exists() else "A later run has taken this job over.")


if __name__ == "__main__":
    main()
