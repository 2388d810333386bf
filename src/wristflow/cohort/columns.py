"""The cohort stage's own columns, and the listing of every table that a run writes."""

from typing import NamedTuple

from wristflow.columns import Column
from wristflow.signal.columns import EPOCHS, PREDICTIONS
from wristflow.signal.step_records import STEP_WINDOWS
from wristflow.summary.columns import DAILY, SUMMARY, TIMESERIES
from wristflow.summary.steps.columns import BOUTS

ID = Column(
    "id", "", "The recording's id: from the sample sheet, or its file's name without extensions", "text"
)
EXCLUSION = Column(
    "exclusion",
    "",
    "The first reason in exclusions.csv that excludes the recording; empty if it is fit for analysis",
    "text",
)
COVARIATE = Column("{covariate}", "", "From the sample sheet, as text", "text")

STATUS = (
    ID,
    Column("path", "", "The raw file", "text"),
    Column("status", "", "ok, or failed if the file gave no results", "text"),
    Column(
        "reason", "", "Why it failed; or, if the status is ok, which part of its results is missing", "text"
    ),
)
UKB = (
    Column("eid", "", "The participant: from an id <eid>_90001_<instance>_0, otherwise the whole id", "text"),
    Column("{field}-{instance}.0", "", "A UK Biobank field, with the value of the summary key behind it"),
)
UKB_TIMESERIES = (
    Column(
        "acceleration (mg) - <start> - <end> - sampleRate = 5 seconds",
        "mg",
        "Mean ENMO of each epoch, as in UK Biobank's field 90004. The name gives the first and last time",
    ),
    Column("imputed", "", "1 if the value was imputed", "int"),
)
CALIBRATION = (
    Column("axis", "", "x, y or z", "text"),
    Column(
        "offset_g", "g", "Offset of the recording's own fit: calibrated = offset + gain x raw + slope x C"
    ),
    Column("gain", "", "Gain of that fit"),
    Column("temperature_g_per_c", "g/C", "Its slope for the device's temperature"),
)
SUMMARIES = (
    Column("day", "", "The row of the daily table, from 0; empty for a value of the whole recording", "int"),
    Column("name", "", "A column of the summary or the daily table", "text"),
    Column("value", "the column's", "Its value, if that is a number"),
    Column("text", "", "Its value, if that is text, or a date or time in ISO 8601", "text"),
)
EXCLUSIONS = (
    Column("reason", "", "The step's name, as in the summary's `exclusion`; empty in the first row", "text"),
    Column("criterion", "", "What the step excludes", "text"),
    Column("excluded", "recordings", "Excluded by this step and by none before it", "int"),
    Column("remaining", "recordings", "Left after this step", "int"),
)
DESCRIPTIVES = (
    Column("age_band", "years", "A band of the sample sheet's ages, or all", "text"),
    Column("sex", "", "A value of the sample sheet's sexes, or all", "text"),
    Column("measure", "", "The summary key that the row describes", "text"),
    Column("n", "recordings", "Recordings in the group that are not excluded and have the measure", "int"),
    Column("mean", "the measure's", "Mean"),
    Column("sd", "the measure's", "Standard deviation"),
    Column("q1", "the measure's", "Lower quartile"),
    Column("median", "the measure's", "Median"),
    Column("q3", "the measure's", "Upper quartile"),
)
DICTIONARY = (
    Column("name", "", "A column's name", "text"),
    Column("table", "", "The table that has the column", "text"),
    Column("type", "", "float, int, text, time or date", "text"),
    Column("unit", "", "The unit of its values", "text"),
    Column("meaning", "", "What it holds", "text"),
    Column(
        "model", "", "The behaviour or step model behind its values; empty if they depend on none", "text"
    ),
    Column("note", "", "What else to know before using it", "text"),
)

