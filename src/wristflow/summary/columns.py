"""The columns of the summary, the daily table and the time series.

Where accelerometer and actinet have different names for one value, the summary holds it under both.
"""

from dataclasses import replace

from wristflow.columns import Column, Kind
from wristflow.summary.flags import FLAGS
from wristflow.summary.phenotype_columns import NIGHTS, PHENOTYPES
from wristflow.summary.steps.columns import STEP_DAILY, STEP_SUMMARY, STEP_TIMESERIES

UKB_WEEKDAYS = ("mon", "tue", "wed", "thur", "fri", "sat", "sun")  # as UK Biobank's 2016 keys spell them


def _both(
    accelerometer: str, actinet: str, unit: str, meaning: str, kind: Kind = "float"
) -> tuple[Column, ...]:
    return Column(accelerometer, unit, meaning, kind), Column(
        actinet, unit, f"{meaning} (actinet's name)", kind
    )


def _averages(name: str, unit: str, what: str) -> tuple[Column, ...]:
    return (
        Column(f"{name}-overall-avg", unit, f"{what} from start to end"),
        Column(f"{name}-overall-sd", unit, f"{what}: standard deviation between epochs"),
        Column(f"{name}-week-avg", unit, f"{what}, each hour of the week weighing the same"),
        Column(f"{name}-weekday-avg", unit, f"{what} from Monday to Friday"),
        Column(f"{name}-weekend-avg", unit, f"{what} on Saturday and Sunday"),
        Column(f"{name}-{{weekday}}-avg", unit, f"{what} on {{weekday}}"),
        Column(f"{name}-hourOfDay-{{hour}}-avg", unit, f"{what} in the hour from {{hour}}:00"),
        Column(f"{name}-hourOfWeekday-{{hour}}-avg", unit, f"{what} from {{hour}}:00, Monday to Friday"),
        Column(f"{name}-hourOfWeekend-{{hour}}-avg", unit, f"{what} from {{hour}}:00, Saturday and Sunday"),
    )


_RECORDING = (
    *_both("file-name", "Filename", "", "The raw file", "text"),
    Column("file-size", "bytes", "Size of the raw file", "int"),
    Column("Filesize(MB)", "MiB", "Size of the raw file"),
    Column("Device", "", "The kind of device", "text"),
    *_both("file-deviceID", "DeviceID", "", "The device's serial number", "text"),
    Column("model", "", "The model behind every behaviour in this row", "text"),
    Column("notes", "", "Anything unusual that was met in this recording", "text"),
    Column("timezone", "", "The zone of all times and days; empty for the device's own clock", "text"),
    Column("requested-startTime", "", "When the device was programmed to start", "text"),
    Column("file-startTime", "", "Start of the first epoch", "text"),
    Column("file-endTime", "", "Start of the last epoch", "text"),
    Column("StartTime", "", "Local time of the first sample", "text"),
    Column("EndTime", "", "Local time of the last sample", "text"),
    Column("WearStartTime", "", "Local time at which wear begins", "text"),
    Column("WearEndTime", "", "Local time at which wear ends", "text"),
    *_both("file-firstDay(0=mon,6=sun)", "FirstDay(0=mon,6=sun)", "", "Weekday of the first day", "int"),
    Column("DataSpan(days)", "days", "Time from the first sample to the last"),
)

_QUALITY = (
    Column(
        "quality-goodWearTime",
        "0/1",
        "Worn for `summaries.min_wear_hours`, and at some time in each hour of the day",
        "int",
    ),
    *_both("quality-goodCalibration", "CalibOK", "0/1", "The signal is calibrated to gravity", "int"),
    Column("quality-calibratedOnOwnData", "0/1", "The calibration rests on this recording alone", "int"),
    Column(
        "quality-daylightSavingsCrossover",
        "-1/0/1",
        "The clocks went forward (1) or back (-1) during the recording",
        "int",
    ),
    Column(
        "quality-nonWearAtNight",
        "episodes",
        "Non-wear of up to 12 hours that reaches into 00:00 to 06:00, and so may be very still sleep",
        "int",
    ),
    *(flag.column for flag in FLAGS),
    Column("Covers24hOK", "0/1", "At least 1% of each hour of the day was worn", "int"),
)

