"""The summaries stage: one recording's epochs and predictions to its results."""

import math
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from wristflow.settings.summaries import PhenotypeSettings, SummarySettings
from wristflow.signal.records import Epochs, Predictions
from wristflow.signal.step_records import Steps
from wristflow.summary import quality, timeseries
from wristflow.summary.averages import averages
from wristflow.summary.daily import daily_columns, day_values
from wristflow.summary.flags import flag_notes
from wristflow.summary.fourier import fourier_values
from wristflow.summary.intensity import intensity_values
from wristflow.summary.measures import Measures, measure
from wristflow.summary.patterns import pattern_values
from wristflow.summary.records import Context, Summary, Values
from wristflow.summary.rhythm import rhythm_values
from wristflow.summary.sleep import sleep_results
from wristflow.summary.steps.results import step_results
from wristflow.summary.ukb2016 import values_2016

_STILL_SLEEP_NOTE = "Non-wear at night may be very still sleep: see summaries.nonwear.worn_above_c."


def _phenotypes(measures: Measures, values: Values, settings: PhenotypeSettings) -> Values:
    """Rhythm, intensity and patterns, which need enough valid days and wear in every hour of the day."""
    days_ns = measures.valid_days(settings.min_day_hours)
    enough = len(days_ns) >= settings.min_days and measures.covers_every_hour and len(measures.acc.slots) > 0
    shares = {name: cast(float, values[f"{name}-week-avg"]) for name in measures.labelling.behaviours}
    return {
        "wearTime-validDays": len(days_ns),
        **rhythm_values(measures, enough),
        **intensity_values(measures, days_ns if enough else [], settings),
        **pattern_values(measures, shares, enough, settings),
    }


def _plain(value: Any) -> float | int | str | None:
    """Python's own types, with None for what is unknown."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summarise(
    epochs: Epochs,
    predictions: Predictions | None,
    settings: SummarySettings,
    context: Context,
    steps: Steps | None = None,
) -> Summary:
    """One recording's results. Whatever it holds too little data for is None."""
    facts, measures = epochs.facts, measure(epochs, predictions, settings, context)
    nights, sleep_values = sleep_results(measures, context, settings.phenotypes)
    lost = quality.lost_sleep(measures, nights)
    values = {
        **quality.file_values(epochs, context),
        **quality.calibration_values(facts),
        **quality.time_values(measures, facts),
        **quality.wear_values(measures, facts, settings),
        **averages(measures),
        **day_values(measures, settings.min_day_wear_hours),
        **fourier_values(measures),
        **sleep_values,
        **quality.lost_sleep_values(lost),
        "model": measures.labelling.model or None,
        "ActiNetPredictOK": int(len(measures.labels.slots) > 0),
    }
    if settings.ukb_definitions == 2016:
        values |= values_2016(epochs, measures)
    values |= _phenotypes(measures, values, settings.phenotypes)
    notes = [
        *facts.notes,
        *measures.labelling.notes,
        *measures.notes,
        *flag_notes(values, settings.impute_suspect),
    ]
    if values["quality-nonWearAtNight"]:
        notes.append(_STILL_SLEEP_NOTE)
    daily = daily_columns(measures, context.file_name) | nights
    counted = None if steps is None else step_results(steps, measures.wear, settings.steps)
    if counted:
        values |= counted.values
        daily |= counted.daily
        notes += counted.notes
    values["notes"] = " ".join(dict.fromkeys(notes))
    return Summary(
        values={name: _plain(value) for name, value in values.items()},
        daily=pd.DataFrame(daily),
        write_timeseries=partial(timeseries.write_timeseries, measures, steps=counted),
        write_ukb_timeseries=partial(timeseries.write_ukb_timeseries, measures),
        frame=partial(timeseries.frame, measures, counted, lost),
        write_bouts=counted.write_bouts if counted else None,
    )
