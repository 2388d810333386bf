"""UK Biobank's names: its fields, the spellings of their columns, and its file names."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass

import yaml

from wristflow.locations import RESOURCES
from wristflow.settings.cohort import Spelling

TIME_FIELDS = (90003, 90010, 90011)
CROSSOVER_FIELD = 90018  # yes or no, where the summary also gives the direction

_RECORDING = re.compile(r"([0-9]+)_90001_([0-9])_0")
_CHOICES = re.compile(r"\{(.+)\}")
_COLUMN = re.compile(
    r"(?:f\.|x|n_|s_|ts_)?(?P<id>\d{5})[-._](?P<instance>\d)[._]0"  # with R's and Stata's versions of it
    r"|(?:participant\.)?p(?P<rap_id>\d{5})(?:_i(?P<rap_instance>\d))?(?:_a0)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Field:
    """A field's value is that of its summary key, or of several joined by commas."""

    id: int
    keys: tuple[str, ...]
    behaviour: str = ""  # the class that a model needs to fill it
    over: str = ""  # what a behaviour's values are shares of

    def column(self, instance: int, spelling: Spelling) -> str:
        if spelling == "rap":
            return f"p{self.id}_i{instance}" if self.behaviour or instance else f"p{self.id}"
        return f"f.{self.id}.{instance}.0" if spelling == "r" else f"{self.id}-{instance}.0"


def eid_column(spelling: Spelling) -> str:
    return "f.eid" if spelling == "r" else "eid"


def parse_column(name: str) -> tuple[int, int] | None:
    """The field id and the instance in a column's name, in any spelling."""
    if match := _COLUMN.fullmatch(name):
        return int(match["id"] or match["rap_id"]), int(match["instance"] or match["rap_instance"] or 0)
    return None


def participants(ids: Iterable[str]) -> dict[str, tuple[str, int]]:
    """Each recording's eid and instance, no two the same. Any other id is its own eid, at instance 0."""
    result = {name: (name, 0) for name in ids}
    for name in result:
        match = _RECORDING.fullmatch(name)
        if match and (match[2] != "0" or match[1] not in result):
            result[name] = (match[1], int(match[2]))
    return result


@functools.cache
def fields(crude: bool = False) -> tuple[Field, ...]:
    """Every field that a recording determines, by id. `crude` leaves imputed time out of 40046 to 40049."""
    declared = yaml.safe_load((RESOURCES / "ukb_fields.yaml").read_bytes())
    result = []
    for family in declared["families"]:
        pattern = family.get("crude", family["key"]) if crude else family["key"]
        for number, behaviour in enumerate(declared["behaviours"], family["first"]):
            result.append(Field(number, _expanded(f"{behaviour}-{pattern}"), behaviour, family["over"]))
    for run in declared["fields"]:
        keys = (key for pattern in run["keys"] for key in _expanded(pattern))
        result += [Field(number, (key,)) for number, key in enumerate(keys, run["first"])]
    return tuple(result)


def _expanded(pattern: str) -> tuple[str, ...]:
    match = _CHOICES.search(pattern)
    if match is None:
        return (pattern,)
    choices: Iterable[object] = match[1].split("|")
    if ".." in match[1]:
        first, last, *step = map(int, match[1].split(".."))
        choices = range(first, last + 1, *step)
    return tuple(pattern.replace(match[0], str(choice)) for choice in choices)
