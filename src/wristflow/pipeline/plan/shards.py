"""Deal a plan's work into shards, and size each job's request."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from wristflow.models.resnet import device as devices
from wristflow.pipeline.graph import Graph, Node
from wristflow.pipeline.plan.costs import cohort_cost, stage_cost, weeks_of
from wristflow.pipeline.plan.jobs import COHORT, COMPARE, FALLBACK, Job, JobName
from wristflow.pipeline.plan.staleness import KEPT, Work
from wristflow.pipeline.slurm import requests
from wristflow.pipeline.slurm.site import Limits
from wristflow.pipeline.stages.base import Cost, Stage
from wristflow.settings.cluster import SlurmSettings

SHARD_S = 900  # a shard's work, which makes starting its jobs negligible
SHARD_RECORDINGS = 500
MIN_SHARD_S = 3  # with less work than this, another core is not worth starting
MAX_JOBS = 1800  # Snakemake plans these in a few seconds, and keeps a file for each in one folder
LARGE_COHORT_SHARDS = 300  # however many nodes there are, so that no job has to run for days


@dataclass(frozen=True)
class Site:
    """Where the jobs run."""

    slurm: SlurmSettings
    cores: int = 1  # that shards must be dealt over: 1 on a cluster, where there are as many as shards
    limits: Limits | None = None
    is_cluster: bool = False

    def gpu_for(self, stage: Stage) -> str:
        """The device that a stage's jobs must use. Empty if they get no GPU."""
        wanted = stage.config.predictions.device
        if not stage.is_network or wanted == "cpu":
            return ""
        if self.is_cluster:  # a job sees only the GPU that it was given
            return "cuda" if wanted != "auto" or self.slurm.wants_gpu else ""
        if wanted in ("auto", "cuda") and (gpus := devices.usable_gpus()):
            return f"cuda:{','.join(map(str, gpus))}"
        return "" if wanted == "auto" else wanted


def _shard_count(recordings: int, work_s: float, cores: int, nodes: int) -> int:
    """As many as keep the cores equally busy, if there is work for them all."""
    rounds = math.ceil(max(work_s / SHARD_S, recordings / SHARD_RECORDINGS) / cores)
    most = max(MAX_JOBS // max(nodes, 3), LARGE_COHORT_SHARDS)
    return max(1, min(rounds * cores, math.ceil(work_s / MIN_SHARD_S), most))


@dataclass
class Schedule:
    """The jobs of one run."""

    graph: Graph
    site: Site
    shards: dict[str, list[Work]] = field(default_factory=dict)
    jobs: dict[JobName, Job] = field(default_factory=dict)  # each after those that it waits for
    costs: dict[tuple[str, str], Cost] = field(default_factory=dict)  # by rule and analysis

    def add_shards(self, work: Sequence[Work], nodes: Sequence[Node], shards: int | None = None) -> None:
        """A job for each of `nodes` in each shard that has work for it."""
        folders = {node.folder for node in nodes}
        work = [one for one in work if not folders.isdisjoint(one.reasons)]
        weeks = {
            one.entry.id: weeks_of(one.entry.files[0] if one.entry.files else one.entry.path, one.size)
            for one in work
        }

        def computed(some: Iterable[Work], node: Node) -> list[Work]:
            return [one for one in some if one.reasons.get(node.folder, KEPT) != KEPT]

        def cost(some: Iterable[Work], node: Node) -> Cost:
            lengths = [weeks[one.entry.id] for one in some]
            return stage_cost(node.stage, lengths, bool(lengths and self.site.gpu_for(node.stage)))

        busy = [node for node in nodes if any(node.folder in one.reasons for one in work)]
        self.costs |= {(node.stage.name, node.analysis): cost(computed(work, node), node) for node in busy}
        work_s = sum(total.cpu_s for total in self.costs.values())
        count = min(shards or _shard_count(len(work), work_s, self.site.cores, len(busy)), len(work))
        longest_first = sorted(work, key=lambda one: -weeks[one.entry.id])
        self.shards = {f"{number:03d}": longest_first[number::count] for number in range(count)}
        for node in busy:
            lenders = self._lenders(node)
            for shard, dealt in self.shards.items():
                if any(node.folder in one.reasons for one in dealt):
                    before = (
                        _name(other, shard) for other in (*node.parents.values(), *self.graph.twins(node))
                    )
                    after = [*(name for name in before if name in self.jobs), *lenders]
                    own = computed(dealt, node)
                    read_mb = sum(one.size for one in own) / 1e6 if node.stage.reads_raw else 0
                    self._add(_name(node, shard), after, cost(own, node), len(own), node, read_mb)

    def _lenders(self, node: Node) -> list[JobName]:
        """The job that gathers the cohort's calibrations, if `node` borrows from some that are to be made."""
        if not node.fallback or not node.fallback.cohort:
            return []
        calibration = node.parents["calibration"]
        after = self._of([calibration])
        name = JobName(FALLBACK, calibration.analysis, "all")
        if after and name not in self.jobs:
            self._add(name, after, cohort_cost(sum(map(len, self.shards.values()))), 0)
        return [name] if after else []

    def add_cohort(self, analysis: str, recordings: int) -> None:
        self.costs[COHORT, analysis] = cohort_cost(recordings)
        self._add(JobName(COHORT, analysis), self.last_of(analysis), cohort_cost(recordings), recordings)

    def add_compare(self, analysis: str, recordings: int) -> None:
        self._add(JobName(COMPARE, analysis), [], cohort_cost(recordings), recordings)

    def has_jobs(self, nodes: Iterable[Node]) -> bool:
        return any((node.stage.name, node.analysis) in self.costs for node in nodes)

    def last(self, names: Iterable[JobName]) -> list[JobName]:
        """Those of some jobs that none of the others waits for."""
        names = list(names)
        awaited = {earlier for name in names for earlier in self.jobs[name].after}
        return [name for name in names if name not in awaited]

    def last_of(self, analysis: str) -> list[JobName]:
        """The jobs that an analysis's tables must wait for."""
        return self.last(self._of(self.graph.analyses[analysis].values()))

    def _of(self, nodes: Iterable[Node]) -> list[JobName]:
        wanted = {(node.stage.name, node.analysis) for node in nodes}
        return [name for name in self.jobs if name[:2] in wanted]

    def _add(
        self,
        name: JobName,
        after: list[JobName],
        cost: Cost,
        recordings: int,
        node: Node | None = None,
        read_mb: float = 0,
    ) -> None:
        slurm, device = self.site.slurm, ""
        if node and node.stage.is_network:  # a job that only puts earlier results in place needs no GPU
            device = self.site.gpu_for(node.stage) if recordings else "cpu"
            if self.site.is_cluster:  # `auto` could find a GPU that belongs to another job
                device = device or "cpu"
        on_gpu = device.startswith("cuda")
        attempts = requests.job_resources(
            slurm,
            cpu_s=cost.cpu_s,
            read_mb=read_mb,
            mem_mb=cost.mem_mb,
            gpu=on_gpu,
            limits=self.site.limits,
            jobs=len(self.shards),
        )
        self.jobs[name] = Job(after, slurm.gpu_cores if on_gpu else 1, attempts, recordings, device)


def _name(node: Node, shard: str) -> JobName:
    return JobName(node.stage.name, node.analysis, shard)
