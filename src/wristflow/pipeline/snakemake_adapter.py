"""Run a Snakemake workflow in this process."""

import hashlib
import itertools
import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wristflow.atomic import writing
from wristflow.locations import BUNDLE

PROFILES = BUNDLE / "workflow" / "profiles"
DRY_RUN = ("-n", "--dry-run", "--dryrun")

_NEWS = ("Nothing to be done", "Trying to restart", "SLURM run ID", "This was a dry-run")
_CHATTER = "You are running snakemake in a SLURM job"
_PARALLEL = ("-c", "-j", "--cores", "--jobs", "--profile", "--executor")


def has_flag(flags: Sequence[str], *names: str) -> bool:
    """Whether one of some options is among Snakemake's flags, with or without its value attached."""
    return any(
        flag.partition("=")[0] == name or (len(name) == 2 and flag.startswith(name))
        for flag in flags
        for name in names
    )


def without_flags(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The words of a command line that are neither Snakemake's flags nor their values; and the others."""
    leading = list(itertools.takewhile(lambda word: not word.startswith("-"), words))
    if leading or not words:
        return leading, list(words[len(leading) :])
    from snakemake.cli import get_argument_parser

    found, flags = get_argument_parser().parse_known_args(words)[0].targets, list(reversed(words))
    for word in found:
        flags.remove(word)
    return list(found), flags[::-1]


def keep_terse(with_job_counts: bool = False) -> None:
    """Leave Snakemake's account of each job to its log file. Its own `--quiet` would hide errors too."""
    from snakemake.logging import logger

    def is_news(record: logging.LogRecord) -> bool:
        if with_job_counts and getattr(record, "event", None) == "run_info":
            return True
        message = str(record.msg)
        return message.startswith(_NEWS) or (
            record.levelno > logging.INFO and not message.startswith(_CHATTER)
        )

    def attach(_: logging.LogRecord) -> bool:  # Snakemake replaces the logger's handlers when it starts
        for handler in logger.handlers:
            if not isinstance(handler, logging.FileHandler):
                handler.addFilter(is_news)
        return True

    logger.addFilter(attach)


def snakemake(snakefile: Path, config: dict[str, Any], workdir: Path, flags: Sequence[str] = ()) -> int:
    """Run `snakefile` in `workdir` and return Snakemake's exit status.

    `flags` are Snakemake's own, and win over the default profile and the use of all cores. Paths in
    `config` should be absolute.
    """
    from snakemake.cli import main

    # Cluster jobs read the config file too, so it goes beside the results rather than in /tmp.
    content = json.dumps(config).encode()
    configfile = workdir.absolute() / ".snakemake" / f"config-{hashlib.sha256(content).hexdigest()[:16]}.json"
    with writing(configfile) as file:
        file.write(content)
    arguments = ["--configfile", str(configfile), "--workflow-profile", str(PROFILES / "default")]
    arguments += [] if has_flag(flags, *_PARALLEL) else ["--cores", "all"]
    arguments += ["--snakefile", str(snakefile), "--directory", str(workdir.absolute())]
    try:
        main([*arguments, *flags])
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0
