"""The settings, described from their declarations: for `config/config.yaml` and the manual."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from wristflow.settings.base import Protocol
from wristflow.settings.config import Config

_WIDTH = 108
_IMPLIED = {("epochs", "clipping"), ("epochs", "calibration", "method"), ("epochs", "calibration", "accept")}
_HEADER = """\
# Every setting of wristflow, at its default. A config file needs only those that you change.
# `snakemake` reads this file when it is given no --configfile.
# Settings that follow from `protocol` or from another setting are commented out, so that they still do.
"""


class Setting(NamedTuple):
    path: tuple[str, ...]
    description: str
    is_section: bool
    ukb: Any = None  # its default under each of these protocols
    actinet: Any = None
    by_protocol: Mapping[str, Any] = {}  # the default of every protocol that differs from `ukb`


def settings() -> Iterator[Setting]:
    """Each setting, and each section ahead of its settings."""
    return _walk({protocol: Config(protocol=protocol) for protocol in get_args(Protocol)}, ())


def _walk(groups: Mapping[str, BaseModel], path: tuple[str, ...]) -> Iterator[Setting]:
    dumps = {protocol: group.model_dump(mode="json") for protocol, group in groups.items()}
    for name, field in type(groups["ukb"]).model_fields.items():
        if isinstance(inner := getattr(groups["ukb"], name), BaseModel):
            about = field.description or (inner.__doc__ or "").partition("\n\n")[0]
            yield Setting((*path, name), " ".join(about.split()), True)
            yield from _walk(
                {protocol: getattr(group, name) for protocol, group in groups.items()}, (*path, name)
            )
        else:
            default = dumps["ukb"][name]
            others = {
                p: dump[name] for p, dump in dumps.items() if dump[name] != default and name != "protocol"
            }
            actinet = others.get("actinet", default)
            yield Setting((*path, name), field.description or "", False, default, actinet, others)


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
        if setting.is_section or len(setting.path) == 1:
            lines.append("")
        lines += textwrap.wrap(setting.description, _WIDTH, initial_indent=comment, subsequent_indent=comment)
        if setting.is_section:
            lines.append(f"{indent}{name}:")
        elif setting.by_protocol or setting.path in _IMPLIED:
            others = "; ".join(
                f"{protocol}: {as_yaml(value)}" for protocol, value in setting.by_protocol.items()
            )
            lines.append(f"{comment}{name}: {as_yaml(setting.ukb)}" + (f"  # {others}" if others else ""))
        else:
            lines.append(f"{indent}{name}: {as_yaml(setting.ukb)}")
    return _HEADER + "\n".join(lines) + "\n"
