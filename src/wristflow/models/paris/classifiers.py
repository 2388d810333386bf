"""Fitted classifiers as plain arrays. `fitting.py` fits them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from wristflow.models.forest import Forest

Matrix = NDArray[np.floating]
Tensors = Mapping[str, NDArray[Any]]


class Classifier(Protocol):
    def predict_proba(self, features: Matrix) -> Matrix: ...
    def tensors(self) -> dict[str, NDArray[Any]]: ...
    @classmethod
    def from_tensors(cls, tensors: Tensors) -> Self: ...


def softmax(scores: Matrix) -> Matrix:
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Gaussians:
    """A normal distribution for each class: naive Bayes or quadratic discriminant analysis."""

    mean: Matrix  # (classes, features)
    whitening: Matrix  # (classes, features, features) gives a class the identity as its covariance
    prior: Matrix  # (classes,)

    def predict_proba(self, features: Matrix) -> Matrix:
        distance = [
            (((features - mean) @ whitening) ** 2).sum(axis=1)
            for mean, whitening in zip(self.mean, self.whitening, strict=True)
        ]
        return softmax(np.log(self.prior) + np.linalg.slogdet(self.whitening)[1] - np.transpose(distance) / 2)

    def tensors(self) -> dict[str, NDArray[Any]]:
        return dict(vars(self))

    @classmethod
    def from_tensors(cls, tensors: Tensors) -> Self:
        return cls(tensors["mean"], tensors["whitening"], tensors["prior"])


@dataclass(frozen=True)
class Layers:
    """A perceptron with rectified hidden layers. Without any, it is logistic regression."""

    weights: tuple[Matrix, ...]
    biases: tuple[Matrix, ...]

    def _output(self, features: Matrix) -> Matrix:
        for weight, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            features = np.maximum(features @ weight + bias, 0)
        return features @ self.weights[-1] + self.biases[-1]

    def predict_proba(self, features: Matrix) -> Matrix:
        scores = self._output(features)
        return softmax(np.hstack([np.zeros_like(scores), scores]) if scores.shape[1] == 1 else scores)

    def tensors(self) -> dict[str, NDArray[Any]]:
        named = {"weight": self.weights, "bias": self.biases}
        return {f"{name}{index}": array for name in named for index, array in enumerate(named[name])}

    @classmethod
    def from_tensors(cls, tensors: Tensors) -> Self:
        layers = range(max(len(tensors) // 2, 1))
        return cls(*(tuple(tensors[f"{name}{index}"] for index in layers) for name in ("weight", "bias")))


class Discriminators(Layers):
    """The discriminator of each class's adversarial network, stacked along the arrays' first axis."""

    def predict_proba(self, features: Matrix) -> Matrix:
        """Each discriminator's probability that a row is real, scaled to add up to one."""
        return softmax(-np.logaddexp(0, -self._output(features)[:, :, 0].T))


CLASSIFIERS: dict[str, type[Classifier]] = {
    "forest": Forest,
    "gan": Discriminators,
    "naive-bayes": Gaussians,
    "qda": Gaussians,
    "logistic": Layers,
    "neural": Layers,
}
