"""What the Snakefile's rules are made of. Every cluster job imports this, so only the main process plans.

A stage's job works through a shard, and its output is a manifest. The artefacts are not outputs: there are
too many for Snakemake's planner, and it would delete a whole shard's when one job is run again.
"""

import contextlib
import functools
import inspect
import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from wristflow.atomic import read_lines
from wristflow.errors import ConfigError
from wristflow.pipeline import deployment
from wristflow.pipeline.exports import cohort_files
from wristflow.pipeline.plan.jobs import COHORT, COMPARE, FALLBACK, Job, JobName
from wristflow.pipeline.slurm.requests import ATTEMPTS, RESOURCES
from wristflow.pipeline.snakemake_adapter.dag import Workflow, ancient, plain_errors
from wristflow.pipeline.stages import all_stages
from wristflow.pipeline.store.paths import RUN_ID, Layout, manifest_name, prefix
from wristflow.settings.config import ANALYSIS_NAME, DEFAULT_OUTDIR, MAIN, absolute, validated
from wristflow.settings.files import refuse_repeats

if TYPE_CHECKING:
    from wristflow.pipeline.run.execution import Execution

_AWKWARD = re.compile(r"[{}\x00-\x1f]")  # in the path of a rule's file
_NOTHING = Job([], 1, [{"mem_mb": 1, "runtime": 1}] * ATTEMPTS)
_FALLBACK_DOC = "Gather the cohort's calibrations, for the recordings that could not calibrate themselves."


