"""The only package that touches Snakemake's internals: its command line, and the graph of a run."""

from wristflow.pipeline.snakemake_adapter.command_line import (
    DRY_RUN,
    INTERRUPTED,
    PROFILES,
    check_flags,
    has_flag,
    keep_terse,
    snakemake,
    without_flags,
)

__all__ = [
    "DRY_RUN",
    "INTERRUPTED",
    "PROFILES",
    "check_flags",
    "has_flag",
    "keep_terse",
    "snakemake",
    "without_flags",
]
