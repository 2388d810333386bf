"""Comparing a run with a reference table: every field's agreement, the worst recordings, and the plots."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wristflow.cohort import columns, files
from wristflow.cohort.agreement import (
    FAIL,
    Agreement,
    Pair,
    Tolerance,
    agreement,
    excess,
    judged,
    tolerance_of,
)
from wristflow.cohort.bland_altman import plot_agreement
from wristflow.cohort.records import Sink
from wristflow.settings.compare import CompareSettings

WORST_RECORDINGS = 100


class Worst(NamedTuple):
    id: str
    fields_beyond: int
    field: str
    run: float
    published: float
    times_tolerance: float


class Unmatched(NamedTuple):
    id: str
    found_in: str


@dataclass(frozen=True)
class Comparison:
    matched: int
    fields: list[Agreement]
    worst: list[Worst]
    unmatched: list[Unmatched]
    plotted: list[tuple[Agreement, Pair]]

    @property
    def problem(self) -> str:
        """Why the comparison fails, or nothing if it passes."""
        verdicts = [field.verdict for field in self.fields if field.verdict]
        if not self.matched:
            return "no recording of the run is in the table"
        if not verdicts:
            return "no field that both have has a tolerance; give one under `compare.fields`"
        if FAIL in verdicts:
            return f"{verdicts.count(FAIL)} of {len(verdicts)} judged fields are beyond their tolerance"
        return ""

    @property
    def passed(self) -> bool:
        return not self.problem


def hold_against(
    ids: Sequence[str],
    pairs: Iterable[Pair],
    unmatched: list[Unmatched],
    behaviours: Sequence[str],
    settings: CompareSettings,
    tolerances: Callable[[str], Tolerance | None] | None = None,
) -> Comparison:
    """Judge one field at a time, so that only those to be plotted stay in memory.

    `tolerances` gives each field's, in place of those that `settings` has for the summary's keys.
    """
    fields: list[Agreement] = []
    plotted: list[tuple[Agreement, Pair]] = []
    worst = _WorstFields(len(ids))
    for pair in pairs:
        if np.isnan(pair.published).all():
            continue
        row = agreement(*pair)
        if tolerance := tolerances(pair.key) if tolerances else tolerance_of(pair.key, behaviours, settings):
            row = judged(row, pair.run, pair.published, tolerance, settings.min_within_percent)
            worst.add(pair, excess(pair.run, pair.published, tolerance))
        fields.append(row)
        if row.n:
            plotted = sorted([*plotted, (row, pair)], key=lambda item: interest(item[0]))[: settings.plots]
    return Comparison(len(ids), fields, worst.ranked(ids), unmatched, plotted)


def interest(row: Agreement) -> tuple[bool, ...]:
    """Sorts judged fields first, among them those that fail, and among those the overall values."""
    return not row.verdict, row.verdict != FAIL, "overall" not in row.field, "hour" in row.field


class _WorstFields:
    """Each recording's field that is furthest beyond its tolerance."""

    def __init__(self, size: int) -> None:
        self._beyond = np.zeros(size, int)
        self._key = np.full(size, "", object)
        self._run, self._published, self._multiple = np.zeros((3, size))

    def add(self, pair: Pair, multiple: np.ndarray) -> None:
        self._beyond += multiple > 1
        worse = multiple > self._multiple
        self._key[worse], self._multiple[worse] = pair.key, multiple[worse]
        self._run[worse], self._published[worse] = pair.run[worse], pair.published[worse]

    def ranked(self, ids: Sequence[str]) -> list[Worst]:
        order = np.argsort(-self._multiple, kind="stable")[:WORST_RECORDINGS]
        return [
            Worst(
                ids[i],
                int(self._beyond[i]),
                self._key[i],
                self._run[i],
                self._published[i],
                self._multiple[i],
            )
            for i in order
            if self._multiple[i] > 0
        ]


def write_comparison(comparison: Comparison, sink: Sink) -> None:
    tables: dict[str, Sequence[tuple]] = {
        "fields.csv": comparison.fields,
        "worst.csv": comparison.worst,
        "unmatched.csv": comparison.unmatched,
    }
    for name, rows in tables.items():
        with sink(name) as file:
            files.write_csv(file, files.table_of(columns.COMPARE[name], rows))
    with sink("bland_altman.png") as file:
        plot_agreement(comparison.plotted, file)
