"""The column registry: every output column is declared once, with its type, unit and meaning.

Each package declares its columns beside the code that fills them. A name may be a template such as
`{label}-hourOfDay-{hour}-avg`, whose placeholders also fill in the meaning. The data dictionary, the
column types and order of the cohort tables, and the outputs page all come from these declarations.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["float", "int", "text", "time", "date"]

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Column:
    """One column, or a family of them.

    Placeholders: `{label}` is a behaviour of the model and `{Label}` the same capitalised, `{weekday}`
    is mon to sun, and any other stands for a number.
    """

    name: str
    unit: str
    meaning: str
    kind: Kind = "float"
    optional: bool = False  # a table has it only if some recording's results do


class Registry:
    """The declared columns of one table, for a model with the given behaviours."""

    def __init__(self, columns: Iterable[Column], labels: Sequence[str] = ()) -> None:
        self._choices: Mapping[str, Sequence[str]] = {
            "label": labels,
            "Label": [label.capitalize() for label in labels],
            "weekday": WEEKDAYS,
        }
        self._patterns = [(self._compile(column.name), column) for column in columns]

    def _compile(self, template: str) -> re.Pattern[str]:
        pattern = ""
        for index, part in enumerate(_PLACEHOLDER.split(template)):
            if index % 2 == 0:
                pattern += re.escape(part)
            elif part in self._choices:
                pattern += f"(?P<{part}>{'|'.join(map(re.escape, self._choices[part])) or '(?!)'})"
            else:
                pattern += rf"(?P<{part}>\d+(?:\.\d+)?)"
        return re.compile(pattern)

    def _find(self, name: str) -> tuple[int, Column, dict[str, str]]:
        for index, (pattern, column) in enumerate(self._patterns):
            if match := pattern.fullmatch(name):
                return index, column, match.groupdict()
        raise KeyError(f"column {name!r} is not declared")

    def __contains__(self, name: str) -> bool:
        return any(pattern.fullmatch(name) for pattern, _ in self._patterns)

    def describe(self, name: str) -> Column:
        """The declaration of one actual column, with its placeholders filled in."""
        _, column, values = self._find(name)
        meaning = _PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), column.meaning)
        return replace(column, name=name, meaning=meaning)

    def ordered(self, names: Iterable[str]) -> list[str]:
        """Actual columns in the order of their declarations, whatever order they came in."""

        def position(name: str) -> tuple[float, ...]:
            index, _, values = self._find(name)
            ranks = (self._choices[k].index(v) if k in self._choices else float(v) for k, v in values.items())
            return (index, *ranks)

        return sorted(names, key=position)
