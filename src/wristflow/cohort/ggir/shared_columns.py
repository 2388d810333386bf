"""Columns that several of GGIR's reports have."""

from dataclasses import replace

from wristflow.columns import Column
from wristflow.summary.ggir.names import GRADIENT_PARTS

ID = Column("ID", "", "The recording's id", "text")
FILE = Column("filename", "", "The name of the recording's file", "text")
VERSION = Column("GGIRversion", "", "The release of GGIR that wristflow follows", "text")
NIGHT_HOURS = "hours from the midnight before the night, by the clock: 25.5 is 01:30"
SLEEP_TIMES = {
    "sleeponset": Column("sleeponset", "hour", f"Sleep onset, in {NIGHT_HOURS}"),
    "sleeponset_ts": Column("sleeponset_ts", "", "Local time of sleep onset", "text"),
    "wakeup": Column("wakeup", "hour", f"Final waking, in {NIGHT_HOURS}"),
    "wakeup_ts": Column("wakeup_ts", "", "Local time of final waking", "text"),
}
DAY_SLEEPER = Column("daysleeper", "0/1", "Sleep lasted past noon, so the night runs from 18:00", "int")
CLEANING_CODE = Column(
    "cleaningcode",
    "",
    "0: found with the diary. 1: found without. 2: too little valid time. 5: no sustained inactivity, so "
    "the guider's times are given. 6: the night had no guider of its own",
    "int",
)
GUIDER = Column("guider", "", "What located the night: sleeplog, HDCZA or L512 (least active hours)", "text")
DIARY_USED = Column("sleeplog_used", "0/1", "The sleep diary was used", "int")
HAS_DATA = Column("acc_available", "0/1", "The night was recorded", "int")


def always_empty(name: str, reason: str) -> Column:
    return Column(name, "", f"Always empty: {reason}", "text")


def gradient(name: str, of: str) -> list[Column]:
    """`name` has `{}` for each of the three values."""
    meanings = ("Slope", "Intercept", "R squared")
    return [
        Column(name.format(part), "", f"{meaning} of log minutes against log ENMO (Rowlands 2018), {of}")
        for part, meaning in zip(GRADIENT_PARTS, meanings, strict=True)
    ]


def summarised(column: Column, name: str, how: str) -> Column:
    """A mean or deviation of a column over days or nights."""
    return replace(column, name=name, meaning=f"{column.meaning}. {how}", kind="float")
