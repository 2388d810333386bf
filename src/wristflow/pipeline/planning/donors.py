"""Calibrations that a recording may borrow from other wears of its device (UK Biobank's field 90017)."""

from collections import defaultdict

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.provenance import read_provenance
from wristflow.pipeline.store.layout import Layout
from wristflow.pipeline.store.ledger import Borrower
from wristflow.settings.config import Config

#: For each device, its wears: the start (ns), then three offsets, gains and temperature slopes.
Donors = dict[str, list[list[float]]]

_COEFFICIENTS = [
    f"calibration-{axis}{term}" for term in ("Offset(g)", "Slope", "SlopeTemp") for axis in "xyz"
]
_COLUMNS = ["file-deviceID", "quality-calibratedOnOwnData", "StartTime", *_COEFFICIENTS]


def read_donors(config: Config) -> Donors:
    """The recordings of the run in `epochs.calibration_from` that calibrated themselves."""
    if not config.epochs.calibration_from:
        return {}
    earlier = Layout(config.path(config.epochs.calibration_from).resolve())
    if earlier.outdir == config.path(config.outdir).resolve() and not earlier.provenance.exists():
        return {}  # a folder that borrows from itself has nothing to lend in its first run
    return _wears(earlier, config.epochs.engine)


def _wears(earlier: Layout, engine: str) -> Donors:
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = earlier.cohort / "summary.parquet"
    try:
        table = pq.read_table(path, columns=_COLUMNS)
    except (OSError, pa.ArrowException):
        raise ConfigError(
            f"epochs.calibration_from: {path} is missing or unreadable; name the folder of a finished run"
        ) from None
    theirs = read_provenance(earlier.provenance).settings["epochs"]["engine"]
    if theirs != engine:
        raise ConfigError(
            f"epochs.calibration_from: {earlier.outdir} was made by the {theirs} engine, "
            f"whose temperatures are on another scale than the {engine} engine's"
        )
    devices, own, starts, *coefficients = table.columns
    starts = starts.cast(pa.timestamp("ns")).cast(pa.int64())
    donors: Donors = defaultdict(list)
    for device, good, *wear in zip(
        *(c.to_pylist() for c in (devices, own, starts, *coefficients)), strict=True
    ):
        if device and good:
            donors[device].append([value or 0.0 for value in wear])
    return dict(donors)


def lend(donors: Donors, borrower: Borrower | None) -> list[float] | None:
    """The nine coefficients of the same device's wear that is nearest in time."""
    if borrower is None or borrower[0] not in donors:
        return None
    device, start_ns = borrower
    return min(donors[device], key=lambda wear: (abs(wear[0] - start_ns), wear))[1:]
