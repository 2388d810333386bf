"""One recording as a picture, a row per day."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wristflow.cohort.files import printable
from wristflow.cohort.palette import GREY, INK, MAIN, behaviour_colours
from wristflow.errors import WristflowError
from wristflow.summary.steps.columns import STEPS

FORMATS = ("png", "pdf", "svg")
MAX_DAYS = 400  # a taller picture is more than viewers open

_ROW_H = 30 / 3600
_MINUTE = pd.Timedelta(minutes=1)
_HOUR = pd.Timedelta(hours=1)
_WIDTH_IN, _TOP_IN, _BOTTOM_IN, _DPI = 11, 0.75, 0.85, 120
_TOP_PERCENTILE = 99.5  # of the minutes' acceleration, which the scale reaches
_KEYS_IN_A_LINE = 9
_TOP_STEPS = 200  # a minute
_STEPS_COLOUR = "#117733"
_FLAG_COLOURS = {"stuck axis": "#AA4499", "suspect wear": "#CC6677", "sleep removed": "#44AA99"}
_FLAG_HEIGHT = 0.06  # of a day's row
_NONWEAR: dict[str, Any] = {"facecolor": "#e2e2e2", "linewidth": 0}
_IMPUTED: dict[str, Any] = {"facecolor": "none", "edgecolor": "#777777", "hatch": "/////", "linewidth": 0}
_SLEEP: dict[str, Any] = {"color": MAIN, "linewidth": 2, "markersize": 9, "markeredgewidth": 2}


class _Row(NamedTuple):
    """A day's row: its height, and the bottom and top of each part as shares of that."""

    inches: float
    behaviour: tuple[float, float]
    acc: tuple[float, float]
    sleep_window: float
    steps: tuple[float, float] | None = None


_PLAIN_ROW = _Row(0.8, (0.07, 0.23), (0.27, 0.93), 0.5)
_ROW_WITH_STEPS = _Row(1.2, (0.05, 0.155), (0.18, 0.6), 0.33, (0.66, 0.91))


def plot_recording(
    frame: pd.DataFrame, daily: pd.DataFrame, title: str, file: Path | BinaryIO, format: str = ""
) -> None:
    """Draw `Summary.frame()` and the nights of `Summary.daily`. A path's suffix gives the default format."""
    format = format or (file.suffix[1:].lower() if isinstance(file, Path) else FORMATS[0])
    if format not in FORMATS:
        raise WristflowError(f"{file}: a plot's name must end in .png, .pdf or .svg")
    draw_recording(frame, daily, title).savefig(file, format=format, dpi=_DPI)


def draw_recording(frame: pd.DataFrame, daily: pd.DataFrame, title: str) -> Figure:
    days = list(frame.groupby(frame["time"].dt.normalize()))
    if not days:
        raise WristflowError(f"{title}: has no data to draw")
    left_out, days = len(days) - MAX_DAYS, days[:MAX_DAYS]
    colours = behaviour_colours(list(frame["behaviour"].cat.categories))
    top_mg = _scale_mg(frame)
    nights = daily[["sleep_onset", "sleep_offset"]].dropna().to_numpy()
    row = _ROW_WITH_STEPS if STEPS in frame and frame[STEPS].notna().any() else _PLAIN_ROW
    height_in = _TOP_IN + row.inches * len(days) + _BOTTOM_IN
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    axes = figure.add_axes((0.085, _BOTTOM_IN / height_in, 0.85, row.inches * len(days) / height_in))
    flags = [flag for flag in _FLAG_COLOURS if "flag" in frame and (frame["flag"] == flag).any()]
    for base, (midnight, rows) in enumerate(reversed(days)):
        _draw_day(axes, base, midnight, rows, colours, top_mg, row)
        if row.steps:
            _draw_steps(axes, base, midnight, rows, daily, row.steps)
        for onset, offset in (nights - midnight.to_datetime64()) / _HOUR:
            if onset < 24 and offset > 0:
                axes.plot([onset, offset], [base + row.sleep_window] * 2, marker="|", **_SLEEP)
        _draw_flags(axes, base, midnight, rows, flags, row)
    if "sleep_flags" in daily:
        _write_sleep_flags(axes, [midnight for midnight, _ in reversed(days)], daily, row)
    _label(axes, [midnight for midnight, _ in reversed(days)], top_mg, row)
    title = printable(title) + (f" (the first {MAX_DAYS} days)" if left_out > 0 else "")
    figure.text(0.085, 1 - 0.3 / height_in, title, fontsize=12, weight="bold", parse_math=False)
    _legend(figure, colours, flags, row)
    return figure


