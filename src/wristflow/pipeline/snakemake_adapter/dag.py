"""Make Snakemake's graph follow wristflow's plan.

Snakemake decides what to run from files' times and its own records, which know nothing of raw files or
settings. So for wristflow's rules the plan decides, and Snakemake still decides for every rule downstream.
"""

import contextlib
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from snakemake.io import flag
from snakemake.logging import logger
from snakemake.persistence import NO_PARAMS_CHANGE

from wristflow.errors import WristflowError


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """End with the message alone. Snakemake would wrap it in a traceback."""
    try:
        yield
    except (WristflowError, OSError) as error:
        logger.error(f"Error: {error}")
        raise SystemExit(1) from None


def ancient(path: str) -> Any:
    """An input whose time is no reason to run a job."""
    return flag(path, "ancient")


class Workflow:
    """Snakemake's workflow, as one inclusion of the Snakefile sees it."""

    def __init__(self, workflow: Any) -> None:
        self.native, self._modifier = workflow, workflow.modifier

    @property
    def is_module(self) -> bool:
        return not self._modifier.is_main_snakefile()

    @property
    def is_main_process(self) -> bool:
        """False in a cluster job, which parses the Snakefile again."""
        return bool(self.native.is_main_process)

    @property
    def config_files(self) -> list[Path]:
        return [Path(path) for path in (*self.native.overwrite_configfiles, *self.native.configfiles)]

    def rule_name(self, written: str) -> str | None:
        """A rule's name, as `use rule * from ... as wf_*` has changed it. None if the rule is left out."""
        is_used = self._modifier.avail_rulename(written) is not None
        return str(self._modifier.modify_rulename(written)) if is_used else None

    def describe(self, rule: str, description: str) -> None:
        if name := self.rule_name(rule):
            self.native.get_rule(name).docstring = description

    def path(self, written: str) -> str:
        """A path of a rule, as a module's `prefix` has changed it."""
        return str(self._modifier.path_modifier.replace_prefix(written))

    # All below is known once Snakemake builds its graph.

    @property
    def is_inspecting(self) -> bool:
        """Whether the graph is only for show, as under `--rulegraph`, `--summary` and `--report`."""
        return self.native.executor_plugin is None

    @property
    def is_touching(self) -> bool:
        return bool(self.native.touch)

    @property
    def is_executing(self) -> bool:
        return not (self.is_inspecting or self.native.dryrun or self.is_touching)

    @property
    def is_local(self) -> bool:
        return bool(self.native.local_exec)

    @property
    def local_cores(self) -> int:
        """1 on a cluster."""
        settings = self.native.resource_settings
        return (settings.cores or 1) if settings.nodes is None else 1

    def limit(self, resource: str, amount: int) -> None:
        if resource not in self.native.global_resources:
            self.native.register_resource(resource, amount)

    def is_forced(self, rules: Collection[str], files: Iterable[str] = ()) -> bool:
        dag = self.native.dag
        named = any(rule.name in rules for rule in dag.forcerules) or not dag.forcefiles.isdisjoint(files)
        return bool(self.native.dag_settings.forceall or named)

    @property
    def until(self) -> set[str]:
        """The rules and files of `--until`."""
        return {*self.native.dag.untilrules, *self.native.dag.untilfiles}

    def stop_at(self, files: Iterable[str]) -> None:
        """Run the jobs that make `files` and those before them, in place of what `--until` names."""
        self.native.dag.untilrules.clear()
        self.native.dag.untilfiles.update(["", *files])  # with no file at all, everything would run

    def force(self, files: Iterable[str]) -> None:
        self.native.dag.forcefiles.update(files)

    def forget(self, files: Iterable[str]) -> None:
        """Snakemake would keep its record of each output for good."""
        for name in files:
            self.native.persistence._delete_record(name)

    def leave_decisions_to_the_plan(self, rules: Collection[str]) -> None:
        """For `rules`, ignore changes of input, parameters, code and software, and unfinished jobs."""
        persistence = self.native.persistence

        def override(method: str, answer: Any) -> None:
            theirs = getattr(persistence, method)
            setattr(
                persistence,
                method,
                lambda job, **more: answer if job.rule.name in rules else theirs(job, **more),
            )

        override("params_changed", NO_PARAMS_CHANGE)
        override("has_metadata", True)
        override("has_outdated_metadata", False)
        for method in ("_input_changed", "_code_changed", "_software_stack_changed"):
            override(method, False)
        incomplete = persistence.incomplete

        async def of_other_rules(job: Any) -> Any:
            return [] if not job.is_group() and job.rule.name in rules else await incomplete(job)

        persistence.incomplete = of_other_rules

    def never_back_up(self, files: Collection[str]) -> None:
        """Leave `files` alone before their job, and after it fails.

        They are `update()` outputs, which Snakemake would copy away and copy back. The job replaces them by
        renaming, so they are always whole, whereas a copy can meet a full disk.
        """
        persistence, ours = self.native.persistence, set(map(Path, files))
        back_up, restore = persistence.backup_output, persistence.restore_output
        persistence.backup_output = lambda path: None if path in ours else back_up(path)
        persistence.restore_output = lambda path: path.exists() if path in ours else restore(path)
        said = tuple(f"Restored previous version of {name} " for name in files)
        logger.addFilter(lambda record: not str(record.msg).startswith(said))

    def around_jobs(self, begin: Callable[[], None], end: Callable[[bool], None]) -> None:
        """Call `begin` before any job, and `end` with whether none failed.

        A module's `onstart` and `onsuccess` do not run, and nobody's do when there is nothing to be done.
        Snakemake's own lock, however, is taken around all of that.
        """
        persistence = self.native.persistence
        lock = persistence.lock

        @contextlib.contextmanager
        def locked() -> Iterator[None]:
            with lock():
                begin()
                try:
                    yield
                except Exception:
                    end(False)
                    raise
                end(True)

        persistence.lock = locked

    def spare_downstream(self, files: Collection[str], own_rules: Collection[str]) -> None:
        """If a job leaves some of `files` as they were, do not run other rules again for their sake.

        Snakemake gives all outputs a new time, and has decided beforehand to run everything downstream.
        """
        dag, before = self.native.dag, {}
        for name in files:
            with contextlib.suppress(FileNotFoundError):
                before[name] = os.stat(name)  # noqa: PTH116
        finish = dag.finish

        async def finish_and_look_again(job: Any, **options: Any) -> Any:
            result = await finish(job, **options)
            same = [name for name in job.output if name in before and _is_same_file(name, before[name])]
            for name in same:
                os.utime(name, ns=(before[name].st_atime_ns, before[name].st_mtime_ns))
            if same and not job.is_group():
                later = [other for other in dag.bfs(dag.depending, job) if other.rule.name not in own_rules]
                for other in later:
                    if not dag.finished(other):
                        dag.reason(other).clear()
                if later:
                    await dag.postprocess()
            return result

        dag.finish = finish_and_look_again


def _is_same_file(name: str, before: os.stat_result) -> bool:
    """A file that was replaced has another inode, since the new one was written while the old one existed."""
    now = os.stat(name)  # noqa: PTH116
    return (now.st_ino, now.st_size) == (before.st_ino, before.st_size)


def say(text: str) -> None:
    """Print, unless the user has pressed Ctrl-C."""
    if not logger.manager.disable:
        print(text, file=sys.stderr)
