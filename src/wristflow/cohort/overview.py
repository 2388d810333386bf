"""The few values of each recording that the report and the descriptive table need."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from wristflow.cohort.exclusions import numbers
from wristflow.summary.flags import FLAGS

_TEXTS = {
    "id": "id",
    "exclusion": "exclusion",
    "device": "file-deviceID",
    "notes": "notes",
    "timezone": "timezone",
}
_NUMBERS = {
    "acc_mg": "acc-overall-avg",
    "wear_days": "wearTime-overall(days)",
    "span_days": "DataSpan(days)",
    "sleep_hours": "night-duration-avg(hrs)",
    "error_before_mg": "calibration-errsBefore(mg)",
    "error_after_mg": "calibration-errsAfter(mg)",
    "good_calibration": "quality-goodCalibration",
    "own_calibration": "quality-calibratedOnOwnData",
    "read_errors": "errs-data-num",
}
DAILY_STEPS, PEAK_CADENCE = "StepsDayAvgAdjusted", "CadencePeak30Adjusted(steps/min)"
_STEP_MEASURES = (
    DAILY_STEPS,
    "StepsDayMedAdjusted",
    "WalkingDayAvgAdjusted(mins)",
    "CadencePeak1Adjusted(steps/min)",
    PEAK_CADENCE,
)
#: The name under which `Overview.hourly` has the steps. No behaviour can have it.
HOURLY_STEPS = "@steps"


class Overview:
    """Keeps a few columns of each batch of summaries. Read it only after the last batch has been added."""

    def __init__(self, labels: Sequence[str], behaviours: Sequence[str], steps: bool = False) -> None:
        self._measures = [f"{behaviour}-overall-avg" for behaviour in behaviours]
        self._hour_keys = {
            name: [f"{name}-hourOfDay-{hour}-avg" for hour in range(24)] for name in ("acc", *labels)
        }
        if steps:
            self._measures += _STEP_MEASURES
            self._hour_keys[HOURLY_STEPS] = [f"StepsAdjusted_Hour{hour:02}" for hour in range(24)]
        self._hourly: dict[str, list[np.ndarray]] = {name: [] for name in self._hour_keys}
        self._parts: list[pa.Table] = []

    def add(self, summary: pa.Table) -> None:
        present = set(summary.column_names)
        nothing = pa.nulls(len(summary))
        texts = {name: summary[key] if key in present else nothing for name, key in _TEXTS.items()}
        values = {name: text.cast(pa.string()).fill_null("") for name, text in texts.items()}
        values |= {name: numbers(summary, key) for name, key in _NUMBERS.items()}
        values |= {key: numbers(summary, key) for key in self._measures}
        values |= {flag.column.name: numbers(summary, flag.column.name) for flag in FLAGS}
        self._parts.append(pa.table(values))
        for name, parts in self._hourly.items():
            hours = [numbers(summary, key) for key in self._hour_keys[name]]
            parts.append(np.array(hours, np.float32).T)

    @functools.cached_property
    def recordings(self) -> pd.DataFrame:
        return pa.concat_tables(self._parts).to_pandas(use_threads=False)

    @functools.cached_property
    def included(self) -> pd.DataFrame:
        return self.recordings[self.recordings["exclusion"] == ""]

    def hourly(self, name: str, recordings: pd.DataFrame) -> np.ndarray:
        """Acceleration, steps or a label in each hour of the day, with a row for each given recording."""
        return np.concatenate(self._hourly[name])[recordings.index]

    def measures(self) -> dict[str, np.ndarray]:
        """The included recordings' headline values, by summary key."""
        names = {_NUMBERS[name]: name for name in ("acc_mg", "wear_days")} | {
            key: key for key in self._measures
        }
        return {key: self.included[name].to_numpy() for key, name in names.items()}
