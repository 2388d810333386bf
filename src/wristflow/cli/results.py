"""`wristflow status`, `merge` and `plot`: the commands that work from results folders."""

from pathlib import Path
from typing import Annotated

import typer

Results = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
Analysis = Annotated[str, typer.Option(metavar="NAME", help="One of the config's `analyses`.")]


def status(outdir: Results, analysis: Analysis = "main") -> None:
    """Show how far the latest run has come, and what failed."""
    from wristflow.commands.status import describe

    typer.echo(describe(outdir, analysis))


def merge(
    parts: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The results folder of each part.")],
    outdir: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the whole cohort's tables.")],
) -> None:
    """Join the results of `run --part K/N` into the tables that one run would give. No raw file is needed."""
    from wristflow.commands.merge import merge as merge_parts

    for line in merge_parts(parts, outdir):
        typer.echo(line)


def plot(
    outdir: Results,
    identifier: Annotated[str, typer.Argument(metavar="ID", help="A recording's id.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .png, .pdf or .svg; by default DIR/plots/ID.png.")
    ] = None,
    analysis: Analysis = "main",
) -> None:
    """Draw one recording, a row per day."""
    from wristflow.cohort.plot import plot_recording
    from wristflow.pipeline.stages.summarise import stored_summary
    from wristflow.pipeline.store.paths import Layout, stem
    from wristflow.summary.flags import flag_titles

    path = out or Layout(outdir).root(analysis) / "plots" / f"{stem(identifier)}.png"
    summary = stored_summary(outdir, identifier, analysis)
    raised = flag_titles(summary.values)
    title = f"{identifier} (flags: {', '.join(raised).lower()})" if raised else identifier
    path.parent.mkdir(parents=True, exist_ok=True)
    plot_recording(summary.frame(), summary.daily, title, path)
    typer.echo(path)
