"""`wristflow compare`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wristflow.cli.results import Analysis

if TYPE_CHECKING:
    from wristflow.cohort.comparison import Comparison

_SHOWN_FIELDS = 25
_SHOWN_RECORDINGS = 5


def compare(
    outdir: Annotated[Path, typer.Argument(metavar="DIR", help="The results folder of a finished run.")],
    table: Annotated[
        Path,
        typer.Argument(
            metavar="PUBLISHED_TABLE",
            help="A UK Biobank extract; collated accelerometer, actinet or stepcount output; GGIR's "
            "output folder; or another run's folder.",
        ),
    ],
    configfile: Annotated[
        Path | None, typer.Option(help="A config file whose `compare` section sets the tolerances.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="One setting, such as compare.mean_acc_percent=1."),
    ] = None,
    analysis: Analysis = "main",
) -> None:
    """Compare results with a reference table. Exits with 1 beyond the tolerances."""
    from wristflow.commands.compare import compare as run_comparison
    from wristflow.pipeline.store.paths import Layout
    from wristflow.settings.files import gathered

    config = gathered([configfile] if configfile else [], assignments or (), {})
    root = Layout(outdir).existing_root(analysis)
    comparison = run_comparison(root, table, config.compare)
    _show(comparison)
    typer.echo(f"Every field, recording and plot: {root / 'compare'}")
    typer.echo("PASSED" if comparison.passed else f"FAILED: {comparison.problem}")
    raise typer.Exit(0 if comparison.passed else 1)


def _show(comparison: Comparison) -> None:
    from wristflow.cohort.comparison import interest
    from wristflow.pipeline.messages import aligned, counted, some

    fields = sorted(comparison.fields, key=interest)
    typer.echo(f"{counted(comparison.matched, 'recording')} matched, in {counted(len(fields), 'field')}.")
    if fields:
        head = ("field", "n", "bias", "lower limit", "upper limit", "ICC", "tolerance", "")
        rows = (
            (f.field, f.n, *_figures(f.bias, f.lower_limit, f.upper_limit, f.icc), f.tolerance, f.verdict)
            for f in fields[:_SHOWN_FIELDS]
        )
        typer.echo(f"\n{aligned([head, *rows])}\n")
    if worst := [row for row in comparison.worst if row.fields_beyond][:_SHOWN_RECORDINGS]:
        title = ("worst recordings", "fields beyond", "run", "published", "furthest in")
        lines = ((some([w.id]), w.fields_beyond, *_figures(w.run, w.published), w.field) for w in worst)
        typer.echo(f"{aligned([title, *lines])}\n")
    for side in ("run", "table"):
        if ids := [row.id for row in comparison.unmatched if row.found_in == side]:
            typer.echo(f"{len(ids):,} only in the {side}: {some(ids)}")


def _figures(*values: float | None) -> list[str]:
    return ["" if value is None or math.isnan(value) else f"{value:.4g}" for value in values]
