"""What a teacher makes of one recording, on the student's grid of 30 s windows."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wristflow.atomic import writing
from wristflow.devices.clock import SECOND_NS
from wristflow.devices.reader import open_recording
from wristflow.models.base import Model, RawSignal
from wristflow.models.catalogue import KINDS
from wristflow.models.resnet.network import WINDOW_S
from wristflow.settings.base import Protocol
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Calibration, Epochs, Predictions
from wristflow.signal.stage import make_epochs
from wristflow.summary.measures import measure
from wristflow.summary.records import Context

WINDOW_NS = WINDOW_S * SECOND_NS
#: What a model may tell the summaries beyond its card. A student tells them the same.
INHERITED = ("mets", "cut_points", "smooth_across_gaps", "by_intensity")


@dataclass(frozen=True)
class RawRecording:
    """A recording's files, and how they are read."""

    files: tuple[str, ...]
    reading: ReadingSettings
    protocol: Protocol = "ukb"
    wear_start: str | None = None
    wear_end: str | None = None

    def signal(self, calibration: Calibration) -> RawSignal:
        return RawSignal(open_recording(self.files, self.reading), calibration)

    def labelled_by(self, model: Model) -> tuple[Epochs, Predictions]:
        reads_raw = KINDS[model.card.kind].reads_raw
        rate = {} if reads_raw else {"measure_rate_hz": round(model.card.rate_hz)}
        epochs = make_epochs(self.files, self.reading, EpochSettings.of(self.protocol, **rate))
        return epochs, model.predict(self.signal(epochs.facts.calibration) if reads_raw else epochs)

    def final_labels(
        self, epochs: Epochs, predictions: Predictions, window: NDArray[np.int64]
    ) -> NDArray[np.int8]:
        """The label that a run gives the middle of each numbered window, or -1 where it was not worn."""
        context = Context(wear_start=self.wear_start, wear_end=self.wear_end)
        settings = SummarySettings.of(self.protocol, drop_days="none", min_day_wear_hours=0)
        track = measure(epochs, predictions, settings, context).labels
        if not len(track.slots):
            return np.full(len(window), -1, np.int8)
        middle_ns = epochs.facts.start_ns + window * WINDOW_NS + WINDOW_NS // 2
        row = (np.searchsorted(track.time_ns, middle_ns, side="right") - 1).clip(min=0)
        since_ns = middle_ns - track.time_ns[row]
        inside = (since_ns >= 0) & (since_ns < track.step_s * SECOND_NS)
        return np.where(inside, track.values[row], -1).astype(np.int8)


@dataclass(frozen=True)
class Targets:
    """The windows that were worn and that the teacher labelled."""

    window: NDArray[np.int64]  # the number of each, counted from `start_ns`
    probabilities: NDArray[np.float32]  # (windows, labels)
    label: NDArray[np.int8]  # after smoothing and the sleep correction
    start_ns: int
    rate_hz: float
    calibration: Calibration
    inherited: dict[str, object]

    @classmethod
    def of(cls, teacher: Model, recording: RawRecording) -> Self:
        epochs, predictions = recording.labelled_by(teacher)
        facts, labelling = epochs.facts, predictions.labelling
        window, probabilities = on_student_grid(predictions, facts.start_ns)
        label = recording.final_labels(epochs, predictions, window)
        inherited = {name: getattr(labelling, name) for name in INHERITED if getattr(labelling, name)}
        worn = label >= 0
        arrays = window[worn], probabilities[worn], label[worn]
        return cls(*arrays, facts.start_ns, facts.rate_hz, facts.calibration, inherited)

    def write(self, path: Path) -> None:
        facts = [self.start_ns, self.rate_hz, asdict(self.calibration), self.inherited]
        with writing(path) as file:
            np.savez(
                file,
                window=self.window,
                probabilities=self.probabilities,
                label=self.label,
                facts=json.dumps(facts),
            )

    @classmethod
    def read(cls, path: Path) -> Self:
        with np.load(path) as stored:
            start_ns, rate_hz, calibration, inherited = json.loads(str(stored["facts"]))
            arrays = stored["window"], stored["probabilities"], stored["label"]
        return cls(*arrays, start_ns, rate_hz, Calibration(**calibration), inherited)


def on_student_grid(predictions: Predictions, start_ns: int) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """Window numbers and probabilities. A longer window is repeated, and shorter ones are averaged."""
    table, labelling = predictions.table, predictions.labelling
    since_ns = table["time"].to_numpy("datetime64[ns]").view(np.int64) - start_ns
    pieces = max(labelling.window_s // WINDOW_S, 1)
    piece_ns = labelling.window_s * SECOND_NS // pieces
    middle_ns = np.add.outer(since_ns, np.arange(pieces) * piece_ns + piece_ns // 2).ravel()
    window, row = np.unique(middle_ns // WINDOW_NS, return_inverse=True)
    sums = np.zeros((len(window), len(labelling.labels)), np.float32)
    np.add.at(sums, row, table[list(labelling.labels)].to_numpy(np.float32).repeat(pieces, axis=0))
    return window, sums / sums.sum(axis=1, keepdims=True)
