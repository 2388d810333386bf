from itertools import combinations_with_replacement

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from signals import tsanas

from wristflow.errors import ModelError
from wristflow.models.cutpoints import Minutes
from wristflow.models.loading import load
from wristflow.settings.cutpoints import MEASURES, CutpointsOptions, ForestOptions, ThresholdOptions
from wristflow.signal.stage import labelled_epochs
from wristflow.training import cutpoints_forest
from wristflow.training.cutpoints import (
    LabelledMinutes,
    best_thresholds,
    density_crossing,
    fit_thresholds,
    labelled_minutes,
    train,
)
from wristflow.training.cutpoints_table import spearman_table
from wristflow.training.data import Bout, Dataset, Subject

LABELS = ("light", "moderate", "sedentary", "vigorous")
AMPLITUDES_G = {"sedentary": 0.02, "light": 0.1, "moderate": 0.3, "vigorous": 0.7}
RATE = 50


def shaking(amplitude_g, rng, seconds=60):
    xyz = rng.normal((0, 0, 1), 0.002, (seconds * RATE, 3))
    xyz[:, 2] += amplitude_g * np.sin(2 * np.pi * 1.3 * np.arange(len(xyz)) / RATE)
    return xyz.astype(np.float32)


def dataset(seed=0, spread=0.2, seconds=60):
    """Three people, each with three bouts of every label."""
    rng = np.random.default_rng(seed)

    def bout(label):
        xyz = shaking(AMPLITUDES_G[label] * np.exp(rng.uniform(-spread, spread)), rng, seconds)
        return Bout(xyz, np.full(len(xyz), LABELS.index(label), np.int8))

    return Dataset(LABELS, tuple(Subject("set", p, p, RATE, tuple(map(bout, LABELS * 3))) for p in "abc"))


def minutes_of(values, label, labels, in_window=None):
    in_window = np.zeros(len(values), bool) if in_window is None else in_window
    measures = np.tile(np.float32(values)[:, None], 4)
    return LabelledMinutes(Minutes(np.arange(len(values)), measures, in_window), np.int8(label), labels)


def labels_unseen_minutes(folder, rate_hz=10):
    rng = np.random.default_rng(9)
    xyz = np.vstack([shaking(amplitude, rng) for amplitude in AMPLITUDES_G.values()])
    table = load(folder).predict(labelled_epochs(xyz, RATE, rate_hz)).table.drop(columns="time")
    assert_allclose(table.sum(axis=1), 1, atol=1e-5)
    return table.idxmax(axis=1).tolist() == list(AMPLITUDES_G)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_what_trying_every_choice_finds(seed):
    rng = np.random.default_rng(seed)
    values, earned = rng.integers(12, size=40).astype(float), np.eye(4)[rng.integers(4, size=40)]
    bounds = np.array([[0.5, 6.5], [2.5, 9.5], [4.5, 10.5]])

    def total(thresholds):
        allowed = ((bounds[:, 0] <= thresholds) & (thresholds <= bounds[:, 1])).all()
        return earned[np.arange(40), np.searchsorted(thresholds, values)].sum() if allowed else -1

    found = best_thresholds(values, earned, np.array([3.0, 6, 9]), bounds)
    assert list(found) == sorted(found)
    assert total(found) == max(map(total, combinations_with_replacement(np.arange(12) + 0.5, 3)))


def test_two_log_normal_densities_cross_at_their_geometric_mean():
    rng = np.random.default_rng(0)
    lower, upper = (rng.lognormal(np.log(median), 0.6, 20_000) for median in (0.1, 0.4))
    assert density_crossing(lower, upper) == pytest.approx(0.2, rel=0.03)


def test_planted_thresholds_are_recovered_through_wrong_labels():
    rng = np.random.default_rng(1)
    values, thresholds = rng.uniform(0, 0.6, 6000), [0.1, 0.3, 0.45]
    label = np.where(rng.random(6000) < 0.15, rng.integers(4, size=6000), np.searchsorted(thresholds, values))
    found = fit_thresholds(minutes_of(values, label, ("d", "c", "b", "a")), "mad", ThresholdOptions())
    assert found.levels == ("d", "c", "b", "a") and not found.sleep_window
    assert_allclose(found.thresholds_g, thresholds, atol=0.002)


def test_each_objective_gives_its_own_optimum():
    """Two normal classes of nine to one: Bayes's rule moves the threshold by variance x ln 9 / distance."""
    shares = ((0.3, 9000), (0.4, 1000))
    values = np.concatenate([stats.norm.ppf((np.arange(n) + 0.5) / n, mean, 0.05) for mean, n in shares])
    data = minutes_of(values, np.repeat([0, 1], [9000, 1000]), ("sedentary", "light"))
    for objective, expected in (("balanced_accuracy", 0.35), ("accuracy", 0.35 + 0.025 * np.log(9))):
        found = fit_thresholds(data, "rocam", ThresholdOptions(objective=objective))
        assert found.thresholds_g[0] == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("objective", ["accuracy", "balanced_accuracy"])
