"""Calibrations that a recording may borrow from other wears of its device (UK Biobank's field 90017)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wristflow.errors import ConfigError
from wristflow.pipeline.hashing import digest
from wristflow.pipeline.inputs.provenance import read_provenance
from wristflow.pipeline.stages import calibrate
from wristflow.pipeline.store.paths import Layout

if TYPE_CHECKING:
    from wristflow.pipeline.graph import Node
    from wristflow.pipeline.stages.base import RecordingInput
    from wristflow.pipeline.store.state import RecordingState
    from wristflow.settings.config import Config

#: For each device, its wears: the start (ns), then three offsets, gains and temperature slopes.
Wears = dict[str, list[list[float]]]

_TERMS = [f"calibration-{axis}{term}" for term in ("Offset(g)", "Slope", "SlopeTemp") for axis in "xyz"]
_COLUMNS = ["file-deviceID", "quality-calibratedOnOwnData", "StartTime", *_TERMS]


class Source(NamedTuple):
    """Where fallback calibrations come from."""

    name: str
    cohort: str  # the folder of this cohort's calibrations, if they are lent
    earlier_run: str  # another run's results folder, if its calibrations are
    engine: str


def source(config: Config, calibration_folder: str) -> Source | None:
    """To name the run's own folder as `calibration_from` is to borrow within the cohort."""
    epochs = config.epochs
    earlier = config.path(epochs.calibration_from).resolve() if epochs.calibration_from else None
    is_own = earlier == config.path(config.outdir).resolve()
    cohort = calibration_folder if epochs.borrow_calibration or is_own else ""
    if cohort and config.part:
        raise ConfigError(
            "--part cannot borrow calibrations within the cohort, since a part sees only some wears of each "
            "device. Run the parts without borrowing and merge them; then run them again with "
            "epochs.calibration_from set to the merged folder"
        )
    parts = (cohort, str(earlier) if earlier and not is_own else "", epochs.engine)
    return Source(digest(parts), *parts) if cohort or earlier else None


def gather(nodes: Iterable[Node], cohort: Iterable[RecordingState]) -> dict[str, Wears]:
    """The wears that calibrated themselves, by the name of each of the nodes' sources."""
    found: dict[str, Wears] = {}
    cohort = list(cohort)
    for origin in {node.fallback for node in nodes if node.fallback}:
        wears = found[origin.name] = _of_earlier_run(origin) if origin.earlier_run else defaultdict(list)
        for state in cohort if origin.cohort else ():
            if state.done(origin.cohort) and calibrate.may_lend(info := state.outcomes[origin.cohort].info):
                device_id, start_ns, terms, _ = calibrate.wear_of(info)
                wears[device_id].append([start_ns, *terms])
        wears.pop("", None)  # a device without an id
    return found


def borrowed(node: Node, recording: RecordingInput) -> list[float] | None:
    """For a recording without a calibration, the nine terms of its device's wear that is nearest in time."""
    if node.fallback is None:
        return None
    info = recording.state.outcomes[node.parents["calibration"].folder].info
    if not calibrate.may_borrow(info):
        return None
    own = calibrate.wear_of(info)
    wears = recording.shared.fallback_calibrations.get(node.fallback.name, {}).get(own.device_id)
    return min(wears, key=lambda wear: (abs(wear[0] - own.start_ns), wear))[1:] if wears else None


def _of_earlier_run(origin: Source) -> Wears:
    import pyarrow as pa
    import pyarrow.parquet as pq

    earlier = Layout(Path(origin.earlier_run))
    path = earlier.cohort() / "summary.parquet"
    try:
        table = pq.read_table(path, columns=_COLUMNS)
    except (OSError, pa.ArrowException):
        raise ConfigError(
            f"epochs.calibration_from: {path} is missing or unreadable; name the folder of a finished run"
        ) from None
    theirs = read_provenance(earlier.provenance()).settings["epochs"]["engine"]
    if theirs != origin.engine:
        raise ConfigError(
            f"epochs.calibration_from: {earlier.outdir} was made by the {theirs} engine, "
            f"whose temperatures are on another scale than the {origin.engine} engine's"
        )
    devices, own, starts, *terms = table.columns
    starts = starts.cast(pa.timestamp("ns")).cast(pa.int64())
    wears: Wears = defaultdict(list)
    for device, good, *wear in zip(*(c.to_pylist() for c in (devices, own, starts, *terms)), strict=True):
        if device and good:
            wears[device].append([value or 0.0 for value in wear])
    return wears
