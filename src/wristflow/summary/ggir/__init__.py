"""One recording's epochs to the rows of GGIR's reports. `reports.make_reports` is the way in."""
