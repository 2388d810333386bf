import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestClassifier

from wristflow.errors import ModelError
from wristflow.models.forest import Forest, write_tensors

FEATURES = np.random.default_rng(0).normal(size=(600, 5)).astype(np.float32)
LABELS = np.digitize(FEATURES[:, 0] + FEATURES[:, 1] * FEATURES[:, 2], [-0.5, 0.5])


def fitted(labels=LABELS, **options):
    return RandomForestClassifier(7, random_state=0, **options).fit(FEATURES[:400], labels[:400])


FOREST = Forest.of(fitted())


@pytest.mark.parametrize("options", [{}, {"max_leaf_nodes": 20}, {"min_samples_leaf": 9}])
def test_a_stored_forest_predicts_what_scikit_learn_does(options, tmp_path):
    original = fitted(**options)
    Forest.of(original).save(tmp_path / "forest.safetensors")
    tree = original.estimators_[0].tree_
    on_thresholds = np.repeat(tree.threshold.astype(np.float32)[:, None], 5, axis=1)
    rows = np.vstack([FEATURES, on_thresholds])
    stored = Forest.load(tmp_path / "forest.safetensors")
    np.testing.assert_allclose(stored.predict_proba(rows), original.predict_proba(rows), atol=1e-6)


def test_a_label_absent_from_training_gets_no_share():
    original = fitted(np.where(LABELS == 1, 2, LABELS))
    shares = Forest.of(original, n_classes=4).predict_proba(FEATURES)
    assert not shares[:, [1, 3]].any()
    np.testing.assert_allclose(shares[:, [0, 2]], original.predict_proba(FEATURES), atol=1e-6)


def test_rows_of_another_width_are_refused():
    with pytest.raises(ModelError, match="5 features"):
        FOREST.predict_proba(FEATURES[:, :4])


@pytest.mark.parametrize(
    ("name", "value"), [("right", 0), ("right", 10**6), ("feature", 5), ("roots", -1), ("shares", np.nan)]
)
def test_impossible_arrays_are_refused(name, value, tmp_path):
    tensors = {key: array.copy() for key, array in FOREST.tensors().items()}
    tensors[name][0] = value
    write_tensors(tmp_path / "forest.safetensors", tensors)
    with pytest.raises(ModelError, match=r"forest\.safetensors.*damaged"):
        Forest.load(tmp_path / "forest.safetensors")


@given(st.floats(0, 0.999))
def test_a_file_cut_short_is_refused(tmp_path_factory, share):
    path = tmp_path_factory.mktemp("cut") / "forest.safetensors"
    FOREST.save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ModelError, match="damaged"):
        Forest.load(path)
