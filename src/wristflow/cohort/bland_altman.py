"""Bland-Altman plots, in which one stray recording among 100,000 can be seen and hides no others."""

import math
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wristflow.cohort.agreement import FAIL, Agreement, Pair
from wristflow.cohort.palette import ALERT, INK, MAIN

_ACROSS = 3
_CROWD = 500  # from this many recordings on, points are faint
_SOLID_POINTS = 100  # of a crowd, those furthest from the bias
_TAIL_PERCENT = 0.1  # at each end of an axis may lie past it


def plot_agreement(plotted: Sequence[tuple[Agreement, Pair]], file: BinaryIO) -> None:
    draw_agreement(plotted).savefig(file, format="png", dpi=110, metadata={"Software": None})


def draw_agreement(plotted: Sequence[tuple[Agreement, Pair]]) -> Figure:
    across = min(_ACROSS, max(len(plotted), 1))
    down = max(math.ceil(len(plotted) / across), 1)
    figure = Figure(figsize=(4.2 * across + 0.3, 3 * down + 0.6), layout="constrained")
    if not plotted:
        figure.text(0.5, 0.5, "Nothing to compare", ha="center")
        return figure
    figure.supxlabel(
        "Mean of run and published\nSolid: bias. Dashed: 95% limits. Crosses lie past the axes.", fontsize=9
    )
    figure.supylabel("Run less published", fontsize=9)
    for place, (row, pair) in enumerate(plotted, 1):
        _draw_field(figure.add_subplot(down, across, place), row, pair)
    return figure


def _draw_field(axes: Axes, row: Agreement, pair: Pair) -> None:
    colour = ALERT if row.verdict == FAIL else MAIN
    points = np.array([(pair.run + pair.published) / 2, pair.run - pair.published])
    points = points[:, ~np.isnan(points[1])]
    if row.n >= _CROWD:
        low, high = np.percentile(points, (_TAIL_PERCENT, 100 - _TAIL_PERCENT), axis=1, keepdims=True)
        margin = np.where(high > low, (high - low) / 2, np.inf)
        held = points.clip(low - margin, high + margin)
        past = (held != points).any(axis=0)
        axes.plot(*held[:, past], "x", markersize=4, markeredgewidth=0.8, color=colour)
        points = points[:, ~past]
        faint = max(0.08, 20 / math.sqrt(row.n))
        axes.plot(*points, "o", markersize=1.5, markeredgewidth=0, alpha=faint, color=colour)
        points = points[:, np.argsort(np.abs(points[1] - row.bias), kind="stable")[-_SOLID_POINTS:]]
    axes.plot(*points, "o", markersize=5 if row.n < _CROWD else 2.5, markeredgewidth=0, color=colour)
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    for level, style in ((row.bias, "-"), (row.lower_limit, "--"), (row.upper_limit, "--")):
        if level is not None:
            axes.axhline(level, color=INK, linestyle=style, linewidth=0.9)
    verdict = f", {row.verdict} at {row.tolerance}" if row.verdict else ""
    axes.set_title(f"{row.field}\nn {row.n:,}, bias {row.bias:.3g}{verdict}", fontsize=9, parse_math=False)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
