"""The columns of GGIR's part 2."""

from collections.abc import Iterator
from dataclasses import replace

from wristflow.cohort.ggir.rhythm_columns import RHYTHM
from wristflow.cohort.ggir.shared_columns import FILE, ID, VERSION, always_empty, gradient, summarised
from wristflow.columns import Column
from wristflow.settings.ggir import DaySettings, GgirSettings
from wristflow.summary.ggir import names

_SERIAL = Column("device_sn", "", "The device's serial number", "text")
_STATUS = Column("calib_status", "", "Whether and how the recording was calibrated", "text")
_ERROR = Column("calib_err", "g", "Mean distance of still windows from 1 g, after calibration")
_LOCATION = Column("bodylocation", "", "Always `not extracted`", "text")
_START = Column("start_time", "", "Local time of the first epoch, with its offset from UTC", "text")
_EXTREMES = {"L": "least", "M": "most"}
_GROUPS = {
    "AD": "Mean of the valid days",
    "WD": "Mean of the valid weekdays",
    "WE": "Mean of the valid weekend days",
    "WWD": "Mean of the valid weekdays, with a repeated day of the week averaged first",
    "WWE": "Mean of the valid weekend days, with a repeated day of the week averaged first",
}

QUALITY = [
    FILE,
    Column("file.corrupt", "", "Always FALSE: see status.csv for the files that failed", "text"),
    Column("file.too.short", "", "Always FALSE, likewise", "text"),
    Column("use.temperature", "", "The calibration has temperature terms", "text"),
    *(Column(f"scale.{axis}", "", f"The gain of the {axis} axis") for axis in "xyz"),
    *(Column(f"offset.{axis}", "g", f"Added to the {axis} axis before its gain") for axis in "xyz"),
    *(Column(f"temperature.offset.{axis}", "g/C", "Added for each degree above mean.temp") for axis in "xyz"),
    Column("cal.error.start", "g", "Mean distance of still windows from 1 g, before calibration"),
    replace(_ERROR, name="cal.error.end"),
    Column("n.10sec.windows", "", "Still windows that the calibration used", "int"),
    Column("n.hours.considered", "hours", "Time in which still windows were looked for"),
    replace(_STATUS, name="QCmessage"),
    Column("mean.temp", "C", "Mean temperature of the still windows"),
    replace(_SERIAL, name="device.serial.number"),
    Column("NFilePagesSkipped", "", "Damaged blocks of the file", "int"),
]


def _extremes(settings: DaySettings, ending: str, of: str = "") -> Iterator[Column]:
    for hours in settings.window_hours:
        for kind, word in _EXTREMES.items():
            window = f"the {word} active {hours:g} consecutive hours{of}"
            scale = ", plus 24 if before noon" if kind == "L" else ""
            yield Column(f"{kind}{hours:g}hr_{ending}", "hour", f"Start of {window}{scale}")
            yield Column(f"{kind}{hours:g}_{ending}", "mg", f"Mean ENMO of {window}")


def _mvpa(settings: DaySettings) -> Iterator[Column]:
    kinds = {"E5S": "means of 5 seconds", "E1M": "means of 1 minute", "E5M": "means of 5 minutes"}
    for minutes in settings.mvpa_bout_minutes:
        label = names.mvpa_bout_label(minutes, settings.mvpa_bout_share)
        kinds[label] = f"bouts of at least {minutes:g} min, with their breaks"
    for threshold in settings.mvpa_mg:
        for label, kind in kinds.items():
            meaning = f"Time at or above {threshold:g} mg, in {kind}"
            yield Column(f"MVPA_{label}_T{threshold:g}_ENMO", "min", meaning)


