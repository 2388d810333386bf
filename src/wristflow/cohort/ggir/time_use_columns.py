"""The columns of GGIR's part 5."""

from collections.abc import Iterator

from wristflow.cohort.ggir import shared_columns as shared
from wristflow.cohort.ggir.rhythm_columns import WAKING_FRAGMENTATION
from wristflow.cohort.ggir.shared_columns import gradient, summarised
from wristflow.columns import Column
from wristflow.settings.ggir import TimeUseSettings
from wristflow.summary.ggir import names

_WORDS = {
    "IN": "inactivity",
    "LIG": "light activity",
    "MOD": "moderate activity",
    "VIG": "vigorous activity",
    "MVPA": "moderate-to-vigorous activity",
}
_PARTS = {"day": "waking time", "spt": "the sleep period", "day_spt": "the whole window"}
_DATE = Column("calendar_date", "", "The date on which the (first) window begins", "date")
_TIMES = Column("start_end_window", "", "Local times of the (first) window's first and last epoch", "text")
_SEGMENT = Column("window", "", "The segment of the day", "text")
_WEIGHTED = "Mean of the valid windows, with weekdays weighted 5 and weekend days 2"


def _classes(settings: TimeUseSettings) -> dict[str, str]:
    meanings = [
        "sleep",
        *(f"{_WORDS[name]} while awake in the sleep period" for name in names.INTENSITIES),
        *(f"waking {_WORDS[name]} outside any bout" for name in names.INTENSITIES),
        *(
            f"{_WORDS[kind.behaviour]} in bouts from {kind.minutes:g} min and in no longer kind"
            for kind in names.bout_kinds(settings)
        ),
    ]
    totals = {f"day_total_{name}": f"all waking {_WORDS[name]}, by ENMO alone" for name in names.INTENSITIES}
    return dict(zip(names.class_names(settings), meanings, strict=True)) | totals


def _bout_settings(settings: TimeUseSettings) -> Iterator[Column]:
    for name in sorted(names.bout_rules(settings)):
        yield Column(f"boutcriter.{name.lower()}", "proportion", f"The share of {_WORDS[name]} in its bouts")
    for name in sorted(names.bout_rules(settings)):
        yield Column(f"boutdur.{name.lower()}", "min", f"The lengths of bouts of {_WORDS[name]}", "text")


def _values(settings: TimeUseSettings) -> list[Column]:
    classes = _classes(settings)
    bouts = {kind.name: classes[kind.name] for kind in names.bout_kinds(settings)}
    return [
        *(Column(f"nonwear_perc_{name}", "%", f"The invalid share of {of}") for name, of in _PARTS.items()),
        *(Column(f"dur_{name}_min", "min", f"Time in {of}") for name, of in (classes | _PARTS).items()),
        Column(
            "N_atleast5minwakenight", "", "Gaps of 5 min or more between sleep, minus two as in GGIR", "int"
        ),
        Column("sleep_efficiency_after_onset", "proportion", "The share of the sleep period that is sleep"),
        Column("tail_expansion_minutes", "min", "Always 0: no time is added after the recording's end"),
        *(Column(f"ACC_{name}_mg", "mg", f"Mean ENMO in {of}") for name, of in classes.items()),
        Column("ACC_day_mg", "mg", "Mean ENMO in waking time"),
        Column("ACC_spt_mg", "mg", "Mean ENMO in the sleep period"),
        Column("ACC_spt_mg_median", "mg", "Median ENMO in the sleep period"),
        Column("ACC_spt_mg_stdev", "mg", "Standard deviation of ENMO in the sleep period"),
        Column("ACC_day_spt_mg", "mg", "Mean ENMO in the whole window"),
        *(Column(f"quantile_mostactive{x}min_mg", "mg", f"The window's M{x} intensity") for x in (60, 30)),
        *(Column(f"Nbouts_{name}", "", f"Bouts of {of}", "int") for name, of in bouts.items()),
        *(Column(f"Nblocks_{name}", "", f"Unbroken runs of {of}", "int") for name, of in classes.items()),
        *_bout_settings(settings),
        *gradient("ig_day_{}", "in waking time"),
        *gradient("ig_day_spt_{}", "in the whole window"),
        *WAKING_FRAGMENTATION,
        shared.VERSION,
    ]


def by_window(settings: TimeUseSettings, segments: bool, full: bool) -> list[Column]:
    last = (
        Column("lastHour", "hour", "The hour in which the recording ends", "int"),
        Column("lastDate", "", "The date on which it ends", "date"),
    )
    return [
        *(shared.ID, shared.FILE),
        Column("weekday", "", "The day of the week on which the window begins", "text"),
        _DATE,
        Column("window_number", "", "The window's number in the recording", "int"),
        *([_SEGMENT] if segments else []),
        _TIMES,
        *shared.SLEEP_TIMES.values(),
        Column("night_number", "", "The night that the next five columns describe", "int"),
        *(shared.DAY_SLEEPER, shared.CLEANING_CODE, shared.GUIDER, shared.DIARY_USED, shared.HAS_DATA),
        *_values(settings),
        *(last if full else ()),
        Column("daytype", "", "WE if the window begins on Saturday or Sunday, else WD", "text"),
    ]


def by_person(settings: TimeUseSettings, segments: bool) -> list[Column]:
    unit = "segments" if segments else "days"
    daily = [shared.SLEEP_TIMES["sleeponset"], shared.SLEEP_TIMES["wakeup"], *_values(settings)]
    return [
        *(shared.FILE, shared.ID),
        *([_SEGMENT] if segments else []),
        Column("startday", "", "The day of the week on which the first valid window begins", "text"),
        _DATE,
        Column(f"Nvalid{unit}", "", "Valid windows", "int"),
        Column(f"Nvalid{unit}_WD", "", "Those that begin on a weekday", "int"),
        Column(f"Nvalid{unit}_WE", "", "Those that begin on Saturday or Sunday", "int"),
        Column("Ndaysleeper", "", "Those in which sleep lasted past noon", "int"),
        *(
            Column(f"Ncleaningcode{n or 'zero'}", "", f"Those with cleaning code {n}", "int")
            for n in range(7)
        ),
        Column("Nsleeplog_used", "", "Those whose night the diary located", "int"),
        Column("Nacc_available", "", "Those whose night was recorded", "int"),
        _TIMES,
        *(
            summarised(c, f"{c.name}_pla", "Mean of the valid windows") if names.is_averaged(c.name) else c
            for c in daily
        ),
        *(summarised(c, f"{c.name}_wei", _WEIGHTED) for c in daily if names.is_averaged(c.name)),
    ]
