"""The coordinator of a run: it plans the work, hands it to the jobs, and sums up. It knows no Snakemake."""

import contextlib
import json
import re
import shutil
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path

from wristflow.atomic import write_lines, writing
from wristflow.devices.formats import strip_extensions
from wristflow.errors import ConfigError, WristflowError
from wristflow.pipeline.graph import Graph
from wristflow.pipeline.inputs.cohort import list_cohort, part_of
from wristflow.pipeline.inputs.diary import read_diary
from wristflow.pipeline.messages import counted, some
from wristflow.pipeline.plan import cohort_manifest, raw_files
from wristflow.pipeline.plan.cohort_manifest import CohortManifest
from wristflow.pipeline.plan.jobs import COHORT, JobName
from wristflow.pipeline.plan.shards import Schedule, Site
from wristflow.pipeline.plan.staleness import Planner
from wristflow.pipeline.run import progress, reporting
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.stages import all_stages, with_ancestors
from wristflow.pipeline.stages.base import SharedInputs
from wristflow.pipeline.store import lock, state
from wristflow.pipeline.store.paths import RUN_ID, Layout
from wristflow.settings.config import Config

KEPT_LOGS = 10  # runs


class Coordinator:
    """Planning changes nothing in the results folder. `executing` first takes it over, until `close`.

    `until` and `forced` hold names of rules.
    """

    def __init__(
        self,
        config: Config,
        site: Site | None = None,
        *,
        executing: bool = False,
        until: Collection[str] = (),
        forced: Collection[str] = (),
    ) -> None:
        self.layout = Layout(config.path(config.outdir))
        self.run = self.layout.run(f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}")
        self._lock, self._watching = contextlib.ExitStack(), contextlib.ExitStack()
        self._listing, cohort_hash = list_cohort(config), ""
        self.warnings = list(self._listing.warnings)
        self.config = RunConfig.of(config, fetch=executing)
        self.graph = Graph(self.config)
        self._shared = self._read_shared_inputs()
        if config.part:
            self._listing, cohort_hash = part_of(self._listing, config.part)

        forced_nodes = self.graph.with_descendants(n for n in self.graph.nodes if n.stage.name in forced)
        forced = [node.folder for node in forced_nodes] + (
            [COHORT] if forced_nodes or COHORT in forced else []
        )
        self.stops_early = bool(until) and set(until) <= all_stages().keys()
        stages = with_ancestors(set(until)) if self.stops_early else all_stages().keys()
        self.nodes = [node for node in self.graph.nodes if node.stage.name in stages]
        with contextlib.ExitStack() as on_error:
            on_error.callback(self.close)
            if executing:
                self._take_over()
            self.state = state.load(self.layout)
            self.config.forced, self.config.format1 = tuple(sorted(forced)), self.state.format1
            self.config.passed_over, self.config.cohort_hash = self._listing.passed_over, cohort_hash
            self._shared.format1 = self.state.format1

            entries = self._listing.entries
            self.raw = raw_files.inspect(entries, self.state.recordings, may_open=executing)
            self.recordings = [self.state.recordings[entry.id] for entry in entries]
            if entries and not self.raw.sizes and self.layout.provenance().exists():
                raise WristflowError(
                    f"none of the {counted(len(entries), 'recording')} can be reached, so the tables in "
                    f"{self.layout.cohort()} are left as they were.\n  {self.recordings[0].unreachable}"
                )
            planner = Planner(self.graph, self.layout, self._shared, self.raw, set(forced_nodes))
            self.plan = planner.plan(entries, self.state.recordings)
            self.schedule = Schedule(self.graph, site or Site(config.slurm))
            self.schedule.add_shards(self.plan.work, self.nodes, config.shards)
            self._schedule_tables()
            on_error.pop_all()

    def _read_shared_inputs(self) -> SharedInputs:
        shared, ids = SharedInputs(), {entry.id for entry in self._listing.entries}
        for config in (analysis.config for analysis in self.config.analyses.values()):
            if (diary := config.summaries.sleep_diary) and diary not in shared.diaries:
                nights = read_diary(config.path(diary))
                # GGIR's sleep logs often name a participant by the file, extension included.
                by_file = {strip_extensions(name): name for name in nights if name not in ids}
                renamed = {name: id_ for id_, name in by_file.items() if id_ in ids and id_ not in nights}
                shared.diaries[diary] = {renamed.get(name, name): own for name, own in nights.items()}
                if strangers := sorted(shared.diaries[diary].keys() - ids):
                    self.warnings.append(f"The sleep diary has ids that no recording has: {some(strangers)}")
            if config.compare.table and not config.path(config.compare.table).exists():
                raise ConfigError(f"compare.table: there is no {config.path(config.compare.table)}")
        return shared

    def _take_over(self) -> None:
        self._lock.enter_context(lock.holding(self.layout.lock))
        for run in self.layout.runs():  # from now on, a job that outlived its run can write nothing
            run.path.rename(run.path.with_name(f"{run.path.name.partition('.')[0]}.{self.run.id}"))

    def _schedule_tables(self) -> None:
        self.state.analyses = {name: self.graph.names(name) for name in self.graph.analyses}
        self.state.out_of_date = list(self._out_of_date())
        for name, analysis in self.config.analyses.items() if not self.stops_early else ():
            if name in self.state.out_of_date or COHORT in self.config.forced:
                self.schedule.add_cohort(name, len(self.recordings))
            if analysis.config.compare.table:
                self.schedule.add_compare(name, len(self.recordings))

    def _out_of_date(self) -> Iterator[str]:
        listing = ""
        for name, nodes in self.graph.analyses.items():
            manifest = CohortManifest.read(self.layout, name)
            if manifest and not any(self.plan.reasons.get(node.folder) for node in nodes.values()):
                listing = listing or cohort_manifest.listing_hash(self._listing.entries)
                key = cohort_manifest.cohort_key(self.config, self.graph, name, listing, self.recordings)
                if manifest.key == key and manifest.describes(self.layout.cohort(name)):
                    continue
            yield name

    def describe(self) -> str:
        return reporting.describe_plan(self)

    def manifest(self, name: JobName) -> Path:
        return self.layout.manifest(name.rule, name.analysis, self.run.id, name.shard)

    def hand_out(self) -> list[Path]:
        """Write down all that the jobs need to know. Returns the earlier manifests that it has removed."""
        self._compact_state()
        self._remove_unused_companions()
        if not self.schedule.jobs:
            return []
        runs = sorted(path for path in self.layout.logs.glob("*-*-*") if re.fullmatch(RUN_ID, path.name))
        for old in runs[: 1 - KEPT_LOGS]:
            shutil.rmtree(old, ignore_errors=True)
        superseded = [
            path
            for job in {name[:2] for name in self.schedule.jobs}
            for path in self.layout.shard_manifests(*job)
        ]
        for path in superseded:
            path.unlink(missing_ok=True)

        self.run.scratch.mkdir(parents=True)
        with writing(self.run.config) as file:
            file.write(self.config.model_dump_json().encode())
        write_lines(self.run.fallback_calibrations_of(), [self._shared.fallback_calibrations])
        write_lines(self.run.recordings, self._listing.entries)
        for shard, work in self.schedule.shards.items():
            rows = (
                [one.entry._replace(covariates={}), one.state.row(), self._nights(one.entry.id)]
                for one in work
            )
            write_lines(self.run.tasks(shard), rows)
        by_shard = defaultdict(list)
        for name, job in self.schedule.jobs.items():
            by_shard[name.shard].append([name, job])
        for shard, jobs in by_shard.items():
            write_lines(self.run.jobs(shard), jobs)
        return superseded

    def _nights(self, identifier: str) -> dict[str, object]:
        return {
            name: diary[identifier] for name, diary in self._shared.diaries.items() if identifier in diary
        }

    def _remove_unused_companions(self) -> None:
        """Files such as `90004/` would no longer follow the recordings once they are switched off."""
        for node in self.graph.nodes:
            for name in set(node.stage.all_companions) - set(node.companions):
                shutil.rmtree(self.layout.root(node.analysis) / name, ignore_errors=True)

    def show_progress(self, every_s: float) -> None:
        totals: Counter[str] = Counter()
        for node in self.nodes:
            totals[node.stage.name] += self.plan.reasons[node.folder].total()
        self._watching.enter_context(progress.showing(self.run, +totals, every_s))

    def finish(self, complete: bool) -> tuple[str, bool]:
        """What to tell the user, and whether the run counts as a success.

        `complete` says that no job failed. What was done is read from the jobs' manifests, since Snakemake's
        flags can leave any job out.
        """
        made = {}
        if self.schedule.jobs:
            self._watching.close()
            state.catch_up(self.state.recordings, self.run.job_logs())
            for name in (name for name in self.schedule.jobs if not name.shard):
                with contextlib.suppress(FileNotFoundError, ValueError):
                    if (manifest := json.loads(self.manifest(name).read_bytes()))["run"] == self.run.id:
                        made[name] = manifest
            self.state.out_of_date = [a for a in self.state.out_of_date if JobName(COHORT, a) not in made]
            if complete:
                self._compact_state()
            elif made:
                state.save(self.layout, self.state)
        self.close()
        return reporting.describe_ending(self, made, complete)

    def close(self) -> None:
        self._watching.close()
        self._lock.close()

    def _compact_state(self) -> None:
        """Fold the job logs into the index, and remove the runs' folders."""
        state.save(self.layout, self.state)
        for run in self.layout.runs():
            shutil.rmtree(run.path, ignore_errors=True)
        for partial in self.layout.state.glob(".partial-*"):
            partial.unlink()
