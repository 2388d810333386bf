import fractions
import lzma
import os
import pickle
import sys

import numpy as np
import pytest
import torch
from networks import LABELS, TRANSITION, actinet_file, random_network, random_windows
from scipy import special
from support import SHARED, needs_shared
from typer.testing import CliRunner

from wristflow.cli import app
from wristflow.errors import ModelError
from wristflow.models.loading import load
from wristflow.models.resnet.importing import import_actinet, stages_from
from wristflow.models.unpickle import read_classifier
from wristflow.settings.predictions import PredictionSettings


@pytest.fixture(scope="module")
def network():
    return random_network()


def imported(tmp_path, content):
    (tmp_path / "model.joblib.lzma").write_bytes(content)
    return import_actinet(tmp_path / "model.joblib.lzma", tmp_path / "out")


@needs_shared
def test_the_reference_model_gives_oxfords_probabilities(tmp_path):
    file = SHARED / "reference" / "actinet-format-test-model.joblib.lzma"
    result = CliRunner().invoke(app, ["model", "import", str(file), "--out", str(tmp_path)])
    assert result.exit_code == 0 and "academic" in result.output
    reference = np.load(SHARED / "reference" / "actinet-format-test-logits.npz")
    expected = special.softmax(reference["logits"], axis=1)
    np.testing.assert_allclose(load(tmp_path).predict_proba(reference["windows"]), expected, atol=0.001)
    rounded = load(tmp_path, PredictionSettings(precision="bfloat16")).predict_proba(reference["windows"])
    np.testing.assert_array_equal(rounded.argmax(axis=1), expected.argmax(axis=1))


@pytest.mark.parametrize("numpy_1", [False, True])
def test_weights_labels_and_hmm_arrive_without_actinet(tmp_path, network, numpy_1):
    card = imported(tmp_path, actinet_file(network, numpy_1=numpy_1))
    assert "actinet" not in sys.modules
    assert card.labels == LABELS
    np.testing.assert_array_equal(card.hmm["transition"], TRANSITION)
    assert card.hmm["emission"][1] == [0.5, 0.5, 0, 0]
    assert card.parameters["input"]["padding"] == "wrap"
    windows = random_windows(3)
    expected = network(torch.from_numpy(windows)).softmax(dim=1).detach()
    np.testing.assert_allclose(load(tmp_path / "out").predict_proba(windows), expected, atol=1e-4)


class MakesFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_a_pickled_call_is_refused_by_name_and_not_made(tmp_path, network):
    with pytest.raises(ModelError, match=r"model\.joblib\.lzma .*\.mkdir, which is not on the allow-list"):
        imported(tmp_path, actinet_file(network, extra=MakesFolder(tmp_path / "made")))
    torch.save({"weight": MakesFolder(tmp_path / "made")}, tmp_path / "ssl.mdl")
    with pytest.raises(ModelError, match=r"\.mkdir, which is not on the allow-list"):
        stages_from(str(tmp_path / "ssl.mdl"), 2)
    assert not (tmp_path / "made").exists() and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({"extra": np.array([fractions.Fraction(1, 3)], object)}, r"fractions\.Fraction"),
        ({"window_sec": 10}, "windows of 10 s"),
        ({"model_weights": None}, "not a trained ActiNet model"),
        ({"model_weights": {"weight": torch.ones(3)}}, "five stages"),
        ({"labels": ("a", "b", "c")}, r"linear2\.bias is \(4,\) and should be \(3,\)"),
        ({"labels": ("a", "a", "b", "c")}, "different labels"),
    ],
)
def test_another_model_is_refused(tmp_path, network, attributes, cause):
    with pytest.raises(ModelError, match=cause):
        imported(tmp_path, actinet_file(network, **attributes))


def test_a_damaged_file_is_named(tmp_path, network):
    whole = actinet_file(network)
    for content in b"", b"<html>Not found</html>", whole[: len(whole) // 2], lzma.compress(b"text"):
        with pytest.raises(ModelError, match=r"model\.joblib\.lzma cannot be read as an ActiNet model: \S"):
            imported(tmp_path, content)
    with pytest.raises(ModelError, match="no such file"):
        import_actinet(tmp_path / "absent", tmp_path / "out")


@pytest.mark.parametrize("zipped", [True, False])
def test_a_self_supervised_checkpoint_gives_its_stages(tmp_path, network, zipped):
    """Oxford's were trained on several GPUs, and have a head for each task."""
    stages = network.feature_extractor.state_dict()
    weights = {f"module.feature_extractor.{name}": value for name, value in stages.items()}
    weights["module.aot_h.linear1.weight"] = torch.ones(2, 32)
    torch.save(weights, tmp_path / "mtl_30_best.mdl", _use_new_zipfile_serialization=zipped)
    found = stages_from(str(tmp_path / "mtl_30_best.mdl"), 6)
    torch.testing.assert_close(found.feature_extractor.state_dict(), stages, rtol=0, atol=0)
    assert found.classifier.linear2.out_features == 6


@pytest.mark.parametrize("text", [str, np.str_])
def test_arrays_of_objects_from_joblib_1_2_are_read(tmp_path, network, monkeypatch, text):
    dump = pickle.dump  # joblib 1.2 nests such an array as a pickle of protocol 2
    monkeypatch.setattr(pickle, "dump", lambda array, file, protocol: dump(array, file, protocol=2))
    labels = np.fromiter(map(text, LABELS), object)
    content = actinet_file(network, classes=labels, extra=np.array([b"", [1, 2], None], object))
    assert b"_codecs" in lzma.decompress(content)
    assert imported(tmp_path, content).labels == LABELS
    assert read_classifier(tmp_path / "model.joblib.lzma")["classes"].tolist() == list(LABELS)
