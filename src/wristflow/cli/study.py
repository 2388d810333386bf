"""`wristflow study`."""

import csv
from pathlib import Path
from typing import Annotated

import typer

_SHOWN = ("design", "model", "train", "test", "aligned", "weighted_f1", "macro_f1", "kappa", "thesis_f1")


def study(
    context: typer.Context,
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The study's sets, models and designs.")],
    outdir: Annotated[
        Path | None, typer.Option(help="The folder for the results, instead of the config's.")
    ] = None,
) -> None:
    """Train and test models within and across labelled sets. Further flags go to Snakemake."""
    from wristflow.commands.study import SNAKEFILE, TABLES, Plan
    from wristflow.pipeline.snakemake_adapter import snakemake
    from wristflow.settings.files import read_config

    given = {"outdir": "study"} | read_config(config) | ({"outdir": str(outdir)} if outdir else {})
    plan = Plan.of(given, str(config))
    plan.check_data()
    folder = Path(plan.settings.outdir)
    if status := snakemake(SNAKEFILE, plan.settings.model_dump(mode="json"), folder, context.args):
        raise typer.Exit(status)
    if all((folder / target).exists() for target in plan.targets()):
        if plan.results():
            _show(folder / TABLES["scores"])
        typer.echo(f"The results are in {folder}")


def _show(scores: Path) -> None:
    from wristflow.pipeline.messages import aligned

    with scores.open(encoding="utf-8", newline="") as file:
        rows = [list(_SHOWN), *([row[name] for name in _SHOWN] for row in csv.DictReader(file))]
    typer.echo(aligned(rows))
