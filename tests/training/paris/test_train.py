from dataclasses import replace

import numpy as np
import pytest
from movers import LABELS, people
from pydantic import ValidationError
from scipy.spatial.transform import Rotation

from wristflow.errors import ModelError
from wristflow.models.catalogue import checksum
from wristflow.models.loading import load
from wristflow.settings.paris import BaseOptions, ParisOptions
from wristflow.training.evaluation import pooled, predict_dataset
from wristflow.training.methods import method
from wristflow.training.paris.examples import Labelled, real_examples, synthetic_examples

LAB, OTHERS = people("lab", 3), people("others", 1)
TURNED = people("turned", 2, Rotation.from_euler("x", 90, degrees=True).as_matrix())


def trained(folder, name="paris", dataset=LAB, **options):
    method(name).train(dataset, method(name).options_type()(**options), folder, 0)
    return load(folder)


def f1(model, dataset):
    return pooled(predict_dataset(model, dataset), smoothed=True).weighted_f1


def test_paris_carries_over_to_a_device_with_other_axes_and_base_does_not(tmp_path):
    base, paris = (trained(tmp_path / name, name) for name in ("base", "paris"))
    assert f1(base, OTHERS) > 0.9
    assert f1(base, TURNED) < 0.6
    assert f1(paris, TURNED) > 0.98


def test_base_is_fifty_trees_on_39_features_of_fixed_windows(tmp_path):
    model = trained(tmp_path, "base")
    forest = model.weights.general.classifier
    assert (len(forest.roots), forest.n_features, model.card.hmm) == (50, 39, None)
    assert (model.options.window_s, model.options.segmentation) == (12.8, False)


@pytest.mark.parametrize(
    "options",
    [
        {"filter": "mean", "classifier": "naive-bayes"},
        {"filter": "butterworth", "features": "base+rqa", "classifier": "logistic"},
        {"oversampling": True, "normalise": True, "components": 5, "classifier": "qda"},
        {"features": "sparse", "sparse_atoms": 8, "window_s": 4},
        {"normalise": True, "classifier": "neural", "iterations": 40, "balance": True, "rate_hz": 10},
        {"window_s": 4, "normalise": True, "components": 12, "alignment": "subspace", "mode_windows": 3},
        {
            "window_s": 4,
            "normalise": True,
            "alignment": "balanced",
            "adaptation": "blend",
            "adaptation_rounds": 2,
        },
    ],
    ids=str,
)
def test_each_alternative_trains_a_model_that_labels_new_people(tmp_path, options):
    assert f1(trained(tmp_path, "base", **options), OTHERS) > 0.85


def test_the_thesis_recipe_runs_every_step_and_repeats_exactly(tmp_path):
    first, second = tmp_path / "a" / "model", tmp_path / "b" / "model"
    model = trained(first, recipe="thesis", iterations=5, window_s=4)
    trained(second, recipe="thesis", iterations=5, window_s=4)
    assert checksum(first) == checksum(second)
    assert model.weights.general.subspace.axes.shape == (30, 12)
    assert model.weights.general.classifier.weights[0].shape == (3, 12, 25)
    assert (model.card.mode_windows, len(model.card.hmm["prior"])) == (29, 3)
    assert model.options.adaptation == "retrain"
    (outcome,) = predict_dataset(model, OTHERS)
    assert len(outcome.predicted) == 280 / 5


def test_a_stored_thesis_model_keeps_the_options_of_its_card(tmp_path):
    stored = {"recipe": "thesis", "adaptation": "replace", "mode_windows": 11}
    model = trained(tmp_path, iterations=1, window_s=4, oversampling=False, **stored)
    assert (model.options.adaptation, model.card.mode_windows) == ("replace", 11)


def test_oversampling_evens_out_the_classes():
    options = BaseOptions(window_s=4)
    real = real_examples([Labelled.of(subject, options, 0) for subject in LAB.subjects], options, None)
    labels = np.concatenate([one.labels for one in (*real, *synthetic_examples(real, options, None, 0))])
    assert np.bincount(labels).tolist() == [90, 90, 90]


def test_the_hmm_counts_the_true_labels(tmp_path):
    hmm = trained(tmp_path).card.hmm
    assert hmm["prior"] == pytest.approx(np.array([73, 49, 49]) / 171)  # 5 s steps, and one more of each
    assert np.diag(hmm["transition"]).min() > 0.8
    assert np.diag(hmm["emission"]).min() > 0.7


def test_the_card_names_its_people_and_takes_credits(tmp_path):
    card = trained(tmp_path, card={"licence": "CC0", "limits": "Made up."}).card
    assert card.accuracy["training"]["people"] == ["lab/p0", "lab/p1", "lab/p2"]
    assert card.accuracy["a_third_of_the_people_left_out"]["windows"] == 280 / 5
    assert (card.training_data, card.licence) == ("lab", "CC0")
    assert card.limits.startswith("Made up. It has no sleep class")


def test_one_person_is_enough_but_gives_no_accuracy(tmp_path):
    model = trained(tmp_path, dataset=LAB.of_people(["lab/p0"]))
    assert list(model.card.accuracy) == ["training"]
    assert f1(model, OTHERS) > 0.9


def test_a_label_without_examples_is_named(tmp_path):
    with pytest.raises(ModelError, match="labelled swimming"):
        trained(tmp_path, dataset=replace(LAB, labels=(*LABELS, "swimming")))


def test_given_options_win_over_the_recipe():
    options = ParisOptions(recipe="thesis", hmm=False)
    assert (options.classifier, options.refractory_s, options.hmm) == ("gan", 2.95, False)


@pytest.mark.parametrize(
    "options", [{"features": "posture"}, {"streams": "none", "enmo": False}, {"rate_hz": 25}, {"recipe": "x"}]
)
def test_impossible_options_are_refused(options):
    with pytest.raises(ValidationError):
        ParisOptions(**options)
