"""stepcount's `rf` detector: a random forest on windows at the device's own rate."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import numpy as np

from wristflow.errors import ModelError, RecordingError
from wristflow.models.base import RawSignal
from wristflow.models.card import CARD_FILE, Card
from wristflow.models.forest import Forest
from wristflow.models.steps.features import FEATURES, LOWPASS_HZ, walking_features
from wristflow.models.steps.model import LABELS, Batch, StepModel, StepParameters, Windows, magnitude
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.resample import calibrated
from wristflow.signal.runs import Mask
from wristflow.signal.spans import spans

FOREST_FILE = "forest.safetensors"
_WINDOWS_AT_ONCE = 1024  # bounds the memory of the features


class ForestStepModel(StepModel):
    def __init__(self, card: Card, parameters: StepParameters, forest: Forest, threshold: float) -> None:
        super().__init__(card, parameters)
        self.forest, self.threshold = forest, threshold

    @classmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        parameters, forest = StepParameters.of(folder, card), Forest.load(folder / FOREST_FILE)
        if parameters.threshold is None:
            raise ModelError(f"{folder / CARD_FILE}: needs parameters.threshold")
        if (forest.n_features, forest.n_classes) != (FEATURES, len(LABELS)):
            raise ModelError(f"{folder / FOREST_FILE}: needs {FEATURES} features and two classes")
        return cls(card, parameters, forest, parameters.threshold)

    def input_rate_hz(self, device_rate_hz: float) -> float:
        return device_rate_hz

    def windows(self, source: RawSignal) -> Iterator[Batch]:
        """Samples as recorded. A window is cut to length, or if over half full repeats its first samples."""
        recording, window_s = source.recording, self.card.window_s
        if recording.info.rate_hz < 2 * LOWPASS_HZ + 1:
            cause = (
                f"the rate of {recording.info.rate_hz:g} Hz is too low for the features of {self.card.name}"
            )
            raise RecordingError(recording.path, cause)
        size = math.ceil(recording.info.rate_hz * window_s)
        for span in spans(recording, window_s):
            edges_ns = span.edges_ns(window_s)
            edges = span.raw.time_ns.searchsorted(edges_ns)
            held = np.diff(edges)
            if (kept := 2 * held > size).any():
                samples = edges[:-1][kept, None] + np.arange(size) % held[kept, None]
                xyz = calibrated(span, source.calibration).take(samples, axis=1)
                yield edges_ns[:-1][kept], np.ascontiguousarray(xyz.transpose(1, 0, 2))

    def is_walking(self, windows: Windows, rate_hz: float) -> Mask:
        parts = np.array_split(windows, math.ceil(len(windows) / _WINDOWS_AT_ONCE))
        features = np.concatenate([walking_features(magnitude(part), rate_hz) for part in parts])
        above = self.forest.votes(features)[:, 1] > self.threshold
        return above & ~np.isnan(features).any(axis=1)
