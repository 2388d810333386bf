"""The commands that set up and start the workflow: `run`, `config`, `demo` and `replay`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wristflow.errors import ConfigError

Slurm = Annotated[bool, typer.Option("--slurm", help="Run the jobs on SLURM.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting, such as summaries.imputation=hierarchical."),
]


class Stage(StrEnum):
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
    until: Annotated[Stage | None, typer.Option(help="Stop after this stage.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if any recording fails.")] = False,
    slurm: Slurm = False,
    submit: Annotated[
        bool, typer.Option("--submit", help="As --slurm, with this process itself submitted as a job.")
    ] = False,
) -> None:
    """Process recordings into cohort tables, redoing only what changed.

    Further flags go to Snakemake: -n for a dry run, --cores N, --forceall.
    """
    from wristflow.pipeline.launch import launch
    from wristflow.pipeline.snakemake_adapter import without_flags
    from wristflow.settings.files import gathered

    sources, flags = without_flags(recordings or [])
    given = {"recordings": sources, "outdir": outdir, "strict": strict}
    config = gathered(
        configfile or (), assignments or (), {name: value for name, value in given.items() if value}
    )
    if submit:
        from wristflow.pipeline.cluster import submit_head

        arguments = ["--slurm" if word == "--submit" else word for word in sys.argv[1:]]
        command = [sys.executable, "-m", "wristflow", *arguments]
        job, log = submit_head(command, config.slurm, config.path(config.outdir) / "logs")
        typer.echo(f"Submitted job {job}, whose log is {log}")
        return
    raise typer.Exit(launch(config, [*flags, *(["--until", until.value] if until else [])], slurm=slurm))


def config() -> None:
    """Print every setting with its default and its meaning, as a config file to start from."""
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
    from wristflow.pipeline.launch import launch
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
) -> None:
    """Make a run's tables again, and name whatever differs. Exits with 1 if a table or a raw file does."""
    from wristflow.commands.replay import differences, prepare
    from wristflow.pipeline.inputs.provenance import read_provenance
    from wristflow.pipeline.launch import launch
    from wristflow.pipeline.snakemake_adapter import DRY_RUN, has_flag
    from wristflow.pipeline.store.layout import Layout
    from wristflow.settings.files import assigned

    source, target = (
        Layout(provenance).provenance if provenance.is_dir() else provenance,
        Layout(outdir).provenance,
    )
    original = read_provenance(source)
    if target.exists() and target.samefile(source):
        raise ConfigError(f"{outdir}: holds the run itself; replay it into another folder")
    changes = assigned(assignments or ())
    status = launch(prepare(original, outdir, raw, changes), context.args, slurm=slurm)
    if not target.exists() or has_flag(context.args, *DRY_RUN):
        raise typer.Exit(status)
    replayed = read_provenance(target)
    causes, tables = differences(original, replayed)
    for line in causes:
        typer.echo(f"Differs: {line}")
    typer.echo(f"These tables differ: {', '.join(tables)}" if tables else "The tables are identical.")
    same_raw = [r["sha256"] for r in original.recordings] == [r["sha256"] for r in replayed.recordings]
    raise typer.Exit(status or int(bool(tables) or not same_raw))
