"""`wristflow train` and `wristflow evaluate`. Options that they do not know are Snakemake's."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from wristflow.errors import ConfigError

UNPACKED = "unpacked"  # the folder for the content of archives

Data = Annotated[
    list[Path],
    typer.Option(
        metavar="DIR", help="A folder or zip archive of labelled recordings, or of folders. Repeatable."
    ),
]
Labels = Annotated[
    str,
    typer.Option(metavar="FILE:COLUMN", help="The table, and its column, that maps activities to labels."),
]


def train(
    context: typer.Context,
    data: Data,
    labels: Labels,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model folder to write.")],
    method: Annotated[
        str | None, typer.Option(help="resnet, forest, paris, base, cutpoints or cutpoints-forest.")
    ] = None,
    configfile: Annotated[
        Path | None, typer.Option(help="The method's options, such as a model's recipe.yaml.")
    ] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="One option, such as epochs=20.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The seed of splits and random draws; by default 0.")
    ] = None,
) -> None:
    """Train a model on labelled recordings. Run it again to resume. Further flags go to Snakemake."""
    from wristflow.commands.training import FITTED, WORK, Training, checked
    from wristflow.models.card import CARD_FILE, Card
    from wristflow.settings.base import merged
    from wristflow.settings.files import assigned, read_config
    from wristflow.training.archives import with_archives_unpacked
    from wristflow.training.methods import METHODS

    options = merged(read_config(configfile) if configfile else {}, assigned(assignments or ()))
    named, seeded = options.pop("method", None), options.pop("seed", 0)
    if not (method := method or named):
        raise ConfigError(f"give --method: one of {', '.join(METHODS)}")
    folders, labels = with_archives_unpacked(data, labels, out / WORK / UNPACKED)
    values = {"data": folders, "labels": labels, "seed": seeded if seed is None else seed}
    request = checked(Training, values | {"method": method, "out": str(out), "options": options}, "train")
    fetch_published(request.network.start_from if request.network else None)
    run_workflow(request.resolved().model_dump(mode="json"), out / WORK, context.args)
    if (out / CARD_FILE).exists() and (out / WORK / FITTED).exists():  # not so after a dry run
        card = Card.read(out)
        typer.echo(f"{out} predicts {', '.join(card.labels)}. Use it with predictions.model={out}")
        if isinstance(test := card.accuracy.get("test"), dict) and {"people", "macro_f1", "kappa"} <= {*test}:
            figures = f"macro F1 {test['macro_f1']:.3f}, kappa {test['kappa']:.3f}"
            typer.echo(f"On the people kept apart ({len(test['people'])}): {figures}.")


def evaluate(
    context: typer.Context,
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model's name or folder.")],
    data: Data,
    labels: Labels,
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")] = False,
    people: Annotated[
        str, typer.Option(help="`all`, or `test` for those whom the model's training kept apart.")
    ] = "all",
    rotate: Annotated[bool, typer.Option("--rotate", help="Turn each person by a random rotation.")] = False,
    outdir: Annotated[Path | None, typer.Option(help="Keep scores.json and confusion.png here.")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="One setting, such as predictions.device=cpu."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the rotations and of the order of bouts.")] = 0,
) -> None:
    """Score a model on labelled recordings. Further flags go to Snakemake."""
    from wristflow.commands.training import SCORES, Evaluation, checked
    from wristflow.settings.files import assigned
    from wristflow.training.archives import with_archives_unpacked

    fetch_published(model)
    with tempfile.TemporaryDirectory(prefix="wristflow-") as scratch:
        folder = outdir or Path(scratch)
        folders, labels = with_archives_unpacked(data, labels, folder / UNPACKED)
        values: dict[str, Any] = {
            "model": model,
            "data": folders,
            "labels": labels,
            "outdir": str(folder),
        }
        values |= {"people": people, "rotate": rotate, "seed": seed}
        request = checked(Evaluation, values | assigned(assignments or ()), "evaluate")
        run_workflow(request.resolved().model_dump(mode="json"), folder, context.args)
        if (folder / SCORES).exists():  # not so after a dry run
            text = (folder / SCORES).read_text(encoding="utf-8")
            typer.echo(text.strip() if as_json else _report(json.loads(text)))


def fetch_published(model: str | None) -> None:
    """Download a published model here, since the jobs may run where there is no network."""
    from wristflow.models import catalogue, published

    if model in catalogue.PUBLISHED:
        published.fetch(str(model))


def run_workflow(
    config: dict[str, Any], workdir: Path, flags: Sequence[str], snakefile: Path | None = None
) -> None:
    """Jobs print their own progress and errors. Snakemake adds its account only when it is given flags."""
    from wristflow.commands.training import SNAKEFILE
    from wristflow.pipeline.snakemake_adapter import DRY_RUN, has_flag, keep_terse, snakemake

    keep_terse(with_job_counts=has_flag(flags, *DRY_RUN))
    if status := snakemake(snakefile or SNAKEFILE, config, workdir, flags or ["--quiet", "all"]):
        typer.echo("The workflow failed. If no cause is given above, add --verbose.", err=True)
        raise typer.Exit(status)


def _report(scores: dict[str, Any]) -> str:
    from wristflow.pipeline.messages import aligned

    names = {"macro_f1": "macro F1", "weighted_f1": "weighted F1", "accuracy": "accuracy", "kappa": "kappa"}
    figures = [["", "per window", "smoothed"]]
    figures += [[name, f"{scores[key]:.3f}", f"{scores['smoothed'][key]:.3f}"] for key, name in names.items()]
    confusion = [["true \\ predicted", *scores["labels"], "F1"]]
    for label, row in zip(scores["labels"], scores["confusion"], strict=True):
        confusion.append(
            [label, *map(str, row), f"{scores['f1'][label]:.3f}" if label in scores["f1"] else ""]
        )
    parts = [
        f"{scores['windows']:,} windows of {len(scores['people'])} people",
        aligned(figures),
        aligned(confusion),
    ]
    for source, shares in scores["unlabelled"].items():
        called = ", ".join(f"{share:.1%} {label}" for label, share in shares.items())
        parts.append(f"{source} has no labels, and was called {called}.")
    if scores["seen_people"]:
        parts.append(f"The model learned from {scores['seen_people']} of these people: see --people test.")
    return "\n\n".join(parts)
