"""`wristflow status` and `plot`: the commands that look at a results folder."""

from pathlib import Path
from typing import Annotated

import typer

from wristflow.errors import WristflowError

Results = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]


def status(outdir: Results) -> None:
    """Show how far the latest run has come, and what failed."""
    from wristflow.pipeline import messages
    from wristflow.pipeline.store import ledger, lock
    from wristflow.pipeline.store.layout import STAGES, Layout

    layout = Layout(outdir)
    holder = lock.holder(layout.lock)
    if not layout.index.exists() and not holder:
        raise WristflowError(f"{outdir}: no run has begun in this folder")
    records = ledger.listed(ledger.load(layout))
    typer.echo(messages.describe_stages(records))
    typer.echo(messages.describe_outcome(records, STAGES[-1]))
    if holder:
        typer.echo(f"A run is going on ({holder}).")
    elif layout.runs():
        typer.echo(
            f"The latest run did not finish; the same command resumes it. Its logs are in {layout.logs}"
        )
    elif layout.provenance.exists():
        typer.echo(f"Tables and report: {layout.cohort}")


def plot(
    outdir: Results,
    identifier: Annotated[str, typer.Argument(metavar="ID", help="A recording's id.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .png, .pdf or .svg; by default DIR/plots/ID.png.")
    ] = None,
) -> None:
    """Draw one recording, a row per day."""
    from wristflow.cohort.plot import plot_recording
    from wristflow.pipeline.store.layout import stem
    from wristflow.pipeline.work.summaries import stored_summary

    path = out or outdir / "plots" / f"{stem(identifier)}.png"
    summary = stored_summary(outdir, identifier)
    path.parent.mkdir(parents=True, exist_ok=True)
    plot_recording(summary.frame(), summary.daily, identifier, path)
    typer.echo(path)
