"""The `wristflow` command. Each command imports what it needs when it is called."""

import sys
from typing import Annotated

import typer

from wristflow import __version__
from wristflow.cli import compare, doctor, models, results, running, study, training
from wristflow.errors import WristflowError

_SNAKEMAKE_FLAGS = {"allow_extra_args": True, "ignore_unknown_options": True}

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command(context_settings=_SNAKEMAKE_FLAGS)(running.run)
app.command()(results.status)
app.command(context_settings=_SNAKEMAKE_FLAGS)(running.demo)
app.command()(running.config)
app.command()(results.plot)
app.command()(compare.compare)
app.command(context_settings=_SNAKEMAKE_FLAGS)(running.replay)
app.command()(results.merge)
app.command(context_settings=_SNAKEMAKE_FLAGS)(doctor.doctor)
app.add_typer(models.app, name="model")
app.command(context_settings=_SNAKEMAKE_FLAGS)(training.train)
app.command(context_settings=_SNAKEMAKE_FLAGS)(training.evaluate)
app.command(context_settings=_SNAKEMAKE_FLAGS)(study.study)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"wristflow {__version__}")
        raise typer.Exit


@app.callback()
def _wristflow(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Raw wrist accelerometer files to epochs, activity predictions and cohort tables."""


def main() -> None:
    try:
        app(prog_name="wristflow")
    except (WristflowError, OSError) as error:
        sys.exit(f"Error: {error}")
