"""The cohort stage's algorithm version and outputs. This imports nothing heavy."""

VERSION = 2  # raise this whenever the same summaries would give other tables or another report

#: The files that `write_cohort` writes, whatever the cohort.
OUTPUTS = (
    "summary.parquet",
    "summary.csv",
    "daily.parquet",
    "status.csv",
    "ukb.csv",
    "exclusions.csv",
    "descriptives.csv",
    "data_dictionary.csv",
    "report.html",
)
