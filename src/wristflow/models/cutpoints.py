"""Thresholds on a one-minute measure of movement (Tsanas 2022), with a sleep window for each night."""

from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from wristflow.devices.clock import SECOND_NS
from wristflow.errors import ModelError
from wristflow.models.base import Model, RawSignal
from wristflow.models.card import CARD_FILE, Card
from wristflow.settings.cutpoints import MEASURES, Measure
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.hdcza import angle_of, sleep_window
from wristflow.signal.measures import MINUTE_S
from wristflow.signal.records import Epochs, Predictions
from wristflow.signal.runs import breaks_in, runs_at_least

SLEEP = "sleep"

_STILL_G = 0.013  # non-wear is an hour below this standard deviation (Doherty 2017, as in Tsanas)
_NONWEAR_S = 3600
_DAY_S = 86400
_MARGIN_S = 8 * 3600  # a sleep window may extend this far beyond noon, for people who sleep by day
_NIGHT_S = (12 * 3600, 18 * 3600)  # midnight to six, counted from noon
_MIN_NIGHT_WEAR_S = 3600
_MIN_UNDATED_WEAR_S = 4 * 3600

P = TypeVar("P", bound=BaseModel)


@dataclass(frozen=True)
class Minutes:
    """The minutes of a recording that have measures."""

    time_ns: NDArray[np.int64]
    measures: NDArray[np.float32]  # (n, 4), in the order of `MEASURES`
    in_sleep_window: NDArray[np.bool_]

    @classmethod
    def of(cls, epochs: Epochs) -> Self:
        time_ns = epochs.table["time"].to_numpy("datetime64[ns]").view(np.int64)
        measures = epochs.table[list(MEASURES)].to_numpy(np.float32)
        minute_ns = time_ns - (time_ns - epochs.facts.start_ns) % (MINUTE_S * SECOND_NS)
        starts_ns, first, count = np.unique(minute_ns, return_index=True, return_counts=True)
        asleep = 2 * np.add.reduceat(_sleep_windows(epochs, time_ns).astype(np.int32), first) > count
        known = np.isfinite(measures[first]).all(axis=1)
        return cls(starts_ns[known], measures[first[known]], asleep[known])

    def measure(self, name: str) -> NDArray[np.float32]:
        return self.measures[:, MEASURES.index(name)]


def _sleep_windows(epochs: Epochs, time_ns: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The epochs in the main sleep period (modified HDCZA) of each noon-to-noon day with wear at night.

    Labelled samples start at time zero and have no time of day. Their days count from the first sample.
    """
    table, epoch_s = epochs.table, epochs.facts.epoch_s
    still = (table[["x_std", "y_std", "z_std"]].to_numpy() < _STILL_G).all(axis=1)
    worn = ~runs_at_least(still, _NONWEAR_S / epoch_s, breaks_in(time_ns, epoch_s * SECOND_NS))
    angle = np.where(worn, angle_of(table), np.nan)
    if epochs.facts.start_ns:
        day, second = np.divmod(time_ns // SECOND_NS - _DAY_S // 2, _DAY_S)
        counted, needed_s = worn & (second >= _NIGHT_S[0]) & (second < _NIGHT_S[1]), _MIN_NIGHT_WEAR_S
    else:
        day, second = np.divmod(time_ns // SECOND_NS, _DAY_S)
        counted, needed_s = worn, _MIN_UNDATED_WEAR_S

    inside = np.zeros(len(table), dtype=bool)
    nights, worn_epochs = np.unique(day[counted], return_counts=True)
    slots, per_day, margin = (day * _DAY_S + second) // epoch_s, _DAY_S // epoch_s, _MARGIN_S // epoch_s
    for night in nights[worn_epochs * epoch_s >= needed_s]:
        first = night * per_day - margin
        rows = slice(*slots.searchsorted((first, first + per_day + 2 * margin)))
        slot = slots[rows] - first
        unbroken = np.full(per_day + 2 * margin, np.nan)
        unbroken[slot] = angle[rows]
        if window := sleep_window(unbroken, epoch_s, slice(margin, margin + per_day)):
            inside[rows] |= (slot >= window[0]) & (slot < window[1])
    return inside


class Thresholds(BaseModel):
    """Cut points on one measure. A value at a threshold belongs to the level below it."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    measure: Measure
    levels: tuple[str, ...]  # labels, from the least movement to the most
    thresholds_g: tuple[float, ...]
    sleep_window: bool = False  # in the night's sleep window, the second level also counts as sleep

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.thresholds_g) != len(self.levels) - 1 or not self.thresholds_g:
            raise ValueError("there must be one threshold between each two levels")
        if list(self.thresholds_g) != sorted(self.thresholds_g):
            raise ValueError("the thresholds must rise")
        if self.sleep_window and self.levels[0] != SLEEP:
            raise ValueError(f"with a sleep window, the lowest level must be {SLEEP!r}")
        return self

    def level(self, minutes: Minutes) -> NDArray[np.intp]:
        """Each minute's index into `levels`."""
        level = np.array(self.thresholds_g, np.float32).searchsorted(minutes.measure(self.measure))
        if self.sleep_window:
            level[minutes.in_sleep_window & (level == 1)] = 0
        return level


class MinuteModel(Model):
    """The base class of models that classify one-minute measures."""

    @staticmethod
    def _parameters(folder: Path, card: Card, schema: type[P]) -> P:
        if card.window_s != MINUTE_S:
            raise ModelError(f"{folder / CARD_FILE}: window_s must be {MINUTE_S} for a {card.kind} model")
        try:
            return schema.model_validate(card.parameters)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, ("parameters", *first["loc"])))
            raise ModelError(f"{folder / CARD_FILE}: {place}: {first['msg']}") from None

    def predict(self, source: RawSignal | Epochs) -> Predictions:
        card = self.card
        if not isinstance(source, Epochs):
            raise ModelError(f"the model {card.name} takes epochs, not raw samples")
        if source.facts.measure_rate_hz != card.rate_hz:
            raise ModelError(
                f"the thresholds of {card.name} belong to {card.rate_hz:g} Hz, but the measures were made "
                f"at {source.facts.measure_rate_hz:g} Hz: set epochs.measure_rate_hz to {card.rate_hz:g}"
            )
        minutes = Minutes.of(source)
        table = pd.DataFrame(self._probabilities(minutes).astype(np.float32), columns=self.labels)
        table.insert(0, "time", minutes.time_ns.view("datetime64[ns]"))
        return self._predictions(table, source.facts.rate_hz)

    @abstractmethod
    def _probabilities(self, minutes: Minutes) -> NDArray[Any]:
        """A row for each minute, and a column for each label."""


class CutpointsModel(MinuteModel):
    """Gives each minute the level that its measure falls in, with probability one."""

    def __init__(self, card: Card, thresholds: Thresholds) -> None:
        super().__init__(card)
        self.thresholds = thresholds

    @classmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        thresholds = cls._parameters(folder, card, Thresholds)
        if unknown := set(thresholds.levels) - set(card.labels):
            raise ModelError(f"{folder / CARD_FILE}: the level {min(unknown)!r} is not among the labels")
        return cls(card, thresholds)

    def _probabilities(self, minutes: Minutes) -> NDArray[Any]:
        is_label = np.array(self.thresholds.levels)[:, None] == np.array(self.labels)
        return is_label[self.thresholds.level(minutes)]
