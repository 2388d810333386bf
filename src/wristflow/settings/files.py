"""Config files as people save them, and `name=value` on the command line."""

import re
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import yaml

from wristflow.errors import ConfigError
from wristflow.settings.base import merged
from wristflow.settings.config import Config, validated
from wristflow.text import decode

MAX_BYTES = 1 << 20

_REPEATED = " is given twice"


class _Loader(yaml.SafeLoader):
    """Refuses a key that is given twice, and leaves `007`, `10:30` and dates as they were typed."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, key.value + _REPEATED, key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _integer(_: yaml.SafeLoader, node: yaml.ScalarNode) -> int | str:
    return int(node.value) if re.fullmatch(r"[-+]?(0|[1-9]\d*)", node.value) else str(node.value)


_Loader.add_constructor("tag:yaml.org,2002:int", _integer)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def read_config(path: Path) -> dict[str, Any]:
    """The settings in a YAML or JSON file, not yet validated."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise ConfigError(f"{path}: is over {MAX_BYTES >> 20} MB, so it is not a config file")
    text = decode(data).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a\0")
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(4), text)
    text = re.sub(r"(?m)(?<=:)\t+|[ \t]+(?=\r?$)", " ", text)
    values = _parse(text, str(path))
    if not isinstance(values, dict | None):
        raise ConfigError(f"{path}: must hold settings, one `name: value` a line")
    return values or {}


def refuse_repeats(path: Path) -> None:
    """For a file that Snakemake reads: it would silently keep the last of two sections of one name."""
    try:
        read_config(path)
    except ConfigError as error:
        if str(error).endswith(_REPEATED):
            raise


def assigned(assignments: Iterable[str]) -> dict[str, Any]:
    """The settings of arguments such as `summaries.imputation=hierarchical`."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise ConfigError(f"--set {assignment}: write it as NAME=VALUE")
        value: Any = text if text.startswith(("*", "%")) else _parse(text, f"--set {name}")
        for part in reversed(name.strip().split(".")):
            value = {part: value}
        values = merged(values, value)
    return values


def gathered(files: Iterable[Path], assignments: Iterable[str], flags: dict[str, Any]) -> Config:
    """The config of a command line: its files in turn, under `--set`, under the other flags."""
    layers = [(str(path), read_config(path)) for path in files] + [("--set", assigned(assignments))]
    values: dict[str, Any] = {}
    for source, layer in layers:
        values = merged(values, layer)
        validated(values, source)
    return validated(values | flags, "the command line")


def _parse(text: str, source: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ConfigError(f"{source}{line}: is not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise ConfigError(f"{source}: is not valid YAML: {error}") from None
