"""Fit one of the six classifiers of Twaites 2020, chapter 9, and keep its arrays."""

import numpy as np
from numpy.typing import NDArray
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier

from wristflow.errors import ModelError
from wristflow.models.forest import Forest
from wristflow.models.paris.classifiers import Classifier, Gaussians, Layers, Matrix
from wristflow.models.paris.sparse import unconverged
from wristflow.settings.paris import ParisOptions

Labels = NDArray[np.integer]

HIDDEN, BATCH, LEARNING_RATE = (25, 12), 512, 0.01  # section 9.3.4.2
QDA_SHRINKAGE = 0.01  # some features are functions of others, which leaves a covariance singular


def fit_classifier(
    features: Matrix, labels: Labels, options: ParisOptions, seed: int, batch: int = BATCH
) -> Classifier:
    """Fit `options.classifier`. Every class from 0 to the largest in `labels` must occur."""
    if options.classifier == "gan":
        from wristflow.models.paris.gan import fit_discriminators

        return fit_discriminators(features, labels, HIDDEN, batch, options, seed)
    class_weight = "balanced" if options.balance else None
    if options.classifier == "forest":
        forest = RandomForestClassifier(
            options.trees, min_samples_leaf=options.min_leaf, class_weight=class_weight, random_state=seed
        )
        return Forest.of(forest.fit(features, labels))
    if options.classifier in ("naive-bayes", "qda"):
        return _gaussians(features, labels, options)
    with unconverged():
        if options.classifier == "logistic":
            line = LogisticRegression(class_weight=class_weight, max_iter=1000).fit(features, labels)
            return Layers((line.coef_.T,), (line.intercept_,))
        rows = _evened(labels) if options.balance else np.arange(len(labels))
        network = MLPClassifier(
            HIDDEN,
            batch_size=min(batch, len(rows)),
            learning_rate_init=LEARNING_RATE,
            max_iter=options.iterations,
            random_state=seed,
        ).fit(features[rows], labels[rows])
        return Layers(tuple(network.coefs_), tuple(network.intercepts_))


def _evened(labels: Labels) -> NDArray[np.intp]:
    """Row numbers in which each class is repeated up to the size of the largest."""
    counts = np.bincount(labels)
    return np.concatenate(
        [np.resize(np.flatnonzero(labels == label), counts.max()) for label in range(len(counts))]
    )


def _gaussians(features: Matrix, labels: Labels, options: ParisOptions) -> Gaussians:
    counts = np.bincount(labels)
    prior = np.full(len(counts), 1 / len(counts)) if options.balance else counts / counts.sum()
    if options.classifier == "naive-bayes":
        bayes = GaussianNB().fit(features, labels)
        return Gaussians(bayes.theta_, np.array([np.diag(variance**-0.5) for variance in bayes.var_]), prior)
    if counts.min() <= features.shape[1]:
        raise ModelError(f"qda needs more segments of each class than its {features.shape[1]} features")
    quadratic = QuadraticDiscriminantAnalysis(reg_param=QDA_SHRINKAGE).fit(features, labels)
    whitening = np.array(quadratic.rotations_) / np.sqrt(quadratic.scalings_)[:, None, :]
    return Gaussians(quadratic.means_, whitening, prior)