def test_minutes_of_sleep_do_not_move_any_threshold(objective):
    rng, labels = np.random.default_rng(2), ("sleep", "sedentary", "light", "moderate")
    awake = rng.integers(1, 4, 600)
    values, options = rng.lognormal(np.log(0.05 * awake**2), 0.5), ThresholdOptions(objective=objective)
    alone = fit_thresholds(minutes_of(values, awake, labels), "rocam", options)
    data = minutes_of(np.r_[values, rng.uniform(0, 0.3, 3000)], np.r_[awake, [0] * 3000], labels)
    found = fit_thresholds(data, "rocam", options)
    assert found.sleep_window and found.thresholds_g[1:] == alone.thresholds_g
    assert found.thresholds_g[0] == pytest.approx(values.min())
    assert found.level(data.minutes)[:600].min() == 1  # no waking minute falls below sedentary
    with_sleep = fit_thresholds(data, "rocam", ThresholdOptions(objective=objective, fit_sleep=True))
    assert with_sleep.level(data.minutes)[:600].min() == 0


def test_sleep_and_one_other_label_are_still_separated():
    values, label = np.r_[0.001, np.linspace(0.1, 0.2, 99), np.linspace(0, 0.05, 100)], [1] * 100 + [0] * 100
    found = fit_thresholds(minutes_of(values, label, ("sleep", "awake")), "rocam", ThresholdOptions())
    assert 0.05 <= found.thresholds_g[0] < 0.1


@pytest.mark.parametrize("fit_sleep", [False, True])
def test_sleep_that_the_window_finds_does_not_pull_up_the_lowest_threshold(fit_sleep):
    values = np.concatenate([np.linspace(0, 0.1, 900), np.linspace(0.03, 0.15, 300), [0.3] * 50])
    label = np.repeat([0, 1, 2], [900, 300, 50])
    data = minutes_of(values, label, ("sleep", "sedentary", "light"), in_window=label == 0)
    found = fit_thresholds(data, "rocam", ThresholdOptions(fit_sleep=fit_sleep))
    assert found.sleep_window and found.thresholds_g[0] < 0.03
    assert_array_equal(found.level(data.minutes), label)


def test_a_minute_needs_one_label_on_over_half_of_it():
    label = np.repeat(np.int8([0, 1, -1, 1]), np.array([100, 40, 45, 115 - 10]) * RATE)
    bout = Bout(shaking(0.1, np.random.default_rng(0), 290), label)
    found = labelled_minutes(Dataset(("a", "b"), (Subject("set", "p", "p", RATE, (bout,)),)), 10)
    assert found.minutes.time_ns.tolist() == [0, 60e9, 180e9]
    assert found.label.tolist() == [0, 0, 1]


@pytest.mark.parametrize(("measure", "rate_hz"), list(zip(MEASURES, (10, 50, 10, 25), strict=True)))
def test_a_fitted_model_labels_unseen_minutes_at_its_own_rate_only(tmp_path, measure, rate_hz):
    train(dataset(), CutpointsOptions(measure=measure, rate_hz=rate_hz), tmp_path, 0)
    model = load(tmp_path)
    assert (model.thresholds.measure, model.thresholds.levels) == (measure, tuple(AMPLITUDES_G))
    assert model.card.sums == {"moderate-vigorous": ("moderate", "vigorous")}
    assert labels_unseen_minutes(tmp_path, rate_hz)
    with pytest.raises(ModelError, match=f"belong to {rate_hz} Hz"):
        labels_unseen_minutes(tmp_path, 20)


@pytest.mark.parametrize(("inputs", "counts"), [("levels", (4, 0)), ("measures", (0, 4)), ("both", (4, 4))])
def test_each_variant_of_the_forest(tmp_path, inputs, counts):
    cutpoints_forest.train(dataset(), ForestOptions(inputs=inputs, trees=20), tmp_path, 0)
    model = load(tmp_path)
    assert (len(model.inputs.thresholds), len(model.inputs.measures)) == counts
    assert labels_unseen_minutes(tmp_path)
    with pytest.raises(ModelError, match="belong to 10 Hz"):
        labels_unseen_minutes(tmp_path, 25)


def test_the_forest_depends_on_its_seed_alone(tmp_path):
    data, options = dataset(spread=1), ForestOptions(inputs="measures", trees=5)
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        cutpoints_forest.train(data, options, tmp_path / name, seed)
    a, b, c = ((tmp_path / name / "forest.safetensors").read_bytes() for name in "abc")
    assert a == b != c


def test_data_that_cannot_give_the_measures_are_refused(tmp_path):
    with pytest.raises(ModelError, match="set/a was recorded at 50 Hz"):
        train(dataset(), CutpointsOptions(rate_hz=100), tmp_path, 0)
    with pytest.raises(ModelError, match="whole minutes of at least two labels"):
        train(dataset(seconds=50), CutpointsOptions(), tmp_path, 0)


def test_table_1_matches_scipy_at_every_rate_that_the_data_reach():
    data = dataset(spread=1.2)
    table = spearman_table(data).set_index("rate_hz")
    assert table.index.tolist() == [50, 25, 10] and (table.minutes == 36).all()
    bouts = [bout for subject in data.subjects for bout in subject.bouts]
    intensity = [AMPLITUDES_G[LABELS[bout.label[0]]] for bout in bouts]
    for rate_hz, row in table.iterrows():
        values = [tsanas(signal.resample_poly(b.xyz, rate_hz, RATE, padtype="edge"), rate_hz) for b in bouts]
        expected = [stats.spearmanr([v[name][0] for v in values], intensity).statistic for name in MEASURES]
        assert_allclose(row[list(MEASURES)], expected, atol=1e-6)
