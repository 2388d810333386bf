"""`wristflow model import`, `list`, `fetch` and `distil`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from wristflow.cli.distil import distil
from wristflow.errors import ModelError

app = typer.Typer(help="List, import, fetch and distil models.", no_args_is_help=True)


@app.command("import")
def import_(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="ActiNet's or stepcount's .joblib.lzma, or accelerometer's .tar.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model folder to write.")],
) -> None:
    """Turn a model of ActiNet, accelerometer or stepcount into a model folder, running no code from it."""
    from wristflow.models.catalogue import KINDS
    from wristflow.models.importing import import_model

    try:
        card = import_model(file, out.resolve())
    except OSError as error:
        raise ModelError(f"{error.filename or out}: {error.strerror}") from None
    if KINDS[card.kind].counts_steps:
        typer.echo(f"Wrote {out}, which counts steps. Use it as steps.model.")
    else:
        typer.echo(f"Wrote {out}, which predicts {', '.join(card.labels)}.")
    typer.echo(f"Licence: {card.licence}")


@app.command("list")
def list_() -> None:
    """Show the models that can be chosen by name."""
    from wristflow.models.card import CARD_FILE, Card
    from wristflow.models.catalogue import KINDS, PUBLISHED, bundled
    from wristflow.settings.predictions import PredictionSettings

    for name, folder in bundled().items():
        card = Card.read(folder)
        state = "bundled, the default" if name == PredictionSettings().model else "bundled"
        _show(name, state, card.labels, card.description, card.limits)
    for name, model in PUBLISHED.items():
        is_fetched = (model.folder / CARD_FILE).exists()
        state = f"in {model.folder}" if is_fetched else "not fetched yet"
        labels = model.labels or (Card.read(model.folder).labels if is_fetched else ("known once fetched",))
        about = f"Oxford's published {model.tool} model, for academic use only."
        use = "It counts steps: give it as steps.model." if KINDS[model.kind].counts_steps else ""
        _show(name, state, labels, about, use)


@app.command()
def fetch(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A published model; see `wristflow model list`.")
    ],
) -> None:
    """Download one of Oxford's published models into the cache. They are for academic use only."""
    from wristflow.models import catalogue, published

    if name in catalogue.bundled():
        typer.echo(f"{name} comes with wristflow: there is nothing to fetch.")
    else:
        typer.echo(f"{name} is in {published.fetch(name)}")


app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(distil)


def _show(name: str, state: str, labels: tuple[str, ...], *sentences: str) -> None:
    typer.echo(f"{name} ({state})")
    for text in filter(None, (f"Labels: {', '.join(labels)}", *sentences)):
        typer.echo(textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    "))
