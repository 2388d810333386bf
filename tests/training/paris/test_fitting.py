import numpy as np
import pytest
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import pairwise_distances
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier

from wristflow.errors import ModelError
from wristflow.models.paris.classifiers import CLASSIFIERS, Discriminators
from wristflow.models.paris.fitting import fit_classifier
from wristflow.settings.paris import ParisOptions
from wristflow.training.paris.oversampling import regularised, reliable_count, synthesise

LABELS = np.arange(300) % 5 % 3
FEATURES = np.random.default_rng(0).normal(size=(300, 4)) * (1 + LABELS[:, None] / 2) + 3 * np.eye(4)[LABELS]


def stored(labels, **options):
    fitted = fit_classifier(FEATURES, labels, ParisOptions(**options), seed=0)
    return CLASSIFIERS[options["classifier"]].from_tensors(fitted.tensors())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("naive-bayes", GaussianNB()),
        ("qda", QuadraticDiscriminantAnalysis(reg_param=0.01)),
        ("logistic", LogisticRegression(max_iter=1000)),
        (
            "neural",
            MLPClassifier((25, 12), batch_size=300, learning_rate_init=0.01, max_iter=20, random_state=0),
        ),
    ],
)
def test_stored_arrays_predict_what_scikit_learn_does(name, peer, classes):
    found = stored(LABELS % classes, classifier=name, iterations=20).predict_proba(FEATURES)
    np.testing.assert_allclose(found, peer.fit(FEATURES, LABELS % classes).predict_proba(FEATURES), atol=1e-8)


def test_qda_refuses_a_class_with_fewer_rows_than_features():
    with pytest.raises(ModelError, match="more segments of each class"):
        stored((np.arange(300) < 3).astype(int), classifier="qda")


def test_the_class_whose_discriminator_is_surest_wins():
    logits = np.log([0.8 / 0.2, 0.2 / 0.8, 1]).reshape(3, 1, 1)
    shares = Discriminators((logits,), (np.zeros((3, 1, 1)),)).predict_proba(np.ones((1, 1)))
    assert shares[0] == pytest.approx(np.array([0.8, 0.2, 0.5]) / 1.5)


def test_each_network_learns_from_its_own_class_alone():
    options = ParisOptions(classifier="gan", iterations=20, gan_rivals=False)
    moved = FEATURES + 5 * (LABELS == 2)[:, None]
    first, second = (fit_classifier(rows, LABELS, options, 0).weights[0] for rows in (FEATURES, moved))
    np.testing.assert_array_equal(first[:2], second[:2])
    assert np.abs(first[2] - second[2]).max() > 0.05


def test_discriminators_learn_planted_classes_and_do_better_when_shown_the_other_classes():
    alone, rivals = (
        (
            stored(LABELS, classifier="gan", iterations=60, gan_rivals=shown)
            .predict_proba(FEATURES)
            .argmax(axis=1)
            == LABELS
        ).mean()
        for shown in (False, True)
    )
    assert rivals > 0.8
    assert rivals > alone > np.bincount(LABELS).max() / len(LABELS)


def test_unreliable_eigenvalues_follow_the_hyperbola_through_the_reliable_ones():
    assert regularised(np.array([12, 7, 4, 0.01, 0]), 3, 6) == pytest.approx(
        [12, 7, 4, 12 / 4, 12 / 5, 12 / 6]
    )


def test_planted_directions_are_reliable_and_noise_is_not():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(80, 4)) @ rng.normal(size=(4, 300)) + rng.normal(0, 0.1, (80, 300))
    assert reliable_count(rows - rows.mean(axis=0)) == 4


def test_synthetic_rows_keep_the_mean_and_covariance():
    rng = np.random.default_rng(0)
    covariance = np.array([[4, 1.5, 0], [1.5, 1, 0], [0, 0, 0.5]])
    minority = rng.multivariate_normal([1, 2, 3], covariance, 3000)
    rows = np.vstack(list(synthesise(minority, minority[:1] + 0.01, 5000, rng)))
    assert len(rows) == 5000
    np.testing.assert_allclose(rows.mean(axis=0), [1, 2, 3], atol=0.1)
    np.testing.assert_allclose(np.cov(rows.T), covariance, atol=0.25)


def test_synthetic_rows_do_not_narrow_the_margin():
    rng = np.random.default_rng(0)
    minority, others = rng.uniform(-1, 1, (50, 2)), rng.uniform(-1, 1, (50, 2)) + np.array([2.5, 0])
    rows = np.vstack(list(synthesise(minority, others, 2000, rng)))
    assert pairwise_distances(rows, others).min() >= pairwise_distances(minority, others).min() > 0.5
