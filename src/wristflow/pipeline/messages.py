"""What a run and `wristflow status` tell the user."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from wristflow.pipeline.planning.plan import Plan
from wristflow.pipeline.planning.shards import Schedule
from wristflow.pipeline.store.layout import STAGES
from wristflow.pipeline.store.ledger import Record

_SHOWN = 10
_REQUESTS = ("runtime", "mem_mb", "gpu")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def aligned(rows: Iterable[Sequence[object]]) -> str:
    """A table whose first and last columns are text, and the others numbers."""
    cells = [[f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join([first.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), last]).rstrip()
        for first, *numbers, last in cells
    )
    return "\n".join(lines)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return _CONTROL.sub("?", ", ".join(names[:_SHOWN])) + more


def describe_plan(plan: Plan, schedule: Schedule) -> str:
    """How many recordings each stage will do and why, and at what estimated cost."""
    listed = [record for record in plan.records.values() if record.listed]
    heading = f"{counted(len(listed), 'recording')}, model {schedule.brief.model.name}"
    if schedule.brief.passed_over:
        heading += f"; {counted(schedule.brief.passed_over, 'other file')} passed over"
    if unreachable := sum(bool(record.unreachable) for record in listed):
        heading += f"; {unreachable:,} cannot be reached"
    rows: list[Sequence[object]] = [
        ("stage", "to do", "jobs", "CPU hours", "disk (GB)", "a job's minutes", "MB", "GPUs", "why")
    ]
    for rule, cost in schedule.costs.items():
        jobs = [job for (name, _), job in schedule.jobs.items() if name == rule]
        asked = (max((int(job.resources[0].get(key, 0)) for job in jobs), default=0) for key in _REQUESTS)
        reasons = plan.reasons.get(rule, Counter()).most_common()
        why = "; ".join(f"{reason}: {count:,}" for reason, count in reasons)
        figures = (f"{cost.cpu_s / 3600:,.2f}", f"{cost.disk_mb / 1000:,.2f}")
        rows.append((rule, sum(job.recordings for job in jobs), len(jobs), *figures, *asked, why))
    return (
        f"{heading}. Costs are estimates.\n{aligned(rows)}"
        if schedule.jobs
        else f"{heading}: nothing to redo."
    )


def describe_stages(records: Sequence[Record]) -> str:
    """For each stage, the recordings that are done, that failed there or before, and that are to come."""
    rows: list[Sequence[object]] = [("stage", "done", "failed", "to do", "")]
    for stage in STAGES:
        done = sum(record.done(stage) for record in records)
        failed = sum(bool(record.reason) and not record.done(stage) for record in records)
        rows.append((stage, done, failed, len(records) - done - failed, ""))
    return aligned(rows)


def describe_outcome(records: Sequence[Record], stage: str) -> str:
    """The count, as far as `stage`, and the commonest kinds of failure with an example of each."""
    failed = [record for record in records if record.reason and not record.done(stage)]
    done = sum(record.done(stage) for record in records)
    waiting = len(records) - done - len(failed)
    lines = [f"{counted(len(records), 'recording')}: {done:,} ok, {len(failed):,} failed"]
    lines[0] += f", {waiting:,} to do." if waiting else "."
    kinds = defaultdict(list)
    for record in failed:
        kind = re.sub(r"\d+", "", record.reason.removeprefix(record.file_name))
        kinds[record.id if len(failed) <= _SHOWN else kind].append(record)
    for first, *others in sorted(kinds.values(), key=len, reverse=True)[:_SHOWN]:
        line = f"  {first.reason}" + (f" (and {len(others):,} more like it)" if others else "")
        lines.append(_CONTROL.sub("?", line))
    return "\n".join(lines)
