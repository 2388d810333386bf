"""What the Snakefile's rules are made of. Every cluster job imports this, so only the head plans.

Snakemake's outputs are receipts in a folder of the run's own, one to a job. The artefacts are not outputs:
there are too many for its planner, and it would delete a whole shard's when one job is run again.
"""

import atexit
import base64
import contextlib
import functools
import gc
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.logging import logger

from wristflow.errors import WristflowError
from wristflow.pipeline.planning.jobs import ATTEMPTS, QUEUE, Job, Name
from wristflow.pipeline.store.layout import STAGES, STATE, Layout
from wristflow.settings.config import DEFAULT_OUTDIR, absolute, validated

if TYPE_CHECKING:
    from wristflow.pipeline.head import Head

_RESOURCES = ("runtime", "mem_mb", QUEUE, "slurm_account", "slurm_partition", "gpu", "gpu_model")


@contextlib.contextmanager
def _plainly() -> Iterator[None]:
    """End with the message alone. Snakemake would wrap it in a traceback."""
    try:
        yield
    except (WristflowError, OSError) as error:
        logger.error(f"Error: {error}")
        raise SystemExit(1) from None


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """A plan is millions of objects without a cycle, which the garbage collector would only keep scanning."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _forget_old_receipts() -> None:
    """Snakemake keeps a record of every output for good, under its path in base 64."""
    ours = base64.urlsafe_b64encode(f"{STATE}/run-".encode()).decode()
    for record in Path(".snakemake").glob(f"*/{ours}*"):
        record.unlink()


class Rules:
    """A run, as Snakemake sees it."""

    python = sys.executable
    retries = ATTEMPTS - 1

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._workflow = workflow
        self.outdir = absolute(str(config.get("outdir") or DEFAULT_OUTDIR), config.get("relative_to"))
        if workflow.is_main_process:
            with _plainly():
                self._config = validated(
                    config | {"relative_to": config.get("relative_to") or str(Path.cwd())}
                )

    @functools.cached_property
    def layout(self) -> Layout:
        """Relative to Snakemake's working directory, so that no character of a user's path is in a rule."""
        return Layout(Path(os.path.relpath(self.outdir.resolve())))

    def receipt(self, rule: str) -> str:
        return self._receipt("{run}", (rule, "{shard}" if rule in STAGES else ""))

    def log(self, rule: str) -> str:
        return str(
            self.layout.logs / "{run}" / (f"{rule}-{{shard}}.log" if rule in STAGES else f"{rule}.log")
        )

    def command(self, rule: str) -> Callable[..., list[str]]:
        def words(wildcards: Any, threads: int) -> list[str]:
            job = [rule, str(self.layout.outdir), wildcards.run, wildcards.get("shard", "")]
            return [self.python, "-m", "wristflow.pipeline", *filter(None, job), f"--cores={threads}"]

        return words

    def inputs(self, rule: str) -> Callable[..., list[str]]:
        return lambda wildcards: [
            self._receipt(wildcards.run, name) for name in self._job(rule, wildcards).after
        ]

    def threads(self, rule: str) -> Callable[..., int]:
        return lambda wildcards: self._job(rule, wildcards).threads

    def resources(self, rule: str) -> dict[str, Callable[..., int | str | None]]:
        def resource(name: str) -> Callable[..., int | str | None]:
            return lambda wildcards, attempt: (
                self._job(rule, wildcards).resources[min(attempt, ATTEMPTS) - 1].get(name)
            )

        return {name: resource(name) for name in _RESOURCES}

    def targets(self, wildcards: Any) -> list[str]:
        """The receipts that end the run. With nothing to do, a file that is there already."""
        if not self._workflow.is_main_process:
            return []
        head = self._head
        receipts = [self._receipt(head.run_id, name) for name in head.schedule.last()]
        return receipts or [str(path) for path in [self.layout.index] if path.exists()]

    def start(self) -> None:
        from wristflow.pipeline.cluster import poll_s

        self._head.show_progress(poll_s(self._workflow, self._config.slurm))

    def finish(self, complete: bool) -> None:
        self._end(self._head, complete)

    def _receipt(self, run_id: str, name: Name) -> str:
        return str(self.layout.run(run_id).receipt(*name))

    def _job(self, rule: str, wildcards: Any) -> Job:
        shard = wildcards.get("shard", "")
        if self._workflow.is_main_process:
            return self._head.schedule.jobs[rule, shard]
        with _plainly():
            return Job(*json.loads(self.layout.run(wildcards.run).jobs(shard).read_bytes())[rule])

    @functools.cached_property
    def _head(self) -> "Head":
        """Made when Snakemake first asks for a job, which `--lint` and `--list-rules` never do."""
        from wristflow.pipeline import cluster
        from wristflow.pipeline.head import RULES, Head

        workflow, dag = self._workflow, self._workflow.dag_settings
        executing = workflow.executor_plugin is not None and not workflow.dryrun and not workflow.touch
        with _plainly(), _without_collection():
            head = Head(
                self._config,
                executing=executing,
                cores=cluster.local_cores(workflow),
                until=set(map(str, dag.until)),
                forced=RULES if dag.forceall else set(map(str, dag.forcerun)),
            )
            atexit.register(head.close)
            print(head.describe(), end="\n\n", file=sys.stderr)
            if executing:
                cluster.prepare(workflow, head)
                _forget_old_receipts()
                head.hand_out()
        if executing and not head.schedule.jobs:
            self._end(head, complete=True)
        return head

    @staticmethod
    def _end(head: "Head", complete: bool) -> None:
        with _plainly():
            message, succeeded = head.finish(complete)
        print(message, file=sys.stderr)
        if not succeeded:
            raise SystemExit(1)
