"""Write the files that are made from the code's declarations: `python scripts/generate.py`."""

import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from wristflow.cohort.columns import TABLES
from wristflow.commands import ggir_arguments
from wristflow.settings.config import Config
from wristflow.settings.distil import DistilOptions
from wristflow.settings.reference import as_yaml, commented_config, settings
from wristflow.settings.study import StudySettings
from wristflow.settings.training import SpectralArchitecture
from wristflow.training.methods import METHODS

ROOT = Path(__file__).resolve().parent.parent
MARK = "<!-- scripts/generate.py writes the rest of this page. -->\n"
PINS_MARK = "      # scripts/generate.py writes the rest of this file from requirements.txt.\n"


def escaped(cell: str) -> str:
    """Outside code, Markdown would take `<eid>` for a tag and hide it."""
    parts = cell.replace("|", r"\|").split("`")
    parts[::2] = [text.replace("<", "&lt;") for text in parts[::2]]
    return "`".join(parts)


def row(*cells: str) -> str:
    return "| " + " | ".join(map(escaped, cells)) + " |\n"


def table_head(*titles: str) -> str:
    return row(*titles) + row(*["---"] * len(titles))


def settings_page() -> str:
    head = table_head("Setting", "Default", "Meaning")
    page = f"\n## Top level\n\n{head}"
    for setting in settings():
        if setting.is_section and len(setting.path) == 1:
            page += f"\n## `{setting.path[0]}`\n\n{setting.description}\n\n{head}"
        elif not setting.is_section:
            others = (f"{protocol}: `{as_yaml(value)}`" for protocol, value in setting.by_protocol.items())
            default = "; ".join([f"`{as_yaml(setting.ukb)}`", *others])
            page += row(f"`{'.'.join(setting.path[1:] or setting.path)}`", default, setting.description)
    return page + options_sections()


def option_rows(options: type[BaseModel], prefix: str = "", given: BaseModel | None = None) -> Iterator[str]:
    """A row for each option. `given` holds the defaults of a nested section."""
    for name, field in options.model_fields.items():
        default = getattr(given, name) if given else field.default
        if name == "reading":  # described above
            yield row("`reading`", "", field.description or "")
        elif isinstance(default, BaseModel):
            yield from option_rows(type(default), f"{prefix}{name}.", default)
        else:
            shown = "required" if field.is_required() else f"`{as_yaml(default)}`"
            yield row(f"`{prefix}{name}`", shown, field.description or "")


def options_sections() -> str:
    """The options of the commands that make and test models. `base` has those of `paris`."""
    head = table_head("Option", "Default", "Meaning")
    page = "\n## Training options\n\nThese are the options of the commands in [Training](training.md).\n"
    for name, method in METHODS.items():
        if name != "base":
            page += f"\n### `train --method {name}`\n\n{head}" + "".join(option_rows(method.options_type()))
        if name == "resnet":
            page += f"\nWith `network.front: spectrum`, the network has these options instead.\n\n{head}"
            page += "".join(option_rows(SpectralArchitecture, "network."))
    for command, options in (("model distil", DistilOptions), ("study", StudySettings)):
        page += f"\n### `{command}`\n\n{head}" + "".join(option_rows(options))
    return page


def ggir_tables() -> str:
    """What `wristflow config --from-ggir` makes of each of GGIR's arguments."""
    ours = {name: f"`{setting}`" for name, setting in (ggir_arguments.SAME | ggir_arguments.LIMITS).items()}
    ours |= {name: f"`{first}` and `{second}`" for name, (first, second) in ggir_arguments.PAIRS.items()}
    for name, (setting, choices) in ggir_arguments.CHOICES.items():
        ours[name] = f"`{setting}`: " + ", ".join(f"{theirs} is `{our}`" for theirs, our in choices.items())
    page = "\n" + table_head("GGIR", "wristflow")
    page += "".join(row(f"`{name}`", ours[name]) for name in sorted(ours, key=str.lower))
    page += "\nThese arguments are honoured only at GGIR's default.\n\n" + table_head("GGIR", "In wristflow")
    for reason, arguments in ggir_arguments.FIXED.items():
        names = [f"`{name}`" for name in arguments]
        listed = ", ".join(names) if len(names) < 10 else f"{', '.join(names[:3])} and the like"
        page += row(listed, reason[0].upper() + reason[1:])
    return page


def outputs_page() -> str:
    page = ""
    for table in TABLES:
        page += f"\n## `{table.path}`\n\nA row is {table.rows}.\n\n"
        page += table_head("Column", "Type", "Unit", "Meaning")
        page += "".join(row(f"`{c.name}`", c.kind, c.unit, c.meaning) for c in table.columns)
    return page


def generated() -> dict[Path, str]:
    """Each file's content. A page keeps what stands above its mark."""
    files = {
        ROOT / "config" / "config.yaml": commented_config(),
        ROOT / "workflow" / "schemas" / "config.schema.json": json.dumps(Config.model_json_schema(), indent=1)
        + "\n",
    }
    pages = {"settings.md": settings_page(), "outputs.md": outputs_page(), "switching.md": ggir_tables()}
    for name, rest in pages.items():
        path = ROOT / "docs" / name
        files[path] = path.read_text(encoding="utf-8").partition(MARK)[0] + MARK + rest
    environment, pins = ROOT / "envs" / "wristflow.yaml", ROOT / "envs" / "requirements.txt"
    lines = (line for line in pins.read_text().splitlines() if line and not line.startswith("#"))
    head = environment.read_text().partition(PINS_MARK)[0]
    return files | {environment: head + PINS_MARK + "".join(f"      - {line}\n" for line in lines)}


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, encoding="utf-8")
