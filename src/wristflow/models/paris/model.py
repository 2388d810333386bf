"""The `paris` kind of model, which both `--method paris` and `--method base` make."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import ValidationError

from wristflow.errors import ModelError
from wristflow.models.base import Model, RawSignal
from wristflow.models.card import CARD_FILE, Card
from wristflow.models.forest import read_tensors, write_tensors
from wristflow.models.paris.adaptation import relearn
from wristflow.models.paris.alignment import Matrix, Subspace
from wristflow.models.paris.classifiers import CLASSIFIERS, Classifier, Tensors
from wristflow.models.paris.pieces import Pieces
from wristflow.models.paris.segments import Features, Segments, describe, on_grid
from wristflow.settings.paris import ParisOptions
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.records import Epochs, Predictions

WEIGHTS_FILE = "weights.safetensors"
MIN_SEGMENTS = 50  # a recording with fewer is classified without alignment or relearning

TOO_SHORT = "The recording is too short to adapt the model to, so it was classified as it is."
NO_WALKING = "No walking was found to measure posture against, so sitting and standing are poorly told apart."


def _under(tensors: Tensors, prefix: str) -> dict[str, NDArray[Any]]:
    return {name.removeprefix(prefix): array for name, array in tensors.items() if name.startswith(prefix)}


@dataclass(frozen=True)
class Head:
    """A classifier, with the normalisation and principal components that its features go through."""

    subspace: Subspace
    classifier: Classifier

    def classify(self, features: Features, options: ParisOptions) -> Matrix:
        """The probabilities for all segments of one recording."""
        reduced = self.subspace.project(features)
        shares = self.classifier.predict_proba(reduced)
        if len(features) < MIN_SEGMENTS:
            return shares
        if options.alignment != "none":
            mix = np.bincount(shares.argmax(axis=1), minlength=shares.shape[1]) / len(shares)
            reduced = self.subspace.align(
                features, options.normalise, mix if options.alignment == "balanced" else None
            )
            shares = self.classifier.predict_proba(reduced)
        return shares if options.adaptation == "none" else relearn(reduced, shares, options)

    def tensors(self, prefix: str) -> dict[str, NDArray[Any]]:
        parts = {"subspace": vars(self.subspace), "classifier": self.classifier.tensors()}
        return {f"{prefix}{part}/{name}": array for part in parts for name, array in parts[part].items()}

    @classmethod
    def from_tensors(cls, tensors: Tensors, options: ParisOptions) -> Self:
        subspace = Subspace(*(tensors[f"subspace/{field.name}"] for field in fields(Subspace)))
        return cls(subspace, CLASSIFIERS[options.classifier].from_tensors(_under(tensors, "classifier/")))


@dataclass(frozen=True)
class Weights:
    """Everything that training fits, except the HMM, which is on the model card."""

    general: Head
    posture: Head | None = None  # used instead of `general` if the recording has walking in it
    atoms: Features | None = None

    def classify(self, segments: Segments, options: ParisOptions) -> Matrix:
        if self.posture and segments.posture is not None:
            return self.posture.classify(segments.with_posture(), options)
        return self.general.classify(segments.features, options)

    def save(self, folder: Path) -> None:
        tensors = self.general.tensors("general/") | (
            self.posture.tensors("posture/") if self.posture else {}
        )
        write_tensors(folder / WEIGHTS_FILE, tensors | ({} if self.atoms is None else {"atoms": self.atoms}))

    @classmethod
    def from_tensors(cls, tensors: Tensors, options: ParisOptions) -> Self:
        if not all(np.isfinite(array).all() for array in tensors.values()):
            raise ValueError("some are not finite")
        posture = _under(tensors, "posture/")
        return cls(
            Head.from_tensors(_under(tensors, "general/"), options),
            Head.from_tensors(posture, options) if posture else None,
            tensors["atoms"] if "sparse" in options.features else None,
        )


class ParisModel(Model):
    """Cuts a recording into segments, classifies them, and averages the probabilities in fixed windows."""

    def __init__(self, card: Card, options: ParisOptions, weights: Weights) -> None:
        super().__init__(card)
        self.options = options
        self.weights = weights

    @classmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        try:
            options = ParisOptions(**card.parameters)
        except ValidationError as error:
            first = error.errors()[0]
            name = ".".join(map(str, ("parameters", *first["loc"])))
            raise ModelError(f"{folder / CARD_FILE}: {name}: {first['msg']}") from None
        path = folder / WEIGHTS_FILE
        try:
            model = cls(card, options, Weights.from_tensors(read_tensors(path), options))
            model._check()
        except (KeyError, IndexError, ValueError) as error:
            raise ModelError(f"{path}: the weights are damaged, or do not fit the card ({error})") from None
        return model

    def _check(self) -> None:
        """Raise `ValueError` unless each classifier gives a probability for each of the card's labels."""
        for head in filter(None, (self.weights.general, self.weights.posture)):
            shares = head.classify(head.subspace.mean[None].astype(np.float32), self.options)
            if shares.shape != (1, len(self.labels)) or not np.isfinite(shares).all():
                raise ValueError(f"they do not give {len(self.labels)} probabilities")

    def predict(self, source: RawSignal | Epochs) -> Predictions:
        assert isinstance(source, RawSignal)
        options, window_s = self.options, self.card.window_s
        pieces = Pieces(source, options)
        segments = describe(pieces, options, self.weights.atoms)
        cells, shares, notes = np.empty(0, np.int64), np.empty((0, len(self.labels)), np.float32), []
        if segments:
            if segments.features.shape[1] != len(self.weights.general.subspace.mean):
                raise ModelError(f"{self.card.name}: the weights are for other features than its card names")
            cells, shares = on_grid(
                segments, self.weights.classify(segments, options), window_s * options.rate_hz
            )
            if self.weights.posture and segments.posture is None:
                notes.append(NO_WALKING)
            if len(segments.first) < MIN_SEGMENTS and {options.alignment, options.adaptation} != {"none"}:
                notes.append(TOO_SHORT)
        table = pd.DataFrame(shares, columns=self.labels)
        table.insert(0, "time", (pieces.start_ns + cells * window_s * 10**9).view("datetime64[ns]"))
        return self._predictions(table, source.recording.info.rate_hz, notes)
