"""The columns of GGIR's part 4."""

from collections.abc import Iterator

from wristflow.cohort.ggir import shared_columns as shared
from wristflow.cohort.ggir.shared_columns import NIGHT_HOURS, SLEEP_TIMES, always_empty, summarised
from wristflow.columns import Column
from wristflow.settings.ggir import GgirSettings
from wristflow.summary.ggir import names
from wristflow.summary.ggir.sleep import AVERAGED, IN_BED, has_time_in_bed

_WEEKDAY = Column("weekday", "", "The day of the week on which the (first) night begins", "text")
_DATE = Column("calendar_date", "", "The date on which the (first) night begins", "date")
_DIARY_ID = Column("sleeplog_ID", "", "The recording's id, where the diary was used", "text")
_DAYTIME = "sustained inactivity outside the sleep period"
_MEAN_DAYTIME_BOUT = Column("average_dur_sib_wakinghours", "hours", f"Mean length of a bout of {_DAYTIME}")
_GROUPS = {"AD": "all nights", "WD": "Sunday to Thursday nights", "WE": "Friday and Saturday nights"}
_ERRORS = (
    Column("error_onset", "hours", "Sleep onset minus the guider's start"),
    Column("error_wake", "hours", "Final waking minus the guider's end"),
    Column("error_dur", "hours", "The sleep period's length minus the guider's"),
)
_IN_BED = (
    Column("sleeplatency", "hours", "From the diary's bed time to sleep onset"),
    Column(
        "sleepefficiency", "proportion", "Sleep duration over time in bed; see ggir.sleep.efficiency_over"
    ),
)


def by_night(settings: GgirSettings, with_diary: bool, full: bool) -> list[Column]:
    time_in_bed = has_time_in_bed(settings, with_diary)
    start, end, duration = names.guider_columns(time_in_bed)
    return [
        shared.ID,
        Column("night", "", "The night's number in the recording", "int"),
        *(SLEEP_TIMES["sleeponset"], SLEEP_TIMES["wakeup"]),
        Column("SptDuration", "hours", "The sleep period: elapsed time from sleep onset to final waking"),
        Column("sleepparam", "", "The minutes (T) and degrees (A) that define sustained inactivity", "text"),
        Column(start, "hour", f"Start of the guider (diary or HDCZA), in {NIGHT_HOURS}"),
        Column(end, "hour", f"End of the guider, in {NIGHT_HOURS}"),
        Column(duration, "hours", "The length of the guider"),
        *(_ERRORS if full else ()),
        Column("fraction_night_invalid", "proportion", "Share of the night that is invalid or not recorded"),
        Column("SleepDurationInSpt", "hours", "Sleep duration: sustained inactivity in the sleep period"),
        Column("WASO", "hours", "Wake after sleep onset: the rest of the sleep period"),
        Column("duration_sib_wakinghours", "hours", f"Time in {_DAYTIME}"),
        Column("number_sib_sleepperiod", "", "Bouts of sustained inactivity in the sleep period", "int"),
        Column("number_of_awakenings", "", "The gaps between those bouts", "int"),
        Column("number_sib_wakinghours", "", f"Bouts of {_DAYTIME}", "int"),
        Column("duration_sib_wakinghours_atleast15min", "hours", f"Time in {_DAYTIME}, in bouts from 15 min"),
        *(SLEEP_TIMES["sleeponset_ts"], SLEEP_TIMES["wakeup_ts"]),
        Column(f"{start}_ts", "", "Local time of the guider's start", "text"),
        Column(f"{end}_ts", "", "Local time of the guider's end", "text"),
        *(_IN_BED if time_in_bed else ()),
        always_empty("page", "it is a page of GGIR's plots"),
        *(shared.DAY_SLEEPER, _WEEKDAY, _DATE, shared.FILE, shared.CLEANING_CODE, shared.DIARY_USED),
        *(_DIARY_ID, shared.HAS_DATA, shared.GUIDER),
        Column("SleepRegularityIndex1", "", "Regularity of sustained inactivity from this date to the next"),
        Column("SriFractionValid", "proportion", "Share of the day that is valid on both of those dates"),
        always_empty("longitudinal_axis", "it is for devices on the hip"),
        always_empty("guider_corrected", "guiders are not corrected"),
        shared.VERSION,
        Column("window", "", "WW where the night ends a waking-to-waking window of part 5", "text"),
        Column("nonwear_perc_spt", "%", "The invalid share of that window's sleep period"),
        Column("ACC_spt_mg", "mg", "Mean ENMO in that window's sleep period"),
    ]


def _statistics(settings: GgirSettings, with_diary: bool) -> Iterator[Column]:
    nightly = {c.name: c for c in (*by_night(settings, with_diary, full=False), _MEAN_DAYTIME_BOUT)}
    definition, time_in_bed = names.sleep_definition(settings), has_time_in_bed(settings, with_diary)
    start, end, duration = names.guider_columns(time_in_bed)

    def pair(name: str, group: str, ending: str) -> Iterator[Column]:
        for suffix, statistic in (("mn", "Mean"), ("sd", "Standard deviation")):
            how = f"{statistic} over {_GROUPS[group]}"
            yield summarised(nightly[name], f"{name}_{group}{ending}_{suffix}", how)

    for group, nights in _GROUPS.items():
        for name in (duration, start, end) if with_diary else ():
            yield from pair(name, group, "")
        for name in (*AVERAGED, *IN_BED) if time_in_bed else AVERAGED:
            yield from pair(name, group, f"_{definition}")
            if name == _MEAN_DAYTIME_BOUT.name:
                meaning = f"Of {nights}, those with any {_DAYTIME}"
                yield Column(f"n_days_w_sib_wakinghours_{group}_{definition}", "", meaning, "int")
        if group == "AD":
            yield Column("N_nights_guider_corrected", "", "Always 0: guiders are not corrected", "int")


def by_person(settings: GgirSettings, with_diary: bool) -> list[Column]:
    return [
        *(shared.ID, shared.FILE, _DATE, _WEEKDAY, shared.DIARY_USED, _DIARY_ID),
        Column("n_nights_acc", "", "The nights that this row sums up", "int"),
        Column("n_nights_sleeplog", "", "Those that the diary located", "int"),
        *(Column(f"n_{g}_nights_complete", "", f"Valid {_GROUPS[g]}", "int") for g in ("WE", "WD")),
        *(
            Column(f"n_{g}nights_daysleeper", "", f"{_GROUPS[g]} slept past noon", "int")
            for g in ("WE", "WD")
        ),
        *_statistics(settings, with_diary),
        shared.VERSION,
    ]
