"""The calibration stage, and what later stages can know of a calibration without opening its artefact."""

from __future__ import annotations

import dataclasses
import json
from typing import TYPE_CHECKING, Any, NamedTuple

from wristflow.devices.version import VERSION as READER_VERSION
from wristflow.pipeline.hashing import changed_settings, digest
from wristflow.pipeline.stages.base import Cost, RecordingInput, Result, Stage
from wristflow.signal.version import CALIBRATION_VERSION

if TYPE_CHECKING:
    from wristflow.pipeline.graph import Node
    from wristflow.pipeline.run.processor import Task
    from wristflow.signal.records import Calibrated

_TERMS = ("offset_g", "gain", "temperature_g_per_c")
_HASH_LENGTH = 32
_BORROWS, _LENDS, _NEITHER = "b", "l", "-"


class CalibrationStage(Stage):
    """Fit each recording's calibration to gravity, and take its checksum in the same pass."""

    name = "calibration"
    version = CALIBRATION_VERSION

    @property
    def reads_raw(self) -> bool:
        return True

    def settings(self) -> Any:
        epochs = self.config.epochs
        reading = changed_settings(self.config.reading)
        return [READER_VERSION, reading, epochs.engine, changed_settings(epochs.calibration)]

    def week_cost(self) -> Cost:
        return Cost(1, 0.002, 1000)

    def key_parts(self, node: Node, recording: RecordingInput) -> list[str]:
        assert recording.state.fingerprint
        return [recording.state.fingerprint.sha256]

    def run(self, task: Task) -> Result:
        import pyarrow as pa

        from wristflow.signal.calibration_stage import calibrate

        with task.reading_raw() as source:
            found = calibrate(source, self.config.reading, self.config.epochs)
        terms = {term: getattr(found.calibration, term) for term in _TERMS}
        return Result(pa.table({"axis": list("xyz"), **terms}), found, info=_info(found))


class Wear(NamedTuple):
    """One wear of a device, with the nine terms of its own calibration."""

    device_id: str
    start_ns: int
    terms: list[float]
    revision: int  # of the reader's samples; 1 is as wristflow 0.1.0 read them


def _info(found: Calibrated) -> str:
    """A hash of what a model's input depends on, a letter for its part in borrowing, and the `Wear`."""
    values = dataclasses.asdict(found.calibration)
    terms = [float(value) for term in _TERMS for value in values.pop(term)]
    later_devices = {name: value for name, value in values.items() if value}
    role = (
        _BORROWS if found.may_borrow else _LENDS if found.report.own_data and not later_devices else _NEITHER
    )
    wear = Wear(found.device_id, int(found.start_ns), terms, found.revision)
    return digest(terms, later_devices, found.revision) + role + json.dumps(wear, separators=(",", ":"))


def samples_hash(info: str) -> str:
    """Of one file under the same reading settings, this changes exactly when the calibrated samples do."""
    return info[:_HASH_LENGTH]


def may_borrow(info: str) -> bool:
    return info[_HASH_LENGTH] == _BORROWS


def may_lend(info: str) -> bool:
    return info[_HASH_LENGTH] == _LENDS


def wear_of(info: str) -> Wear:
    return Wear(*json.loads(info[_HASH_LENGTH + 1 :]))
