"""What a run says of its plan, and of how it ended."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from wristflow.pipeline.messages import aligned, counted, describe_outcome, harmless, some
from wristflow.pipeline.plan.jobs import COHORT, COMPARE, Job, JobName
from wristflow.settings.config import MAIN

if TYPE_CHECKING:
    from wristflow.pipeline.run.coordinator import Coordinator

_REQUESTS = ("runtime", "mem_mb", "gpu")


def describe_plan(run: Coordinator) -> str:
    """How many recordings each node will do and why, and at what estimated cost."""
    models = dict.fromkeys(node.stage.model.name for node in run.graph.nodes if node.stage.model)
    heading = counted(len(run.recordings), "recording")
    if part := run.config.config.part:
        heading += f" in part {part}"
    heading += f", model{'s' if len(models) > 1 else ''} {', '.join(models)}" if models else ", no model"
    if run.config.passed_over:
        heading += f"; {counted(run.config.passed_over, 'other file')} passed over"
    if unreachable := len(run.recordings) - len(run.raw.sizes):
        heading += f"; {unreachable:,} cannot be reached"
    lines = [
        f"{heading}. Costs are estimates.\n{_costs(run)}"
        if run.schedule.costs
        else f"{heading}: nothing to redo."
    ]
    if run.raw.removed:
        lines.append(f"In the last run but not in this one: {some(run.raw.removed)}")
    if run.raw.unchecked:
        lines.append(
            f"{counted(run.raw.unchecked, 'raw file')} moved, or had attributes changed. They are taken "
            "to be the same here; a real run compares a few pieces of each."
        )
    if others := [name for name in run.layout.analyses() if name not in run.graph.analyses]:
        lines.append(f"These analyses are not in the config, so their tables are not updated: {some(others)}")
    return "\n".join([*lines, *map(harmless, run.warnings)])


def _costs(run: Coordinator) -> str:
    jobs: dict[tuple[str, str], list[Job]] = defaultdict(list)
    for name, job in run.schedule.jobs.items():
        jobs[name[:2]].append(job)
    reasons = {(node.stage.name, node.analysis): run.plan.reasons[node.folder] for node in run.nodes}
    rows: list[Sequence[object]] = [
        ("stage", "to do", "jobs", "CPU hours", "disk (GB)", "a job's minutes", "MB", "GPUs", "why")
    ]
    for (rule, analysis), cost in run.schedule.costs.items():
        own = jobs[rule, analysis]
        asked = (max(int(job.resources[0].get(key, 0)) for job in own) for key in _REQUESTS)
        why = "; ".join(
            f"{r}: {count:,}" for r, count in reasons.get((rule, analysis), Counter()).most_common()
        )
        figures = (f"{cost.cpu_s / 3600:,.2f}", f"{cost.disk_mb / 1000:,.2f}")
        label = rule if analysis == MAIN else f"{rule} ({analysis})"
        rows.append((label, sum(job.recordings for job in own), len(own), *figures, *asked, why))
    return aligned(rows)


def describe_ending(run: Coordinator, made: Mapping[JobName, Any], complete: bool) -> tuple[str, bool]:
    """`made` holds the manifests of the cohort and compare jobs that succeeded."""
    lines, succeeded, strict = [], complete, run.config.config.strict
    for analysis, all_nodes in run.graph.analyses.items():
        nodes = [node.name for node in all_nodes.values() if node in run.nodes]
        is_current, tables = analysis not in run.state.out_of_date, run.layout.cohort(analysis)
        word = "processed" if complete and not is_current and not run.stops_early else "ok"
        heading = "" if analysis == MAIN else f"Analysis {analysis}, "
        lines.append(heading + describe_outcome(run.recordings, nodes, word))
        failed = sum(bool(one.failure(nodes)) for one in run.recordings)
        if failed and (strict or failed == len(run.recordings)):
            succeeded = False
        if strict and any(one.note(nodes) for one in run.recordings):
            succeeded = False

        manifest = made.get(JobName(COHORT, analysis), {})
        lines += map(harmless, manifest.get("warnings", ()))
        if lost := manifest.get("lost"):
            lines.append(f"{counted(len(lost), 'recording')} left the tables: {some(lost)}")
            lines.append(f"The earlier tables are in {run.layout.previous_cohort(analysis)}")
            succeeded = succeeded and not strict
        comparison = JobName(COMPARE, analysis)
        if is_current and not complete and comparison in run.schedule.jobs and comparison not in made:
            lines.append(f"The tables in {tables} are complete, but did not pass the comparison.")
        elif is_current:
            lines.append(f"Tables and report: {tables}")
        elif run.layout.provenance(analysis).exists():
            lines.append(f"The tables in {tables} are out of date: this run did not get as far as them.")
        elif complete:
            lines.append("There are no tables yet: this run did not get as far as them.")
    if not complete and run.state.out_of_date:
        lines.append(f"The run did not finish. Its jobs' logs are in {run.layout.logs}")
        lines.append("Finished recordings are kept, and the same command resumes.")
    return "\n".join(lines), succeeded
