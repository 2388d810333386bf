"""What one Snakemake job waits for and asks for. Every cluster job imports this."""

from typing import NamedTuple

#: The rules that are not stages.
FALLBACK, COHORT, COMPARE = "fallback_calibrations", "cohort", "compare"


class JobName(NamedTuple):
    rule: str
    analysis: str
    shard: str = ""  # empty for the jobs that make or compare an analysis's tables


class Job(NamedTuple):
    after: list[JobName]
    threads: int
    resources: list[dict[str, int | str]]  # for each attempt
    recordings: int = 0
    device: str = ""  # for a network, in place of `predictions.device`
