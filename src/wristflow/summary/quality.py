"""What is known of the file, its calibration and its wear time, under the names of both tools."""

from typing import Any

import numpy as np

import wristflow
from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Epochs, Facts
from wristflow.summary.clock import DAY_MINUTES, DAY_NS, SECOND_NS
from wristflow.summary.columns import UKB_WEEKDAYS
from wristflow.summary.flags import RESAMPLING_LOSS, STUCK, SUSPECT
from wristflow.summary.measures import Measures
from wristflow.summary.records import Context, Values
from wristflow.summary.rests import night_of
from wristflow.summary.tracks import Floats, Track, ratio

MIN_HOUR_COVERAGE = 0.01  # of each hour of the day, for actinet's Covers24hOK
NIGHT_ENDS_HOUR = 6
MAX_SLEEP_HOURS = 12  # longer stillness is not suspected of being sleep
REMOVED_SLEEP_S = 3600  # a night that loses this much probable sleep is flagged


def _spread(names: tuple[str, str, str, str], values: Floats) -> Values:
    """Mean, deviation, minimum and maximum of the known values."""
    values = values[np.isfinite(values)]
    if not len(values):
        return dict.fromkeys(names)
    deviation = values.std(ddof=1) if len(values) > 1 else None
    return dict(zip(names, (values.mean(), deviation, values.min(), values.max()), strict=True))


def file_values(epochs: Epochs, context: Context) -> Values:
    table, facts = epochs.table, epochs.facts
    clips_before, clips_after = (table[name].to_numpy() for name in ("clips_before", "clips_after"))
    whole = (table["coverage"].to_numpy() > 0.999) & (table["filled"].to_numpy() == 0)
    rates = ("sampleRate-avg(Hz)", "sampleRate-std(Hz)", "sampleRate-min(Hz)", "sampleRate-max(Hz)")
    temperatures = ("deviceTemp-mean", "deviceTemp-std", "deviceTemp-min", "deviceTemp-max")
    return {
        "file-name": context.file_name,
        "file-size": context.file_size,
        "file-deviceID": facts.device_id,
        "Filename": context.file_name,
        "Filesize(MB)": round(context.file_size / 2**20, 1),
        "Device": facts.device,
        "DeviceID": facts.device_id,
        "ActiNetVersion": f"none (wristflow {wristflow.__version__})",
        "ReadOK": 1,
        "ReadErrors": facts.read_errors,
        "SampleRate": facts.rate_hz,
        "ResampleRate": facts.resample_rate_hz or facts.rate_hz,
        RESAMPLING_LOSS: 100 * (facts.resampling_loss or 0.0),
        "NumTicks": facts.samples,
        "NumTicksAfterResample": facts.resampled_samples,
        "DataSpan(days)": (facts.end_ns - facts.start_ns) / DAY_NS,
        "totalReads": facts.samples,
        "filledReads": facts.filled_samples,
        "droppedReads": facts.dropped_samples,
        "errs-data-num": facts.read_errors,
        "errs-interrupts-num": facts.interrupts,
        "errs-interrupt-mins": facts.interrupt_s / 60,
        "clipsBeforeCalibration": int(clips_before.sum()),
        "clipsAfterCalibration": int(clips_after.sum()),
        "clips-beforeCalibration-max(perEpoch)": int(clips_before.max(initial=0)),
        "clips-afterCalibration-max(perEpoch)": int(clips_after.max(initial=0)),
        **_spread(rates, table["samples"].to_numpy(np.float64)[whole] / facts.epoch_s),
        **_spread(temperatures, table["temperature"].to_numpy(np.float64)),
    }


def calibration_values(facts: Facts) -> Values:
    calibration, report = facts.calibration, facts.calibration_report
    values: Values = {
        "quality-goodCalibration": int(report.good),
        "quality-calibratedOnOwnData": int(report.own_data),
        "calibration-errsBefore(mg)": report.error_before_mg,
        "calibration-errsAfter(mg)": report.error_after_mg,
        "calibration-numStaticPoints": report.still_windows,
        "calibration-meanDeviceTemp(C)": report.mean_temperature_c,
        "CalibOK": int(report.good),
        "CalibErrorBefore(mg)": report.error_before_mg,
        "CalibErrorAfter(mg)": report.error_after_mg,
        "CalibNumSamples": report.still_windows,
        "CalibNumIters": report.iterations,
    }
    for index, axis in enumerate("xyz"):
        values[f"calibration-{axis}Offset(g)"] = calibration.offset_g[index]
        values[f"calibration-{axis}Slope"] = calibration.gain[index]
        values[f"calibration-{axis}SlopeTemp"] = calibration.temperature_g_per_c[index]
        for name, limit in (("min", report.still_min_g), ("max", report.still_max_g)):
            values[f"calibration-static{axis.upper()}{name}(g)"] = limit[index] if limit else None
    return values


