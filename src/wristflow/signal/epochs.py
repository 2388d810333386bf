"""One span's rows of the epochs table. `signal.columns` says what each column is."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.base import FILLED
from wristflow.settings.cutpoints import MEASURES
from wristflow.settings.epochs import EpochSettings
from wristflow.signal import filters
from wristflow.signal.angle import median_angles
from wristflow.signal.block_statistics import block_columns, maxima
from wristflow.signal.bridging import BRIDGED
from wristflow.signal.measures import MINUTE_S, minute_measures
from wristflow.signal.records import Calibration
from wristflow.signal.resample import Grid, antialiased, calibrated, interpolated, stretched, whole_rate
from wristflow.signal.spans import Span
from wristflow.signal.statistics import count_clips, count_flagged, magnitude, mean_enmo, means, moments

EPOCH_S = 5  # Doherty 2017
STRETCH_S = 30  # actinet's window
LOW_RATE_HZ = 50  # below this, what interpolation takes from ENMO is measured
_MAGNITUDE_FILTER_ORDER = 4  # Doherty 2017

_MOMENTS = [f"{axis}_{name}" for name in ("mean", "std") for axis in "xyz"]

Columns = dict[str, NDArray[Any]]


class SpanEpochs(NamedTuple):
    columns: Columns
    #: At a low rate, the sums of the epochs' unfiltered ENMO in mg, before and after resampling. Else zeros.
    enmo_sums: tuple[float, float]


def grid_rate_hz(settings: EpochSettings, device_rate_hz: float) -> float:
    """The rate of the samples behind `acc`."""
    nominal_hz = whole_rate(device_rate_hz, STRETCH_S if settings.resampling == "stretch" else MINUTE_S)
    rate_hz = settings.resample_rate_hz or nominal_hz
    return min(rate_hz, nominal_hz) if settings.resampling == "nearest" else rate_hz


def filter_rate_hz(settings: EpochSettings, device_rate_hz: float) -> float:
    """The lowest rate that the signal has had when it reaches the filter."""
    if settings.lowpass == "magnitude":
        return min(device_rate_hz, grid_rate_hz(settings, device_rate_hz))
    return device_rate_hz


def epoch_columns(span: Span, calibration: Calibration, settings: EpochSettings, range_g: float) -> Columns:
    """The epochs of a span of whole minutes that hold a sample."""
    return span_epochs(span, calibration, settings, range_g).columns


def span_epochs(span: Span, calibration: Calibration, settings: EpochSettings, range_g: float) -> SpanEpochs:
    """`epoch_columns`, with the effect of resampling on them."""
    raw, edges_ns = span.raw, span.edges_ns(EPOCH_S)
    edges = raw.time_ns.searchsorted(edges_ns)
    plain = calibrated(span, calibration)
    clips_before, clips_after = count_clips(raw.xyz, plain, range_g, edges, settings.clipping == "both_ends")
    xyz = calibrated(span, calibration, settings.lowpass_hz) if settings.lowpass == "axes" else plain
    nominal = interpolated(span, plain, whole_rate(span.rate_hz, MINUTE_S))

    rate_hz = grid_rate_hz(settings, span.rate_hz)
    if settings.resampling == "stretch":
        nearest = interpolated(span, xyz, whole_rate(span.rate_hz, STRETCH_S), nearest=True)
        grid = stretched(nearest, STRETCH_S, rate_hz)
    elif settings.resampling == "linear" and xyz is plain and nominal.rate_hz == rate_hz:
        grid = nominal
    else:
        grid = interpolated(span, xyz, rate_hz, nearest=settings.resampling == "nearest")
    grid_edges = grid.edges(EPOCH_S)
    axes = moments(xyz, edges) if settings.resampling == "stretch" else moments(grid.xyz, grid_edges)

    lengths = magnitude(grid.xyz)
    acc_mg, present = mean_enmo(_filtered(lengths, grid, settings, span.rate_hz), grid_edges)
    measures = minute_measures(antialiased(nominal, settings.measure_rate_hz))
    held = np.subtract(edges[1:], edges[:-1], dtype=np.int32)
    columns: Columns = {
        "time": edges_ns[:-1].view("datetime64[ns]"),
        "acc": acc_mg,
        **dict(zip(_MOMENTS, axes, strict=True)),
        "angle_z": np.degrees(np.arctan2(axes[2], np.hypot(axes[0], axes[1]))),
        "temperature": _of_sensor(means, raw.temperature_c, edges),
        "light": _of_sensor(means, raw.light, edges),
        "samples": held - count_flagged(raw.flags, BRIDGED, edges) if settings.bridge_gaps_s else held,
        "filled": count_flagged(raw.flags, FILLED, edges),
        "coverage": present / np.subtract(grid_edges[1:], grid_edges[:-1], dtype=np.float32),
        "clips_before": clips_before,
        "clips_after": clips_after,
        **dict(zip(MEASURES, measures.repeat(MINUTE_S // EPOCH_S, axis=1), strict=True)),
        "angle_z_median": median_angles(nominal, EPOCH_S),
    }
    if settings.block_statistics:
        columns |= block_columns(
            nominal, lengths if grid is nominal else magnitude(nominal.xyz), EPOCH_S, range_g
        )
        columns["light_max"] = _of_sensor(maxima, raw.light, edges)

    sums = 0.0, 0.0
    if span.rate_hz < LOW_RATE_HZ and settings.resampling != "nearest":
        both = np.array([mean_enmo(magnitude(xyz), edges)[0], mean_enmo(lengths, grid_edges)[0]], np.float64)
        sums = tuple(both[:, np.isfinite(both).all(axis=0)].sum(axis=1).tolist())
    if not held.all():
        columns = {name: values[held > 0] for name, values in columns.items()}
    return SpanEpochs(columns, sums)


def _filtered(
    lengths: NDArray[np.float32], grid: Grid, settings: EpochSettings, device_rate_hz: float
) -> NDArray[np.float32]:
    rate_hz = filter_rate_hz(settings, device_rate_hz)
    if settings.lowpass == "magnitude" and filters.can_filter(settings.lowpass_hz, rate_hz):
        sections = filters.butterworth(_MAGNITUDE_FILTER_ORDER, settings.lowpass_hz, grid.rate_hz)
        return filters.lowpass(lengths, filters.around_gaps(lengths), sections, zero_phase=False)
    return lengths


def _of_sensor(statistic: Any, values: NDArray[np.float32] | None, edges: NDArray[np.int64]) -> Any:
    return np.full(len(edges) - 1, np.nan, np.float32) if values is None else statistic(values, edges)
