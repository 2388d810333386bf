"""One recording's step results: stepcount's summary keys, daily values, time series and bouts."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

import wristflow
from wristflow.settings.steps import StepSummarySettings
from wristflow.signal.runs import Indices, Mask
from wristflow.signal.step_records import Steps
from wristflow.summary.clock import SECOND_NS, Times
from wristflow.summary.records import Values
from wristflow.summary.steps import bouts, days
from wristflow.summary.steps.columns import CADENCE, STATISTICS, STEPS
from wristflow.summary.steps.series import Series, Windows
from wristflow.summary.timeline import Timeline
from wristflow.summary.tracks import Floats, group_mean, ratio
from wristflow.summary.wear import Wear

_EXACT_DECIMALS = 6
_STATISTICS: dict[str, days.Statistic] = dict(
    zip(STATISTICS, (np.mean, np.median, np.min, np.max), strict=True)
)


@dataclass(frozen=True)
class StepResults:
    """Every name is declared in `summary.steps.columns`. Without any window, the values are all missing."""

    values: Values
    daily: dict[str, Any]  # a value for each day of the timeline
    notes: tuple[str, ...]
    windows: Windows
    settings: StepSummarySettings

    def rows(self, start_ns: Times, row_s: int) -> dict[str, Floats]:
        """The time series' columns, for consecutive rows. A window belongs to the row that it starts in."""
        windows, count = self.windows, len(start_ns)
        start_ns = start_ns - windows.shift_ns
        edges_ns = (start_ns[0], start_ns[-1] + row_s * SECOND_NS) if count else (0, 0)
        inside = slice(*np.searchsorted(windows.time_ns, edges_ns))
        row, steps = np.searchsorted(start_ns, windows.time_ns[inside], "right") - 1, windows.steps[inside]
        total, walking_s = (
            np.bincount(row, steps, count),
            np.bincount(row, steps > 0, count) * windows.window_s,
        )
        return {
            STEPS: np.where(np.bincount(row, minlength=count) > 0, total, np.nan),
            CADENCE: ratio(60 * total, walking_s),
        }

    def write_bouts(self, file: BinaryIO) -> None:
        """An uncompressed CSV file with a row for each bout of walking."""
        bouts.write_bouts(bouts.bout_table(self.windows, self.settings), file)


@dataclass(frozen=True)
class _Basis:
    """Crude or adjusted: how a series becomes days and hours, and how those become one value."""

    timeline: Timeline
    settings: StepSummarySettings
    adjusted: bool

    @property
    def word(self) -> str:
        return "Adjusted" if self.adjusted else ""

    @property
    def day_s(self) -> float:
        """A day needs more values than this."""
        return self.settings.min_day_hours * 3600 if self.adjusted else 0

    @property
    def hour_s(self) -> float:
        return self.settings.min_hour_minutes * 60 if self.adjusted else 0

    @property
    def weekday(self) -> Indices:
        """Of each day. Monday is 0."""
        return (self.timeline.dates + 3) % 7

    @property
    def hour_of_minute(self) -> Indices:
        """The hours are numbered through the recording, so that a repeated one is two."""
        changes = np.diff(self.timeline.hour, prepend=-1) != 0
        return np.cumsum(changes | (self.timeline.minute_of_day % 60 == 0)) - 1

    def over_days(
        self, daily: Floats, statistic: days.Statistic, within: days.Statistic = np.mean
    ) -> Iterator[tuple[str, float]]:
        """With each suffix. Adjusted, it is over the weekdays, each of them summarised by `within`."""
        weekday = self.weekday
        if self.adjusted:
            daily, weekday = days.by_weekday(daily, weekday, within), np.arange(7)
        for suffix, chosen in _kinds_of_day(weekday):
            yield suffix, days.known(statistic, daily[chosen])

    def by_hour(self, name: str, hourly: Floats) -> Iterator[tuple[str, float]]:
        """The mean over days of each hour of the day."""
        first = np.searchsorted(self.hour_of_minute, np.arange(len(hourly)))
        for suffix, chosen in _kinds_of_day(self.timeline.weekday[first]):
            means = group_mean(hourly[chosen], self.timeline.hour[first][chosen], 24)
            yield from ((f"{name}_Hour{hour:02}{suffix}", mean) for hour, mean in enumerate(means.tolist()))


