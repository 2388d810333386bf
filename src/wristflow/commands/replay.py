"""Make a run's tables again from its `provenance.json`, and name what differs."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from wristflow.errors import ConfigError
from wristflow.models import catalogue
from wristflow.models.card import CARD_FILE
from wristflow.pipeline.inputs.provenance import Provenance, write_provenance
from wristflow.pipeline.messages import some
from wristflow.pipeline.store.paths import Layout
from wristflow.settings.base import merged
from wristflow.settings.config import Config, validated


def prepare(original: Provenance, outdir: Path, raw: Path | None, changes: dict[str, Any]) -> Config:
    """The config that repeats a run. `raw` is where the folder that held all its raw files is now."""
    recordings = original.recordings
    if raw is not None:
        if not raw.is_dir():
            raise ConfigError(f"{raw}: there is no such folder")
        top = os.path.commonpath(
            [Path(path).parent for r in recordings for path in (r["path"], *r.get("files", ()))]
        )

        def moved(path: str) -> str:
            return str(raw.absolute() / Path(path).relative_to(top))

        recordings = [
            r | {"path": moved(r["path"]), "files": list(map(moved, r.get("files", ())))} for r in recordings
        ]
    roster = Layout(outdir.absolute()).state / "replayed.json"
    ours = {"recordings": str(roster), "outdir": str(outdir)}
    config = validated(merged(_with_same_models(original), changes) | ours, "the provenance")
    write_provenance(roster, original._replace(recordings=recordings))
    return config


def _with_same_models(original: Provenance) -> dict[str, Any]:
    """The settings, with each model named as it is known today: a name can pass to a newer model."""
    settings = original.settings
    for section, model in (("predictions", original.model), ("steps", original.step_model)):
        if model:
            named = settings[section]["model"]
            published = {name: one.folder for name, one in catalogue.PUBLISHED.items()}
            folders = {named: Path(named)} | catalogue.bundled() | published
            same = [name for name, folder in folders.items() if _checksum(folder) == model["sha256"]]
            if same and named not in same:
                settings = merged(settings, {section: {"model": same[0]}})
    return settings


def _checksum(folder: Path) -> str | None:
    return catalogue.checksum(folder) if (folder / CARD_FILE).is_file() else None


def differences(original: Provenance, replayed: Provenance) -> tuple[list[str], list[str]]:
    """What went into the runs that differs, and the tables that do."""
    # A setting that the original's release lacked counts as having been at its default.
    original = original._replace(settings=validated(_with_same_models(original), "the provenance").resolved())
    causes = [
        line
        for part in ("versions", "algorithms", "settings", "inputs")
        for line in changed_values(part, getattr(original, part), getattr(replayed, part))
        if not line.startswith("settings.recordings:")
    ]
    for name in ("model", "step_model"):
        old, new = (
            {key: (getattr(p, name) or {}).get(key) for key in ("name", "sha256")}
            for p in (original, replayed)
        )
        if old["sha256"] != new["sha256"]:
            causes += changed_values(name, old, new)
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


def changed_values(name: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from changed_values(f"{name}.{key}", old.get(key), new.get(key))
    elif old != new:
        yield f"{name}: was {old}, is {new}"
