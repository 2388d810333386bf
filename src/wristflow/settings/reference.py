"""The settings, described from their declarations: for `config/config.yaml` and the manual."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from wristflow.settings.config import Config

_WIDTH = 108
_HEADER = """\
# Every setting of wristflow, at its default. A config file needs only those that you change.
# `snakemake` reads this file when it is given no --configfile.
# Settings that follow from `protocol` are commented out, so that changing it changes them.
"""


class Setting(NamedTuple):
    path: tuple[str, ...]
    description: str
    is_section: bool
    ukb: Any = None  # its default under each protocol
    actinet: Any = None


def settings() -> Iterator[Setting]:
    """Each setting, and each section ahead of its settings."""
    return _walk(Config(protocol="ukb"), Config(protocol="actinet"), ())


def _walk(ukb: BaseModel, actinet: BaseModel, path: tuple[str, ...]) -> Iterator[Setting]:
    values = ukb.model_dump(mode="json"), actinet.model_dump(mode="json")
    for name, field in type(ukb).model_fields.items():
        if isinstance(inner := getattr(ukb, name), BaseModel):
            about = field.description or (inner.__doc__ or "").partition("\n\n")[0]
            yield Setting((*path, name), " ".join(about.split()), True)
            yield from _walk(inner, getattr(actinet, name), (*path, name))
        else:
            defaults = (dump[name] for dump in (values if name != "protocol" else values[:1] * 2))
            yield Setting((*path, name), field.description or "", False, *defaults)


def as_yaml(value: Any) -> str:
    """A default, as one would type it."""
    if isinstance(value, str) and re.fullmatch(r"(?!(null|yes|no|on|off|true|false)$)[a-z][\w/-]*", value):
        return value
    return re.sub(r"(\d)\.0\b", r"\1", json.dumps(value))


def commented_config() -> str:
    lines = []
    for setting in settings():
        indent, name = "  " * (len(setting.path) - 1), setting.path[-1]
        comment = f"{indent}# "
        lines += [""] * (setting.is_section or len(setting.path) == 1)
        lines += textwrap.wrap(setting.description, _WIDTH, initial_indent=comment, subsequent_indent=comment)
        if setting.is_section:
            lines.append(f"{indent}{name}:")
        elif setting.ukb == setting.actinet:
            lines.append(f"{indent}{name}: {as_yaml(setting.ukb)}")
        else:
            lines.append(f"{comment}{name}: {as_yaml(setting.ukb)}  # actinet: {as_yaml(setting.actinet)}")
    return _HEADER + "\n".join(lines) + "\n"
