"""The part of a recording that the study's protocol keeps."""

import numpy as np

from wristflow.settings.ggir import GgirSettings
from wristflow.signal.runs import Mask
from wristflow.summary.clock import iso_ns
from wristflow.summary.ggir.series import BLOCK, DAY, HOUR, Grid
from wristflow.summary.records import Context
from wristflow.summary.tracks import Floats


def _kept(borders: list[int], start: int, stop: int, acc: Floats, settings: GgirSettings) -> tuple[int, int]:
    """The period that `wear.keep` selects. `borders` are the starts of days from `start` to `stop`."""
    keep, days = settings.wear.keep, settings.wear.most_active_days
    if keep == "all":
        return start, stop
    if keep in ("whole_days", "from_first_midnight"):
        return (borders[0], borders[-1] if keep == "whole_days" else stop) if borders else (start, start)
    if keep == "most_active":
        periods = [(first, first + days * DAY) for first in range(start, stop - days * DAY + 1, BLOCK)]
    else:
        periods = list(zip(borders, borders[days:], strict=False))
    so_far = np.r_[0, np.cumsum(acc)]
    return max(periods, key=lambda p: (so_far[p[1]] - so_far[p[0]]) / (p[1] - p[0]), default=(start, stop))


def outside_protocol(grid: Grid, acc: Floats, settings: GgirSettings, context: Context) -> Mask:
    """The epochs to leave out. `acc` is 0 where the device was not worn.

    The sample sheet's wear period stands for the recording's start and end in each rule.
    """
    wear = settings.wear
    period = grid.inside(
        grid.index_from(iso_ns(context.wear_start)) if context.wear_start else 0,
        grid.index_from(iso_ns(context.wear_end)) if context.wear_end else grid.length,
    )
    days = [day for day in grid.days(settings.day_border_hour) if day.stop > period.start]
    edges = sorted({edge for day in days for edge in (day.start, day.stop)})
    borders = [edge for edge in edges if period.start <= edge <= period.stop]
    start, stop = _kept(borders, period.start, period.stop, acc, settings)
    start, stop = start + round(wear.cut_start_hours * HOUR), stop - round(wear.cut_end_hours * HOUR)
    if wear.max_days:
        stop = min(stop, period.start + round(wear.max_days * DAY))
    if wear.max_calendar_days and wear.max_calendar_days < len(days):
        stop = min(stop, days[wear.max_calendar_days].start)
    outside = np.ones(grid.length, dtype=bool)
    outside[grid.inside(start, stop)] = False
    return outside
