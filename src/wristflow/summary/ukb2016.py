"""The values behind UK Biobank's 900xx fields, as accelerometer's code of February 2016 defined them.

That this code made the published fields is an inference from its output keys. Field 90016, the fit and the
rule for clipping are settings of the epochs stage, whose defaults `summaries.ukb_definitions` changes.
"""

import numpy as np
import pandas as pd

from wristflow.columns import WEEKDAYS
from wristflow.signal.records import Epochs, Facts
from wristflow.summary.averages import ECDF_LEVELS_MG
from wristflow.summary.measures import Measures
from wristflow.summary.quality import file_values
from wristflow.summary.records import Context, Values
from wristflow.summary.tracks import Track, ratio
from wristflow.summary.wear import times_of

# An Axivity's stored number was read as 0.15 n - 20.5 C, where its maker now has 75 n / 256 - 50.
_DEGREE = 0.15 * 256 / 75
_ZERO_C = 50 * _DEGREE - 20.5

_STUCK_BEYOND_G, _STUCK_STD_G = 1.5, 1e-4  # the second is less than one step in one sample of an epoch
_BLOCK_SAMPLES = 120  # of an AX3 as UK Biobank set them up
_OF_WORN_EPOCHS = ("clips", "sampleRate-", "deviceTemp-")


def values_2016(epochs: Epochs, measures: Measures) -> Values:
    """Replacements for the summary's values, under the same keys."""
    facts, wear = epochs.facts, measures.wear
    worn = epochs.table[np.isin(times_of(epochs.table), wear.acc.time_ns)]
    values = file_values(Epochs(worn, facts), Context())
    values = {name: value for name, value in values.items() if name.startswith(_OF_WORN_EPOCHS)}
    values |= _calibration(facts)
    if facts.device == "Axivity":
        values |= _on_the_older_scale(values)
    return {
        **values,
        **_unpadded_means(measures),
        **_distribution(measures.acc),
        "totalReads": int(worn["samples"].sum()),
        "errs-data-num": _stuck_axes(worn)
        + facts.read_errors * (_BLOCK_SAMPLES if facts.device == "Axivity" else 1),
        "errs-interrupt-mins": (facts.interrupt_s + facts.interrupts * facts.epoch_s) / 60,
        "nonWearTime-overall(days)": len(wear.nonwear.slots) * wear.nonwear.step_s / 86400,
    }


def _calibration(facts: Facts) -> Values:
    """Root-mean-square errors, and offsets at the still windows' mean temperature."""
    calibration, report = facts.calibration, facts.calibration_report
    values: Values = {
        "calibration-errsBefore(mg)": report.rms_error_before_mg,
        "calibration-errsAfter(mg)": report.rms_error_after_mg,
        "calibration-meanDeviceTemp(C)": report.mean_temperature_c,
    }
    for axis, offset_g, slope in zip(
        "xyz", calibration.offset_g, calibration.temperature_g_per_c, strict=True
    ):
        mean_c = report.mean_temperature_c if slope else 0  # a borrowed calibration may have no still window
        values[f"calibration-{axis}Offset(g)"] = None if mean_c is None else offset_g + slope * mean_c
        values[f"calibration-{axis}SlopeTemp"] = slope
    return values


def _on_the_older_scale(values: Values) -> Values:
    levels = ("calibration-meanDeviceTemp(C)", "deviceTemp-mean", "deviceTemp-min", "deviceTemp-max")
    lines = dict.fromkeys(levels, (_DEGREE, _ZERO_C)) | {"deviceTemp-std": (_DEGREE, 0)}
    lines |= {f"calibration-{axis}SlopeTemp": (1 / _DEGREE, 0) for axis in "xyz"}
    return {
        name: gain * float(value) + offset
        for name, (gain, offset) in lines.items()
        if (value := values[name]) is not None
    }


def _unpadded_means(measures: Measures) -> Values:
    """By weekday and by hour, over the recorded period alone, with what is missing inside it imputed."""
    minutes, timeline = measures.acc_minutes, measures.timeline
    missing = np.maximum(timeline.slots_per_minute(minutes.step_s) - minutes.count, 0) * ~np.isnan(
        minutes.fill
    )
    total, count = minutes.total + missing * np.nan_to_num(minutes.fill), minutes.count + missing
    values: Values = {}
    for groups, names in (
        (timeline.weekday, WEEKDAYS),
        (timeline.hour, [f"hourOfDay-{n}" for n in range(24)]),
    ):
        means = ratio(np.bincount(groups, total, len(names)), np.bincount(groups, count, len(names)))
        values.update(zip((f"acc-{name}-avg" for name in names), means.tolist(), strict=True))
    return values


def _distribution(acc: Track) -> Values:
    """The plain share of worn epochs at or below each level."""
    at_most = np.sort(acc.values).searchsorted(ECDF_LEVELS_MG, side="right")
    shares = ratio(at_most, np.array(len(acc.values))).tolist()
    return {f"acc-ecdf-{level_mg}mg": share for level_mg, share in zip(ECDF_LEVELS_MG, shares, strict=True)}


def _stuck_axes(table: pd.DataFrame) -> int:
    """How often an axis kept one value through an epoch, further from zero than gravity could hold it."""
    return sum(
        int(((table[f"{axis}_std"] < _STUCK_STD_G) & (table[f"{axis}_mean"].abs() > _STUCK_BEYOND_G)).sum())
        for axis in "xyz"
    )
