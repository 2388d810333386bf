"""The input of a model: windows of calibrated samples, cut as the model's card says."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from wristflow.devices.base import Recording
from wristflow.signal.filters import can_filter
from wristflow.signal.records import Calibration
from wristflow.signal.resample import Grid, antialiased, calibrated, interpolated, stretched, whole_rate
from wristflow.signal.spans import Span, spans


class WindowSpec(BaseModel):
    """How windows are cut.

    `resampling` is `linear`, `nearest` (the nearest sample, as in stepcount), `antialiased` (a windowed-sinc
    filter), or `stretch`: the nearest sample at the device's nominal rate, with each window then
    interpolated to length, end points included.

    `keep` is `complete` (no sample missing), `half` (at least half present), or `unbroken` (complete,
    but the recording's last window only has to be more than half full). The samples of a window that is
    kept with some missing move to its front, and `padding` fills the rest.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    rate_hz: float = Field(default=30, ge=1, le=400)
    window_s: float = Field(default=30, ge=1, le=3600)
    lowpass_hz: float | None = Field(default=None, ge=5)  # eighth-order Butterworth on each axis
    resampling: Literal["linear", "nearest", "antialiased", "stretch"] = "linear"
    keep: Literal["complete", "half", "unbroken"] = "half"
    padding: Literal["zero", "wrap"] = "zero"

    @property
    def samples(self) -> int:
        return round(self.rate_hz * self.window_s)

    @model_validator(mode="after")
    def _whole_samples(self) -> Self:
        if not math.isclose(self.samples, self.rate_hz * self.window_s):
            raise ValueError("a window must hold a whole number of samples")
        return self

    def notes(self, device_rate_hz: float) -> tuple[str, ...]:
        """What a user should know of windows cut from a recording at this rate."""
        if self.lowpass_hz is None or can_filter(self.lowpass_hz, device_rate_hz):
            return ()
        return (f"The model's {self.lowpass_hz:g} Hz filter was skipped: the rate is {device_rate_hz:g} Hz.",)


#: The input of actinet 0.8.0, and so of its published models.
ACTINET = WindowSpec(resampling="stretch", keep="unbroken", padding="wrap")


def windows(
    recording: Recording,
    calibration: Calibration,
    spec: WindowSpec,
    mapped: Callable[..., Iterator[Any]] = map,
) -> Iterator[tuple[NDArray[np.int64], NDArray[np.float32]]]:
    """Batches of up to 15 minutes or so: the windows' starts (n,), and their samples (n, 3, samples) in g.

    Windows lie on a grid from the first sample. No batch is empty. `mapped` is `map`, or an equivalent that
    works on several spans at once.
    """
    cut = partial(_cut, calibration=calibration, spec=spec)
    for time_ns, batch in mapped(cut, spans(recording, spec.window_s)):
        if len(time_ns):
            yield time_ns, batch


def _cut(
    span: Span, calibration: Calibration, spec: WindowSpec
) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    grid = _resampled(span, calibrated(span, calibration, spec.lowpass_hz), spec)
    kept = _fill(grid, spec, span)
    if spec.resampling == "stretch":
        grid = stretched(grid, spec.window_s, spec.rate_hz)
    batch = grid.inner.reshape(3, len(kept), spec.samples).transpose(1, 0, 2)
    return span.edges_ns(spec.window_s)[:-1][kept], np.ascontiguousarray(batch[kept])


def _resampled(span: Span, xyz: NDArray[np.float32], spec: WindowSpec) -> Grid:
    if spec.resampling in ("linear", "nearest"):
        return interpolated(span, xyz, spec.rate_hz, nearest=spec.resampling == "nearest")
    nearest = spec.resampling == "stretch"
    grid = interpolated(span, xyz, whole_rate(span.rate_hz, spec.window_s), nearest)
    return grid if nearest else antialiased(grid, spec.rate_hz)


def _fill(grid: Grid, spec: WindowSpec, span: Span) -> NDArray[np.bool_]:
    """Which windows to keep. Those of them that lack samples are padded in place."""
    size = round(spec.window_s * grid.rate_hz)
    missing = np.isnan(grid.inner[0]).reshape(-1, size)
    kept = ~missing.any(axis=1)
    for index in np.flatnonzero(~kept):
        present = np.flatnonzero(~missing[index])
        if spec.keep == "half":
            kept[index] = 2 * len(present) >= size
        elif spec.keep == "unbroken" and span.is_last and index == len(kept) - 1:
            kept[index] = 2 * len(present) > size and present[-1] == len(present) - 1
        if kept[index]:
            window = grid.inner[:, index * size : (index + 1) * size]
            window[:] = window[:, np.resize(present, size)]
            if spec.padding == "zero":
                window[:, len(present) :] = 0
    return kept
