"""Still windows as GGIR finds them: after interpolation to the nominal rate, which smooths the noise."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from wristflow.devices.base import FILLED, Recording
from wristflow.devices.clock import SECOND_NS
from wristflow.settings.epochs import CalibrationSettings
from wristflow.signal.resample import interpolated, whole_rate
from wristflow.signal.spans import Span, device_at, spans
from wristflow.signal.statistics import count_flagged, means, moments
from wristflow.signal.stillness import MAX_OFF_SPHERE_G, WINDOW_S, StillWindows

_HOUR_NS = 3600 * SECOND_NS


def resampled_still_windows(recording: Recording, settings: CalibrationSettings) -> dict[str, StillWindows]:
    """The still windows of each device's id, in the order in which the devices were worn."""
    searches: dict[str, _Search] = defaultdict(_Search)
    for span in spans(recording, WINDOW_S):
        edges = span.raw.time_ns.searchsorted(span.edges_ns(WINDOW_S))
        searches[device_at(recording, int(span.raw.time_ns[edges[0]])).device_id].add(span, edges, settings)
    return {device_id: search.result() for device_id, search in searches.items()}


@dataclass
class _Search:
    """Collects the still windows of one device, span by span."""

    found: list[NDArray[np.float64]] = field(default_factory=list)  # rows of x, y, z, temperature and hour
    first_ns: int = 0
    last_ns: int = 0
    temperature_always: bool = True
    temperature_ever: bool = False

    def add(self, span: Span, edges: NDArray[np.int64], settings: CalibrationSettings) -> None:
        raw = span.raw
        if not self.found:
            self.first_ns = int(raw.time_ns[edges[0]])
        self.last_ns = int(raw.time_ns[edges[-1] - 1])
        temperature_c = (
            np.full(len(raw), np.nan, np.float32) if raw.temperature_c is None else raw.temperature_c
        )
        missing = np.isnan(temperature_c[edges[0] : edges[-1]])
        self.temperature_always &= not missing.any()
        self.temperature_ever |= not missing.all()

        grid = interpolated(span, raw.xyz, whole_rate(span.rate_hz, WINDOW_S))
        xyz, std_g = moments(grid.xyz, grid.edges(WINDOW_S)).astype(np.float64).reshape(2, 3, -1)
        size = WINDOW_S * grid.rate_hz
        std_mg = 1000 * std_g * np.sqrt(size / (size - 1))  # of a sample, as R has it
        min_std_mg = -1 if settings.min_std_mg is None else settings.min_std_mg
        still = ((min_std_mg < std_mg) & (std_mg < settings.max_std_mg)).all(axis=0)
        still &= (2 * np.diff(edges) >= size) & (count_flagged(raw.flags, FILLED, edges) == 0)
        still &= abs(np.linalg.norm(xyz, axis=0) - 1) < MAX_OFF_SPHERE_G
        hour = (span.edges_ns(WINDOW_S)[1:] - self.first_ns) / _HOUR_NS
        self.found.append(np.vstack([xyz, means(temperature_c, edges), hour])[:, still])

    def result(self) -> StillWindows:
        table = np.ascontiguousarray(np.concatenate(self.found, axis=1))
        return StillWindows(
            table[:3],
            table[3] if self.temperature_always else None,
            hour=table[4],
            hours=(self.last_ns - self.first_ns) / _HOUR_NS,
            temperature_incomplete=self.temperature_ever and not self.temperature_always,
        )
