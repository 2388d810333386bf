"""A recording's summary and daily values as one long table, and many such tables as two wide ones.

Parquet spends about 100 bytes and 20 microseconds on each column of a file. With well over a thousand
values to a recording, one row of each would take longer to read than to compute.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from wristflow.columns import Column, Registry
from wristflow.summary.records import Summary

VALUE_COLUMNS = ["value", "text"]

_SCHEMA = pa.schema({"day": pa.int32(), "name": pa.string(), "value": pa.float64(), "text": pa.string()})
_TYPES = {
    "float": pa.float64(),
    "int": pa.int64(),
    "text": pa.string(),
    "time": pa.timestamp("ns"),
    "date": pa.date32(),
}


def lengthen(summary: Summary) -> tuple[pa.Table, str]:
    """The long table, and its shape: a digest of its names."""
    names, cells = list(summary.values), list(summary.values.values())
    days: list[int | None] = [None] * len(names)
    for name, series in summary.daily.items():
        column = pa.array(series.to_numpy(), from_pandas=True)
        cells += (column.cast(pa.string()) if pa.types.is_temporal(column.type) else column).to_pylist()
        names += [name] * len(column)
        days += range(len(column))
    values = [None if cell is None or isinstance(cell, str) else float(cell) for cell in cells]
    texts = [cell if isinstance(cell, str) else None for cell in cells]
    shape = hashlib.blake2b("\n".join(names).encode(), digest_size=8).hexdigest()
    return pa.table([days, names, values, texts], schema=_SCHEMA), shape


class Shape:
    """Where each name is in the long tables that are like `example`."""

    def __init__(self, example: pa.Table) -> None:
        self.rows = len(example)
        self.summary: dict[str, list[int]] = {}
        self.daily: dict[str, list[int]] = defaultdict(list)
        for row, (day, name) in enumerate(
            zip(*example.select(["day", "name"]).to_pydict().values(), strict=True)
        ):
            if day is None:
                self.summary[name] = [row]
            else:
                self.daily[name].append(row)

    def widen(
        self, ids: list[str], tables: Sequence[pa.Table], schemas: Sequence[pa.Schema]
    ) -> list[pa.Table]:
        """The summary and the daily table of some recordings. A name that they lack is an empty column."""
        long = pa.concat_tables(tables)
        values = long["value"].to_numpy().reshape(len(ids), self.rows)
        texts = long["text"].combine_chunks()
        first_rows = self.rows * np.arange(len(ids))[:, None]
        wide = []
        for places, schema in zip((self.summary, self.daily), schemas, strict=True):
            each = len(next(iter(places.values()), ()))
            columns = [pa.array(ids, pa.string()).take(np.repeat(np.arange(len(ids)), each))]
            for field in list(schema)[1:]:
                if field.name not in places:
                    column = pa.nulls(len(ids) * each)
                elif pa.types.is_floating(field.type) or pa.types.is_integer(field.type):
                    column = pa.array(values[:, places[field.name]].ravel(), from_pandas=True)
                else:
                    column = texts.take((first_rows + places[field.name]).ravel())
                columns.append(column.cast(field.type))
            wide.append(pa.table(columns, schema=schema))
        return wide


def wide_schema(declared: Sequence[Column], names: set[str], behaviours: Sequence[str]) -> pa.Schema:
    """`id`, then the given names and every declared one but templates and optional ones, in order."""
    registry = Registry(declared, behaviours)
    always = {column.name for column in declared if "{" not in column.name and not column.optional}
    ordered = registry.ordered(names | always)
    return pa.schema(
        [("id", pa.string()), *((name, _TYPES[registry.describe(name).kind]) for name in ordered)]
    )
