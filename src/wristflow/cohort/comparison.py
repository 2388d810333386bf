"""A run against a published table: every field's agreement, the worst recordings, and the plots."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np

from wristflow.cohort import columns, files
from wristflow.cohort.agreement import FAIL, Agreement, agreement, excess, judged, tolerance_of
from wristflow.cohort.palette import ALERT, INK, MAIN
from wristflow.cohort.records import Sink
from wristflow.settings.compare import CompareSettings

WORST_RECORDINGS = 100


class Pair(NamedTuple):
    """One field's values for the matched recordings; NaN where missing."""

    key: str
    published_as: str
    run: np.ndarray
    published: np.ndarray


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
) -> Comparison:
    """Judge one field at a time, so that only those to be plotted stay in memory."""
    fields: list[Agreement] = []
    plotted: list[tuple[Agreement, Pair]] = []
    worst = _WorstFields(len(ids))
    for pair in pairs:
        if np.isnan(pair.published).all():
            continue
        row = agreement(*pair)
        if tolerance := tolerance_of(pair.key, behaviours, settings):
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
        _draw(comparison.plotted, file)


def _draw(plotted: Sequence[tuple[Agreement, Pair]], file: BinaryIO) -> None:
    from matplotlib.figure import Figure

    across = min(3, max(len(plotted), 1))
    down = max(math.ceil(len(plotted) / across), 1)
    figure = Figure(figsize=(4.2 * across + 0.3, 3 * down + 0.4), layout="constrained")
    if plotted:
        figure.supxlabel("Mean of run and published. Solid: bias; dashed: 95% limits", fontsize=9)
        figure.supylabel("Run less published", fontsize=9)
    else:
        figure.text(0.5, 0.5, "Nothing to compare", ha="center")
    for place, (row, pair) in enumerate(plotted, 1):
        axes = figure.add_subplot(down, across, place)
        colour = ALERT if row.verdict == FAIL else MAIN
        size, alpha = (5, 0.8) if row.n < 500 else (1.5, max(0.08, 20 / math.sqrt(row.n)))
        mean, difference = (pair.run + pair.published) / 2, pair.run - pair.published
        axes.plot(mean, difference, "o", markersize=size, markeredgewidth=0, alpha=alpha, color=colour)
        axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        for level, style in ((row.bias, "-"), (row.lower_limit, "--"), (row.upper_limit, "--")):
            if level is not None:
                axes.axhline(level, color=INK, linestyle=style, linewidth=0.9)
        verdict = f", {row.verdict} at {row.tolerance}" if row.verdict else ""
        axes.set_title(
            f"{row.field}\nn {row.n:,}, bias {row.bias:.3g}{verdict}", fontsize=9, parse_math=False
        )
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(file, format="png", dpi=110, metadata={"Software": None})