_FIELD = Column("field", "", "The summary key", "text")
COMPARE = {
    "fields.csv": (
        _FIELD,
        Column(
            "published_as", "", "The published table's column; the first, if it has one per instance", "text"
        ),
        Column("n", "recordings", "Recordings with both values", "int"),
        Column(
            "missing", "recordings", "Matched recordings with a published value and none in the run", "int"
        ),
        Column("bias", "the field's", "Mean of the run's value minus the published one"),
        Column(
            "lower_limit",
            "the field's",
            "Lower 95% limit of agreement: the bias minus 1.96 standard deviations",
        ),
        Column("upper_limit", "the field's", "Upper 95% limit of agreement"),
        Column("icc", "", "Intraclass correlation for absolute agreement, ICC(2,1); empty if nothing varies"),
        Column("largest_difference", "the field's", "The difference that is furthest from zero"),
        Column("tolerance", "the field's, or %", "Empty if the field is not judged", "text"),
        Column("beyond", "recordings", "Recordings beyond the tolerance, the missing included", "int"),
        Column("verdict", "", "pass or fail; empty if the field is not judged", "text"),
    ),
    "worst.csv": (
        ID,
        Column("fields_beyond", "fields", "Fields in which the recording is beyond the tolerance", "int"),
        Column("field", "", "The judged field in which it differs most, relative to the tolerance", "text"),
        Column("run", "the field's", "The run's value"),
        Column("published", "the field's", "The published value"),
        Column("times_tolerance", "", "The difference over what is allowed; inf if the run has no value"),
    ),
    "unmatched.csv": (
        Column("id", "", "A recording's id, or the name that the published table has for it", "text"),
        Column("found_in", "", "run or table: the only side that has values for it", "text"),
    ),
}


class Table(NamedTuple):
    path: str  # within the results folder
    rows: str  # what one row is
    columns: tuple[Column, ...]


SUMMARY_TABLE = Table(
    "cohort/summary.parquet, summary.csv",
    "a recording that did not fail",
    (ID, *SUMMARY, EXCLUSION, COVARIATE),
)
DAILY_TABLE = Table("cohort/daily.parquet", "a day of a recording", (ID, *DAILY))
UKB_TABLE = Table("cohort/ukb.csv", "a participant", UKB)
PREDICTIONS_TABLE = Table(
    "predictions/<model>/<bucket>/<id>.parquet", "a window that could be labelled", PREDICTIONS
)
TIMESERIES_TABLE = Table("timeseries/<bucket>/<id>.csv.gz", "30 seconds", TIMESERIES)
STEP_TABLES = (
    Table(
        "steps/<model>/<bucket>/<id>.parquet", "a step model's window without missing samples", STEP_WINDOWS
    ),
    Table("bouts/<bucket>/<id>.csv.gz", "a bout of walking; written if `steps.model` is set", BOUTS),
)

#: Every table. The data dictionary and the outputs page are made from this.
TABLES = (
    SUMMARY_TABLE,
    DAILY_TABLE,
    Table("cohort/status.csv", "a recording", STATUS),
    UKB_TABLE,
    Table("cohort/exclusions.csv", "a step of the quality cascade", EXCLUSIONS),
    Table("cohort/descriptives.csv", "a measure in an age band and sex", DESCRIPTIVES),
    Table("cohort/data_dictionary.csv", "a column of a table", DICTIONARY),
    Table("calibration/<bucket>/<id>.parquet", "an axis of the device", CALIBRATION),
    Table("epochs/<bucket>/<id>.parquet", "an epoch that holds a sample", EPOCHS),
    PREDICTIONS_TABLE,
    *STEP_TABLES,
    Table("summaries/<bucket>/<id>.parquet", "a value of the summary or the daily table", SUMMARIES),
    TIMESERIES_TABLE,
    Table(
        "90004/<bucket>/<id>.csv.gz", "an epoch; written if `cohort.ukb_timeseries` is set", UKB_TIMESERIES
    ),
    Table("compare/fields.csv", "a field that the run and the published table share", COMPARE["fields.csv"]),
    Table("compare/worst.csv", "one of the recordings that differ most", COMPARE["worst.csv"]),
    Table("compare/unmatched.csv", "a recording that only one side has", COMPARE["unmatched.csv"]),
)
