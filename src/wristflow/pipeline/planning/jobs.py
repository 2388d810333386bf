"""What one Snakemake job waits for and asks for. Every cluster job imports this."""

from typing import NamedTuple

ATTEMPTS = 4
QUEUE = "queue_slots"  # the resource through which `slurm.max_jobs` is kept

#: A rule and a shard. The shard of a job on the whole cohort is empty.
Name = tuple[str, str]


class Job(NamedTuple):
    after: list[Name]
    threads: int
    resources: list[dict[str, int | str]]  # for each attempt
    recordings: int = 0
