"""Deal a plan's work into shards, and size each job's request."""

import math
from dataclasses import dataclass, field

from wristflow.models import catalogue
from wristflow.models.card import CARD_FILE
from wristflow.pipeline.planning.brief import Brief
from wristflow.pipeline.planning.costs import Cost, cohort_cost, stage_cost, uses_gpu, weeks_of
from wristflow.pipeline.planning.jobs import ATTEMPTS, QUEUE, Job, Name
from wristflow.pipeline.planning.plan import Task
from wristflow.pipeline.store.layout import STAGES
from wristflow.settings.config import MAX_SHARDS

SHARD_S = 900  # a shard's work, which makes starting its jobs negligible
SHARD_RECORDINGS = 500
MIN_SHARD_S = 3  # with less work than this, another core is not worth starting

_TIME_MARGIN = 4  # for slower processors, busy file systems and wrong guesses of a recording's length
_START_MIN = 10


def _shard_count(recordings: int, work_s: float, cores: int) -> int:
    """As many as keep the cores equally busy, if there is work for them all."""
    rounds = math.ceil(max(work_s / SHARD_S, recordings / SHARD_RECORDINGS) / cores)
    return min(rounds * cores, math.ceil(work_s / MIN_SHARD_S), MAX_SHARDS)


@dataclass
class Schedule:
    """The jobs of one run."""

    brief: Brief
    shards: dict[str, list[Task]] = field(default_factory=dict)
    jobs: dict[Name, Job] = field(default_factory=dict)
    costs: dict[str, Cost] = field(default_factory=dict)  # of each rule as a whole

    def add_shards(self, tasks: list[Task], cores: int, ends_at: str | None) -> None:
        """`ends_at` is a stage that each shard must have a job of, because `--until` keeps no others."""
        weeks = {task.record.id: weeks_of(task.record.path, task.size) for task in tasks}

        def lengths(some: list[Task], stage: str) -> list[float]:
            return [weeks[task.record.id] for task in some if stage in task.stages]

        self.costs |= {stage: stage_cost(stage, self.brief, lengths(tasks, stage)) for stage in STAGES}
        work_s = sum(self.costs[stage].cpu_s for stage in STAGES)
        count = min(self.brief.config.shards or _shard_count(len(tasks), work_s, cores), len(tasks))
        longest_first = sorted(tasks, key=lambda task: -weeks[task.record.id])
        for number in range(count):
            shard = f"{number:03d}"
            self.shards[shard] = longest_first[number::count]
            after: list[Name] = []
            for stage in STAGES:
                if (own := lengths(self.shards[shard], stage)) or stage == ends_at:
                    after += self._model() if stage == "predictions" and own else []
                    self._add((stage, shard), after, stage_cost(stage, self.brief, own), len(own))
                    after = [(stage, shard)]

    def add_cohort(self, recordings: int) -> None:
        self.costs["cohort"] = cohort_cost(recordings)
        self._add(("cohort", ""), [*self.last(), *self._model()], self.costs["cohort"], recordings)

    def add_compare(self, recordings: int) -> None:
        self._add(("compare", ""), self.last(), cohort_cost(recordings), recordings)

    def last(self) -> list[Name]:
        """The jobs that no other waits for."""
        awaited = {name for job in self.jobs.values() for name in job.after}
        return [name for name in self.jobs if name not in awaited]

    def _model(self) -> list[Name]:
        """The download of a published model, if there is to be one."""
        model = self.brief.model
        if model.name not in catalogue.PUBLISHED or (model.folder / CARD_FILE).exists():
            return []
        self.jobs["model", ""] = Job([], 1, [{}])
        return [("model", "")]

    def _add(self, name: Name, after: list[Name], cost: Cost, recordings: int) -> None:
        slurm = self.brief.config.slurm
        on_gpu = name[0] == "predictions" and recordings > 0 and uses_gpu(self.brief)
        asked: dict[str, int | str | None] = {
            QUEUE: 1,
            "slurm_account": slurm.account,
            "slurm_partition": (slurm.gpu_partition if on_gpu else None) or slurm.cpu_partition,
            "gpu": 1 if on_gpu else None,
            "gpu_model": slurm.gpu_model if on_gpu else None,
        }
        runtime_min = _START_MIN + _TIME_MARGIN * cost.cpu_s / 60
        attempts = [
            {key: value for key, value in asked.items() if value is not None}
            | {
                "runtime": min(math.ceil(runtime_min * 2**retry), slurm.max_runtime_min),
                "mem_mb": min(math.ceil(cost.mem_mb * 2**retry), slurm.max_mem_mb),
            }
            for retry in range(ATTEMPTS)
        ]
        self.jobs[name] = Job(after, slurm.gpu_cores if on_gpu else 1, attempts, recordings)