def _scale_mg(frame: pd.DataFrame) -> int:
    minutes = frame["acc"].groupby(frame["time"].dt.floor(_MINUTE)).mean().dropna()
    return 100 * max(int(np.ceil(np.percentile(minutes, _TOP_PERCENTILE) / 100)) if len(minutes) else 1, 1)


def _spans(hours: np.ndarray, mask: np.ndarray) -> Iterator[tuple[float, float]]:
    """The start and length of each unbroken stretch of masked rows. A change of clocks is a break."""
    chosen = hours[mask]
    for run in np.split(chosen, np.flatnonzero(np.abs(np.diff(chosen) - _ROW_H) > _ROW_H / 2) + 1):
        if len(run):
            yield run[0], run[-1] + _ROW_H - run[0]


def _draw_day(
    axes: Axes,
    base: int,
    midnight: pd.Timestamp,
    rows: pd.DataFrame,
    colours: Mapping[str, str],
    top_mg: int,
    row: _Row,
) -> None:
    hours = ((rows["time"] - midnight) / _HOUR).to_numpy()

    def bars(mask: pd.Series, heights: tuple[float, float], **style: Any) -> None:
        spans = list(_spans(hours, mask.to_numpy()))
        axes.broken_barh(spans, (base + heights[0], heights[1] - heights[0]), **style)

    bars(rows["nonwear"], row.acc, **_NONWEAR)
    for label, colour in colours.items():
        bars(rows["behaviour"] == label, row.behaviour, facecolor=colour, linewidth=0, snap=False)
    imputed = rows["imputed"] & rows["acc"].notna()
    bars(imputed, row.behaviour, facecolor="white", alpha=0.55, linewidth=0)
    bars(imputed, row.behaviour, **_IMPUTED)
    floor = base + row.acc[0]
    for mask, colour in ((imputed, GREY), (~imputed, INK)):
        minutes = rows["acc"][mask].groupby((hours[mask] * 60 + 1e-6).astype(int)).mean().reindex(range(1440))
        heights = (minutes.to_numpy() / top_mg).clip(0.012, 1) * (row.acc[1] - row.acc[0])
        if mask.any():
            axes.stairs(
                floor + heights, np.arange(1441) / 60, baseline=floor, fill=True, color=colour, linewidth=0
            )


