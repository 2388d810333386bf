"""The windows of GGIR's part 5: days from midnight, from waking or from sleep onset, and their segments."""

from itertools import pairwise
from typing import NamedTuple

from wristflow.settings.ggir import GgirSettings
from wristflow.summary.ggir import names
from wristflow.summary.ggir.nights import Night
from wristflow.summary.ggir.series import Grid


class Window(NamedTuple):
    """The first and last day may reach beyond the recording."""

    number: int
    date: int
    start: int
    stop: int
    night: Night | None  # in a calendar day, the one that begins on its date
    onset_of: Night | None  # the last night whose onset is in the window
    wakeup_of: Night | None  # the first whose wakeup is
    segment: str | None = None


def _calendar_days(grid: Grid, nights: list[Night], border_hour: float) -> list[Window]:
    slept = [night for night in nights if night.wakeup > night.onset]
    windows = []
    for number, (date, start, stop) in enumerate(grid.days(border_hour), 1):
        own = next((night for night in nights if night.guider.date == date), None)
        onset = next((night for night in reversed(slept) if start <= night.onset < stop), None)
        wakeup = next((night for night in slept if start < night.wakeup <= stop), None)
        windows.append(Window(number, date, start, stop, own, onset, wakeup))
    return windows


def _segments(grid: Grid, days: list[Window], settings: GgirSettings) -> list[Window]:
    windows = []
    for day in days:
        for number, hours in enumerate(settings.segments, 1):
            start, stop = (grid.index_at(day.date, settings.day_border_hour + hour) for hour in hours)
            if 0 <= start < stop <= grid.length:  # a part would pass for a whole segment
                windows.append(day._replace(start=start, stop=stop, segment=f"segment{number}"))
    return windows


def find_windows(grid: Grid, nights: list[Night], kind: str, settings: GgirSettings) -> list[Window]:
    if kind in ("MM", names.SEGMENTS):
        days = _calendar_days(grid, nights, settings.day_border_hour)
        return days if kind == "MM" else _segments(grid, days, settings)
    windows: list[Window] = []
    for earlier, later in pairwise(nights):
        if kind == "WW":
            start, stop, night = earlier.wakeup, later.wakeup, later
        else:
            start, stop, night = earlier.onset, later.onset, earlier
        if 0 < start < stop < grid.length - 1:  # at an end of the recording, the true time is unknown
            windows.append(Window(len(windows) + 1, grid.date(start), start, stop, night, night, night))
    return windows
