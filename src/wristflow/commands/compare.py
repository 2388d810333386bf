"""Matching a run's recordings and fields with those of a published table."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from wristflow.atomic import writing
from wristflow.cohort import files, ukb_fields
from wristflow.cohort.agreement import Pair
from wristflow.cohort.comparison import Comparison, Unmatched, hold_against, write_comparison
from wristflow.cohort.exclusions import numbers as summary_numbers
from wristflow.commands import compare_ggir
from wristflow.commands import published_table as published
from wristflow.devices.formats import strip_extensions
from wristflow.errors import WristflowError
from wristflow.pipeline.inputs.sheet import ID_NAMES, key
from wristflow.settings.compare import CompareSettings

_SUMMARY = Path("cohort", "summary.parquet")
_EIDS = ("eid", "feid", "participanteid", "neid")
_FILE_NAMES = ("filename",)
_KEYS_AT_ONCE = 64
_COLLATED = ("Info.csv.gz", "Info.csv")
_STEPS = "TotalSteps"


class _Source(NamedTuple):
    """A column of the published table, and the summary keys of the values in it."""

    position: int
    name: str
    keys: tuple[str, ...]
    instance: int | None = None  # only a UK Biobank column has one


@dataclass(frozen=True)
class _Run:
    summary: pq.ParquetFile
    ids: list[str]
    keys: list[str]  # of its numbers
    behaviours: list[str]
    crude: bool  # what its ukb.csv holds in 40046 to 40049


def compare(outdir: Path, table: Path, settings: CompareSettings) -> Comparison:
    """Compare the run in `outdir` with a table, or another run's folder, and write `outdir`/compare/."""
    if reports := compare_ggir.reports_in(table):
        return compare_ggir.compare(outdir, reports, settings)
    run = _open_run(outdir)
    path = _table_in(table) if table.is_dir() else table
    source = published.open_published(
        path, lambda keys: any(k in keys for k in (*ID_NAMES, *_EIDS, *_FILE_NAMES))
    )
    if source is None:
        raise WristflowError(f"{path}: has no column `eid`, `id`, `file-name` or `Filename` to match by")
    if _STEPS in source.header and _STEPS not in run.keys and "acc-overall-avg" not in source.header:
        raise WristflowError(f"{path}: holds step counts, and the run has none: set `steps.model`")
    sources = _sources(source.header, run)
    if not sources:
        raise WristflowError(f"{path}: has no UK Biobank field and no summary key that the run has")
    matcher = _Matcher(path, source, sources, run)
    matcher.read()
    rows = np.array(sorted(matcher.matched), int)
    only_run = [Unmatched(name, "run") for row, name in enumerate(run.ids) if row not in matcher.matched]
    comparison = hold_against(
        [run.ids[row] for row in rows],
        matcher.pairs(rows),
        only_run + [Unmatched(name, "table") for name in sorted(matcher.strangers)],
        run.behaviours,
        settings,
    )
    write_comparison(comparison, lambda name: writing(outdir / "compare" / name))
    return comparison


def _table_in(folder: Path) -> Path:
    """The summaries that stepcount collated into a folder, or else those of the run in it."""
    return next((folder / name for name in _COLLATED if (folder / name).is_file()), None) or _summary_of(
        folder
    )


def _summary_of(outdir: Path) -> Path:
    if not (outdir / _SUMMARY).is_file():
        raise WristflowError(f"{outdir}: is not the folder of a finished run: it has no {_SUMMARY}")
    return outdir / _SUMMARY


def _open_run(outdir: Path) -> _Run:
    path = _summary_of(outdir)
    try:
        summary = pq.ParquetFile(path, pre_buffer=False)
        ids = summary.read(["id"])["id"].to_pylist()
        about = json.loads(summary.schema_arrow.metadata[files.ABOUT.encode()])
    except (pa.ArrowException, OSError, KeyError, TypeError) as error:
        raise WristflowError(f"{path}: is damaged ({error}); delete it and run again") from error
    keys = [
        f.name for f in summary.schema_arrow if pa.types.is_floating(f.type) or pa.types.is_integer(f.type)
    ]
    return _Run(summary, ids, keys, about["behaviours"], about["ukb_overall_behaviour"] == "crude")


def _sources(header: Sequence[str], run: _Run) -> list[_Source]:
    """The columns that the run also has. UK Biobank's fields come first: a table with any is an extract."""
    known = set(run.keys)
    fields = {field.id: field for field in ukb_fields.fields(run.crude) if known.issuperset(field.keys)}
    parsed = [(at, name, ukb_fields.parse_column(name)) for at, name in enumerate(header)]
    extract = [_Source(at, name, fields[f[0]].keys, f[1]) for at, name, f in parsed if f and f[0] in fields]
    spellings = {key(name): name for name in run.keys} | {name: name for name in run.keys}
    named = [
        _Source(at, name, (ours,))
        for at, name in enumerate(header)
        if (
            ours := spellings.get(name)
            or spellings.get(key(name))
            or spellings.get(key(name.removesuffix("(mg)")))
        )
    ]
    sources = {(source.keys, source.instance): source for source in reversed(extract or named)}
    return sorted(sources.values())