_WEAR = (
    *_both("wearTime-overall(days)", "WearTime(days)", "days", "Wear time on the days that count"),
    *_both("nonWearTime-overall(days)", "NonwearTime(days)", "days", "Non-wear, gaps and excluded days"),
    *_both("wearTime-numNonWearEpisodes(>1hr)", "NumNonwearEpisodes", "", "Episodes of non-wear", "int"),
    Column("wearTime-diurnalHrs", "hours", "Hours of the day that were worn on any day", "int"),
    Column("wearTime-diurnalMins", "minutes", "Minutes of the day that were worn on any day", "int"),
    Column("wearTime-numDaysIncluded", "days", "Days that reach `summaries.min_day_wear_hours`", "int"),
    Column("wearTime-numDaysExcluded", "days", "Days that do not, and are imputed as a whole", "int"),
    Column("wearTime-minWearPerDayThreshold(hrs)", "hours", "The value of `summaries.min_day_wear_hours`"),
    Column("wearTime-validDays", "days", "Periods of 24 hours with enough wear for the phenotypes", "int"),
    *(Column(f"wearTime-{day}(hrs)", "hours", f"Wear on {day}, summed over weeks") for day in UKB_WEEKDAYS),
    Column("wearTime-hourOfDay{hour}-(hrs)", "hours", "Wear in the hour from {hour}:00, summed over days"),
    *_averages("wearTime", "proportion", "Share of time worn"),
)

_ACCELERATION = (
    *_averages("acc", "mg", "Imputed mean acceleration (ENMO)"),
    Column("acc-noDiurnalAdjust-avg(mg)", "mg", "Mean acceleration of the worn epochs, without imputation"),
    Column("acc-noDiurnalAdjust-std(mg)", "mg", "Standard deviation of the worn epochs' acceleration"),
    Column("acc-noDiurnalAdjust-median(mg)", "mg", "Median acceleration of the worn epochs"),
    Column("acc-noDiurnalAdjust-min(mg)", "mg", "Lowest acceleration of a worn epoch"),
    Column("acc-noDiurnalAdjust-max(mg)", "mg", "Highest acceleration of a worn epoch"),
    Column("acc-ecdf-{level}mg", "proportion", "Share of an average worn day at or below {level} mg"),
)

_BEHAVIOURS = (
    *_averages("{label}", "proportion", "Imputed share of time in {label}"),
    Column("{label}-overall-crude-avg", "proportion", "Share of worn time in {label}, without imputation"),
)

_CUT_POINTS = {
    "CpSB": "waking time at or below 45 mg",
    "CpLPA": "waking time above 45 mg and up to 100 mg",
    "CpMPA": "waking time above 100 mg and up to 400 mg",
    "CpVPA": "waking time above 400 mg",
    "CpMVPA": "waking time above 100 mg",
}

_ENERGY = (
    *(
        column
        for name, what in _CUT_POINTS.items()
        for column in _averages(name, "proportion", f"Imputed share of {what}")
    ),
    *_averages("MET", "MET", "Imputed mean of the METs that the model gives its labels"),
)

_DAYS = (
    Column("day{day}-recorded-wearTime(hrs)", "hours", "Wear on day {day}, even if that day is excluded"),
    Column("day{day}-includedInSummary", "0/1", "Day {day} reaches `summaries.min_day_wear_hours`", "int"),
    Column("day{day}-recorded-{label}(hrs)", "hours", "Time in {label} on day {day}, without imputation"),
    *(
        Column(f"day{{day}}-recorded-{name}(hrs)", "hours", f"Measured {what} on day {{day}}", optional=True)
        for name, what in _CUT_POINTS.items()
    ),
)

_CIRCADIAN = (
    Column("PSD_acc", "mg^2", "Power of imputed acceleration at one cycle a day"),
    Column("PSD_sleep", "", "Power of sleep (1) and waking (-1) at one cycle a day"),
    Column("fourier-frequency_acc", "1/day", "Frequency at the top of acceleration's spectrum"),
    Column("fourier-frequency_sleep", "1/day", "Frequency at the top of sleep's spectrum"),
    Column("M10L5", "", "Relative amplitude of M10 and L5 within calendar days, as actinet defines it"),
)

_CALIBRATION = (
    *_both("calibration-errsBefore(mg)", "CalibErrorBefore(mg)", "mg", "Still windows' error from 1 g, raw"),
    *_both("calibration-errsAfter(mg)", "CalibErrorAfter(mg)", "mg", "That error after calibration"),
    *_both("calibration-numStaticPoints", "CalibNumSamples", "", "Still windows found for the fit", "int"),
    Column("CalibNumIters", "", "Iterations of the calibration fit", "int"),
    Column("calibration-meanDeviceTemp(C)", "C", "Mean temperature of the still windows"),
    *(Column(f"calibration-{axis}Offset(g)", "g", f"Offset added to the {axis} axis") for axis in "xyz"),
    *(Column(f"calibration-{axis}Slope", "", f"Gain of the {axis} axis") for axis in "xyz"),
    *(
        Column(f"calibration-{axis}SlopeTemp", "g/C", f"Temperature term of the {axis} axis")
        for axis in "xyz"
    ),
    *(
        Column(f"calibration-static{axis.upper()}{end}(g)", "g", f"{word} {axis} of a still window")
        for axis in "xyz"
        for end, word in (("min", "Lowest"), ("max", "Highest"))
    ),
)

