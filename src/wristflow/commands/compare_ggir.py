"""Comparing a run's `cohort/ggir/` with the reports in a folder that GGIR wrote."""

import fnmatch
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from wristflow.atomic import writing
from wristflow.cohort.agreement import Pair, Tolerance
from wristflow.cohort.comparison import (
    WORST_RECORDINGS,
    Comparison,
    Unmatched,
    hold_against,
    interest,
    write_comparison,
)
from wristflow.cohort.files import unguarded
from wristflow.commands import published_table as published
from wristflow.devices.formats import strip_extensions
from wristflow.errors import WristflowError
from wristflow.settings.compare import CompareSettings
from wristflow.summary.ggir import names

_OURS = Path("cohort", "ggir")
_BY_DAY = re.compile(r"part\d_(day|night)summary")
_REPORT = re.compile(r"part[2456]_(day|night|person)?summary(?!.*(_full|Segments|longformat)).*\.csv")
#: By the pattern of a field's name, which is its report's and its column's.
TOLERANCES = {
    r"part2_\w+:(AD_)?mean_ENMO_mg_0-24hr": Tolerance(0.3),
    r"part2_\w+:(AD_)?ig_gradient_ENMO_0-24hr": Tolerance(0.03),
    r"part4_\w+:(sleeponset|wakeup|SptDuration|SleepDurationInSpt)(_AD_.*_mn)?": Tolerance(5 / 60),
    r"part5_.*:dur_.*_min(_pla)?": Tolerance(5),
    r"part[26]_summary:(IS|IV|cosinor_(mes|amp|acrotime))": Tolerance(2, percent=True),
}
_LABELS = {"ID", "filename", "device_sn", "sleeplog_ID", "page", "GGIRversion", "GGIR version"}

RowKey = tuple[str, str, int]  # the recording, the date, and the count of its earlier rows of that date


@dataclass(frozen=True)
class _Report:
    path: Path
    table: published.Published

    @classmethod
    def open(cls, path: Path) -> "_Report":
        table = published.open_published(path, lambda keys: "filename" in keys and "id" in keys)
        if table is None:
            raise WristflowError(f"{path}: has no columns `ID` and `filename`, so it is not GGIR's report")
        return cls(path, table)

    def columns(self, wanted: list[str]) -> list[pa.ChunkedArray]:
        positions = [self.table.header.index(name) for name in wanted]
        blocks = list(published.blocks(self.path, self.table, positions))
        return [pa.chunked_array([block[at] for block in blocks], pa.string()) for at in range(len(wanted))]

    def texts(self, *wanted: str) -> Iterator[tuple[str, ...]]:
        columns = (
            [unguarded(cell or "").strip() for cell in own.to_pylist()] for own in self.columns([*wanted])
        )
        return zip(*columns, strict=True)


def reports_in(folder: Path) -> Path | None:
    """Where GGIR's reports are, given its output folder, its `results`, or the folder above; else None."""
    if not folder.is_dir() or (folder / "cohort" / "summary.parquet").is_file():
        return None
    places = [folder, folder / "results", *sorted(folder.glob("output_*/results"))]
    found = [place for place in places if any(_REPORT.fullmatch(path.name) for path in place.glob("part*"))]
    if len(found) > 1:
        raise WristflowError(f"{folder}: holds GGIR's reports in both {found[0]} and {found[1]}; name one")
    return found[0] if found else None


def _stem(file_name: str) -> str:
    return strip_extensions(re.split(r"[/\\]", file_name)[-1].removesuffix(".RData"))


class _Recordings:
    """The run's recordings, found by the name of their file or else by their id."""

    def __init__(self, report: _Report) -> None:
        rows = list(report.texts("ID", "filename"))
        self.ids = {name for name, _ in rows}
        files = Counter(_stem(file) for _, file in rows)
        self._by_file = {_stem(file): name for name, file in rows if files[_stem(file)] == 1}

    def find(self, name: str, file: str) -> str | None:
        return self._by_file.get(_stem(file)) or next((n for n in (_stem(file), name) if n in self.ids), None)


def _iso(date: str) -> str:
    """Older versions of GGIR write day/month/year."""
    match = re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", date)
    return f"{match[3]}-{match[2]:0>2}-{match[1]:0>2}" if match else date[:10]


