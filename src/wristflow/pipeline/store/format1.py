"""A results folder of wristflow 0.1.0: its index, and the keys by which its predictions are recognised."""

import contextlib
import json
from collections.abc import Iterable, Sequence
from typing import Any

from wristflow.atomic import read_lines
from wristflow.errors import ConfigError
from wristflow.models import catalogue
from wristflow.pipeline.hashing import changed_settings, digest
from wristflow.pipeline.model_choice import ModelChoice
from wristflow.pipeline.store.fingerprint import Fingerprint
from wristflow.pipeline.store.paths import Layout, stem
from wristflow.pipeline.store.state import NodeName, Outcome, RecordingState, State
from wristflow.settings.config import MAIN, Config, validated

#: Stands for the settings hash of an artefact that has none.
SETTINGS_HASH = "format1"

_EPOCH_SETTINGS = {
    "engine",
    "resampling",
    "resample_rate_hz",
    "lowpass",
    "lowpass_hz",
    "measure_rate_hz",
    "calibration",
}


def describe(layout: Layout) -> dict[str, Any]:
    """The settings and the model in the provenance, if that is of format 1."""
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        with layout.provenance().open("rb") as file:
            if b'"format": 1,' not in file.read(32):
                return {}
            file.seek(0)
            stored = json.load(file)
        settings = {name: stored["settings"][name] for name in ("protocol", "reading", "epochs")}
        return {"settings": settings, "model": stored["model"]["name"], "sha256": stored["model"]["sha256"]}
    return {}


def migrate(layout: Layout, index_rows: Iterable[list[Any]]) -> State:
    """The state of a folder with such an index, or with none."""
    about = describe(layout)
    rows = {row[0]: row for row in index_rows}
    if not rows:
        return State(format1=about)
    for stage in ("epochs", "predictions", "summaries"):  # what the jobs of an unfinished run had done
        for path in layout.state.glob(f"run-*/*/{stage}.jsonl"):
            for event, row in read_lines(path):
                if event == "finished" and row[0] in rows:
                    rows[row[0]][2:4] = row[2:4]
    if not about and len(models := layout.folders("predictions", by_model=True)) == 1:
        name = models[0].rpartition("/")[2]
        about = {"model": name}
        with contextlib.suppress(KeyError, FileNotFoundError):
            about["sha256"] = catalogue.checksum(catalogue.PUBLISHED[name].folder)
    predictions = f"predictions/{stem(about.get('model', 'model'))}@{SETTINGS_HASH}"
    folders = {"epochs": "epochs", "predictions": predictions, "summaries": "summaries"}
    recordings = {}
    for identifier, path, outcomes, fingerprint, _, unreachable, listed in rows.values():
        outcomes = {
            folders[stage]: Outcome(key, SETTINGS_HASH, tuple(sizes), reason)
            for stage, (key, _, sizes, reason, *_) in outcomes.items()
        }
        seen = Fingerprint(*fingerprint) if fingerprint else None
        recordings[identifier] = RecordingState(identifier, path, outcomes, seen, unreachable, listed)
    nodes = [NodeName(stage, folder, False) for stage, folder in folders.items()]
    return State(recordings, {MAIN: nodes}, [], about)


class PredictionKeys:
    """The keys under which 0.1.0 stored what `model` would predict from the raw files under `config`.

    They held all the settings of the epochs. Those of the stored run are tried too, where they differ from
    today's only in what no model reads.
    """

    def __init__(self, config: Config, model: ModelChoice, stored: dict[str, Any]) -> None:
        configs = [config]
        with contextlib.suppress(ConfigError, KeyError):
            earlier = validated(stored["settings"])
            if _model_input(earlier) == _model_input(config):
                configs.append(earlier)
        self._epochs = {digest("epochs", 1, [changed_settings(c.reading), _epochs(c)]) for c in configs}

        identities = [model.sha256]
        published = catalogue.PUBLISHED.get(model.name)
        if published and stored.get("sha256") == model.sha256:  # it was known by its download's MD5
            identities.append(published.md5 or "")
        options = changed_settings(config.predictions, "model", "device", "batch_windows")
        options = options if model.traits.is_network else {}
        self._predictions = [digest("predictions", 1, [identity, options]) for identity in identities]

    def of(self, sha256: str, borrowed: Sequence[float] | None) -> set[str]:
        epochs_keys = [digest(settings, sha256, borrowed) for settings in self._epochs]
        return {digest(settings, key, []) for settings in self._predictions for key in epochs_keys}


def _epochs(config: Config) -> dict[str, Any]:
    return {name: value for name, value in changed_settings(config.epochs).items() if name in _EPOCH_SETTINGS}


def _model_input(config: Config) -> tuple[Any, ...]:
    epochs = config.epochs
    return config.reading, epochs.engine, epochs.calibration, epochs.engine == "actipy" and epochs.resampling