def _draw_steps(
    axes: Axes,
    base: int,
    midnight: pd.Timestamp,
    rows: pd.DataFrame,
    daily: pd.DataFrame,
    heights: tuple[float, float],
) -> None:
    """Each minute's steps, which are its cadence, and the day's total and peak cadence."""
    # The mean of a minute's rows, since the minutes before the clocks go back occur twice
    means = rows[STEPS].groupby((rows["time"] - midnight) // _MINUTE).mean().reindex(range(1440))
    shares = (means.to_numpy() / (_ROW_H * 60) / _TOP_STEPS).clip(0.02, 1)
    floor, edges = base + heights[0], np.arange(1441) / 60
    if means.isna().all():
        return
    tops = floor + shares * (heights[1] - heights[0])
    axes.stairs(tops, edges, baseline=floor, fill=True, color=_STEPS_COLOUR, linewidth=0)
    for _, day in daily[daily["Date"] == midnight.date()].dropna(subset=STEPS).iterrows():
        cadence = day["CadencePeak30(steps/min)"]
        peak = "" if np.isnan(cadence) else f", peak 30-minute cadence {cadence:.0f}"
        text = f"{day[STEPS]:,.0f} steps{peak}"
        axes.text(0.1, base + heights[1] - 0.02, text, fontsize=8, va="top", color=_STEPS_COLOUR)


def _draw_flags(
    axes: Axes, base: int, midnight: pd.Timestamp, rows: pd.DataFrame, flags: Sequence[str], row: _Row
) -> None:
    """A strip along the top of the acceleration for each flagged period."""
    hours = ((rows["time"] - midnight) / _HOUR).to_numpy()
    for flag in flags:
        spans = list(_spans(hours, (rows["flag"] == flag).to_numpy()))
        heights = (base + row.acc[1] - _FLAG_HEIGHT, _FLAG_HEIGHT)
        axes.broken_barh(spans, heights, facecolor=_FLAG_COLOURS[flag], linewidth=0)


def _write_sleep_flags(axes: Axes, midnights: list[pd.Timestamp], daily: pd.DataFrame, row: _Row) -> None:
    """Above the start of each doubtful sleep window, or at noon on a day without one."""
    for _, night in daily.dropna(subset="sleep_flags").iterrows():
        onset = night["sleep_onset"]
        at = pd.Timestamp(night["Date"]) + 12 * _HOUR if pd.isna(onset) else onset
        if at.normalize() in midnights:
            hour = (at - at.normalize()) / _HOUR
            axes.text(
                24 if hour > 20 else hour,
                midnights.index(at.normalize()) + row.sleep_window + 0.08,
                f"sleep: {night['sleep_flags']}",
                ha="right" if hour > 20 else "left",
                fontsize=7.5,
                color=MAIN,
                bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            )


def _label(axes: Axes, midnights: list[pd.Timestamp], top_mg: int, row: _Row) -> None:
    rows = np.arange(len(midnights))
    axes.set(xlim=(0, 24), ylim=(0, len(rows)), axisbelow=True)
    axes.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
    axes.set_yticks(rows + 0.45, [f"{midnight:%a}\n{midnight:%Y-%m-%d}" for midnight in midnights])
    axes.tick_params(labelsize=8.5, length=0, labeltop=len(rows) > 2)
    axes.grid(axis="x", color="#e8e8e8", linewidth=0.7)
    axes.spines[:].set_visible(False)
    for heights, top in ((row.acc, f"{top_mg} mg"), (row.steps, f"{_TOP_STEPS}/min")):
        if heights:
            for height, text, align in zip(heights, ("0", top), ("bottom", "top"), strict=True):
                axes.text(24.1, rows[-1] + height, text, fontsize=8, va=align)
            axes.hlines(rows + heights[1], 0, 24, color="#e8e8e8", linewidth=0.7, zorder=0)


def _legend(figure: Figure, colours: Mapping[str, str], flags: Sequence[str], row: _Row) -> None:
    keys = [
        *((label, Patch(facecolor=colour)) for label, colour in colours.items()),
        ("acceleration", Patch(facecolor=INK)),
        *([("steps a minute", Patch(facecolor=_STEPS_COLOUR))] if row.steps else []),
        ("sleep window", Line2D([], [], **_SLEEP)),
        ("not worn", Patch(**_NONWEAR)),
        ("imputed", Patch(**_IMPUTED)),
        *((flag, Patch(facecolor=_FLAG_COLOURS[flag])) for flag in flags),
    ]
    labels, handles = zip(*keys, strict=True)
    legend = figure.legend(
        handles,
        labels,
        loc="lower center",
        ncols=math.ceil(len(keys) / math.ceil(len(keys) / _KEYS_IN_A_LINE)),
        frameon=False,
        fontsize=8.5,
        columnspacing=1.4,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
