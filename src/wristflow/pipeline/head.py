"""The head of a run: it plans the work, hands it to the jobs, and sums up. It knows nothing of Snakemake."""

import contextlib
import json
import shutil
import time
import uuid
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from wristflow.atomic import write_lines, writing
from wristflow.errors import ConfigError
from wristflow.pipeline import messages, progress
from wristflow.pipeline.inputs.diary import read_diary
from wristflow.pipeline.inputs.discovery import Listing, find_recordings
from wristflow.pipeline.inputs.provenance import read_provenance
from wristflow.pipeline.planning import seal
from wristflow.pipeline.planning.brief import Brief
from wristflow.pipeline.planning.donors import read_donors
from wristflow.pipeline.planning.jobs import Job
from wristflow.pipeline.planning.plan import Planner
from wristflow.pipeline.planning.shards import Schedule
from wristflow.pipeline.store import ledger, lock
from wristflow.pipeline.store.layout import STAGES
from wristflow.settings.config import Config

RULES = (*STAGES, "cohort", "compare")
KEPT_LOGS = 10  # runs

_RUN_IDS = f"{'[0-9]' * 8}-{'[0-9]' * 6}-{'[0-9a-f]' * 4}"  # a user's own logs do not look like this


class Head:
    """Planning changes nothing on disk. `executing` first takes the folder over, until `close`."""

    def __init__(
        self, config: Config, *, executing: bool, cores: int, until: Collection[str], forced: Collection[str]
    ) -> None:
        self.run_id = f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}"
        self._lock, self._watching = contextlib.ExitStack(), contextlib.ExitStack()
        self._last_rule = max((rule for rule in RULES if rule in until), key=RULES.index, default=RULES[-1])
        rules = RULES[: RULES.index(self._last_rule) + 1]
        first_forced = min((RULES.index(rule) for rule in forced if rule in RULES), default=len(RULES))
        outdir = config.path(config.outdir)

        self._listing = _recordings(config, outdir)
        self.brief = Brief.of(config, RULES[first_forced:], self._listing.passed_over)
        self.layout = self.brief.layout(outdir)
        self._run = self.layout.run(self.run_id)
        diary = config.summaries.sleep_diary
        diaries = read_diary(config.path(diary)) if diary else {}
        self._strangers = sorted(diaries.keys() - {entry.id for entry in self._listing.entries})
        self._donors = read_donors(config)
        if config.compare.table and not config.path(config.compare.table).exists():
            raise ConfigError(f"compare.table: there is no {config.path(config.compare.table)}")
        if executing:
            self._take_over()

        entries = self._listing.entries
        planner = Planner(self.brief, self.layout, self._donors, diaries, rules)
        self._plan = planner.plan(entries, ledger.load(self.layout))
        self.schedule = Schedule(self.brief)
        self.schedule.add_shards(self._plan.tasks, cores, self._last_rule)
        if "cohort" in rules and (
            self._plan.tasks or not seal.is_current(self.brief, self.layout, entries, self._plan.records)
        ):
            self.schedule.add_cohort(len(entries))
        if "compare" in rules and config.compare.table:
            self.schedule.add_compare(len(entries))

    def describe(self) -> str:
        lines = [messages.describe_plan(self._plan, self.schedule)]
        if self._strangers:
            lines.append(f"The sleep diary has ids that no recording has: {messages.some(self._strangers)}")
        return "\n".join(lines)

    def _take_over(self) -> None:
        self._lock.enter_context(lock.holding(self.layout.lock))
        for run in self.layout.runs():  # from now on, a job that outlived its head can write nothing
            run.path.rename(run.path.with_name(f"{run.path.name.partition('.')[0]}.{self.run_id}"))

    def hand_out(self) -> None:
        """Write down all that the jobs need to know."""
        self._settle()
        if not self.schedule.jobs:
            return
        for old in sorted(self.layout.logs.glob(_RUN_IDS))[: 1 - KEPT_LOGS]:
            shutil.rmtree(old, ignore_errors=True)
        self._run.scratch.mkdir(parents=True)
        with writing(self._run.brief) as file:
            file.write(self.brief.model_dump_json().encode())
        write_lines(self._run.donors, [self._donors])
        write_lines(self._run.roster, self._listing.entries)
        for shard, tasks in self.schedule.shards.items():
            write_lines(self._run.order(shard), ([task.record.row(), task.circumstances] for task in tasks))
        by_shard: dict[str, dict[str, Job]] = defaultdict(dict)
        for (rule, shard), job in self.schedule.jobs.items():
            by_shard[shard][rule] = job
        for shard, jobs in by_shard.items():
            self._run.jobs(shard).write_text(json.dumps(jobs))

    def show_progress(self, every_s: float) -> None:
        totals = {stage: count for stage in STAGES if (count := self._plan.reasons[stage].total())}
        self._watching.enter_context(progress.showing(self._run, totals, every_s))

    def finish(self, complete: bool) -> tuple[str, bool]:
        """What to tell the user, and whether the run counts as a success."""
        if self.schedule.jobs:
            self._watching.close()
            ledger.catch_up(self._plan.records, self._run.journals())
            if complete:
                self._settle()
        self.close()
        records = ledger.listed(self._plan.records)
        stage = self._last_rule if self._last_rule in STAGES else STAGES[-1]
        lines = [messages.describe_outcome(records, stage)]
        done = sum(record.done(stage) for record in records)
        if not complete and self._only_compare_is_left():
            lines.append(f"The tables in {self.layout.cohort} are complete, but did not pass the comparison.")
        elif not complete:
            lines.append(f"A job failed; its log is in {self.layout.logs / self.run_id}")
            lines.append("Finished recordings are kept, and the same command resumes.")
        elif self._last_rule not in STAGES:
            lines.append(f"Tables and report: {self.layout.cohort}")
        enough = len(records) if self.brief.config.strict else 1
        return "\n".join(lines), complete and done >= enough

    def _only_compare_is_left(self) -> bool:
        left = {name for name in self.schedule.jobs if not self._run.receipt(*name).exists()}
        return left == {("compare", "")}

    def close(self) -> None:
        self._watching.close()
        self._lock.close()

    def _settle(self) -> None:
        """Fold the runs' journals into the index."""
        ledger.save(self.layout, self._plan.records.values())
        for run in self.layout.runs():
            shutil.rmtree(run.path, ignore_errors=True)
        for partial in self.layout.state.glob(".partial-*"):
            partial.unlink()


def _recordings(config: Config, outdir: Path) -> Listing:
    first, *others = map(Path, config.sources)
    if first.suffix == ".json" and first.is_file() and not others:
        return read_provenance(first).listing()
    return find_recordings(config.sources, config.pattern, outdir, config.reading)
