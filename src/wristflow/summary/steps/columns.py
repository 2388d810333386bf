"""The columns that a step model adds, under stepcount's names.

stepcount's keys for the file, its calibration and its wear time are in every summary already. So are the
daily `ENMO(mg)` and `WearTime(hours)`. Those keep the values that they have without a step model.
"""

from collections.abc import Iterator
from functools import partial

from wristflow.columns import Column, Kind
from wristflow.summary.steps.days import PEAK_MINUTES, PERCENTS

STEPS, CADENCE = "Steps", "Cadence(steps/min)"
STATISTICS = {"Avg": "Mean", "Med": "Median", "Min": "Least", "Max": "Greatest"}

_column = partial(Column, optional=True)
_BASES = {"": "without imputation", "Adjusted": "after imputation"}
_KINDS_OF_DAY = {"": "", "_Weekend": ", on Saturday and Sunday", "_Weekday": ", from Monday to Friday"}
_CADENCES = {
    "CadencePeak1": "Steps in the day's fastest minute of walking",
    **{
        f"CadencePeak{n}": f"Mean steps of the day's {n} fastest minutes of walking" for n in PEAK_MINUTES[1:]
    },
    "Cadence95th": "95th percentile of the steps in the day's minutes of walking",
}


def _by_kind_of_day(name: str, unit: str, meaning: str, kind: Kind = "float") -> Iterator[Column]:
    return (_column(name + suffix, unit, meaning + when, kind) for suffix, when in _KINDS_OF_DAY.items())


def _totals(name: str, word: str, ending: str, unit: str, what: str, kind: Kind) -> Iterator[Column]:
    how = _BASES[word]
    over = "the days of the week" if word else "days, part days included"
    yield from _by_kind_of_day(f"Total{name}{word}{ending}", unit, f"Total {what}, {how}", kind)
    for key, statistic in STATISTICS.items():
        meaning = f"{statistic} of the daily {what} over {over}, {how}"
        yield from _by_kind_of_day(f"{name}Day{key}{word}{ending}", unit, meaning, kind)
    meaning = f"Mean {what} in the hour from {{hour}}:00, {how}"
    yield from _by_kind_of_day(f"{name}{word}{ending}_Hour{{hour}}", unit, meaning, kind)


def _times(word: str, ending: str = "") -> Iterator[Column]:
    for percent in PERCENTS:
        meaning = f"Local time by which {percent}% of the day's steps are reached, {_BASES[word]}{ending}"
        yield _column(f"Steps{percent}thAt{word}", "HH:MM:SS", meaning, "text")


def _summary(word: str) -> Iterator[Column]:
    yield from _totals("Steps", word, "", "steps", "steps", "int")
    yield from _totals("Walking", word, "(mins)", "minutes", "time in windows with steps", "float")
    over = "the days of the week, with missing days imputed" if word else "days"
    for name, meaning in _CADENCES.items():
        yield from _by_kind_of_day(
            f"{name}{word}(steps/min)", "steps/min", f"{meaning}: median over {over}", "int"
        )
    yield from _times(word, ": circular mean over days")
    enmo = f"Mean acceleration of the step model's unfiltered input (not `acc`), {_BASES[word]}"
    yield from _by_kind_of_day(f"ENMO{word}(mg)", "mg", f"{enmo}: mean of the daily means")
    yield from _by_kind_of_day(f"ENMO{word}(mg)_Hour{{hour}}", "mg", f"{enmo}, in the hour from {{hour}}:00")


def _daily(word: str) -> Iterator[Column]:
    how = "in the whole day, after imputation" if word else "while worn"
    yield _column(f"Steps{word}", "steps", f"Steps {how}", "int")
    yield _column(f"Walk{word}(mins)", "minutes", f"Time in windows with steps {how}")


STEP_SUMMARY = (
    _column("step-model", "", "The model behind every step count in this row", "text"),
    *_summary(""),
    *_summary("Adjusted"),
    _column(
        "StepCountVersion", "", "Says that stepcount was not run, and which version of wristflow was", "text"
    ),
    _column("StepCountArgs", "", "The step model and the settings of `summaries.steps`, as JSON", "text"),
)

STEP_DAILY = (
    *_daily(""),
    *_daily("Adjusted"),
    *(_column(f"{name}(steps/min)", "steps/min", meaning, "int") for name, meaning in _CADENCES.items()),
    *_times(""),
    *_times("Adjusted"),
)

STEP_TIMESERIES = (
    _column(
        STEPS, "steps", "Steps in the row. They are never imputed: empty where none were measured", "int"
    ),
    _column(CADENCE, "steps/min", "Steps a minute in the row's windows with steps; empty if it has none"),
)

BOUTS = (
    Column("StartTime", "", "Local start of the bout's first window", "time"),
    Column("EndTime", "", "Local start of its last window", "time"),
    Column("Duration(mins)", "minutes", "Length of the bout, pauses included"),
    Column("TimeSinceLast(mins)", "minutes", "From the `EndTime` of the bout before"),
    Column(STEPS, "steps", "Steps in the bout", "int"),
    Column(CADENCE, "steps/min", "Mean cadence of its windows, pauses included"),
    Column("CadenceSD(steps/min)", "steps/min", "Standard deviation of its windows' cadence"),
    *(
        Column(f"Cadence{p}th(steps/min)", "steps/min", f"{p}th percentile of that cadence")
        for p in (25, 50, 75)
    ),
    Column("ENMO(mg)", "mg", "Mean acceleration of its windows"),
    Column("ENMOMed(mg)", "mg", "Median acceleration of its windows"),
)
