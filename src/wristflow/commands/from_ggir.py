"""`wristflow config --from-ggir`: the config.csv that GGIR leaves in its output folder, as our settings."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from wristflow.commands import ggir_arguments as known
from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.sheet import Sheet, read_sheet
from wristflow.settings.base import merged
from wristflow.settings.config import Config, validated

_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_GRADIENT_EDGES = [*range(0, 4001, 25), 8000]
_FIRST, _LAST, _BOTH = "excludefirst.part4", "excludelast.part4", "excludefirstlast"
_THRESHOLDS = ("threshold.lig", "threshold.mod", "threshold.vig")


class Converted(NamedTuple):
    text: str  # a config file
    not_honoured: list[str]  # a line for each argument


class _NotHonouredError(Exception):
    pass


def _value(text: str) -> Any:
    """R's spelling of a value: None if empty, else a flag, a number, text or a list of those."""
    if vector := re.fullmatch(r"c\((.*)\)", text, re.DOTALL):
        values = [_value(part.strip()) for part in vector[1].split(",") if part.strip()]
        return values if len(values) > 1 else next(iter(values), None)
    text = text.strip("\"'")
    if text.upper() in ("", "NULL", "TRUE", "FALSE"):
        return {"TRUE": True, "FALSE": False}.get(text.upper())
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text):
        return int(number) if (number := float(text)).is_integer() else number
    return text


def _arguments(sheet: Sheet) -> dict[str, str]:
    name_at, value_at = sheet.column(["argument"]), sheet.column(["value"])
    assert name_at is not None and value_at is not None
    written: dict[str, str] = {}
    for number, cells in sheet.rows:
        name, text = cells[name_at], cells[value_at]
        if text.startswith("c(") and not text.endswith(")"):
            raise sheet.error(number, f"the value of {name} is cut short; a list needs quotes around it")
        text = text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
        if written.setdefault(name, text) != text:
            raise sheet.error(number, f"gives {name} a second value")
    if not written.keys() & known.SAME.keys():
        raise ConfigError(f"{sheet.path}: holds none of GGIR's settings")
    return written


def _numbers(value: Any) -> list[float]:
    values = [] if value is None else value if isinstance(value, list) else [value]
    if any(isinstance(one, str | bool) for one in values):
        raise _NotHonouredError("only numbers can be used")
    return values


def _special(name: str, value: Any, given: dict[str, Any]) -> dict[str, Any] | None:
    """The settings of an argument that has a rule of its own; None for any other."""
    if name == "qlevels":
        return {"ggir.days.most_active_minutes": [_value(f"{1440 * (1 - q):.7f}") for q in _numbers(value)]}
    if name == "ilevels":
        return {"ggir.days.intensity_bins_mg": _numbers(value)}
    if name == "qwindow":
        if isinstance(value, str):
            raise _NotHonouredError("segments are hours of the day, not an activity log")
        return {"ggir.segment_hours": [hour for hour in _numbers(value) if hour not in (0, 24)]}
    if name == "iglevels":
        if len(_numbers(value)) > 1 and value != _GRADIENT_EDGES:
            raise _NotHonouredError("the gradient's bins are 25 mg wide up to 4,000 mg")
        return {}
    if name == "includedaycrit.part5" and len(_numbers(value)) == 1:
        share, hours = (value, 0) if value <= 1 else (0, value)
        return {"ggir.time_use.min_waking_share": share, "ggir.time_use.min_waking_hours": hours}
    if name in (_FIRST, _LAST, _BOTH) and isinstance(value, bool):
        first, last = (given.get(own) is True or given.get(_BOTH) is True for own in (_FIRST, _LAST))
        return {"ggir.sleep.drop_nights": ("none", "first", "last", "both")[first + 2 * last]}
    if name == "part6_threshold_combi":
        lowest = "_".join(f"{min(_numbers(given.get(own)), default=0):g}" for own in _THRESHOLDS)
        if value not in (None, lowest):
            raise _NotHonouredError(f"part 6 uses the lowest thresholds, {lowest}")
        return {}
    return None


def _settings_of(name: str, given: dict[str, Any]) -> dict[str, Any]:
    value = given[name]
    if (special := _special(name, value, given)) is not None:
        return special
    if name.startswith("hrs.del.") and given.get("data_masking_strategy") in (2, 4):
        return {}  # GGIR ignores them then
    if name == "sleepwindowType" and not given.get("loglocation"):
        return {}
    if name in known.SAME:
        return {} if value is None else {known.SAME[name]: value}
    if name in known.LIMITS:
        return {known.LIMITS[name]: value or None}
    if name in known.PAIRS and len(_numbers(value)) == 2:
        return dict(zip(known.PAIRS[name], value, strict=True))
    if name in known.CHOICES and not isinstance(value, list) and value in known.CHOICES[name][1]:
        setting, choices = known.CHOICES[name]
        return {setting: choices[value]}
    for reason, values in known.FIXED.items():
        if name in values and value != _value(values[name]):
            raise _NotHonouredError(reason)
    if any(name in values for values in known.FIXED.values()) or re.fullmatch(known.WITHOUT_EFFECT, name):
        return {}
    raise _NotHonouredError("wristflow has no setting for this")


def _nested(settings: dict[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {"protocol": "ggir"}
    for name, value in settings.items():
        for part in reversed(name.split(".")):
            value = {part: value}
        values = merged(values, value)
    return values


def _changed(settings: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The settings that differ from the protocol's own."""
    configs: tuple[Any, Any] = Config(protocol="ggir"), validated(_nested(settings))
    for name, value in settings.items():
        default, own = configs
        for part in name.split("."):
            default, own = getattr(default, part), getattr(own, part)
        if own != default and not (isinstance(own, float) and default and abs(own - default) < 1e-12):
            yield name, value


def _groups(names: list[str]) -> list[list[str]]:
    """Each argument alone, but the thresholds together, since each limits the others."""
    together = [name for name in names if name in _THRESHOLDS]
    return [together, *([name] for name in names if name not in together)]


def convert(path: Path) -> Converted:
    """The settings that give GGIR's results, and every argument whose value they cannot follow."""
    path = path / "config.csv" if path.is_dir() else path
    sheet = read_sheet(path, lambda keys: "argument" in keys and "value" in keys)
    if sheet is None:
        raise ConfigError(f"{path}: GGIR's config.csv has the columns `argument` and `value`")
    written = _arguments(sheet)
    old_name = written.pop("strategy", "1")
    if _value(written.setdefault("data_masking_strategy", old_name)) == 1:
        written["data_masking_strategy"] = old_name
    written.setdefault("sleepwindowType", "SPT")
    given = {name: _value(text) for name, text in written.items()}
    settings: dict[str, Any] = {}
    problems = []
    for group in _groups(list(given)):
        try:
            own = {name: value for argument in group for name, value in _settings_of(argument, given).items()}
            if own:
                validated(_nested(own), "")
            settings |= own
        except (_NotHonouredError, ConfigError) as error:
            stated = ", ".join(f"{name} = {written[name]}" for name in group)
            problems.append(" ".join(f"{stated}: {str(error).splitlines()[0].removeprefix(': ')}".split()))
    if not given.get("desiredtz"):
        problems.append("desiredtz is empty: GGIR used its computer's time zone; give that as `timezone`")
    lines = ["# GGIR's settings as a wristflow config. Add `recordings`, or name them when you run it."]
    lines += ["# Not honoured:", *(f"#   {problem}" for problem in problems)] if problems else []
    body = yaml.safe_dump(_nested(dict(_changed(settings))), sort_keys=False)
    return Converted("\n".join([*lines, body]), problems)
