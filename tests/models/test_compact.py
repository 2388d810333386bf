"""The bundled network, on the people whom its training kept apart."""

from dataclasses import replace

import numpy as np
import pytest
from support import SHARED, needs_shared

import wristflow
from wristflow.models.catalogue import bundled
from wristflow.settings.files import read_config
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.training import ResnetOptions
from wristflow.signal.hmm import smooth
from wristflow.training.assessment import assess, held_out
from wristflow.training.data import Bout, load_dataset
from wristflow.training.evaluation import predict_samples

LABELLED = SHARED / "labelled"


@pytest.fixture(scope="module")
def model():
    return wristflow.load_model("compact")


@pytest.fixture(scope="module")
def unseen(model, tmp_path_factory):
    """Only the test people's files are read."""
    folder = tmp_path_factory.mktemp("unseen")
    for person in model.card.accuracy["test"]["people"]:
        source, name = person.split("/")
        for path in LABELLED.glob(f"{source}*/{name}*.parquet"):
            (folder / path.parent.name).mkdir(exist_ok=True)
            (folder / path.parent.name / path.name).symlink_to(path)
    return held_out(model.card, load_dataset([folder], f"{LABELLED / 'activities.tsv'}:intensity"))


def test_it_is_the_default_small_and_open_about_its_limits(model):
    folder = bundled()[PredictionSettings().model]
    assert folder.name == "compact" and sum(path.stat().st_size for path in folder.iterdir()) < 5e6
    for words in "scripted and sleep-lab", "not validated in free living", "UK Biobank work uses Oxford's":
        assert words in model.card.limits
    recipe = read_config(folder / "recipe.yaml")
    options = ResnetOptions(**{key: value for key, value in recipe.items() if key not in ("method", "seed")})
    minutes = [options.bout_minutes[label] for label in model.labels]
    np.testing.assert_allclose(0.5 / (1 - np.diag(model.card.hmm["transition"])), minutes)


@needs_shared
def test_it_is_as_accurate_as_its_card_says_at_any_orientation(model, unseen):
    plain, turned = assess(model, unseen), assess(model, unseen, rotate=True)
    assert plain.seen_people == 0
    assert plain.scores.macro_f1 == pytest.approx(model.card.accuracy["test"]["macro_f1"], abs=0.002)
    assert plain.scores.macro_f1 >= 0.88 and turned.scores.macro_f1 >= plain.scores.macro_f1 - 0.02
    assert plain.unlabelled["nurses"]["sleep"] <= 0.02


@needs_shared
def test_being_awake_on_the_sleep_labs_sensor_is_not_sleep(model, unseen):
    subjects = tuple(
        replace(
            subject, bouts=tuple(Bout(np.round(bout.xyz * 32) / 32, bout.label) for bout in subject.bouts)
        )
        for subject in unseen.subjects
        if subject.source in ("wisdm", "selfback")
    )
    counts = np.array(assess(model, replace(unseen, subjects=subjects)).scores.confusion)
    assert counts[:, unseen.labels.index("sleep")].sum() / counts.sum() < 0.05


@pytest.mark.parametrize("noise_g", [0.002, 0.006])
def test_lying_still_on_a_fine_sensor_is_sleep(model, noise_g):
    xyz = np.random.default_rng(0).normal([0.6, 0, -0.8], noise_g, (60_000, 3))
    called = smooth(predict_samples(model, (np.round(xyz * 256) / 256).astype(np.float32), 100))
    assert (called == model.labels.index("sleep")).all()
