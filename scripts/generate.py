"""Write the files that are made from the code's declarations: `python scripts/generate.py`."""

import json
from pathlib import Path

from wristflow.cohort.columns import TABLES
from wristflow.settings.config import Config
from wristflow.settings.reference import as_yaml, commented_config, settings

ROOT = Path(__file__).resolve().parent.parent
MARK = "<!-- scripts/generate.py writes the rest of this page. -->\n"
PINS_MARK = "      # scripts/generate.py writes the rest of this file from requirements.txt.\n"


def row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def settings_page() -> str:
    head = row("Setting", "Default", "Meaning") + row(*["---"] * 3)
    page = f"\n## Top level\n\n{head}"
    for setting in settings():
        if setting.is_section and len(setting.path) == 1:
            page += f"\n## `{setting.path[0]}`\n\n{setting.description}\n\n{head}"
        elif not setting.is_section:
            others = (f"{protocol}: `{as_yaml(value)}`" for protocol, value in setting.by_protocol.items())
            default = "; ".join([f"`{as_yaml(setting.default)}`", *others])
            page += row(f"`{'.'.join(setting.path[1:] or setting.path)}`", default, setting.description)
    return page


def outputs_page() -> str:
    page = ""
    for table in TABLES:
        page += f"\n## `{table.path}`\n\nA row is {table.rows}.\n\n"
        page += row("Column", "Type", "Unit", "Meaning") + row(*["---"] * 4)
        page += "".join(row(f"`{c.name}`", c.kind, c.unit, c.meaning) for c in table.columns)
    return page


def generated() -> dict[Path, str]:
    """Each file's content. A page keeps what stands above its mark."""
    files = {
        ROOT / "config" / "config.yaml": commented_config(),
        ROOT / "workflow" / "schemas" / "config.schema.json": json.dumps(Config.model_json_schema(), indent=1)
        + "\n",
    }
    for name, rest in (("settings.md", settings_page()), ("outputs.md", outputs_page())):
        path = ROOT / "docs" / name
        files[path] = path.read_text(encoding="utf-8").partition(MARK)[0] + MARK + rest
    environment, pins = ROOT / "envs" / "wristflow.yaml", ROOT / "envs" / "requirements.txt"
    lines = (line for line in pins.read_text().splitlines() if line and not line.startswith("#"))
    head = environment.read_text().partition(PINS_MARK)[0]
    return files | {environment: head + PINS_MARK + "".join(f"      - {line}\n" for line in lines)}


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, encoding="utf-8")
