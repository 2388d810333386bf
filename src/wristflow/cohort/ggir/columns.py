"""The columns of each of GGIR's reports, in its order."""

import functools

import pyarrow as pa

from wristflow.cohort.files import table_of
from wristflow.cohort.ggir import activity_columns, rhythm_columns, sleep_columns, time_use_columns
from wristflow.columns import Column
from wristflow.settings.ggir import GgirSettings
from wristflow.summary.ggir import names

DICTIONARY_COLUMNS = (
    Column("name", "", "The column's name", "text"),
    Column("table", "", "The report that it is in", "text"),
    Column("type", "", "Its type", "text"),
    Column("unit", "", "Its unit", "text"),
    Column("meaning", "", "What it holds", "text"),
)


@functools.lru_cache(maxsize=4)
def report_columns(settings: GgirSettings, with_diary: bool) -> dict[str, list[Column]]:
    """By file. `with_diary` says that the study has a sleep diary."""
    columns = {
        names.QUALITY: activity_columns.QUALITY,
        names.DAYS: activity_columns.by_day(settings),
        names.RECORDINGS: activity_columns.by_recording(settings),
        names.NIGHTS: sleep_columns.by_night(settings, with_diary, full=False),
        names.ALL_NIGHTS: sleep_columns.by_night(settings, with_diary, full=True),
        **dict.fromkeys((names.SLEEP, names.ALL_SLEEP), sleep_columns.by_person(settings, with_diary)),
    }
    for window in names.windows(settings):
        segments = window == names.SEGMENTS
        for levels in names.thresholds(settings.time_use):
            files = names.time_use_files(settings, window, levels)
            columns[files.valid_days] = time_use_columns.by_window(settings.time_use, segments, full=False)
            columns[files.all_days] = time_use_columns.by_window(settings.time_use, segments, full=True)
            columns[files.people] = time_use_columns.by_person(settings.time_use, segments)
    return columns | {names.RHYTHM: rhythm_columns.by_recording(settings)}


def dictionary(columns: dict[str, list[Column]]) -> pa.Table:
    rows = ((c.name, table, c.kind, c.unit, c.meaning) for table, own in columns.items() for c in own)
    return table_of(DICTIONARY_COLUMNS, rows)