_SPREAD = (("std", "Standard deviation of the"), ("min", "Lowest"), ("max", "Highest"))

_READING = (
    Column("ReadOK", "0/1", "The file was read. One that was not has a row in the status table only", "int"),
    *_both("errs-data-num", "ReadErrors", "", "Damaged blocks or records", "int"),
    Column("errs-interrupts-num", "", "Gaps in the recording", "int"),
    Column("errs-interrupt-mins", "minutes", "Total length of those gaps"),
    Column("NumInterrupts", "", "Gaps and episodes of non-wear together, as actinet counts them", "int"),
    *_both("totalReads", "NumTicks", "samples", "Samples read, filled ones included", "int"),
    Column("filledReads", "samples", "Samples that were held through idle sleep", "int"),
    Column("droppedReads", "samples", "Samples that were in the file but could not be used", "int"),
    Column("NumTicksAfterResample", "samples", "Samples after resampling", "int"),
    Column("clipsBeforeCalibration", "samples", "Raw samples at the end of the sensor's range", "int"),
    Column("clipsAfterCalibration", "samples", "Calibrated samples at or beyond the end of the range", "int"),
    Column("clips-beforeCalibration-max(perEpoch)", "samples", "Most raw clips in one epoch", "int"),
    Column("clips-afterCalibration-max(perEpoch)", "samples", "Most calibrated clips in one epoch", "int"),
    Column("SampleRate", "Hz", "The nominal sample rate"),
    Column("ResampleRate", "Hz", "The rate after resampling"),
    Column("sampleRate-avg(Hz)", "Hz", "Mean sample rate of the whole epochs"),
    *(Column(f"sampleRate-{key}(Hz)", "Hz", f"{word} sample rate of a whole epoch") for key, word in _SPREAD),
    Column("deviceTemp-mean", "C", "Mean temperature of the device"),
    *(Column(f"deviceTemp-{key}", "C", f"{word} temperature of an epoch") for key, word in _SPREAD),
    Column("ActiNetVersion", "", "Says that actinet was not run, and which version of wristflow was", "text"),
    Column("ActiNetPredictOK", "0/1", "The model labelled at least one worn window", "int"),
)

SUMMARY = (
    *_RECORDING,
    *_QUALITY,
    *_ACCELERATION,
    *_BEHAVIOURS,
    *(replace(column, optional=True) for column in _ENERGY),
    *PHENOTYPES,
    *STEP_SUMMARY,
    *_CIRCADIAN,
    *_WEAR,
    *_DAYS,
    *_CALIBRATION,
    *_READING,
)

DAILY = (
    Column("Date", "", "The local calendar day", "date"),
    Column("Filename", "", "The raw file", "text"),
    Column("DayLength(hours)", "hours", "24, or more or less on a day when the clocks change"),
    Column("WearTime(hours)", "hours", "Wear time; 0 on a day that is excluded"),
    Column("ENMO(mg)", "mg", "Mean acceleration of the worn epochs"),
    Column("ENMO Adjusted(mg)", "mg", "Mean acceleration of the whole day, after imputation"),
    Column("{Label}(hours)", "hours", "{Label}: time while worn"),
    Column("{Label} Adjusted(hours)", "hours", "{Label}: time in the whole day, after imputation"),
    *NIGHTS,
    *STEP_DAILY,
)

TIMESERIES = (
    Column("time", "", "Local start of the 30 s row, with its offset from UTC where a zone is set", "time"),
    Column("acc", "mg", "Mean acceleration (ENMO); in an imputed row, the mean at that time of day"),
    Column(
        "{label}", "0/1", "The row is {label}; an imputed row has the commonest label at that time of day"
    ),
    *(
        Column(
            name,
            "proportion",
            f"1 if the row is {what}; in an imputed row, the share at that time of day",
            optional=True,
        )
        for name, what in _CUT_POINTS.items()
    ),
    Column(
        "MET",
        "MET",
        "The MET of the row's label; in an imputed row, the mean at that time of day",
        optional=True,
    ),
    *STEP_TIMESERIES,
    Column(
        "imputed", "0/1", "Not worn or not recorded. The values are empty if no day can supply them", "int"
    ),
)
