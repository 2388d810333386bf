"""Gather a cohort's summaries in order of id, reading only those that the previous tables lack."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from wristflow.cohort.records import Batch
from wristflow.pipeline.exports.base import CohortResults
from wristflow.pipeline.store.artefacts import read_table
from wristflow.pipeline.store.long_table import VALUE_COLUMNS, Shape, wide_schema
from wristflow.summary.columns import DAILY, SUMMARY

TABLES = ("summary.parquet", "daily.parquet")
RECORDINGS_PER_BATCH = 2048


class Collation:
    """The summaries of the recordings that did not fail."""

    def __init__(self, results: CohortResults, behaviours: Sequence[str]) -> None:
        self._results, self._unchanged = results, results.unchanged
        self._shape_of = {member.id: results.info("summaries", member.id) for member in results.succeeded}
        examples = {shape: identifier for identifier, shape in self._shape_of.items()}
        self._shapes = {shape: Shape(self._read(name, ["day", "name"])) for shape, name in examples.items()}
        self._schemas = (
            wide_schema(SUMMARY, {name for s in self._shapes.values() for name in s.summary}, behaviours),
            wide_schema(DAILY, {name for s in self._shapes.values() for name in s.daily}, behaviours),
        )

    def batches(self) -> Iterator[Batch]:
        previous = [
            _Previous(self._results.folder / name, schema)
            for name, schema in zip(TABLES, self._schemas, strict=True)
            if self._unchanged
        ]
        ids = list(self._shape_of)
        for first in range(0, max(len(ids), 1), RECORDINGS_PER_BATCH):
            kept: list[str] = []
            fresh: dict[str, list[str]] = defaultdict(list)
            for name in ids[first : first + RECORDINGS_PER_BATCH]:
                (kept if name in self._unchanged else fresh[self._shape_of[name]]).append(name)
            parts = [[schema.empty_table() for schema in self._schemas]]
            if kept:
                parts.append([table.rows_of(kept) for table in previous])
            for shape, alike in fresh.items():
                tables = [self._read(name, VALUE_COLUMNS) for name in alike]
                parts.append(self._shapes[shape].widen(alike, tables, self._schemas))
            yield Batch(*(pa.concat_tables(tables).sort_by("id") for tables in zip(*parts, strict=True)))

    def _read(self, identifier: str, columns: list[str]) -> pa.Table:
        table, _ = read_table(self._results.artefact("summaries", identifier), columns)
        return table.replace_schema_metadata()


class _Previous:
    """A table that is sorted by id, read once from start to end."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        file = pq.ParquetFile(path.open("rb"))
        self._schema, self._held = schema, schema.empty_table()
        self._groups = (file.read_row_group(group, use_threads=False) for group in range(file.num_row_groups))

    def rows_of(self, ids: list[str]) -> pa.Table:
        """The rows of some sorted ids, which come after all that were asked for before."""
        wanted, found = pa.array(ids, pa.string()), []
        while True:
            found.append(self._held.filter(pc.is_in(self._held["id"], wanted)))
            if len(self._held) and self._held["id"][-1].as_py() >= ids[-1]:
                return pa.concat_tables(found)
            if (group := next(self._groups, None)) is None:
                return pa.concat_tables(found)
            self._held = self._conformed(group)

    def _conformed(self, group: pa.Table) -> pa.Table:
        names = set(group.column_names)
        columns = (group[f.name] if f.name in names else pa.nulls(len(group), f.type) for f in self._schema)
        return pa.table(list(columns), schema=self._schema)
