"""One span's rows of the epochs table. `signal.columns` says what each column is."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.base import FILLED
from wristflow.settings.cutpoints import MEASURES
from wristflow.settings.epochs import EpochSettings
from wristflow.signal import filters
from wristflow.signal.measures import MINUTE_S, minute_measures
from wristflow.signal.records import Calibration
from wristflow.signal.resample import Grid, antialiased, calibrated, interpolated, stretched, whole_rate
from wristflow.signal.spans import Span
from wristflow.signal.statistics import count_clips, count_flagged, magnitude, mean_enmo, means, moments

EPOCH_S = 5  # Doherty 2017
STRETCH_S = 30  # actinet's window
_MAGNITUDE_FILTER_ORDER = 4  # Doherty 2017

_MOMENTS = [f"{axis}_{name}" for name in ("mean", "std") for axis in "xyz"]

Columns = dict[str, NDArray[Any]]


def filter_rate_hz(settings: EpochSettings, device_rate_hz: float) -> float:
    """The lowest rate that the signal has had when it reaches the filter."""
    return (
        min(device_rate_hz, settings.resample_rate_hz) if settings.lowpass == "magnitude" else device_rate_hz
    )


def epoch_columns(span: Span, calibration: Calibration, settings: EpochSettings, range_g: float) -> Columns:
    """The epochs of a span of whole minutes that hold a sample."""
    edges_ns = span.edges_ns(EPOCH_S)
    edges = span.raw.time_ns.searchsorted(edges_ns)
    plain = calibrated(span, calibration)
    clips_before, clips_after = count_clips(span.raw.xyz, plain, range_g, edges)
    xyz = calibrated(span, calibration, settings.lowpass_hz) if settings.lowpass == "axes" else plain
    nominal = interpolated(span, plain, whole_rate(span.rate_hz, MINUTE_S))

    if settings.resampling == "stretch":
        nearest = interpolated(span, xyz, whole_rate(span.rate_hz, STRETCH_S), nearest=True)
        grid = stretched(nearest, STRETCH_S, settings.resample_rate_hz)
        axes = moments(xyz, edges)
    else:
        shared = xyz is plain and nominal.rate_hz == settings.resample_rate_hz
        grid = nominal if shared else interpolated(span, xyz, settings.resample_rate_hz)
        axes = moments(grid.xyz, grid.edges(EPOCH_S))

    acc_mg, present = mean_enmo(_lengths(grid, settings, span.rate_hz), grid.edges(EPOCH_S))
    measures = minute_measures(antialiased(nominal, settings.measure_rate_hz))
    samples = np.subtract(edges[1:], edges[:-1], dtype=np.int32)
    columns: Columns = {
        "time": edges_ns[:-1].view("datetime64[ns]"),
        "acc": acc_mg,
        **dict(zip(_MOMENTS, axes, strict=True)),
        "angle_z": np.degrees(np.arctan2(axes[2], np.hypot(axes[0], axes[1]))),
        "temperature": _mean_of_sensor(span.raw.temperature_c, edges),
        "light": _mean_of_sensor(span.raw.light, edges),
        "samples": samples,
        "filled": count_flagged(span.raw.flags, FILLED, edges),
        "coverage": present / (EPOCH_S * settings.resample_rate_hz),
        "clips_before": clips_before,
        "clips_after": clips_after,
        **dict(zip(MEASURES, measures.repeat(MINUTE_S // EPOCH_S, axis=1), strict=True)),
    }
    return columns if samples.all() else {name: values[samples > 0] for name, values in columns.items()}


def _lengths(grid: Grid, settings: EpochSettings, device_rate_hz: float) -> NDArray[np.float32]:
    lengths = magnitude(grid.xyz)
    rate_hz = filter_rate_hz(settings, device_rate_hz)
    if settings.lowpass == "magnitude" and filters.can_filter(settings.lowpass_hz, rate_hz):
        sections = filters.butterworth(_MAGNITUDE_FILTER_ORDER, settings.lowpass_hz, grid.rate_hz)
        return filters.lowpass(lengths, filters.around_gaps(lengths), sections, zero_phase=False)
    return lengths


def _mean_of_sensor(values: NDArray[np.float32] | None, edges: NDArray[np.int64]) -> NDArray[np.float32]:
    return np.full(len(edges) - 1, np.nan, np.float32) if values is None else means(values, edges)