def _keys(report: _Report, recordings: list[str | None], by_day: bool) -> dict[RowKey, int]:
    """The position of each row that belongs to one of the run's recordings."""
    if by_day and "calendar_date" not in report.table.header:
        raise WristflowError(f"{report.path}: has no column `calendar_date` to match its rows by")
    dates = [_iso(date) for (date,) in report.texts("calendar_date")] if by_day else [""] * len(recordings)
    seen, keys = Counter[tuple[str, str]](), {}
    for position, (name, date) in enumerate(zip(recordings, dates, strict=True)):
        if name is not None:
            if seen[name, date] and "_WW_" not in report.path.name and "_OO_" not in report.path.name:
                raise WristflowError(f"{report.path}: has two rows for the recording {name!r} {date}".strip())
            keys[name, date, seen[name, date]] = position
            seen[name, date] += 1
    return keys


def _pairs(
    ours: _Report, theirs: _Report, columns: list[str], our_rows: np.ndarray, their_rows: np.ndarray
) -> Iterator[Pair]:
    """Each numeric column's values, row by row. A row that the run lacks has the position -1."""
    for name, own, other in zip(columns, ours.columns(columns), theirs.columns(columns), strict=True):
        try:
            values = np.r_[own.cast(pa.float64()).to_numpy(), np.nan]
        except pa.ArrowInvalid:
            continue  # a column of text
        try:
            reference = published.numbers(other.combine_chunks(), theirs.table.decimal_comma)
        except ValueError as error:
            if np.isnan(values).all():
                continue  # text too, but the run has none of it
            raise WristflowError(f"{theirs.path}, column {name}: {error}") from None
        yield Pair(f"{ours.path.stem}:{name}", name, values[our_rows], reference[their_rows])


def _tolerance(field: str, settings: CompareSettings) -> Tolerance | None:
    for pattern, size in settings.fields.items():
        if any(fnmatch.fnmatchcase(name, pattern) for name in (field, field.partition(":")[2])):
            return None if size is None else Tolerance(size)
    return next((own for pattern, own in TOLERANCES.items() if re.fullmatch(pattern, field)), None)


def _compare_report(
    ours: _Report, theirs: _Report, found: list[str | None], settings: CompareSettings
) -> Comparison:
    """Of a report by day, only the columns that have a tolerance are compared."""
    by_day = bool(_BY_DAY.match(ours.path.name))
    our_keys = _keys(ours, [name for (name,) in ours.texts("ID")], by_day)
    their_keys = _keys(theirs, found, by_day)
    columns = [
        name
        for name in ours.table.header
        if name in theirs.table.header
        and name not in _LABELS
        and (not by_day or _tolerance(f"{ours.path.stem}:{name}", settings))
    ]
    rows = np.array([our_keys.get(key, -1) for key in their_keys], int), np.array([*their_keys.values()], int)
    labels = [f"{name} {date}".strip() for name, date, _ in their_keys]
    pairs = _pairs(ours, theirs, columns, *rows) if columns else []
    return hold_against(labels, pairs, [], (), settings, lambda field: _tolerance(field, settings))


def compare(outdir: Path, reports: Path, settings: CompareSettings) -> Comparison:
    """Compare each cleaned report that both have, and write `outdir`/compare/."""
    if not (outdir / _OURS / names.RECORDINGS).is_file():
        raise WristflowError(f"{outdir}: has no {_OURS}; run with `protocol: ggir` to compare with GGIR")
    own = {path.name for path in (outdir / _OURS).iterdir()}
    given = sorted(path.name for path in reports.iterdir() if _REPORT.fullmatch(path.name))
    if lacking := next((name for name in given if name not in own), None):
        raise WristflowError(
            f"{outdir / _OURS}: has no {lacking}, so its settings are not GGIR's; "
            "`wristflow config --from-ggir` gives those"
        )
    recordings = _Recordings(_Report.open(outdir / _OURS / names.RECORDINGS))
    parts, matched, strangers = [], set[str](), set[str]()
    for name in given:
        theirs = _Report.open(reports / name)
        rows = list(theirs.texts("ID", "filename"))
        found = [recordings.find(*row) for row in rows]
        matched.update(filter(None, found))
        strangers.update(_stem(file) or id_ for (id_, file), one in zip(rows, found, strict=True) if not one)
        parts.append(_compare_report(_Report.open(outdir / _OURS / name), theirs, found, settings))
    plotted = sorted((item for part in parts for item in part.plotted), key=lambda item: interest(item[0]))
    worst = sorted((row for part in parts for row in part.worst), key=lambda row: -row.times_tolerance)
    unmatched = [Unmatched(name, "run") for name in sorted(recordings.ids - matched)]
    unmatched += [Unmatched(name, "table") for name in sorted(strangers)]
    fields = [field for part in parts for field in part.fields]
    comparison = Comparison(
        len(matched), fields, worst[:WORST_RECORDINGS], unmatched, plotted[: settings.plots]
    )
    write_comparison(comparison, lambda name: writing(outdir / "compare" / name))
    return comparison
