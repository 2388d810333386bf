"""Normalisation, principal components and subspace alignment (Twaites 2020, chapter 4)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.floating]

TINY_SD = 1e-6  # a feature that varies less than this is constant


def principal_axes(centred: Matrix, count: int) -> Matrix:
    """(features, count): the directions of greatest variance, greatest first."""
    _, vectors = np.linalg.eigh(centred.T @ centred)
    leading = vectors[:, ::-1][:, :count]
    return leading * np.sign(leading[np.abs(leading).argmax(axis=0), np.arange(leading.shape[1])])


def _scale(features: Matrix) -> Matrix:
    deviation = features.std(axis=0)
    return np.where(deviation > TINY_SD, deviation, 1.0)


@dataclass(frozen=True)
class Subspace:
    """The normalisation and principal axes of the training data, and each class's mean and variance."""

    mean: Matrix  # (features,)
    scale: Matrix  # (features,) ones without normalisation
    axes: Matrix  # (features, components) the identity without reduction
    class_mean: Matrix  # (classes, features) after `mean` and `scale`
    class_variance: Matrix  # likewise

    @classmethod
    def fit(cls, features: Matrix, labels: NDArray[np.integer], normalise: bool, components: int) -> Self:
        features = features.astype(float)
        width = features.shape[1]
        mean, scale = features.mean(axis=0), _scale(features) if normalise else np.ones(width)
        scaled = (features - mean) / scale
        classes = [scaled[labels == label] for label in range(labels.max() + 1)]
        return cls(
            mean,
            scale,
            principal_axes(scaled, components) if components else np.eye(width),
            np.array([rows.mean(axis=0) for rows in classes]),
            np.array([rows.var(axis=0) for rows in classes]),
        )

    def project(self, features: Matrix) -> Matrix:
        """Normalise features with the training data's mean and scale, and project them on its axes."""
        return (features - self.mean) / self.scale @ self.axes

    def align(self, features: Matrix, normalise: bool, shares: Matrix | None = None) -> Matrix:
        """Align one recording's features with the training data's (algorithm 1: F Pt Pt' Ps).

        The recording is normalised by its own mean and standard deviation, which assumes that it has the
        same proportions of classes as the training data. If its proportions are given as `shares`, it is
        aligned with the mean and variance that the training data would have in those proportions.
        """
        centred = features - features.mean(axis=0, dtype=float)
        centre = np.zeros(len(self.mean))
        if shares is not None:
            centre = shares @ self.class_mean
        if normalise:
            centred /= _scale(centred)
            if shares is not None:
                centred *= np.sqrt(shares @ (self.class_variance + (self.class_mean - centre) ** 2))
        own = principal_axes(centred, self.axes.shape[1])
        return centred @ (own @ own.T @ self.axes) + centre @ self.axes
