"""Run a Snakemake workflow in this process."""

import argparse
import difflib
import hashlib
import itertools
import json
import logging
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from wristflow.atomic import writing
from wristflow.errors import ConfigError
from wristflow.locations import BUNDLE
from wristflow.pipeline.home import redirect_unwritable_cache
from wristflow.pipeline.slurm.plugin import use_own_executor

PROFILES = BUNDLE / "workflow" / "profiles"
DRY_RUN = ("-n", "--dry-run", "--dryrun")

INTERRUPTED = "Interrupted. Finished work is kept, and the same command resumes."

_NEWS = ("Nothing to be done", "Trying to restart", "This was a dry-run")
_CHATTER = "You are running snakemake in a SLURM job"
_OWN_FLAGS = (  # of wristflow's commands that pass the others on
    *("--outdir", "--configfile", "--set", "--until", "--strict", "--slurm", "--submit", "--part"),
    *("--analysis", "--days", "--raw", "--out", "--method", "--help"),
)
_PARALLEL = ("-c", "-j", "--cores", "--jobs", "--profile", "--executor")


def has_flag(flags: Sequence[str], *names: str) -> bool:
    """Whether one of some options is among Snakemake's flags, with or without its value attached."""
    return any(
        flag.partition("=")[0] == name or (len(name) == 2 and flag.startswith(name))
        for flag in flags
        for name in names
    )


def check_flags(words: Sequence[str]) -> argparse.Namespace:
    """Parse words as Snakemake would, but refuse a wrong one in a line, without all of its usage."""
    from snakemake.cli import get_argument_parser

    parser = get_argument_parser()
    known = [*_OWN_FLAGS, *parser._option_string_actions]

    def refuse(problem: str) -> NoReturn:
        for flag in (word.partition("=")[0] for word in words if word.startswith("-")):
            if flag not in known and flag in problem:
                close = difflib.get_close_matches(flag, _OWN_FLAGS, 1, 0.8) or difflib.get_close_matches(
                    flag, known, 1
                )
                advice = f"did you mean {close[0]}?" if close else "see --help, and `snakemake --help`"
                raise ConfigError(f"{flag} is not an option; {advice}")
        raise ConfigError(problem)

    parser.error = refuse
    parsed, unknown = parser.parse_known_args(list(words))
    if unknown := [word for word in unknown if word.startswith("-")]:
        refuse(f"{unknown[0]} is not an option of this command")
    return parsed


def without_flags(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The words of a command line that are neither Snakemake's flags nor their values; and the others."""
    leading = list(itertools.takewhile(lambda word: not word.startswith("-"), words))
    if leading or not words:
        return leading, list(words[len(leading) :])
    found, flags = check_flags(words).targets, list(reversed(words))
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

    if flags:
        check_flags(flags)
    redirect_unwritable_cache()
    use_own_executor()
    # Cluster jobs read the config file too, so it goes beside the results rather than in /tmp.
    content = json.dumps(config).encode()
    configfile = workdir.absolute() / ".snakemake" / f"config-{hashlib.sha256(content).hexdigest()[:16]}.json"
    with writing(configfile) as file:
        file.write(content)
    arguments = ["--configfile", str(configfile), "--workflow-profile", str(PROFILES / "default")]
    arguments += [] if has_flag(flags, *_PARALLEL) else ["--cores", "all"]
    arguments += ["--snakefile", str(snakefile), "--directory", str(workdir.absolute())]
    interrupt = _Interrupt()
    status = 0
    try:
        with interrupt:
            main([*arguments, *flags])
    except SystemExit as stop:
        status = int(stop.code or 0)
    except KeyboardInterrupt:
        interrupt.happened = True
    if interrupt.happened:
        print(INTERRUPTED, file=sys.stderr)
        return 128 + signal.SIGINT
    return status


class _Interrupt:
    """After Ctrl-C, keeps Snakemake from reporting each job that it ended as an error."""

    happened = False

    def __enter__(self) -> None:
        self._handler = signal.getsignal(signal.SIGINT)
        if (
            self._handler is signal.default_int_handler
            and threading.current_thread() is threading.main_thread()
        ):
            signal.signal(signal.SIGINT, self._on_signal)

    def __exit__(self, *_: object) -> None:
        if signal.getsignal(signal.SIGINT) == self._on_signal:
            signal.signal(signal.SIGINT, self._handler)

    def _on_signal(self, *_: object) -> None:
        self.happened = True
        logging.disable()
        raise KeyboardInterrupt
