"""`wristflow doctor`."""

from pathlib import Path
from typing import Annotated

import typer

from wristflow.cli.running import Assignments


def doctor(
    recordings: Annotated[
        list[str] | None,
        typer.Argument(metavar="RECORDINGS", help="Files, folders or globs; or a sample sheet."),
    ] = None,
    outdir: Annotated[str | None, typer.Option(metavar="DIR", help="The results folder.")] = None,
    configfile: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Settings in YAML. Of several, the last wins.")
    ] = None,
    assignments: Assignments = None,
    slurm: Annotated[
        bool, typer.Option("--slurm", help="Also check SLURM, and try a short job of each kind.")
    ] = False,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long those jobs may wait in the queue.")
    ] = 60,
) -> None:
    """Try what a run will need: folders, cache, models, the GPU and its speed, partitions and accounts.

    It takes the settings of `wristflow run`, and exits with 1 if a check fails.
    """
    from wristflow.commands.doctor.checks import findings
    from wristflow.pipeline.snakemake_adapter import without_flags
    from wristflow.settings.files import gathered

    sources, flags = without_flags(recordings or [])
    given = {name: value for name, value in (("recordings", sources), ("outdir", outdir)) if value}
    config = gathered(configfile or (), assignments or (), given)
    verdicts = []
    for finding in findings(config, slurm=slurm, flags=flags, wait_s=wait):
        typer.echo(f"{finding.verdict:<8} {finding.subject}: {finding.text}")
        verdicts.append(finding.verdict)
    typer.echo(f"Failed: {verdicts.count('FAILED')}. Warnings: {verdicts.count('warning')}.")
    raise typer.Exit(int("FAILED" in verdicts))
