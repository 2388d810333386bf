"""What the `compare` rule runs."""

import sys

from wristflow.pipeline.plan.jobs import JobName
from wristflow.pipeline.run.job import Made, main
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.store.paths import Layout, RunFolder


def perform(name: JobName, run: RunConfig, layout: Layout, _: RunFolder, __: str = "") -> Made:
    from wristflow.commands.compare import compare

    config, root = run.analyses[name.analysis].config, layout.root(name.analysis)
    comparison = compare(root, config.path(config.compare.table or ""), config.compare)
    verdict = "passed" if comparison.passed else f"failed: {comparison.problem}"
    print(f"The comparison with {config.compare.table} {verdict}. See {root / 'compare'}", file=sys.stderr)
    return {"table": config.compare.table, "matched": comparison.matched} if comparison.passed else None


if __name__ == "__main__":
    main(perform)
