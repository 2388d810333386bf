"""Fit Snakemake's SLURM plugin to a run. The changes to how it submits and watches are in `executor`."""

import contextlib
import inspect
import io
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wristflow.errors import ConfigError
from wristflow.locations import BUNDLE
from wristflow.pipeline.slurm import site
from wristflow.pipeline.slurm.requests import GPU_QUEUE, NO_ARRAYS, QUEUE, Request, check
from wristflow.settings.cluster import SlurmSettings

#: For a setting: the resource in a profile's `default-resources`, and the variable that `sbatch` reads.
_SITE_DEFAULTS = {
    "account": ("slurm_account", "SBATCH_ACCOUNT"),
    "cpu_partition": ("slurm_partition", "SBATCH_PARTITION"),
    "qos": ("qos", "SBATCH_QOS"),
    "reservation": ("slurm_reservation", "SBATCH_RESERVATION"),
}


def use_own_executor() -> None:
    """Give the next workflow in this process our changes to the plugin, should it run on SLURM."""
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    from wristflow.pipeline.slurm.executor import Executor

    ExecutorPluginRegistry().get_plugin("slurm").executor = Executor


def _plugin_settings(workflow: Any) -> Any:
    """The SLURM plugin's settings; None if the run is not for SLURM.

    A dry run hands the workflow another executor, so only the call that began it knows the intended one.
    """
    found, frame = workflow.executor_settings, inspect.currentframe()
    while found is None and frame is not None:
        if frame.f_code.co_name == "execute_workflow":
            found = frame.f_locals.get("executor_settings")
        frame = frame.f_back
    return found if type(found).__module__ == "snakemake_executor_plugin_slurm" else None


def is_slurm(workflow: Any) -> bool:
    """Whether jobs go to SLURM, or would without `--dry-run`. Ask while Snakemake builds its graph."""
    return _plugin_settings(workflow) is not None


def settings_for(workflow: Any, settings: SlurmSettings) -> SlurmSettings:
    """`settings`, completed from Snakemake's flags and profiles. Make requests from these."""
    if (plugin := _plugin_settings(workflow)) is None:
        return settings
    defaults = workflow.resource_settings.default_resources
    return with_site_defaults(settings, defaults, plugin.qos, plugin.reservation)


def profile_flags(flags: Sequence[str]) -> list[str]:
    """What to put before the user's `flags` to run on SLURM. A site's profile comes later, and so wins.

    Snakemake ignores `$SNAKEMAKE_PROFILE` once it is given any `--profile`, so that is passed on.
    """
    has_own = any(flag.partition("=")[0] == "--profile" for flag in flags)
    of_site = None if has_own else os.environ.get("SNAKEMAKE_PROFILE")
    profiles = [BUNDLE / "workflow" / "profiles" / "slurm", *([of_site] if of_site else [])]
    return [f"--profile={profile}" for profile in profiles if profile != "none"]


def settings_for_flags(flags: Sequence[str], settings: SlurmSettings) -> SlurmSettings:
    """What `settings_for` will give in a run on SLURM with these flags of Snakemake's."""
    from snakemake.cli import parse_args
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    said = io.StringIO()
    try:
        with contextlib.redirect_stderr(said):
            _, given = parse_args([*profile_flags(flags), "--workflow-profile=none", *flags])
    except SystemExit:
        raise ConfigError(said.getvalue().strip().splitlines()[-1].removeprefix("Error: ")) from None
    plugin = ExecutorPluginRegistry().get_plugin("slurm").get_settings(given)
    return with_site_defaults(settings, given.default_resources, plugin.qos, plugin.reservation)


def with_site_defaults(
    settings: SlurmSettings,
    default_resources: Any = None,
    qos: str | None = None,
    reservation: str | None = None,
) -> SlurmSettings:
    """`settings` over a profile's `default-resources`, and under `--slurm-qos` and `--slurm-reservation`.

    A rule's resources replace a profile's even where they are None, so rules must pass these on themselves.
    """
    values = settings.model_dump()
    for name, (resource, variable) in _SITE_DEFAULTS.items():
        if values[name] is None and resource in (default_resources or ()):
            context = {"wildcards": {}, "input": [], "attempt": 1, "threads": 1, "rulename": ""}
            values[name] = default_resources[resource].evaluate(**context, async_run=None).value
        values[name] = values[name] or os.environ.get(variable) or None
    values |= {name: value for name, value in (("qos", qos), ("reservation", reservation)) if value}
    try:
        return SlurmSettings(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        raise ConfigError(f"{problem['input']!r} cannot be SLURM's {problem['loc'][0]}") from None


def prepare(
    workflow: Any,
    settings: SlurmSettings,
    logdir: Path,
    requests: Iterable[Request],
    limits: site.Limits | None = None,
) -> None:
    """Check the jobs' requests, and set the executor up. Call this before any job starts, and on a dry run.

    `logdir` is this run's folder of logs, beside those of the other runs in its results folder.
    """
    plugin, requests = _plugin_settings(workflow), list(requests)
    if plugin is None and workflow.local_exec:
        return
    # Snakemake abandons a coroutine each time that it works out a remote job's default `disk` too early.
    warnings.filterwarnings("ignore", "coroutine 'InputFiles", RuntimeWarning)
    _require_plain_path(logdir.absolute())
    for resource, amount in (QUEUE, settings.max_jobs), (GPU_QUEUE, settings.max_gpu_jobs):
        if resource not in workflow.global_resources:
            workflow.register_resource(resource, amount)
    if plugin is None:
        return
    if plugin.array_jobs:
        raise ConfigError(NO_ARRAYS)
    check(requests, settings, limits or site.limits(settings))
    if workflow.executor_settings is plugin:  # not a dry run
        from wristflow.pipeline.slurm.executor import Executor

        plugin.logdir = plugin.logdir or logdir.absolute()
        plugin.init_seconds_before_status_checks = settings.poll_s
        plugin.status_command = None  # `Executor` chooses
        fitted = {"slurm": settings, "logs": logdir.absolute().parent if requests else None}
        workflow.executor_plugin.executor = type("Executor", (Executor,), fitted)


def _require_plain_path(path: Path) -> None:
    """Snakemake does not quote these characters for a job's shell."""
    if not str(path).isprintable() or set(str(path)) & set('$`"\\'):
        raise ConfigError(
            f"{path.parents[1]}: on a cluster, the results folder's path cannot hold $ ` \" or \\"
        )
