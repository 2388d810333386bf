import gzip
import hashlib
import io
import os
import tarfile
import zlib

import numpy as np
import pandas as pd
import pytest
from forests import FEATURES, LABELS, archive, dumped, fitted_forest, members
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import AdaBoostClassifier
from typer.testing import CliRunner

from wristflow.cli import app
from wristflow.errors import ModelError
from wristflow.models import pickled_forest
from wristflow.models.card import Card
from wristflow.models.importing import import_model
from wristflow.models.loading import load
from wristflow.signal.hmm import viterbi
from wristflow.signal.records import Hmm

MEMBERS = members()
ROWS = np.random.default_rng(5).uniform(0, 0.6, (400, 3))
TABLE = pd.DataFrame(ROWS, columns=FEATURES).assign(time=pd.date_range(0, periods=400, freq="30s"))


def imported(folder, content, name="model.tar"):
    (folder / name).write_bytes(content)
    import_model(folder / name, folder / "out")
    return load(folder / "out")


@pytest.mark.parametrize("options", [{}, {"max_leaf_nodes": 9}, {"min_samples_leaf": 20}])
def test_an_imported_forest_votes_as_the_original(tmp_path, options):
    original = fitted_forest(**options)
    content = archive(members(fitted=original))
    model = imported(tmp_path, content)
    predictions = model.predict_features(TABLE)
    np.testing.assert_allclose(predictions.table[list(LABELS)], original.predict_proba(ROWS), atol=1e-6)
    assert predictions.labelling.mets == dict(zip(LABELS, (1, 2, 3, 4), strict=True))
    assert model.card.parameters["source_sha256"] == hashlib.sha256(content).hexdigest()


@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_the_command_knows_an_archive_by_its_content(tmp_path, packed):
    (tmp_path / "walmsley").write_bytes(packed(archive(members(METs=None))))
    result = CliRunner().invoke(
        app, ["model", "import", str(tmp_path / "walmsley"), "--out", str(tmp_path / "m")]
    )
    assert result.exit_code == 0 and ", ".join(LABELS) in result.output
    assert load(tmp_path / "m").parameters.mets == {}


def test_a_window_with_an_unknown_feature_has_no_label_and_a_note(tmp_path):
    table = TABLE.assign(sd=TABLE["sd"].mask(TABLE.index == 3))
    predictions = imported(tmp_path, archive(MEMBERS)).predict_features(table)
    assert predictions.table["time"].tolist() == TABLE["time"].drop(3).tolist()
    assert "no value of sd" in predictions.labelling.notes[0]


def test_only_chan_s_other_becomes_three_labels_that_smooth_as_one(tmp_path):
    content = archive(members(("other", "sedentary", "sleep")))
    whole, divided = imported(tmp_path, content), imported(tmp_path, content, "chan.tar")
    assert whole.labels == ["other", "sedentary", "sleep"]
    assert divided.labels == ["light", "moderate", "vigorous", "sedentary", "sleep"]
    paths = []
    for model in (whole, divided):
        votes = model.predict_features(TABLE).table[model.labels].to_numpy()
        paths.append(viterbi(votes.argmax(axis=1), Hmm(**model.card.hmm)))
    assert len(set(paths[0])) == 3 and np.array_equal(paths[0], np.maximum(paths[1] - 2, 0))
    agreed = (paths[1] < 3) & (votes.argmax(axis=1) < 3)
    assert np.array_equal(paths[1][agreed], np.digitize(ROWS[agreed, 0], [0.1, 0.4])) and 1 in paths[1]
    assert divided.predict_features(TABLE).labelling.by_intensity == ("light", "moderate", "vigorous")


class MakesFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("wrap", [lambda call: call, lambda call: np.array([call], object)])
def test_a_pickled_call_is_refused_and_not_made(tmp_path, wrap):
    with pytest.raises(ModelError, match="mkdir, which is not on the allow-list"):
        imported(tmp_path, archive(MEMBERS | {"labels": dumped(wrap(MakesFolder(tmp_path / "made")))}))
    assert [path.name for path in tmp_path.iterdir()] == ["model.tar"]


