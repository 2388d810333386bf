"""`wristflow model distil`. Options that it does not know are Snakemake's."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wristflow.errors import ConfigError


def distil(
    context: typer.Context,
    teacher: Annotated[str, typer.Argument(metavar="TEACHER", help="A model's name or folder.")],
    recordings: Annotated[
        list[str], typer.Argument(metavar="RECORDINGS", help="Raw files, folders, a glob or a sample sheet.")
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model folder to write.")],
    configfile: Annotated[Path | None, typer.Option(help="Options, such as a student's recipe.yaml.")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="One option, such as max_recordings=50."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The seed of the sample and the split; by default 0.")
    ] = None,
) -> None:
    """Teach a small, fast network to label like TEACHER, from raw files without labels.

    Run it again to resume. Further flags go to Snakemake.
    """
    from wristflow.cli.training import fetch_published, run_workflow
    from wristflow.commands.distil import SNAKEFILE, Distillation, sample_of
    from wristflow.commands.training import FITTED, WORK, checked
    from wristflow.models.card import CARD_FILE, Card
    from wristflow.pipeline.snakemake_adapter import DRY_RUN, has_flag, without_flags
    from wristflow.settings.base import merged
    from wristflow.settings.distil import DistilOptions
    from wristflow.settings.files import assigned, read_config

    words, flags = without_flags([teacher, *recordings, *context.args])
    if len(words) < 2:
        raise ConfigError("give TEACHER and then RECORDINGS, before any of Snakemake's flags")
    given = merged(read_config(configfile) if configfile else {}, assigned(assignments or ()))
    seeded = given.pop("seed", 0)
    options, seed = checked(DistilOptions, given, "distil"), seeded if seed is None else seed
    sample, count = sample_of(words[1:], options, out, seed)
    if len(sample) < count:
        typer.echo(
            f"{len(sample):,} of {count:,} recordings are chosen at random: see max_recordings.", err=True
        )
    values = {"teacher": words[0], "sample": sample, "out": str(out), "seed": seed, "options": options}
    request = checked(Distillation, values, "distil")
    fetch_published(request.teacher)
    run_workflow(request.resolved().model_dump(mode="json"), out / WORK, flags, SNAKEFILE)
    if not has_flag(flags, *DRY_RUN) and (out / CARD_FILE).exists() and (out / WORK / FITTED).exists():
        card = Card.read(out)
        typer.echo(_report(card.accuracy["agreement"]))
        typer.echo(f"\nUse it with predictions.model={out}\nLicence: {card.licence or 'none is stated'}")


def _report(agreement: dict[str, Any]) -> str:
    from wristflow.pipeline.messages import aligned

    ((unit, count),) = agreement["held_out"].items()
    text = (
        f"Kept aside: {count} ({unit}). There the student has {agreement['accuracy']:.1%} of the labels of "
        f"{agreement['teacher']}, and kappa is {agreement['kappa']:.3f}."
    )
    rows = [[f"hours a day, {agreement['days']} days", "teacher", "bias", "95% limits of agreement"]]
    for label, hours in agreement["daily_hours"].items():
        limits = " to ".join(f"{limit:+.2f}" for limit in hours["limits_of_agreement"] or ())
        rows.append([label, f"{hours['teacher']:.2f}", f"{hours['bias']:+.2f}", limits])
    return f"{text}\n\n{aligned(rows)}" if agreement["days"] else text
