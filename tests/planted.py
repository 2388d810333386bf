"""Epochs and predictions with a known content, for the tests of the summaries stage."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Epochs, Facts, Labelling, Predictions
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise

MONDAY = "2024-01-08"
WALMSLEY = ("light", "moderate-vigorous", "sedentary", "sleep")


class Wearer:
    """Someone who keeps moving until told otherwise. Hours count from the midnight before the start."""

    def __init__(self, hours, start=MONDAY, acc=30.0, **facts):
        time = pd.date_range(start, periods=round(hours * 720), freq="5s", unit="ns")
        self.midnight = time[0].normalize()
        self.hour = ((time - self.midnight) / pd.Timedelta("1h")).to_numpy()
        self.facts = facts
        self.recorded = np.ones(len(time), dtype=bool)
        self.table = pd.DataFrame(
            {
                "time": time,
                "acc": acc(self.hour) if callable(acc) else acc,
                **{f"{axis}_mean": 0.577 for axis in "xyz"},
                **{f"{axis}_std": 0.1 for axis in "xyz"},
                "angle_z": np.where(np.arange(len(time)) % 2, 40.0, -40.0),
                "temperature": 30.0,
                "samples": 500,
                "filled": 0,
                "coverage": 1.0,
                "clips_before": 0,
                "clips_after": 0,
            }
        )

    def between(self, start, end):
        return (self.hour >= start - 1e-9) & (self.hour < end - 1e-9)

    def set(self, start, end, **columns):
        for name, value in columns.items():
            self.table.loc[self.between(start, end), name] = value
        return self

    def still(self, start, end, std=0.003, **columns):
        return self.set(start, end, x_std=std, y_std=std, z_std=std, angle_z=10.0, acc=0.0, **columns)

    def sleep(self, start, end):
        """The arm lies at one angle, but never still enough to be non-wear."""
        return self.still(start, end, std=0.02)

    def gap(self, start, end):
        self.recorded &= ~self.between(start, end)
        return self

    def epochs(self):
        table = self.table[self.recorded].reset_index(drop=True)
        start_ns, end_ns = table.time.iloc[0].value, table.time.iloc[-1].value + 4_990_000_000
        return Epochs(table, Facts("Axivity", "7", 100.0, start_ns, end_ns, **self.facts))

    def predictions(self, label_at, labels=WALMSLEY, window_s=30, **labelling):
        """A model that is sure of `label_at(hour)` in each window that starts in a recorded epoch."""
        second = np.arange(0, len(self.table) * 5, window_s)
        second = second[self.recorded[second // 5]]
        chosen = np.broadcast_to(label_at(self.hour[0] + second / 3600 + 1e-9), second.shape)
        table = pd.DataFrame({label: (chosen == label).astype(np.float32) for label in labels})
        table.insert(0, "time", self.table.time[0] + pd.to_timedelta(second, unit="s"))
        return Predictions(table, Labelling("planted", labels, window_s, **labelling))

    def summary(self, predictions=None, context=None, protocol="ukb", **settings):
        settings = SummarySettings.of(protocol, **settings)
        return summarise(self.epochs(), predictions, settings, context or Context())


def joined(first, second):
    """The epochs of two wearers as one recording, with a gap between."""
    first, second = first.epochs(), second.epochs()
    table = pd.concat([first.table, second.table], ignore_index=True)
    return Epochs(table, replace(first.facts, end_ns=second.facts.end_ns))


def routine(hour):
    """8 hours of sleep from 23:00, MVPA from 12:00 to 12:30, light from 15:00 to 19:00, else sitting."""
    hour = hour % 24
    times = [(hour >= 23) | (hour < 7), (hour >= 12) & (hour < 12.5), (hour >= 15) & (hour < 19)]
    return np.select(times, ["sleep", "moderate-vigorous", "light"], "sedentary")


def written(write):
    """The table that one of a summary's writers gives."""
    file = io.BytesIO()
    write(file)
    return pd.read_csv(io.BytesIO(file.getvalue()))
