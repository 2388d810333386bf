"""The geometry of the report's charts, which its template draws as inline SVG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wristflow.cohort.palette import MAIN

WIDTH, HEIGHT = 440, 220
LEFT, RIGHT, TOP, BOTTOM = 66, WIDTH - 20, 12, HEIGHT - 40

_BINS_PER_TICK = 10
_TAIL_PERCENT = 0.2  # of a large cohort may lie past a histogram's axis, so that the rest stays readable
_HOURS = range(0, 25, 3)


class Shape(NamedTuple):
    path: str
    fill: str = "none"
    stroke: str = "none"
    opacity: float = 1


@dataclass
class Chart:
    """Shapes over two axes. The ticks also give each axis its range."""

    title: str
    x_label: str
    y_label: str
    x_ticks: Sequence[float]
    y_ticks: Sequence[float]
    caption: str = ""
    shapes: list[Shape] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    limit: float | None = None  # where on the x axis to draw a dashed line

    def x(self, value: float) -> float:
        return round(float(np.interp(value, (self.x_ticks[0], self.x_ticks[-1]), (LEFT, RIGHT))), 1)

    def y(self, value: float) -> float:
        return round(float(np.interp(value, (self.y_ticks[0], self.y_ticks[-1]), (BOTTOM, TOP))), 1)

    def band(self, edges: np.ndarray, low: np.ndarray, high: np.ndarray) -> str:
        """The path of the area between two step functions, as a box for each step."""
        return "".join(
            f"M{self.x(left)} {self.y(bottom)}V{self.y(top)}H{self.x(right)}V{self.y(bottom)}Z"
            for left, right, bottom, top in zip(edges[:-1], edges[1:], low, high, strict=True)
            if top > bottom
        )

    def line(self, xs: np.ndarray, ys: np.ndarray) -> str:
        """The path through points. It breaks at NaN, and a lone point is a dot."""
        path, joined = "", False
        for x, y in zip(xs, ys, strict=True):
            path += "" if np.isnan(y) else f"{'L' if joined else 'M'}{self.x(x)} {self.y(y)}h0"
            joined = not np.isnan(y)
        return path


def ticks(highest: float, whole: bool = False) -> list[float]:
    """Round numbers from zero to at least `highest`."""
    rough = max(highest / 5, 1 if whole else 1e-3)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= rough)
    return [round(step * index, 6) for index in range(max(math.ceil(highest / step), 1) + 1)]


def histogram(title: str, unit: str, values: np.ndarray, limit: float | None = None) -> Chart | None:
    """The distribution of values from zero up. None if there are none."""
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    reach = float(np.percentile(values, 100 - _TAIL_PERCENT, method="higher"))
    x_ticks = ticks(max(reach, limit or 0) * 1.02)
    edges = np.linspace(0, x_ticks[-1], (len(x_ticks) - 1) * _BINS_PER_TICK + 1)
    counts = np.histogram(values, edges)[0]
    chart = Chart(title, unit, "Recordings", x_ticks, ticks(counts.max(), whole=True), limit=limit)
    chart.shapes.append(Shape(chart.band(edges, np.zeros(len(counts)), counts), MAIN))
    median = float(np.median(values))
    chart.caption = f"Median {median:{',.0f' if median >= 100 else '.3g'}}, n = {len(values):,}."
    if past := int((values > edges[-1]).sum()):
        chart.caption += f" Past the axis: {past:,}, up to {values.max():,.1f}."
    return chart


def daily_spread(title: str, unit: str, hourly: np.ndarray) -> Chart | None:
    """The median and quartiles, over recordings, of a value in each of the 24 hours."""
    if np.isnan(hourly).all():
        return None
    hours = [values[~np.isnan(values)] for values in hourly.T]
    low, median, high = np.transpose(
        [np.percentile(v, (25, 50, 75)) if len(v) else [np.nan] * 3 for v in hours]
    )
    chart = Chart(title, "Hour of the day", unit, _HOURS, ticks(float(np.nanmax(high))))
    chart.shapes += [
        Shape(chart.band(np.arange(25), low, high), MAIN, opacity=0.25),
        Shape(chart.line(np.arange(24) + 0.5, median), stroke=MAIN),
    ]
    chart.caption = "The line is the median of the recordings, and the band their middle half."
    return chart


def daily_shares(title: str, shares: Mapping[str, np.ndarray], colours: Mapping[str, str]) -> Chart | None:
    """Each behaviour's share of each of the 24 hours, stacked."""
    chart = Chart(title, "Hour of the day", "% of the hour", _HOURS, ticks(100), legend=dict(colours))
    below = np.zeros(24)
    for label, colour in colours.items():
        above = below + 100 * np.nan_to_num(shares[label])
        chart.shapes.append(Shape(chart.band(np.arange(25), below, above), colour))
        below = above
    chart.caption = "The mean of the recordings, imputed time included."
    return chart if below.any() else None