def time_values(measures: Measures, facts: Facts) -> Values:
    timeline, clock, worn = measures.timeline, measures.timeline.clock, measures.wear.acc
    first, stop = timeline.slot_range(facts.epoch_s)
    first_ns, last_epoch_ns = timeline.time_ns(np.array([first, stop - 1]), facts.epoch_s).tolist()
    last_ns = min(timeline.end_ns - 1, facts.end_ns)
    first_day = int(timeline.weekday[0])
    requested_ns = facts.requested_start_ns
    values: Values = {
        "file-startTime": clock.zoned_text(first_ns),
        "file-endTime": clock.zoned_text(last_epoch_ns),
        "requested-startTime": None if requested_ns is None else clock.zoned_text(requested_ns),
        "StartTime": clock.text(timeline.begin_ns),
        "EndTime": clock.text(last_ns),
        "WearStartTime": None,
        "WearEndTime": None,
        "timezone": clock.zone,
        "file-firstDay(0=mon,6=sun)": first_day,
        "FirstDay(0=mon,6=sun)": first_day,
        "quality-daylightSavingsCrossover": clock.crossover(timeline.begin_ns, timeline.end_ns),
    }
    if len(worn.slots):
        values["WearStartTime"] = clock.text(int(worn.time_ns[0]))
        values["WearEndTime"] = clock.text(min(int(worn.time_ns[-1]) + worn.step_s * SECOND_NS - 1, last_ns))
    return values


def night_episodes(nonwear: Track) -> int:
    """Episodes of non-wear that could be very still sleep: in the small hours, and not too long."""
    at_night = np.bincount(nonwear.values, nonwear.timeline.hour[nonwear.minute] < NIGHT_ENDS_HOUR) > 0
    return int((at_night & (np.bincount(nonwear.values) * nonwear.step_s <= MAX_SLEEP_HOURS * 3600)).sum())


def lost_sleep(measures: Measures, nights: dict[str, Any]) -> Track:
    """The windows of probable sleep that became sitting, on the nights that lost an hour or more.

    Sleep is probable if it lies in a night's sleep window, or if the default settings would have kept it.
    """
    removed = measures.removed_sleep
    if removed is None:
        return measures.labels.where(np.zeros(len(measures.labels.slots), dtype=bool))
    local_ns = measures.timeline.clock.local_ns(removed.time_ns)
    probable, local = removed.values.copy(), local_ns.view("datetime64[ns]")
    for onset, offset in zip(nights["sleep_onset"], nights["sleep_offset"], strict=True):
        probable |= (local >= onset) & (local < offset)
    _, night, count = np.unique(night_of(local_ns[probable]), return_inverse=True, return_counts=True)
    return removed.where(probable).where(count[night] * removed.step_s >= REMOVED_SLEEP_S)


def lost_sleep_values(lost: Track) -> Values:
    nights = np.unique(night_of(lost.timeline.clock.local_ns(lost.time_ns)))
    return {"quality-nightsWithSleepRemoved": len(nights)}


def wear_values(measures: Measures, facts: Facts, settings: SummarySettings) -> Values:
    timeline, minutes, nonwear = measures.timeline, measures.wear_minutes, measures.wear.nonwear
    first, stop = timeline.slot_range(minutes.step_s)
    wear_s = minutes.total.sum() * minutes.step_s
    nonwear_s = max((stop - first) * minutes.step_s - wear_s, 0)
    episodes = int(nonwear.values.max(initial=-1)) + 1
    by_hour = np.bincount(timeline.hour, measures.hours_worn, 24)
    coverage = ratio(*(np.bincount(timeline.hour, slots, 24) for slots in (minutes.total, minutes.count)))
    by_weekday = np.bincount(timeline.weekday, measures.hours_worn, 7).tolist()
    return {
        "quality-goodWearTime": int(measures.covers_every_hour and wear_s >= settings.min_wear_hours * 3600),
        "quality-nonWearAtNight": night_episodes(nonwear),
        STUCK: len(measures.wear.stuck.slots) * facts.epoch_s / 60,
        SUSPECT: len(measures.wear.suspect.slots) * facts.epoch_s / 60,
        "Covers24hOK": int((coverage >= MIN_HOUR_COVERAGE).all()),
        "wearTime-overall(days)": wear_s / 86400,
        "nonWearTime-overall(days)": nonwear_s / 86400,
        "WearTime(days)": wear_s / 86400,
        "NonwearTime(days)": nonwear_s / 86400,
        "wearTime-numNonWearEpisodes(>1hr)": episodes,
        "NumNonwearEpisodes": episodes,
        "NumInterrupts": facts.interrupts + episodes,
        "wearTime-diurnalHrs": int(np.count_nonzero(by_hour)),
        "wearTime-diurnalMins": int(
            np.count_nonzero(np.bincount(timeline.minute_of_day, minutes.total, DAY_MINUTES))
        ),
        **{f"wearTime-{day}(hrs)": hours for day, hours in zip(UKB_WEEKDAYS, by_weekday, strict=True)},
        **{f"wearTime-hourOfDay{hour}-(hrs)": hours for hour, hours in enumerate(by_hour.tolist())},
    }
