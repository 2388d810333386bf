import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from wristflow.models.paris import fitting
from wristflow.models.paris.adaptation import most_confident, relearn
from wristflow.models.paris.alignment import Subspace
from wristflow.models.paris.classifiers import CLASSIFIERS
from wristflow.settings.paris import ParisOptions

RNG = np.random.default_rng(0)
LABELS = np.arange(400) % 2
MIXED = RNG.normal(size=(400, 6)) @ RNG.normal(size=(6, 6)) + 5 * LABELS[:, None]


def test_projection_is_scikit_learns_scaling_and_pca():
    expected = PCA(3).fit_transform(StandardScaler().fit_transform(MIXED))
    np.testing.assert_allclose(Subspace.fit(MIXED, LABELS, True, 3).project(MIXED), expected, atol=1e-8)


def test_alignment_under_a_known_rotation():
    # The source lies in the plane z = 0, and the target is the same turned by 60 degrees about x. Its own
    # plane holds all of it, so F Pt Pt' Ps is its shadow on the source's: x stays and y is halved.
    source = np.array([[3.0, 0, 0], [-3, 0, 0], [0, 2, 0], [0, -2, 0]])
    target = Rotation.from_euler("x", 60, degrees=True).apply(source) + 7
    aligned = Subspace.fit(source, LABELS[:4], False, 2).align(target, False)
    np.testing.assert_allclose(aligned, source[:, :2] * [1, 0.5], atol=1e-12)


def test_alignment_is_algorithm_one():
    target = MIXED @ np.linalg.qr(RNG.normal(size=(6, 6)))[0]
    ps, pt = (PCA(2).fit(rows).components_.T for rows in (MIXED, target))
    aligned = Subspace.fit(MIXED, LABELS, False, 2).align(target, False)
    np.testing.assert_allclose(aligned, (target - target.mean(axis=0)) @ pt @ pt.T @ ps, atol=1e-8)


def test_alignment_undoes_another_devices_gain_and_offset():
    subspace = Subspace.fit(MIXED, LABELS, True, 3)
    np.testing.assert_allclose(
        subspace.align(MIXED * np.arange(1, 7) - 4, True), subspace.project(MIXED), atol=1e-8
    )


def test_balanced_alignment_leaves_a_recording_of_one_class_where_it_is():
    subspace, rows = Subspace.fit(MIXED, LABELS, True, 0), MIXED[LABELS == 1]
    np.testing.assert_allclose(
        subspace.align(rows, True, np.array([0, 1])), subspace.project(rows), atol=1e-8
    )
    assert np.abs(subspace.align(rows, True) - subspace.project(rows)).mean() > 0.5


def test_the_most_confident_rows_are_taken_from_each_class():
    first = np.array([0.6, 0.99, 0.7, 0.8, 0.45, 0.42])
    shares = np.column_stack([first, 1 - first])
    assert most_confident(shares, 0.5, 0).tolist() == [1, 3, 5]
    assert most_confident(shares, 0.5, 0.6).tolist() == [1, 3]


@pytest.mark.parametrize(("adaptation", "least"), [("retrain", 0.99), ("replace", 0.99), ("blend", 0.95)])
def test_relearning_moves_a_misplaced_boundary_into_the_gap(adaptation, least):
    features = np.random.default_rng(1).normal(LABELS[:, None] * 8.0, 1, (400, 5))
    second = 1 / (1 + np.exp(0.5 - features[:, 0]))  # the general model cuts through the first class
    general = np.column_stack([1 - second, second])
    assert (general.argmax(axis=1) == LABELS).mean() < 0.9
    shares = relearn(features, general, ParisOptions(adaptation=adaptation))
    assert (shares.argmax(axis=1) == LABELS).mean() >= least
    assert shares.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("classifier", ["gan", "forest", "naive-bayes", "neural"])
def test_retraining_fits_the_models_own_classifier_to_five_percent_five_times(monkeypatch, classifier):
    fitted, fit_classifier = [], fitting.fit_classifier

    def recorded(features, *arguments, **keywords):
        fitted.append((len(features), fit_classifier(features, *arguments, **keywords)))
        return fitted[-1][1]

    monkeypatch.setattr(fitting, "fit_classifier", recorded)
    general = np.eye(3)[2 * LABELS]  # the recording lacks the middle class
    options = ParisOptions(recipe="thesis", classifier=classifier, iterations=20, gan_rivals=True)
    shares = relearn(MIXED, general, options)
    assert [rows in (20, 21) for rows, _ in fitted] == [True] * 5  # each class's share is rounded up
    assert {type(one) for _, one in fitted} == {CLASSIFIERS[classifier]}
    np.testing.assert_allclose(shares[:, [0, 2]], fitted[-1][1].predict_proba(MIXED))
    assert not shares[:, 1].any()


@pytest.mark.parametrize(("classifier", "labels"), [("logistic", 0 * LABELS), ("qda", LABELS)])
def test_retraining_keeps_the_probabilities_when_there_is_too_little_to_fit(classifier, labels):
    general = np.eye(2)[labels[:100]]
    shares = relearn(MIXED[:100], general, ParisOptions(adaptation="retrain", classifier=classifier))
    np.testing.assert_array_equal(shares, general)