def _activity(settings: GgirSettings) -> Iterator[Column]:
    days = settings.days
    for segment in (names.WHOLE_DAY, *settings.segments):
        windows = list(_extremes(days, "ENMO_mg"))
        for hours in (hours for hours in days.window_hours if hours >= names.MIN_GRADIENT_HOURS):
            for kind, word in _EXTREMES.items():
                of = f"in the {word} active {hours:g} hours, up to the day's end"
                windows += gradient(f"{kind}{hours:g}_ig_{{}}_ENMO_mg", of)
        rest = [
            Column("mean_ENMO_mg", "mg", "Mean ENMO"),
            *(
                Column(
                    f"{names.quantile_label(x, 5)}_ENMO_mg", "mg", f"That percentile of ENMO: a day's M{x:g}"
                )
                for x in days.most_active_minutes[::-1]
            ),
            *(
                Column(f"{label}_ENMO_mg", "min", f"Time with ENMO in {label} mg")
                for label in names.bin_labels(days.intensity_bins_mg)
            ),
            *gradient("ig_{}_ENMO", "the intensity gradient"),
            *_mvpa(days),
        ]
        label = names.segment_label(segment)
        hours_of_day = "" if segment == names.WHOLE_DAY else ", in hours {:g} to {:g}".format(*segment)
        for column in (*windows, *rest):
            if column is rest[0] and segment == names.WHOLE_DAY:
                yield Column("mean_ENMO_mg_1-6am", "mg", "Mean ENMO from 01:00 to 06:00")
            yield replace(column, name=f"{column.name}_{label}", meaning=column.meaning + hours_of_day)


def by_day(settings: GgirSettings) -> list[Column]:
    labels = [names.segment_label(segment) for segment in settings.segments]
    return [
        *(ID, FILE, _START),
        Column("calendar_date", "", "The date on which the day begins", "date"),
        _LOCATION,
        Column("N valid hours", "hours", "Valid time. A day with too little has no other values"),
        Column("N hours", "hours", "Recorded time"),
        *(Column(f"N_valid_hours_{label}", "hours", "Valid time in the segment") for label in labels),
        *(Column(f"N_hours_{label}", "hours", "Recorded time in the segment") for label in labels),
        Column("weekday", "", "The day of the week", "text"),
        Column("measurementday", "", "The day's number in the recording", "int"),
        *_activity(settings),
    ]


def by_recording(settings: GgirSettings) -> list[Column]:
    ending, daily = "ENMO_mg_0-24h_fullRecording", list(_activity(settings))
    labels = dict.fromkeys(names.quantile_label(x, 2) for x in settings.days.most_active_minutes[::-1])
    return [
        *(ID, _SERIAL, _LOCATION, FILE, _START),
        Column("startday", "", "The day of the week on which the recording starts", "text"),
        Column("samplefreq", "Hz", "The nominal sample rate"),
        Column("device", "", "The make of the device", "text"),
        Column("clipping_score", "proportion", "Share of 15-minute blocks that are clipped"),
        Column("meas_dur_dys", "days", "The length of the recording"),
        Column("complete_24hcycle", "proportion", "Share of the 24 hours that is valid on some day"),
        Column("meas_dur_def_proto_day", "days", "Time within the study's protocol"),
        Column("wear_dur_def_proto_day", "days", "Valid time"),
        *(_ERROR, _STATUS),
        Column("ENMO_fullRecordingMean", "mg", "Mean ENMO of the average day"),
        *(Column(f"{label}_{ending}", "mg", "That percentile of the average day: no MX") for label in labels),
        *_extremes(settings.days, ending, " of the average day, whose times read 15 minutes early"),
        Column("1to6am_ENMO_mg_fullRecording", "mg", "Mean ENMO of the average day from 01:15 to 06:15"),
        Column(
            "_fullRecording", "", "The average day's intensity gradient, under the name GGIR 3.3 gives it"
        ),
        Column("N valid weekend days (WE)", "", "Valid Saturdays and Sundays", "int"),
        Column("N valid weekdays (WD)", "", "Other valid days", "int"),
        *RHYTHM,
        *(summarised(c, f"{group}_{c.name}", how) for group, how in _GROUPS.items() for c in daily),
        Column(names.STRATEGY, "", "ggir.wear.keep, as GGIR's data_masking_strategy", "int"),
        Column(names.CUT_START, "hours", "ggir.wear.cut_start_hours"),
        Column(names.CUT_END, "hours", "ggir.wear.cut_end_hours"),
        Column(names.MAX_DAYS, "days", "ggir.wear.max_days, or 0 for no limit"),
        Column(names.EPOCH_SIZE, "s", "The length of an epoch", "int"),
        always_empty("if_hip_long_axis_id", "it is for devices on the hip"),
        replace(VERSION, name="GGIR version"),
    ]
