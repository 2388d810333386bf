"""GGIR's part 2 by recording: its facts and calibration, the average day, and means over valid days."""

import numpy as np

from wristflow.settings.ggir import DaySettings, GgirSettings
from wristflow.signal.records import Facts
from wristflow.summary.ggir import names
from wristflow.summary.ggir.cosinor import rhythm_values
from wristflow.summary.ggir.intensity import extreme_hour, extremes, gradient
from wristflow.summary.ggir.series import (
    BLOCK,
    DAY,
    EPOCH_S,
    HOUR,
    Row,
    Series,
    column_mean,
    is_weekend,
    weekday,
)

_STRATEGIES = ("all", "whole_days", "most_active", "from_first_midnight", "most_active_whole_days")
_BRANDS = {"geneactiv": "geneactive"}


def _calibration_status(facts: Facts) -> str:
    report = facts.calibration_report
    if not report.good:
        return "not calibrated: the recording is used as it is"
    return "calibrated on its own data" if report.own_data else "calibrated, but not on its own data"


def _in_g(value_mg: float | None) -> float | None:
    return None if value_mg is None else value_mg / 1000


def quality_row(facts: Facts) -> Row:
    """The calibration in GGIR's terms: (raw + offset) * scale + (T - mean T) * temperature offset."""
    fit, report = facts.calibration, facts.calibration_report
    row: Row = {
        "file.corrupt": "FALSE",
        "file.too.short": "FALSE",
        "use.temperature": str(any(fit.temperature_g_per_c)).upper(),
        "cal.error.start": _in_g(report.error_before_mg),
        "cal.error.end": _in_g(report.error_after_mg),
        "n.10sec.windows": report.still_windows,
        "n.hours.considered": report.hours_used,
        "QCmessage": _calibration_status(facts),
        "mean.temp": report.mean_temperature_c,
        "device.serial.number": facts.device_id,
        "NFilePagesSkipped": facts.read_errors,
    }
    for axis, offset, gain, slope in zip("xyz", fit.offset_g, fit.gain, fit.temperature_g_per_c, strict=True):
        row[f"scale.{axis}"] = gain
        row[f"offset.{axis}"] = (offset + slope * (report.mean_temperature_c or 0)) / gain
        row[f"temperature.offset.{axis}"] = slope
    return row


def _average_day(series: Series, settings: DaySettings) -> Row:
    """GGIR's average day begins at 00:14:55 but is timed as if from midnight, and so is this one."""
    acc = np.roll(series.average_day, 1 - BLOCK)
    row: Row = {
        "ENMO_fullRecordingMean": acc.mean(),
        "1to6am_ENMO_mg_fullRecording": acc[HOUR : 6 * HOUR].mean(),
        "_fullRecording": gradient(acc, "{}").get("gradient"),
    }
    ending = "ENMO_mg_0-24h_fullRecording"
    for minutes in settings.most_active_minutes:
        row[f"{names.quantile_label(minutes, 2)}_{ending}"] = np.quantile(acc, 1 - minutes / 1440)
    for hours in settings.window_hours:
        for kind, at, mean_mg in extremes(acc, hours, settings.window_step_minutes):
            row[f"{kind}{hours:g}hr_{ending}"] = extreme_hour(kind, at / HOUR)
            row[f"{kind}{hours:g}_{ending}"] = mean_mg
    return row


def _means_over_days(days: list[Row]) -> Row:
    """Plain means of all days, weekdays and weekend days, and means in which a repeated day counts once."""
    columns = {name for day in days for name in day} - {"weekday"}

    def means(rows: list[Row]) -> Row:
        return {name: column_mean(rows, name) for name in columns}

    groups = {"AD": days}
    for prefix, weekend in (("WD", False), ("WE", True)):
        groups[prefix] = own = [day for day in days if is_weekend(day["weekday"]) == weekend]
        day_names = dict.fromkeys(day["weekday"] for day in own)
        groups[f"W{prefix}"] = [means([day for day in own if day["weekday"] == name]) for name in day_names]
    row = {
        f"{prefix}_{name}": value for prefix, rows in groups.items() for name, value in means(rows).items()
    }
    return row | {"N valid weekend days (WE)": len(groups["WE"]), "N valid weekdays (WD)": len(groups["WD"])}


def recording_row(series: Series, valid_days: list[Row], facts: Facts, settings: GgirSettings) -> Row:
    grid, wear, valid = series.grid, settings.wear, np.flatnonzero(~series.invalid)
    row: Row = {
        "device_sn": facts.device_id,
        "start_time": grid.iso_text(0),
        "startday": weekday(grid.date(0)),
        "samplefreq": facts.rate_hz,
        "device": _BRANDS.get(facts.device.lower(), facts.device.lower()),
        "clipping_score": series.clipped.mean(),
        "meas_dur_dys": grid.length / DAY,
        "complete_24hcycle": np.count_nonzero(np.bincount(grid.time_of_day(valid))) / DAY,
        "meas_dur_def_proto_day": np.count_nonzero(~series.masked) / DAY,
        "wear_dur_def_proto_day": len(valid) / DAY,
        "calib_err": _in_g(facts.calibration_report.error_after_mg),
        "calib_status": _calibration_status(facts),
        names.STRATEGY: _STRATEGIES.index(wear.keep) + 1,
        names.CUT_START: wear.cut_start_hours,
        names.CUT_END: wear.cut_end_hours,
        names.MAX_DAYS: wear.max_days or 0,
        names.EPOCH_SIZE: EPOCH_S,
    }
    if row["complete_24hcycle"] == 1 or valid_days:
        row |= _average_day(series, settings.days)
    if len(valid) and (whole_days := (grid.length - valid[0]) // DAY):
        stop = valid[0] + whole_days * DAY
        row |= rhythm_values(series, series.invalid, int(valid[0]), int(stop), settings.time_use.light_mg[0])
    return row | _means_over_days(valid_days)
