"""GGIR's part 3: sustained inactivity, and for each night the window in which to look for sleep."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wristflow.settings.ggir import SleepSettings
from wristflow.signal import hdcza
from wristflow.signal.runs import Mask, joined, true_runs
from wristflow.summary.clock import DAY_NS, HOUR_NS, iso_ns
from wristflow.summary.ggir.intensity import extremes
from wristflow.summary.ggir.series import EPOCH_S, HOUR, MINUTE, Series
from wristflow.summary.numbered_nights import Diary, dated, first_night
from wristflow.summary.tracks import Floats

NOON, EVENING = 12, 18  # a night lasts 24 hours from one of these
DIARY, ANGLE, LEAST_ACTIVE = "sleeplog", "HDCZA", "L512"


@dataclass(frozen=True)
class Guider:
    """The epochs from `start` to `stop`, in the night that begins on `date`."""

    date: int
    start: int
    stop: int
    source: str
    day_sleeper: bool = False  # the night is taken from 18:00 to 18:00
    fallback: bool = False  # the night gave no window of its own

    @property
    def first_hour(self) -> int:
        return EVENING if self.day_sleeper else NOON


def sustained_inactivity(series: Series, settings: SleepSettings) -> Mask:
    """The epochs from one change of posture to the next, where these are far enough apart."""
    changes = np.flatnonzero(np.abs(np.diff(series.angle)) > settings.posture_change_degrees)
    long = np.diff(changes) > settings.inactivity_minutes * MINUTE
    inactive = np.zeros(series.grid.length, dtype=bool)
    for first, last in zip(changes[:-1][long], changes[1:][long], strict=True):
        inactive[first : last + 1] = True
    return inactive & ~series.invalid if settings.ignore_nonwear else inactive


def _longest_rest(angle: Floats, taken: int, settings: SleepSettings) -> tuple[int, int] | None:
    """HDCZA (van Hees 2018) with GGIR's treatment of the ends. The first `taken` epochs cannot be rest."""
    width = hdcza.MEDIAN_S // EPOCH_S
    if len(angle) <= width:
        return None
    changes, middle = sliding_window_view(np.abs(np.diff(angle)), width - 1), width // 2 - 1
    medians = np.pad(np.partition(changes, middle, axis=1)[:, middle], (middle, middle + 1))
    threshold = settings.hdcza_threshold_degrees or np.clip(
        hdcza.MULTIPLE * np.percentile(medians, hdcza.PERCENTILE), *hdcza.THRESHOLD_RANGE_DEGREES
    )
    starts, stops = true_runs((medians < threshold) & (np.arange(len(angle)) >= taken))
    long = stops - starts > settings.min_rest_minutes * MINUTE
    starts, stops = joined(starts[long], stops[long], settings.max_gap_minutes * MINUTE)
    if not len(starts):
        return None
    longest = np.argmax(stops - starts)
    return int(starts[longest]), int(stops[longest])


def _from_angle(series: Series, date: int, taken: int, settings: SleepSettings) -> Guider | None:
    """The longest rest from noon to noon, or from 18:00 to 18:00 if that one lasts past noon."""
    grid = series.grid

    def search(hour: int) -> Guider | None:
        night = grid.inside(grid.index_at(date, hour) + 1, grid.index_at(date + 1, hour) + 1)
        rest = _longest_rest(series.angle[night], taken - night.start, settings)
        if rest is None:
            return None
        return Guider(date, night.start + rest[0], night.start + rest[1], ANGLE, hour == EVENING)

    guider = search(NOON)
    if guider and guider.stop >= grid.index_at(date + 1, NOON - 1):
        later = search(EVENING)
        if later and later.stop >= grid.index_at(date + 1, NOON):
            return later
    return guider


def _from_diary(series: Series, diary: Diary) -> dict[int, Guider]:
    """The longest entry of each night. One that runs past noon belongs to the night before that noon."""
    grid, guiders = series.grid, {}
    entries = [(iso_ns(bed), iso_ns(up)) for bed, up in dated(diary, int(grid.local_ns(0)))]
    for bed_ns, up_ns in sorted(entries, key=lambda entry: entry[1] - entry[0]):
        date = (bed_ns - NOON * HOUR_NS) // DAY_NS
        late = up_ns > (date + 1) * DAY_NS + NOON * HOUR_NS
        guiders[date] = Guider(date, grid.index_from(bed_ns), grid.index_from(up_ns), DIARY, late)
    return guiders


def _fallback(series: Series, date: int, others: list[Guider]) -> Guider:
    """The other nights' mean window, or failing that the 12 hours around the least active five."""
    grid = series.grid
    if others:
        hours = np.mean([(grid.hour(g.start, g.date), grid.hour(g.stop, g.date)) for g in others], axis=0)
        start, stop = (grid.index_at(date, hour) for hour in hours)
        return Guider(date, start, stop, ANGLE, bool(hours[1] > 24 + NOON), fallback=True)
    night = grid.inside(grid.index_at(date, NOON), grid.index_at(date + 1, NOON))
    found = extremes(series.acc[night], 5, 10)
    middle = night.start + found[0].start + 5 * HOUR // 2 if found else (night.start + night.stop) // 2
    return Guider(date, middle - 6 * HOUR, middle + 6 * HOUR, LEAST_ACTIVE, fallback=True)


def find_guiders(series: Series, diary: Diary, settings: SleepSettings) -> list[Guider]:
    """One for each night whose midnight was recorded, and for one in whose small hours recording began."""
    grid = series.grid
    dates = range(first_night(int(grid.local_ns(0))), grid.date(grid.length - 1))
    logged, found, taken = _from_diary(series, diary), {}, 0
    for date in dates:
        if guider := logged.get(date) or _from_angle(series, date, taken, settings):
            found[date], taken = guider, guider.stop
    measured = [guider for guider in found.values() if guider.source == ANGLE]
    return [found.get(date) or _fallback(series, date, measured) for date in dates]
