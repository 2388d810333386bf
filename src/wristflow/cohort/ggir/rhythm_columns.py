"""The columns of GGIR's part 6, some of which parts 2 and 5 have too."""

from collections.abc import Iterator

from wristflow.cohort.ggir.shared_columns import FILE, ID, VERSION
from wristflow.columns import Column
from wristflow.settings.ggir import GgirSettings

_LOG = "ln(mg + 1)"
_STATES = {
    "IN": "inactivity",
    "PA": "activity",
    "LIPA": "light activity",
    "MVPA": "moderate-to-vigorous activity",
    "sleep": "sleep",
    "wake": "waking",
}
_DISTRIBUTION = {
    "Gini": ("", "Gini index"),
    "CoV": ("", "Coefficient of variation of the logarithm"),
    "alpha": ("", "Power-law exponent, with a minute as the least length,"),
    "x0.5": ("epochs", "Median by that power law"),
    "W0.5": ("proportion", "Share of time above that median"),
    "SD": ("epochs", "Standard deviation"),
}

RHYTHM = (
    Column("cosinor_timeOffsetHours", "hours", "From the start of the fitted series to the next midnight"),
    Column("cosinor_mes", _LOG, "Mean level of the 24-hour cosine through the valid minutes"),
    Column("cosinor_amp", _LOG, "Its amplitude"),
    Column("cosinor_acrophase", "radians", "The local time of its peak, as an angle"),
    Column("cosinor_acrotime", "hour", "The local time of its peak"),
    Column("cosinor_ndays", "days", "The length of the fitted series", "int"),
    Column("cosinor_R2", "", "The share of variance that the cosine explains"),
    Column("cosinorExt_minimum", _LOG, "The floor of the extended cosinor (Marler 2006)"),
    Column("cosinorExt_amp", _LOG, "From its floor to its ceiling"),
    Column("cosinorExt_alpha", "", "Its width: the lower, the longer the active part of the day"),
    Column("cosinorExt_beta", "", "Its steepness"),
    Column("cosinorExt_acrotime", "hour", "The local time of its peak"),
    Column("cosinorExt_UpMesor", "hour", "When it rises through its middle level"),
    Column("cosinorExt_DownMesor", "hour", "When it falls through that level"),
    Column("cosinorExt_MESOR", _LOG, "That middle level"),
    Column("cosinorExt_ndays", "days", "The length of the fitted series", "int"),
    Column("cosinorExt_F_pseudo", "", "F statistic of its gain over the plain cosine"),
    Column("cosinorExt_R2", "", "The share of variance that it explains"),
    Column("IS", "", "Interdaily stability of each hour's share of inactive minutes"),
    Column("IV", "", "Intradaily variability of those shares"),
    Column("phi", "", "Their autocorrelation from one hour to the next"),
)


def _changes(source: str, target: str) -> Column:
    meaning = f"Changes from {_STATES[source]} to {_STATES[target]}"
    return Column(f"FRAG_Nfrag_{source}2{target}_day", "", meaning, "int")


def _probability(source: str, target: str, part: str = "day") -> Column:
    meaning = f"The chance that an epoch of {_STATES[source]} is followed by {_STATES[target]}"
    return Column(f"FRAG_TP_{source}2{target}_{part}", "probability", meaning)


def _count(state: str, part: str = "day") -> Column:
    return Column(f"FRAG_Nfrag_{state}_{part}", "", f"Runs of {_STATES[state]} that end in a change", "int")


def _length(state: str) -> Column:
    meaning = f"Mean length of the runs of {_STATES[state]} that end in a change"
    return Column(f"FRAG_mean_dur_{state}_day", "epochs", meaning)


WAKING_FRAGMENTATION = (
    *(_changes("PA", "IN"), _changes("IN", "PA"), _probability("PA", "IN"), _probability("IN", "PA")),
    *(column("IN", state) for state in ("LIPA", "MVPA") for column in (_changes, _probability)),
    *(column(state) for state in ("LIPA", "MVPA") for column in (_length, _count)),
    *(_count("PA"), _count("IN"), _length("IN"), _length("PA")),
    *(
        Column(f"FRAG_{name}_dur_{state}_day", unit, f"{meaning} of the lengths of runs of {_STATES[state]}")
        for name, (unit, meaning) in _DISTRIBUTION.items()
        for state in ("IN", "PA")
    ),
    *(Column(f"FRAG_NFragPM_{s}_day", "", f"Runs of {_STATES[s]} per epoch of it") for s in ("PA", "IN")),
)


def _night_fragmentation() -> Iterator[Column]:
    for one, other in (("IN", "PA"), ("sleep", "wake")):
        yield from (_count(one, "spt"), _count(other, "spt"))
        yield from (_probability(one, other, "spt"), _probability(other, one, "spt"))


def _extremes(window_hours: tuple[float, ...]) -> Iterator[Column]:
    windows = [
        {
            f"L{hours:g}": f"the least active {hours:g} hours",
            f"M{hours:g}": f"the most active {hours:g} hours",
        }
        for hours in window_hours
    ]
    mean = "averaged over days from waking to waking"
    for pair in windows:
        yield from (Column(f"{name}VALUE", "mg", f"Mean ENMO of {of}, {mean}") for name, of in pair.items())
        name, of = list(pair.items())[1]
        for statistic in ("mean", "max"):
            meaning = f"The {statistic} over {of} of each 15 minutes' peak light, {mean}"
            yield Column(f"{name}_{statistic}_peakLUX", "device's unit", meaning)
        for name, of in pair.items():
            yield Column(f"{name}TIME_num", "hour", f"Start of {of} from the midnight before waking, {mean}")
    for name, of in (item for pair in windows for item in pair.items()):
        yield Column(f"{name}TIME_clock", "", f"That mean start of {of}, as a time of day", "text")


def by_recording(settings: GgirSettings) -> list[Column]:
    return [
        ID,
        Column("starttime", "", "Local time of the first waking, from which this row is made", "time"),
        FILE,
        Column("N_days", "days", "From the first waking to the last"),
        Column("N_valid_days", "days", "Valid time in that. With 2 or less, the row has no other values"),
        Column("N_valid_weekend_days", "days", "Valid time on Saturdays and Sundays"),
        *RHYTHM,
        *WAKING_FRAGMENTATION,
        *_night_fragmentation(),
        *_extremes(settings.days.window_hours),
        Column("SleepRegularityIndex2", "", "Regularity of sleep in the sleep period (Phillips 2017)"),
        Column("SleepRegularityIndex2_Ndaypairs", "", "The pairs of days that it is the mean of", "int"),
        VERSION,
    ]
