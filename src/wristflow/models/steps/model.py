"""What both kinds of step model share: the card's parameters, the peaks, and the pass over a recording."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from wristflow.errors import ModelError, RecordingError
from wristflow.models.base import Model, RawSignal
from wristflow.models.card import CARD_FILE, Card
from wristflow.models.steps.selection import classify_needed
from wristflow.settings.training import Architecture
from wristflow.signal.peaks import EXTENSION, lowpass_windows, peak_prominences
from wristflow.signal.records import Epochs, Hmm, Predictions
from wristflow.signal.runs import Mask, mask_of, true_runs
from wristflow.signal.step_records import StepFacts, Steps

Windows = NDArray[np.float32]  # (windows, 3, samples) in g
Batch = tuple[NDArray[np.int64], Windows]  # with each window's start

LABELS = ("not-walking", "walking")
BLOCK_BYTES = 32 << 20  # of windows that are held at once

# The summaries join the windows on both sides of non-wear before smoothing, so those must have labels.
_STILL_G, _STILL_S, _BESIDE_STILL_S = 0.015, 30 * 60, 120


class StepParameters(BaseModel):
    """The `parameters` of a step model's card."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    min_steps: int = Field(ge=1)  # a window with fewer peaks has no steps
    lowpass_hz: float = Field(gt=0)
    peak_distance_s: float = Field(gt=0)
    peak_prominence_g: float = Field(ge=0)
    network: Architecture | None = None
    threshold: float | None = Field(None, ge=0, le=1)  # a forest's probability above this is walking

    @classmethod
    def of(cls, folder: Path, card: Card) -> Self:
        if card.labels != LABELS or 30 % card.window_s:
            raise ModelError(
                f"{folder / CARD_FILE}: a step model has the labels {' and '.join(LABELS)}, "
                "and a window_s that divides 30"
            )
        return card.parameters_as(cls, folder)


class StepModel(Model):
    """A walking detector with its peak settings. `count` gives what the summaries need for steps."""

    def __init__(self, card: Card, parameters: StepParameters) -> None:
        super().__init__(card)
        self.parameters = parameters

    @abstractmethod
    def input_rate_hz(self, device_rate_hz: float) -> float:
        """The sample rate of this model's windows."""

    @abstractmethod
    def windows(self, source: RawSignal) -> Iterator[Batch]:
        """The recording's windows, but for the missing ones."""

    @abstractmethod
    def is_walking(self, windows: Windows, rate_hz: float) -> Mask:
        """The detector's label for each window, before smoothing."""

    def peaks(self, windows: Windows, rate_hz: float) -> NDArray[np.intp]:
        """The number of peaks in each window: its steps, if it is walking and there are enough."""
        given = self.parameters
        smooth = lowpass_windows((magnitude(windows) - 1).clip(-2, 2), given.lowpass_hz, rate_hz)
        found = peak_prominences(smooth, given.peak_distance_s * rate_hz, given.peak_prominence_g)
        return np.count_nonzero(~np.isnan(found), axis=1)

    def count(self, source: RawSignal, every_window: bool = False) -> Steps:
        """One recording's peaks and labels. Without `every_window`, only labels that can matter are made."""
        card, device_rate_hz = self.card, source.recording.info.rate_hz
        rate_hz = self.input_rate_hz(device_rate_hz)
        if rate_hz <= 2 * self.parameters.lowpass_hz or rate_hz * card.window_s <= EXTENSION:
            raise RecordingError(
                source.recording.path,
                f"the rate of {rate_hz:g} Hz is too low for the {self.parameters.lowpass_hz:g} Hz filter "
                f"of {card.name}",
            )
        hmm = Hmm(**card.hmm) if card.hmm else None
        parts = [self._block(block, rate_hz, hmm, every_window) for block in self._blocks(source, rate_hz)]
        notes = self._predictions(pd.DataFrame(), device_rate_hz, self._notes()).labelling.notes
        return Steps.of(parts, StepFacts(card.name, card.window_s, self.parameters.min_steps, hmm, notes))

    def predict(self, source: RawSignal | Epochs) -> Predictions:
        """The detector's label for every window, as probabilities of 0 and 1."""
        if not isinstance(source, RawSignal):
            raise TypeError("a step model takes a RawSignal")
        counted = self.count(source, every_window=True).table
        labels = {name: (counted["walking"] == index).astype(np.float32) for index, name in enumerate(LABELS)}
        table = pd.DataFrame({"time": counted["time"], **labels})
        return self._predictions(table, source.recording.info.rate_hz, self._notes())

    def _notes(self) -> tuple[str, ...]:
        """What every recording's results should say of how the model ran."""
        return ()

    def _blocks(self, source: RawSignal, rate_hz: float) -> Iterator[tuple[pd.DataFrame, Windows]]:
        """Some hours of windows at a time, with what is measured of each without the detector."""

        def measured(time_ns: NDArray[np.int64], windows: Windows) -> pd.DataFrame:
            return pd.DataFrame(
                {
                    "time": time_ns.view("datetime64[ns]"),
                    "peaks": self.peaks(windows, rate_hz),
                    "enmo": 1000 * (magnitude(windows) - 1).clip(0).mean(axis=1),
                    "still": windows.std(axis=2).max(axis=1) < _STILL_G,
                }
            )

        for batches in _grouped(self.windows(source)):
            table = pd.concat([measured(*batch) for batch in batches], ignore_index=True)
            yield table, np.concatenate([windows for _, windows in batches])

    def _block(
        self, block: tuple[pd.DataFrame, Windows], rate_hz: float, hmm: Hmm | None, every_window: bool
    ) -> pd.DataFrame:
        table, windows = block
        always = _beside_stillness(table.pop("still").to_numpy(), self.card.window_s) | every_window
        candidates = table["peaks"].to_numpy() >= self.parameters.min_steps
        labels = classify_needed(
            lambda rows: self.is_walking(windows[rows], rate_hz), candidates, always, hmm
        )
        table.insert(2, "walking", labels)
        return table


def magnitude(windows: Windows) -> NDArray[np.float32]:
    """The vector magnitude of each sample, as (windows, samples)."""
    return np.sqrt(np.square(windows).sum(axis=1))


def _grouped(batches: Iterable[Batch]) -> Iterator[list[Batch]]:
    held: list[Batch] = []
    for batch in batches:
        held.append(batch)
        if sum(windows.nbytes for _, windows in held) >= BLOCK_BYTES:
            yield held
            held = []
    if held:
        yield held


def _beside_stillness(still: Mask, window_s: int) -> Mask:
    """The windows just outside each still run that is long, or that may continue beyond the block."""
    starts, stops = true_runs(still)
    long = ((stops - starts) * window_s >= _STILL_S) | (starts == 0) | (stops == len(still))
    inside, reach = mask_of(starts[long], stops[long], len(still)), _BESIDE_STILL_S // window_s
    return (np.convolve(inside, np.ones(2 * reach + 1))[reach:-reach] > 0) & ~inside
