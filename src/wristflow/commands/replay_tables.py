"""Whether a replay by a later release has the original's values, though its tables have further columns."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from wristflow.pipeline.hashing import sha256_of
from wristflow.pipeline.inputs.provenance import Provenance
from wristflow.pipeline.messages import some

_PROSE_TABLES, _PROSE_COLUMNS = (
    {"data_dictionary.csv"},
    {"notes", "ActiNetVersion"},
)  # the last names this release
_COLUMNS_AT_ONCE = 200


def verdict_on(
    tables: Sequence[str], original: Provenance, replayed: Provenance, old: Path, new: Path
) -> tuple[str, bool]:
    """What to say of the `tables` whose checksums differ, and whether every original value was made again."""
    if not tables:
        return "The tables are identical.", True
    differing = f"These tables differ: {', '.join(tables)}"
    if original.algorithms == replayed.algorithms:
        return differing, False
    if not all((old / name).is_file() and sha256_of(old / name) == original.tables[name] for name in tables):
        return (
            f"{differing}. With the original tables beside the provenance, their values are compared.",
            False,
        )
    changed = {name: _changed(old / name, new / name) for name in tables if name not in _PROSE_TABLES}
    if lines := [f"  {name}: {some(columns)}" for name, columns in changed.items() if columns]:
        names = ", ".join(name for name, columns in changed.items() if columns)
        return "\n".join([f"These tables differ: {names}", *lines]), False
    return (
        "The tables are identical in every value that the original has. This release adds columns and notes.",
        True,
    )


def _changed(old: Path, new: Path) -> list[str]:
    """The columns of `old` that `new` lacks, or has other values in."""
    if not new.exists():
        return ["the whole table"]
    names, new_names = _columns(old), set(_columns(new))
    changed = [name for name in names if name not in new_names]
    shared = [name for name in names if name in new_names and name not in _PROSE_COLUMNS]
    if old.name == "descriptives.csv":  # a row for each measure, so further columns are further rows here
        rows = [set(_read(path, shared).itertuples(index=False)) for path in (old, new)]
        return changed if rows[0] <= rows[1] else [*changed, "some rows"]
    for first in range(0, len(shared), _COLUMNS_AT_ONCE):
        before, after = (_read(path, shared[first : first + _COLUMNS_AT_ONCE]) for path in (old, new))
        changed += [name for name in before if not before[name].equals(after[name])]
    return changed


def _columns(path: Path) -> list[str]:
    return list(
        pq.read_schema(path).names if path.suffix == ".parquet" else pd.read_csv(path, nrows=0).columns
    )


def _read(path: Path, columns: list[str]) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path, columns=columns)
    return pd.read_csv(path, usecols=columns, dtype=str, keep_default_na=False)[columns]