def _kinds_of_day(weekday: Indices) -> tuple[tuple[str, Mask], ...]:
    return ("", weekday >= 0), ("_Weekend", weekday >= 5), ("_Weekday", weekday < 5)


def _whole(value: float) -> int | None:
    """Rounded half to even. A sum of imputed values that should end in a half is taken to do so."""
    return None if np.isnan(value) else round(round(value, _EXACT_DECIMALS))


def _totals(
    series: Series, basis: _Basis, name: str, unit: str = "", per: int = 1
) -> tuple[dict[str, float], Floats]:
    """The keys of steps or of walking, and its daily sums. `per` of the series' units make one `unit`."""
    daily = series.totals(basis.timeline.day, basis.day_s) / per
    ending = basis.word + unit
    values = {
        f"Total{name}{ending}{suffix}": days.known(np.sum, daily[chosen])
        for suffix, chosen in _kinds_of_day(basis.weekday)
    }
    for key, statistic in _STATISTICS.items():
        values |= {f"{name}Day{key}{ending}{s}": value for s, value in basis.over_days(daily, statistic)}
    values.update(basis.by_hour(name + ending, series.totals(basis.hour_of_minute, basis.hour_s) / per))
    return values, daily


def _enmo(minutes: Series, basis: _Basis) -> dict[str, float]:
    name, daily = f"ENMO{basis.word}(mg)", minutes.means(basis.timeline.day, basis.day_s)
    values = {name + suffix: value for suffix, value in basis.over_days(daily, np.mean)}
    return values | dict(basis.by_hour(name, minutes.means(basis.hour_of_minute, basis.hour_s)))


def step_results(counted: Steps, wear: Wear, settings: StepSummarySettings) -> StepResults:
    """Non-wear and excluded days are those of `wear`, so the summary's wear time describes the steps too."""
    facts, windows = counted.facts, Windows.of(counted, wear)
    timeline, window_s = windows.timeline, windows.window_s
    crude = [
        Series(timeline, window_s, windows.time_ns, values)
        for values in (windows.steps, windows.walking.astype(np.float64) * window_s, windows.enmo)
    ]
    crude[2] = crude[2].by_minute()
    cadences = days.daily_cadences(crude[0], facts.min_steps * 60 / window_s, settings.min_walking_minutes)
    values: Values = {
        "step-model": facts.model,
        "StepCountVersion": f"none (wristflow {wristflow.__version__})",
        "StepCountArgs": json.dumps({"model": facts.model, **settings.model_dump()}),
    }
    daily: dict[str, Any] = {f"{name}(steps/min)": cadence.round() for name, cadence in cadences.items()}
    for adjusted in (False, True):
        basis = _Basis(timeline, settings, adjusted)
        steps, walking, enmo = (series.imputed() if adjusted else series for series in crude)
        step_values, step_sums = _totals(steps, basis, "Steps")
        walking_values, daily[f"Walk{basis.word}(mins)"] = _totals(
            walking, basis, "Walking", "(mins)", per=60
        )
        daily[f"Steps{basis.word}"] = step_sums.round(_EXACT_DECIMALS).round()
        values |= {key: _whole(value) for key, value in step_values.items()}
        values |= walking_values | _enmo(enmo, basis)
        for percent, seconds in days.daily_times(steps).items():
            key = f"Steps{percent}thAt{basis.word}"
            values[key] = days.time_text(days.known(days.circular_mean, seconds))
            daily[key] = np.array([days.time_text(value) for value in seconds], object)
        for name, cadence in cadences.items():
            medians = basis.over_days(cadence, np.median, np.median)
            values |= {f"{name}{basis.word}(steps/min){s}": _whole(value) for s, value in medians}
    return StepResults(values, daily, facts.notes, windows, settings)