def test_nothing_is_extracted_and_links_are_not_followed(tmp_path):
    (tmp_path / "in").mkdir()
    imported(tmp_path / "in", archive({"../escaped": b"x", **MEMBERS}))
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
    with io.BytesIO(archive({name: MEMBERS[name] for name in MEMBERS if name != "METs"})) as file:
        with tarfile.open(fileobj=file, mode="a") as tar:
            link = tarfile.TarInfo("METs")
            link.type, link.linkname = tarfile.SYMTYPE, "labels"
            tar.addfile(link)
        with pytest.raises(ModelError, match="METs is not a plain file"):
            imported(tmp_path, file.getvalue())


def with_nodes(field, value):
    forest = fitted_forest()
    getattr(forest.estimators_[2].tree_, field)[0] = value
    return members(fitted=forest)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ({name: MEMBERS[name] for name in MEMBERS if name != "hmmParams"}, "no member hmmParams"),
        ([*MEMBERS.items(), ("labels", MEMBERS["labels"])], "two members called labels"),
        (members(featureCols=np.array(["enmoTrunc", "sd", "pulse"])), "'pulse' is not one of"),
        (members(featureCols=np.array(["enmoTrunc", "sd"])), "names 2 features, and its forest takes 3"),
        (MEMBERS | {"labels": dumped(np.array(["a", "b"], object))}, "do not have the same classes"),
        (members(METs={"sleep": 1.0}), "light"),
        (members(METs=dict.fromkeys(LABELS, np.nan)), "finite"),
        (members(("=cmd", "sleep")), "must be printable"),
        (
            members(model=AdaBoostClassifier(n_estimators=2).fit(ROWS, ROWS[:, 0] > 0.3)),
            "not a random forest",
        ),
        (with_nodes("children_left", 0), "one parent"),
        (with_nodes("children_right", 10**6), "one parent"),
        (with_nodes("feature", 2**32), "points outside"),
        (with_nodes("threshold", np.nan), "impossible values"),
        (
            MEMBERS | {"METs": zlib.compress(b"\x80\x04\x8e" + (1 << 40).to_bytes(8, "little"))},
            "claims to hold",
        ),
    ],
)
def test_an_unusable_archive_is_refused_with_its_cause(tmp_path, contents, cause):
    with pytest.raises(ModelError, match=rf"model\.tar.*{cause}"):
        imported(tmp_path, archive(contents))
    assert not (tmp_path / "out").exists()


def test_a_member_that_unpacks_without_end_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(pickled_forest, "MAX_BYTES", 1 << 20)
    with pytest.raises(ModelError, match="unpacks to more than"):
        imported(tmp_path, archive(MEMBERS | {"METs": dumped(np.zeros(1 << 20))}))


@given(st.integers(0, len(MEMBERS["model"]) - 1), st.booleans())
def test_damage_anywhere_in_the_forest_is_noticed(tmp_path_factory, at, is_cut):
    content = bytearray(archive(MEMBERS))
    content[tarfile.BLOCKSIZE + at] ^= 0x55
    with pytest.raises(ModelError, match=r"model\.tar cannot be read"):
        imported(tmp_path_factory.mktemp("damaged"), content[: tarfile.BLOCKSIZE + at] if is_cut else content)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"features": ["sd"]}, "does not have the features"),
        ({"mets": {"sleep": 1}}, "a value for each label"),
    ],
)
def test_an_edited_card_must_still_suit_the_forest(tmp_path, change, cause):
    card = imported(tmp_path, archive(MEMBERS)).card
    Card(**card.model_dump() | {"parameters": card.parameters | change}).write(tmp_path / "out")
    with pytest.raises(ModelError, match=cause):
        load(tmp_path / "out")
