"""`wristflow compare`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from wristflow.cohort.comparison import Comparison

_SHOWN_FIELDS = 25
_SHOWN_IDS = 5


def compare(
    outdir: Annotated[Path, typer.Argument(metavar="DIR", help="The results folder of a finished run.")],
    table: Annotated[
        Path,
        typer.Argument(
            metavar="PUBLISHED_TABLE",
            help="A UK Biobank extract, collated accelerometer or actinet output, or another run's folder.",
        ),
    ],
    configfile: Annotated[
        Path | None, typer.Option(help="A config file whose `compare` section sets the tolerances.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="One setting, such as compare.mean_acc_percent=1."),
    ] = None,
) -> None:
    """Hold a run against a published table. Exits with 1 beyond the tolerances."""
    from wristflow.pipeline.compare import compare as run_comparison
    from wristflow.settings.files import gathered

    config = gathered([configfile] if configfile else [], assignments or (), {})
    comparison = run_comparison(outdir, table, config.compare)
    _show(comparison)
    typer.echo(f"Every field, recording and plot: {outdir / 'compare'}")
    typer.echo("PASSED" if comparison.passed else f"FAILED: {comparison.problem}")
    raise typer.Exit(0 if comparison.passed else 1)


def _show(comparison: Comparison) -> None:
    from wristflow.cohort.comparison import interest

    typer.echo(f"{comparison.matched:,} recordings matched, in {len(comparison.fields):,} fields.")
    shown = sorted(comparison.fields, key=interest)[:_SHOWN_FIELDS]
    if shown:
        head = ("field", "published as", "n", "bias", "lower limit", "upper limit", "ICC", "tolerance", "")
        rows = [
            (
                f.field,
                f.published_as,
                f.n,
                f.bias,
                f.lower_limit,
                f.upper_limit,
                f.icc,
                f.tolerance,
                f.verdict,
            )
            for f in shown
        ]
        _table([head, *rows])
    if worst := [row for row in comparison.worst if row.fields_beyond][:_SHOWN_IDS]:
        _table(
            [
                ("worst recordings", "fields beyond", "furthest in", "run", "published"),
                *(r[:5] for r in worst),
            ]
        )
    for side in ("run", "table"):
        if ids := [row.id for row in comparison.unmatched if row.found_in == side]:
            more = ", ..." if len(ids) > _SHOWN_IDS else ""
            typer.echo(f"{len(ids):,} only in the {side}: {', '.join(ids[:_SHOWN_IDS])}{more}")


def _table(rows: list[tuple]) -> None:
    cells = [
        ["" if v is None else f"{v:.4g}" if isinstance(v, float) else str(v) for v in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    typer.echo("\n" + "\n".join(lines) + "\n")
