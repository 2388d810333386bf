"""GGIR's part 2 by day: the distribution of acceleration, and moderate-to-vigorous activity."""

import numpy as np

from wristflow.settings.ggir import DaySettings, GgirSettings
from wristflow.signal.bouts import bouts_with_breaks
from wristflow.summary.ggir import names
from wristflow.summary.ggir.intensity import extreme_hour, extremes, gradient, minutes_between
from wristflow.summary.ggir.series import HOUR, MINUTE, Day, Row, Series, date_text, mean_or_none, weekday
from wristflow.summary.tracks import Floats


def _filled(series: Series, start: int, stop: int) -> Floats:
    """Acceleration in a range of epochs, with the average day's beyond the ends of the recording."""
    index = np.arange(start, stop)
    acc = series.average_day[series.grid.time_of_day(index)]
    recorded = (index >= 0) & (index < series.grid.length)
    acc[recorded] = series.acc[index[recorded]]
    return acc


def _windows(series: Series, start: int, acc: Floats, whole_day: bool, settings: DaySettings) -> Row:
    """L5, M10 and their like. In a whole day they wrap round to its own morning."""
    row: Row = {}
    step = settings.window_step_minutes
    for hours in settings.window_hours:
        if whole_day:
            found = extremes(np.tile(acc, 2), hours, step, len(acc) - 2 * step * MINUTE)
        else:
            found = extremes(acc, hours, step)
        for kind, at, mean_mg in found:
            name = f"{kind}{hours:g}"
            row[f"{name}hr_ENMO_mg"] = extreme_hour(kind, series.grid.hour(start + at))
            row[f"{name}_ENMO_mg"] = mean_mg
            if hours >= names.MIN_GRADIENT_HOURS:  # as in GGIR, of the part before the day's end
                row |= gradient(acc[at : at + round(hours * HOUR) + 1], name + "_ig_{}_ENMO_mg")
    return row


def _mvpa(acc: Floats, settings: DaySettings) -> Row:
    row: Row = {}
    for threshold in settings.mvpa_mg:
        minutes = {}
        for label, length in (("E5S", 1), ("E1M", MINUTE), ("E5M", 5 * MINUTE)):
            means = acc[: len(acc) // length * length].reshape(-1, length).mean(axis=1)
            minutes[label] = np.count_nonzero(means >= threshold) * length / MINUTE
        for bout in settings.mvpa_bout_minutes:
            inside = bouts_with_breaks(acc >= threshold, round(bout * MINUTE), settings.mvpa_bout_share)
            minutes[names.mvpa_bout_label(bout, settings.mvpa_bout_share)] = inside.sum() / MINUTE
        row |= {f"MVPA_{label}_T{threshold:g}_ENMO": value for label, value in minutes.items()}
    return row


def _activity(series: Series, start: int, stop: int, whole_day: bool, settings: DaySettings) -> Row:
    if stop <= start:  # the hour that the clocks skip
        return {}
    acc = _filled(series, start, stop)
    row = {"mean_ENMO_mg": acc.mean(), **_windows(series, start, acc, whole_day, settings)}
    quantiles = np.quantile(acc, 1 - np.array(settings.most_active_minutes) / 1440)
    for minutes, value in zip(settings.most_active_minutes, quantiles, strict=True):
        row[f"{names.quantile_label(minutes, 5)}_ENMO_mg"] = value
    edges = settings.intensity_bins_mg
    for label, value in zip(names.bin_labels(edges), minutes_between(acc, edges), strict=True):
        row[f"{label}_ENMO_mg"] = value
    return row | gradient(acc, "ig_{}_ENMO") | _mvpa(acc, settings)


def _day_values(series: Series, day: Day, settings: GgirSettings) -> Row:
    grid, border = series.grid, settings.day_border_hour
    morning = day.date + (border > 1)
    row = {"mean_ENMO_mg_1-6am": mean_or_none(_filled(series, *(grid.index_at(morning, h) for h in (1, 6))))}
    for segment in (names.WHOLE_DAY, *settings.segments):
        start, stop = (grid.index_at(day.date, border + hour) for hour in segment)
        values = _activity(series, start, stop, segment == names.WHOLE_DAY, settings.days)
        row |= {f"{name}_{names.segment_label(segment)}": value for name, value in values.items()}
    return row


def day_rows(series: Series, settings: GgirSettings) -> tuple[list[Row], list[Row]]:
    """A row for each day, and each valid day's `weekday` and activity alone."""
    grid, rows, valid = series.grid, [], []
    for number, day in enumerate(grid.days(settings.day_border_hour), 1):
        recorded, valid_hours = grid.inside(day.start, day.stop), series.valid_hours(day.start, day.stop)
        row: Row = {
            "start_time": grid.iso_text(recorded.start),
            "calendar_date": date_text(day.date),
            "N valid hours": valid_hours,
            "N hours": (recorded.stop - recorded.start) / HOUR,
            "weekday": weekday(day.date),
            "measurementday": number,
        }
        for segment in settings.segments:
            edges = (grid.index_at(day.date, settings.day_border_hour + hour) for hour in segment)
            part, label = grid.inside(*edges), names.segment_label(segment)
            row[f"N_valid_hours_{label}"] = series.valid_hours(part.start, part.stop)
            row[f"N_hours_{label}"] = (part.stop - part.start) / HOUR
        if valid_hours > 0 and valid_hours >= settings.days.min_valid_hours:
            valid.append({"weekday": row["weekday"], **_day_values(series, day, settings)})
            row |= valid[-1]
        rows.append(row)
    return rows, valid
