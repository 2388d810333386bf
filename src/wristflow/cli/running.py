"""The commands that set up and start the workflow: `run`, `config`, `demo` and `replay`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wristflow.cli.results import Analysis
from wristflow.errors import ConfigError

Slurm = Annotated[bool, typer.Option("--slurm", help="Run the jobs on SLURM.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting, such as summaries.imputation=hierarchical."),
]


class Stage(StrEnum):
    """The main stages, for a program that calls `run`. Its `until` takes the name of any stage."""

    epochs = "epochs"
    predictions = "predictions"
    summaries = "summaries"


def run(
    recordings: Annotated[
        list[str] | None,
        typer.Argument(metavar="RECORDINGS", help="Files, folders or globs; or a sample sheet."),
    ] = None,
    outdir: Annotated[str | None, typer.Option(metavar="DIR", help="The results folder.")] = None,
    configfile: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Settings in YAML. Of several, the last wins.")
    ] = None,
    assignments: Assignments = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="STAGE", help="Stop after this stage, such as epochs or predictions."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if any recording fails or has gone.")
    ] = False,
    slurm: Slurm = False,
    submit: Annotated[
        bool, typer.Option("--submit", help="As --slurm, with this process itself submitted as a job.")
    ] = False,
    part: Annotated[
        str | None,
        typer.Option(metavar="K/N", help="Run only the Kth of N parts of the cohort; see `merge`."),
    ] = None,
) -> None:
    """Process recordings into cohort tables, redoing only what changed.

    Further flags go to Snakemake: -n for a dry run, --cores N, --forceall.
    """
    from wristflow.pipeline.run.launch import launch
    from wristflow.pipeline.snakemake_adapter import without_flags
    from wristflow.pipeline.stages import all_stages
    from wristflow.settings.files import gathered

    if until is not None and until not in all_stages():
        raise typer.BadParameter(f"{until!r} is not one of {', '.join(all_stages())}", param_hint="--until")
    sources, flags = without_flags(recordings or [])
    given = {"recordings": sources, "outdir": outdir, "strict": strict, "part": part}
    config = gathered(
        configfile or (), assignments or (), {name: value for name, value in given.items() if value}
    )
    if submit:
        from wristflow.commands.submit import submit as submit_run

        raise typer.Exit(submit_run(config, sys.argv[1:], flags))
    raise typer.Exit(launch(config, [*flags, *(["--until", until] if until else [])], slurm=slurm))


def config(
    from_ggir: Annotated[
        Path | None,
        typer.Option(metavar="CONFIG_CSV", help="Print instead the settings that match GGIR's config.csv."),
    ] = None,
) -> None:
    """Print every setting with its default and its meaning, as a config file to start from."""
    if from_ggir:
        from wristflow.commands.from_ggir import convert

        converted = convert(from_ggir)
        typer.echo(converted.text, nl=False)
        for line in converted.not_honoured:
            typer.echo(f"Not honoured: {line}", err=True)
        return
    from wristflow.settings.reference import commented_config

    typer.echo(commented_config(), nl=False)


def demo(
    context: typer.Context,
    outdir: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the files and the results.")],
    days: Annotated[float, typer.Option(min=0.01, max=70, help="The length of each recording.")] = 7,
    assignments: Assignments = None,
) -> None:
    """Simulate three wearers as .cwa and .gt3x files in DIR/simulated, and process them."""
    from wristflow.commands.demo import sheet_of, write_demo
    from wristflow.pipeline.run.launch import launch
    from wristflow.settings.files import gathered

    folder = outdir / "simulated"
    config = gathered((), assignments or (), {"recordings": str(sheet_of(folder)), "outdir": str(outdir)})
    for name in write_demo(folder, days):
        typer.echo(f"Writing {folder / name}: {days:g} simulated days", err=True)
    raise typer.Exit(launch(config, context.args))


def replay(
    context: typer.Context,
    provenance: Annotated[
        Path, typer.Argument(metavar="PROVENANCE", help="A run's provenance.json, or its results folder.")
    ],
    outdir: Annotated[Path, typer.Option(metavar="DIR", help="A new results folder.")],
    raw: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where the folder of raw files is now, if it moved.")
    ] = None,
    assignments: Assignments = None,
    slurm: Slurm = False,
    analysis: Analysis = "main",
) -> None:
    """Make a run's tables again, and name whatever differs. Exits with 1 if a table or a raw file does."""
    from wristflow.commands.replay import differences, prepare
    from wristflow.commands.replay_tables import verdict_on
    from wristflow.pipeline.inputs.provenance import read_provenance
    from wristflow.pipeline.run.launch import launch
    from wristflow.pipeline.snakemake_adapter import DRY_RUN, has_flag
    from wristflow.pipeline.store import state
    from wristflow.pipeline.store.paths import Layout
    from wristflow.settings.files import assigned

    if provenance.is_dir():
        source = Layout(Layout(provenance).existing_root(analysis)).provenance()
    elif analysis != "main":
        raise ConfigError(
            "--analysis needs a results folder; a provenance.json is that of one analysis already"
        )
    else:
        source = provenance
    target, original = Layout(outdir).provenance(), read_provenance(source)
    if (target.exists() and target.samefile(source)) or (outdir.is_dir() and outdir.samefile(provenance)):
        raise ConfigError(f"{outdir}: holds the run itself; replay it into another folder")
    changes = assigned(assignments or ())
    status = launch(prepare(original, outdir, raw, changes), context.args, slurm=slurm)
    if not target.exists() or has_flag(context.args, *DRY_RUN):
        raise typer.Exit(status)
    if state.load(Layout(outdir)).out_of_date:
        raise typer.Exit(status or 1)
    replayed = read_provenance(target)
    causes, tables = differences(original, replayed)
    for line in causes:
        typer.echo(f"Differs: {line}")
    verdict, same = verdict_on(tables, original, replayed, source.parent, target.parent)
    typer.echo(verdict)
    same_raw = [r["sha256"] for r in original.recordings] == [r["sha256"] for r in replayed.recordings]
    raise typer.Exit(status or int(not same or not same_raw))