class Rules:
    """One results folder, as Snakemake sees it."""

    retries = ATTEMPTS - 1
    wildcards: ClassVar[dict[str, str]] = {"run": RUN_ID, "analysis": ANALYSIS_NAME, "shard": r"\d+|all"}

    @classmethod
    def of(cls, workflow: Any, config: dict[str, Any]) -> Self:
        """A module is parsed again for each `use rule`, and all of those must share one run."""
        with plain_errors():
            rules = cls(Workflow(workflow), config)
        known = vars(workflow).setdefault("wristflow_rules", {}).setdefault(rules.layout.outdir, rules)
        known.inclusions.append(rules.workflow)
        return known

    def __init__(self, workflow: Workflow, config: dict[str, Any]) -> None:
        self.workflow, self.inclusions = workflow, list[Workflow]()
        self.container = deployment.image(config.get("container"), config.get("relative_to"))
        written = os.path.expanduser(str(config.get("outdir") or DEFAULT_OUTDIR))  # noqa: PTH111
        outdir = absolute(written, config.get("relative_to"))
        self.workdir: Path | None = None
        if outdir.resolve() == Path.cwd():
            written = "."
        elif _AWKWARD.search(written):
            if workflow.is_module:
                raise ConfigError(f"outdir {written!r}: Snakemake cannot name files in a path with braces")
            written, self.workdir = ".", outdir
        elif outdir != Path(written).absolute():
            written = str(outdir)
        self._prefix = "" if written == "." else f"{Path(written)}/"
        if workflow.path(self.path(COHORT)) != self.path(COHORT):  # the module has a `prefix`
            outdir = Path(workflow.path(self.path(COHORT))).parent.absolute()
        self.layout = Layout(outdir)

        self.outputs: dict[str, list[str]] = {}  # the files of each analysis's `cohort/`
        # A cluster job goes by what its run declared, since the config may have been edited meanwhile. A job
        # of an importing workflow also comes here, perhaps before any run.
        with contextlib.nullcontext() if workflow.is_main_process else contextlib.suppress(ConfigError):
            for path in workflow.config_files:
                refuse_repeats(path)
            where = {"outdir": str(outdir), "relative_to": config.get("relative_to") or str(Path.cwd())}
            self.config = validated(config | where)
            for name in (MAIN, *self.config.analyses):
                self.outputs[name] = cohort_files(self.config.analysis(name))
        if not workflow.is_main_process and self.layout.latest_run.exists():
            self.outputs |= self._latest_run["outputs"]

    @property
    def shard_rules(self) -> dict[str, str]:
        """The rules whose jobs make manifests, with what each does."""
        return {name: inspect.getdoc(stage) or "" for name, stage in all_stages().items()} | {
            FALLBACK: _FALLBACK_DOC
        }

    @property
    def python(self) -> list[str]:
        return deployment.python(self.workflow.native)

    def describe(self, rule: str, description: str) -> None:
        """Give a rule that is made in a loop its docstring, for `--list-rules`."""
        self.inclusions[-1].describe(rule, description)

    def path(self, name: str) -> str:
        """A path within the results folder, spelled as the user would name it."""
        return self._prefix + name

    def cohort_rule(self, analysis: str) -> str:
        return COHORT if analysis == MAIN else f"{COHORT}_{analysis}"

    def tables(self, analysis: str) -> list[str]:
        return [self.path(f"{prefix(analysis)}cohort/{name}") for name in self.outputs[analysis]]

    def named_tables(self, analysis: str) -> dict[str, str]:
        """As in `rules.cohort.output.summary`. A second file of one stem is named like `summary_csv`."""
        named: dict[str, str] = {}
        for file, path in zip(self.outputs[analysis], self.tables(analysis), strict=True):
            name = re.sub(r"\W", "_", file.rpartition(".")[0])
            named[re.sub(r"\W", "_", file) if name in named else name] = path
        return named

    def manifest(
        self, rule: str, analysis: str = "{analysis}", run: str = "{run}", shard: str = "{shard}"
    ) -> str:
        return self.path(manifest_name(rule, analysis, run, "" if rule in (COHORT, COMPARE) else shard))

    def log(self, rule: str, analysis: str = "{analysis}") -> str:
        if rule in (COHORT, COMPARE):
            return self.path(f"logs/{rule}-{analysis}.log")
        return self.path(f"logs/{{run}}/{rule}-{analysis}-{{shard}}.log")

    def command(self, rule: str, analysis: str = "") -> Callable[..., list[str]]:
        module = "wristflow.commands.compare_job" if rule == COMPARE else "wristflow.pipeline"

        def words(wildcards: Any, threads: int) -> list[str]:
            name, job = self._job(rule, analysis, wildcards)
            run = wildcards.get("run") or self._run_id
            where = [rule, f"./{os.path.relpath(self.layout.outdir.resolve())}", run, name.analysis]
            options = [name.shard, f"--cores={threads}", f"--device={job.device}" if job.device else ""]
            return [*self.python, "-m", module, *where, *filter(None, options)]

        return words

    def inputs(self, rule: str, analysis: str = "") -> Callable[..., list[str]]:
        def files(wildcards: Any) -> list[str]:
            name, job = self._job(rule, analysis, wildcards)
            if rule == COMPARE:
                return self.tables(name.analysis)[:1]
            awaited = job.after
            if rule == COHORT and self.workflow.is_main_process:  # also where `--until` leaves it no job
                awaited = self._execution.coordinator.schedule.last_of(name.analysis)
            after = [self.manifest(one.rule, one.analysis, self._run_id, one.shard) for one in awaited]
            if self.workflow.is_main_process and self.workflow.is_inspecting:
                after += [ancient(self.path(path)) for path in self._execution.earlier_inputs(name)]
            return after

        return files

    def threads(self, rule: str) -> Callable[..., int]:
        return lambda wildcards: self._job(rule, "", wildcards)[1].threads

    def resources(self, rule: str, analysis: str = "") -> dict[str, Callable[..., int | str | None]]:
        def resource(name: str) -> Callable[..., int | str | None]:
            return lambda wildcards, attempt: (
                self._job(rule, analysis, wildcards)[1].resources[min(attempt, ATTEMPTS) - 1].get(name)
            )

        return {name: resource(name) for name in RESOURCES}

    def targets(self, wildcards: Any) -> list[str]:
        """Every analysis's tables, and each comparison that is asked for."""
        if not self.workflow.is_main_process:
            return []
        compared = [name for name in self.outputs if self.config.analysis(name).compare.table]
        return [
            *(path for name in self.outputs for path in self.tables(name)),
            *(self.manifest(COMPARE, name) for name in compared),
        ]

    def published_models(self, wildcards: Any) -> list[str]:
        from wristflow.models.catalogue import PUBLISHED

        configs = [self.config.analysis(name) for name in self.outputs]
        names = {stage.model_name(config) for config in configs for stage in all_stages().values()}
        return sorted(name for name in names if name and name in PUBLISHED)

    def _job(self, rule: str, analysis: str, wildcards: Any) -> tuple[JobName, Job]:
        """The job of this run. That of an earlier run waits for nothing and asks for nothing."""
        name = JobName(rule, analysis or wildcards.analysis, wildcards.get("shard", ""))
        if (wildcards.get("run") or self._run_id) != self._run_id:
            return name, _NOTHING
        jobs = (
            self._execution.coordinator.schedule.jobs
            if self.workflow.is_main_process
            else self._handed_out(name.shard)
        )
        return name, jobs.get(name, _NOTHING)

    @functools.cached_property
    def _run_id(self) -> str:
        if self.workflow.is_main_process:
            return self._execution.coordinator.run.id
        self.workflow.never_back_up(
            [self.workflow.path(path) for name in self.outputs for path in self.tables(name)]
        )
        return str(self._latest_run["run"])

    @functools.cached_property
    def _latest_run(self) -> dict[str, Any]:
        return dict(json.loads(self.layout.latest_run.read_bytes()))

    def _handed_out(self, shard: str) -> dict[JobName, Job]:
        rows = read_lines(self.layout.run(self._run_id).jobs(shard))
        return {JobName(*name): Job([JobName(*one) for one in after], *rest) for name, (after, *rest) in rows}

    @functools.cached_property
    def _execution(self) -> "Execution":
        """Made when Snakemake first asks for a job, which `--lint` and `--list-rules` never do."""
        from wristflow.pipeline.run.execution import Execution

        with plain_errors():
            return Execution(self)
