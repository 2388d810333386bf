"""One run under Snakemake: plan it, make Snakemake follow the plan, and sum up."""

from __future__ import annotations

import atexit
import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from wristflow.atomic import write_lines
from wristflow.errors import WristflowError
from wristflow.models.resnet.device import choose_device, usable_gpus
from wristflow.pipeline import deployment
from wristflow.pipeline.plan.jobs import COHORT, COMPARE, JobName
from wristflow.pipeline.plan.raw_files import files_of
from wristflow.pipeline.plan.shards import Site
from wristflow.pipeline.run.coordinator import Coordinator
from wristflow.pipeline.slurm import plugin, site
from wristflow.pipeline.snakemake_adapter.dag import plain_errors, say

if TYPE_CHECKING:
    from wristflow.pipeline.rules import Rules

_LOCAL_POLL_S = 0.5


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """A plan is millions of objects without a cycle, which the garbage collector would only keep scanning."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class Execution:
    def __init__(self, rules: Rules) -> None:
        self._rules, self._workflow = rules, rules.workflow
        workflow, config = rules.workflow, rules.config
        slurm, is_slurm = plugin.settings_for(workflow.native, config.slurm), plugin.is_slurm(workflow.native)
        limits = site.limits(slurm) if is_slurm else None
        self._site = Site(slurm, workflow.local_cores, limits, is_slurm or not workflow.is_local)
        until = {rule for rule in rules.shard_rules if self._names(rule) & workflow.until}
        if any(name not in {n for rule in until for n in self._names(rule)} for name in workflow.until):
            until = set()  # it names more than stages, so Snakemake's own rule applies
        with _without_collection():
            self.coordinator = Coordinator(
                config, self._site, executing=workflow.is_executing, until=until, forced=self._forced()
            )
        atexit.register(self.coordinator.close)
        if not workflow.is_inspecting:
            say(self.coordinator.describe() + "\n")
        if workflow.is_touching and self.coordinator.state.out_of_date:
            raise WristflowError("--touch cannot bring the tables up to date: run without it")
        self._steer()
        if not (workflow.is_inspecting or workflow.is_touching):
            self._check_site()
        if workflow.is_executing:
            workflow.around_jobs(self._begin, self._end)

    def earlier_inputs(self, name: JobName) -> list[str]:
        """For a picture or a summary of the run, the manifests of the earlier jobs that `name` builds on."""
        run = self.coordinator
        nodes = run.graph.analyses.get(name.analysis, {})
        before = (
            nodes.values()
            if name.rule == COHORT
            else nodes[name.rule].parents.values()
            if name.rule in nodes
            else ()
        )
        found: list[Path] = []
        for node in before:
            if not run.schedule.has_jobs([node]):
                manifests = run.layout.shard_manifests(node.stage.name, node.analysis)
                same_shard = [path for path in manifests if path.stem.endswith(f"-{name.shard}")]
                found += manifests if name.rule == COHORT else same_shard or manifests[:1]
        return [path.relative_to(run.layout.outdir).as_posix() for path in found]

    def _names(self, rule: str) -> set[str]:
        return {name for inclusion in self._rules.inclusions if (name := inclusion.rule_name(rule))}

    def _tables(self, analysis: str) -> list[str]:
        return [self._workflow.path(path) for path in self._rules.tables(analysis)]

    def _output(self, name: JobName) -> str:
        return self._workflow.path(
            self._rules.manifest(name.rule, name.analysis, self.coordinator.run.id, name.shard)
        )

    def _forced(self) -> set[str]:
        workflow, rules = self._workflow, self._rules
        if workflow.is_touching:
            return set()
        forced = {rule for rule in rules.shard_rules if workflow.is_forced(self._names(rule))}
        if any(workflow.is_forced(self._names(rules.cohort_rule(a)), self._tables(a)) for a in rules.outputs):
            forced.add(COHORT)
        return forced

    def _steer(self) -> None:
        workflow, rules, run = self._workflow, self._rules, self.coordinator
        written = [*rules.shard_rules, *map(rules.cohort_rule, rules.outputs), COMPARE]
        own = {name for rule in written for name in self._names(rule)}
        tables = [path for analysis in rules.outputs for path in self._tables(analysis)]
        workflow.leave_decisions_to_the_plan(own)
        workflow.never_back_up(tables)
        jobs = run.schedule.jobs
        workflow.force(self._output(name) for name in jobs if name.rule == COHORT)
        if not (workflow.is_inspecting or workflow.is_touching):
            workflow.force(self._output(name) for name in jobs if name.rule == COMPARE)
        if run.stops_early:
            last = list(map(self._output, run.schedule.last(jobs)))
            workflow.force(last)
            workflow.stop_at(last)
        if workflow.is_executing:
            workflow.spare_downstream(tables, own | self._names("all"))

    def _check_site(self) -> None:
        """Refuse, before any job starts, what the jobs would fail on."""
        workflow, run = self._workflow, self.coordinator
        jobs = run.schedule.jobs.values()
        busy = [node.stage for node in run.nodes if run.schedule.has_jobs([node])]
        if workflow.is_executing and any(
            stage.reads_raw and stage.config.epochs.engine == "actipy" for stage in busy
        ):
            from wristflow.devices.java import require_java

            require_java()
        gpus = {job.device for job in jobs if job.device.startswith("cuda")}
        if workflow.is_executing and workflow.is_local and gpus:
            self._share_local_gpus(gpus)
        deployment.prepare(workflow.native, self._rules.container, self._paths_of_jobs(), gpu=bool(gpus))
        requests = (request for job in jobs for request in job.resources)
        plugin.prepare(
            workflow.native, self._site.slurm, run.layout.logs / run.run.id, requests, self._site.limits
        )

    def _share_local_gpus(self, devices: set[str]) -> None:
        """Run one job at a time for each GPU. A GPU that the config names must be able to compute."""
        usable = {f"cuda:{number}" for number in usable_gpus()}
        for device in devices - usable:
            if "," not in device:
                choose_device(device)
        self._workflow.limit("gpu", min(device.count(",") + 1 for device in devices))

    def _paths_of_jobs(self) -> Iterator[Path]:
        run = self.coordinator
        yield from (run.layout.outdir, Path.cwd())
        for analysis in run.config.analyses.values():
            config = analysis.config
            yield from (model.folder for model in analysis.models.values())
            named = (config.summaries.sleep_diary, config.compare.table, config.epochs.calibration_from)
            yield from map(config.path, filter(None, named))
        yield from (Path(path) for work in run.plan.work for path in files_of(work.entry))

    def _begin(self) -> None:
        run, rules = self.coordinator, self._rules
        with plain_errors(), _without_collection():
            removed = run.hand_out()
            write_lines(run.layout.latest_run, [{"run": run.run.id, "outputs": rules.outputs}])
        names = (rules.path(path.relative_to(run.layout.outdir).as_posix()) for path in removed)
        self._workflow.forget(map(self._workflow.path, names))
        if run.schedule.jobs:
            run.show_progress(_LOCAL_POLL_S if self._workflow.is_local else self._site.slurm.poll_s)

    def _end(self, complete: bool) -> None:
        with plain_errors():
            message, succeeded = self.coordinator.finish(complete)
        say(message)
        if complete and not succeeded:
            raise SystemExit(1)
