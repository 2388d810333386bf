"""Make a run's tables again from its `provenance.json`, and name what differs."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.provenance import Provenance, write_provenance
from wristflow.pipeline.messages import some
from wristflow.pipeline.store.layout import Layout
from wristflow.settings.base import merged
from wristflow.settings.config import Config, validated


def prepare(original: Provenance, outdir: Path, raw: Path | None, changes: dict[str, Any]) -> Config:
    """The config that repeats a run. `raw` is where the folder that held all its raw files is now."""
    recordings = original.recordings
    if raw is not None:
        if not raw.is_dir():
            raise ConfigError(f"{raw}: there is no such folder")
        top = os.path.commonpath([Path(recording["path"]).parent for recording in recordings])
        recordings = [
            r | {"path": str(raw.absolute() / Path(r["path"]).relative_to(top))} for r in recordings
        ]
    roster = Layout(outdir.absolute()).state / "replayed.json"
    ours = {"recordings": str(roster), "outdir": str(outdir)}
    config = validated(merged(original.settings, changes) | ours, "the provenance")
    write_provenance(roster, original._replace(recordings=recordings))
    return config


def differences(original: Provenance, replayed: Provenance) -> tuple[list[str], list[str]]:
    """What went into the runs that differs, and the tables that do."""
    causes = [
        line
        for part in ("versions", "algorithms", "settings", "inputs")
        for line in _changed(part, getattr(original, part), getattr(replayed, part))
        if not line.startswith("settings.recordings:")
    ]
    if original.model["sha256"] != replayed.model["sha256"]:
        causes += _changed(
            "model", *({key: p.model[key] for key in ("name", "sha256")} for p in (original, replayed))
        )
    pairs = list(zip(original.recordings, replayed.recordings, strict=True))
    for what, differs in (
        ("raw files that are missing", lambda old, new: old["sha256"] and not new["sha256"]),
        ("raw files whose content differs", lambda old, new: new["sha256"] not in (None, old["sha256"])),
        ("recordings that ended otherwise", lambda old, new: old["reason"] != new["reason"]),
    ):
        if ids := [old["id"] for old, new in pairs if differs(old, new)]:
            causes.append(f"{what}: {some(ids)}")
    tables = [name for name, checksum in original.tables.items() if replayed.tables.get(name) != checksum]
    if all(old["reason"] == new["reason"] for old, new in pairs) and "status.csv" in tables:
        tables.remove("status.csv")  # only its paths differ
    return causes, tables


def _changed(name: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from _changed(f"{name}.{key}", old.get(key), new.get(key))
    elif old != new:
        yield f"{name}: was {old}, is {new}"
