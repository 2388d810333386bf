"""One recording's rows in each of GGIR's reports."""

from wristflow.settings.ggir import GgirSettings
from wristflow.signal.records import Epochs, Facts
from wristflow.summary.ggir import names, sleep, time_use
from wristflow.summary.ggir.circadian import circadian_row
from wristflow.summary.ggir.classes import Classes, classify
from wristflow.summary.ggir.days import day_rows
from wristflow.summary.ggir.guiders import find_guiders, sustained_inactivity
from wristflow.summary.ggir.nights import Night, find_nights
from wristflow.summary.ggir.prepare import prepare
from wristflow.summary.ggir.recording import quality_row, recording_row
from wristflow.summary.ggir.series import Row, Series
from wristflow.summary.ggir.windows import find_windows
from wristflow.summary.records import Context

Reports = dict[str, list[Row]]


def _time_use(
    series: Series, classes: Classes, nights: list[Night], levels: names.Thresholds, settings: GgirSettings
) -> Reports:
    reports = {}
    for kind in names.windows(settings):
        windows = find_windows(series.grid, nights, kind, settings)
        rows = [time_use.window_row(series, classes, window, settings.time_use) for window in windows]
        valid = time_use.valid_rows(rows, kind, settings.time_use)
        files = names.time_use_files(settings, kind, levels)
        reports[files.all_days], reports[files.valid_days] = rows, valid
        reports[files.people] = time_use.person_rows(valid, kind, settings.time_use)
    return reports


def _add_from_time_use(nights: list[Row], windows: list[Row]) -> None:
    """Part 4 repeats two values of the waking-to-waking window that each night ends."""
    by_night = {window["night_number"]: window for window in windows}
    for night in nights:
        if window := by_night.get(night["night"]):
            night |= {"window": "WW", **{name: window[name] for name in ("nonwear_perc_spt", "ACC_spt_mg")}}


def series_reports(
    series: Series, facts: Facts, settings: GgirSettings, context: Context, with_diary: bool
) -> Reports:
    """Parts 2 to 6, as `make_reports` gives them."""
    days, valid_days = day_rows(series, settings)
    inactive = sustained_inactivity(series, settings.sleep)
    guiders = find_guiders(series, context.diary, settings.sleep)
    nights = find_nights(series, inactive, guiders, settings.sleep)
    all_nights = sleep.night_rows(series, inactive, nights, settings, with_diary)
    valid_nights = sleep.cleaned(all_nights, with_diary)
    reports = {
        names.QUALITY: [quality_row(facts)],
        names.DAYS: days,
        names.RECORDINGS: [recording_row(series, valid_days, facts, settings)],
        names.NIGHTS: valid_nights,
        names.ALL_NIGHTS: all_nights,
        names.SLEEP: sleep.person_rows(valid_nights, settings, with_diary),
        names.ALL_SLEEP: sleep.person_rows(all_nights, settings, with_diary),
    }
    for index, levels in enumerate(names.thresholds(settings.time_use)):
        classes = classify(series, inactive, nights, levels, settings.time_use)
        reports |= _time_use(series, classes, nights, levels, settings)
        if index == 0:
            windows = find_windows(series.grid, nights, "WW", settings)
            reports[names.RHYTHM] = [circadian_row(series, classes, windows, settings)]
            _add_from_time_use(
                all_nights, reports.get(names.time_use_files(settings, "WW", levels).all_days, [])
            )
    return reports


def make_reports(
    epochs: Epochs, settings: GgirSettings, context: Context, with_diary: bool = False
) -> Reports:
    """The rows of each file in `names.file_names`, unrounded and without the columns that name the recording.

    A value that is absent, None or NaN is missing. `with_diary` says that the study has a sleep diary,
    whether or not this recording is in it.
    """
    series = prepare(epochs, settings, context)
    return series_reports(series, epochs.facts, settings, context, with_diary or bool(context.diary))