class _Matcher:
    """Reads the published values of the run's recordings, and notes whom else the table has values for."""

    def __init__(self, path: Path, table: published.Published, sources: list[_Source], run: _Run) -> None:
        self._path, self._table, self._sources, self._run = path, table, sources, run
        keys = [key(name) for name in table.header]
        by_eid = sources[0].instance is not None
        order = (*_EIDS, *ID_NAMES, *_FILE_NAMES) if by_eid else ("id", *_FILE_NAMES, *_EIDS, *ID_NAMES)
        self._id_key = next(name for name in order if name in keys)
        self._id_position = keys.index(self._id_key)
        self._rows: dict[tuple[str, int | None], int] = {}
        for row, (name, wear) in enumerate(ukb_fields.participants(run.ids).items()):
            self._rows[wear] = self._rows[name, None] = row
        self._by_file = self._rows_by_file() if self._id_key in _FILE_NAMES else {}
        self._values = {name: np.full(len(run.ids), np.nan) for source in sources for name in source.keys}
        self.matched: set[int] = set()
        self.strangers: set[str] = set()

    def _rows_by_file(self) -> dict[str, int | None]:
        """The row of each file name, for a run whose ids came from a sample sheet; None if it has several."""
        rows: dict[str, int | None] = {}
        if "file-name" in self._run.summary.schema_arrow.names:
            for row, name in enumerate(self._run.summary.read(["file-name"])[0].to_pylist()):
                rows[_stem(name or "")] = None if _stem(name or "") in rows else row
        return rows

    def read(self) -> None:
        positions = [self._id_position, *(source.position for source in self._sources)]
        for ids, *columns in published.blocks(self._path, self._table, positions):
            names = ids.cast(pa.string()).to_pylist()
            for instance in dict.fromkeys(source.instance for source in self._sources):
                values: dict[str, np.ndarray] = {}
                for source, cells in zip(self._sources, columns, strict=True):
                    if source.instance == instance and cells.null_count < len(cells):
                        values.update(zip(source.keys, self._numbers(source, cells), strict=True))
                if values:
                    self._keep(names, instance, values)

    def _numbers(self, source: _Source, cells: pa.Array) -> Sequence[np.ndarray]:
        try:
            if len(source.keys) > 1:
                return list(published.number_lists(cells, len(source.keys)).T)
            return [published.numbers(cells, self._table.decimal_comma)]
        except ValueError as error:
            raise WristflowError(f"{self._path}, column {source.name}: {error}") from None

    def _keep(self, names: Sequence[str | None], instance: int | None, values: dict[str, np.ndarray]) -> None:
        theirs, ours = [], []
        for at in np.flatnonzero(~np.isnan(list(values.values())).all(axis=0)).tolist():
            name = names[at] or ""
            row = self._row_of(name, instance)
            if row is None:
                self.strangers.add(f"{name} (instance {instance})" if instance else name)
            elif row in self.matched:
                raise WristflowError(f"{self._path}: has two rows for the recording {self._run.ids[row]!r}")
            else:
                self.matched.add(row)
                theirs.append(at)
                ours.append(row)
        source_rows, run_rows = np.array(theirs, int), np.array(ours, int)
        for name, column in values.items():
            self._values[name][run_rows] = column[source_rows]

    def _row_of(self, written: str, instance: int | None) -> int | None:
        if self._id_key in _FILE_NAMES:
            written = _stem(written)
            if instance is None and written in self._by_file:
                return self._by_file[written]
        for name in (files.unguarded(written), written, written.strip().removesuffix(".0")):
            for wear in ((name, instance), (name, instance or 0), (name, instance or None)):
                if wear in self._rows:
                    return self._rows[wear]
        return None

    def pairs(self, rows: np.ndarray) -> Iterator[Pair]:
        names = {name: source.name for source in reversed(self._sources) for name in source.keys}
        keys = list(self._values)
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            ours = self._run.summary.read(keys[start : start + _KEYS_AT_ONCE], use_threads=False)
            for name in ours.column_names:
                yield Pair(name, names[name], summary_numbers(ours, name)[rows], self._values.pop(name)[rows])


def _stem(path: str) -> str:
    return strip_extensions(re.split(r"[/\\]", path.strip())[-1])
