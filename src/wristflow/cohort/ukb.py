"""ukb.csv: a row per participant, and a column per field and instance."""

from collections import deque
from collections.abc import Sequence
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from wristflow.cohort import files
from wristflow.cohort.ukb_fields import CROSSOVER_FIELD, TIME_FIELDS, Field, eid_column, fields, participants
from wristflow.settings.cohort import CohortSettings

_LIST_DECIMALS = 6  # of the shares in a comma-separated field


class UkbWriter:
    """Takes summaries in order of id, and writes each participant once their last wear has come."""

    def __init__(self, file: BinaryIO, ids: Sequence[str], settings: CohortSettings) -> None:
        self._file = file
        self._fields = fields(crude=settings.ukb_overall_behaviour == "crude")
        wears: dict[str, dict[int, str]] = {}
        for name, (eid, instance) in participants(ids).items():
            wears[eid] = wears.pop(eid, {}) | {instance: name}  # in the order of their last wears
        self._waiting = deque(wears.items())
        self._instances = sorted({0}.union(*wears.values()))
        self._held: pa.Table | None = None
        #: The name, field and instance of each column after the eid.
        self.columns = [
            (field.column(instance, settings.ukb_spelling), field, instance)
            for field in self._fields
            for instance in self._instances
        ]
        self.eid = eid_column(settings.ukb_spelling)
        files.write_header(file, [self.eid, *(name for name, _, _ in self.columns)])

    def add(self, summary: pa.Table) -> None:
        present = dict(zip(summary.column_names, summary.columns, strict=True))
        table = pa.table({"id": present["id"]} | {str(f.id): _cells(f, present) for f in self._fields})
        table = table if self._held is None else pa.concat_tables([self._held, table]).combine_chunks()
        row_of = {name: row for row, name in enumerate(table["id"].to_pylist())}
        ready = []
        while self._waiting and all(name in row_of for name in self._waiting[0][1].values()):
            ready.append(self._waiting.popleft())
        rows = {
            instance: pa.array([row_of.pop(wears.get(instance), None) for _, wears in ready], pa.int64())
            for instance in self._instances
        }
        eids = files.cells(pa.array([eid for eid, _ in ready], pa.string()))
        values = [table[str(field.id)].take(rows[at]).combine_chunks() for _, field, at in self.columns]
        files.write_rows(self._file, [eids, *values])
        self._held = table.take(pa.array(list(row_of.values()), pa.int64()))


def _cells(field: Field, summary: dict[str, pa.ChunkedArray]) -> pa.Array:
    nothing = pa.nulls(len(summary["id"]), pa.string())
    if not any(key in summary for key in field.keys):
        return nothing
    if field.id in TIME_FIELDS:
        local = pc.utf8_slice_codeunits(summary[field.keys[0]].cast(pa.string()), 0, 19)
        return files.cells(pc.replace_substring(local, " ", "T"))
    if field.id == CROSSOVER_FIELD:
        return files.cells(pc.abs(summary[field.keys[0]]))
    if len(field.keys) == 1:
        return files.cells(summary[field.keys[0]])
    parts = [files.cells(_rounded(summary[key])) if key in summary else nothing for key in field.keys]
    joined = pc.binary_join_element_wise(*parts, ",", null_handling="replace")
    has_values = pc.greater_equal(pc.binary_length(joined), len(parts))
    return pc.if_else(has_values, pc.binary_join_element_wise('"', joined, '"', ""), nothing)


def _rounded(shares: pa.ChunkedArray) -> pa.Array:
    return pa.array(shares.cast(pa.float64()).to_numpy().round(_LIST_DECIMALS))
