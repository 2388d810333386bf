"""The bundled network, on people and recordings that its training never saw."""

from dataclasses import replace

import numpy as np
import pytest
from support import SHARED, needs_shared

import wristflow
from wristflow.locations import RESOURCES
from wristflow.models.catalogue import bundled, checksum
from wristflow.settings.files import read_config
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.summaries import SummarySettings
from wristflow.settings.training import ResnetOptions
from wristflow.signal.stage import labelled_epochs
from wristflow.summary.measures import measure
from wristflow.summary.records import Context
from wristflow.training.assessment import assess, held_out
from wristflow.training.data import load_dataset
from wristflow.training.evaluation import predict_samples
from wristflow.training.robustness import at_rate, largest_shift, shares, with_sensor

WAKING_HOURS = 16


@pytest.fixture(scope="module")
def model():
    return wristflow.load_model("compact")


@pytest.fixture(scope="module")
def unseen(model, tmp_path_factory):
    """Only the test people's files are read."""
    folder = tmp_path_factory.mktemp("unseen")
    for person in model.card.accuracy["test"]["people"]:
        source, name = person.split("/")
        for path in SHARED.glob(f"*/{source}*/{name}*.parquet"):
            (folder / path.parent.name).mkdir(exist_ok=True)
            (folder / path.parent.name / path.name).symlink_to(path)
    return held_out(model.card, load_dataset([folder], f"{RESOURCES / 'activities.tsv'}:intensity"))


def signals(dataset, source):
    return [(bout.xyz, s.rate_hz) for s in dataset.subjects if s.source == source for bout in s.bouts]


def test_it_is_the_default_small_and_open_about_its_limits(model):
    folder = bundled()[PredictionSettings().model]
    assert folder.name == "compact" and sum(path.stat().st_size for path in folder.iterdir()) < 5e6
    for words in (
        "not validated in free living",
        "Slow walking",
        "on a table",
        "UK Biobank work uses Oxford's",
    ):
        assert words in model.card.limits
    recipe = read_config(folder / "recipe.yaml")
    options = ResnetOptions(**{key: value for key, value in recipe.items() if key not in ("method", "seed")})
    minutes = [options.bout_minutes[label] for label in model.labels]
    np.testing.assert_allclose(0.5 / (1 - np.diag(model.card.hmm["transition"])), minutes)


def test_compact_1_is_the_first_releases_model(model):
    """The checksum is in the keys of stored predictions, and the probabilities are that release's."""
    first = wristflow.load_model("compact-1")
    assert (
        checksum(bundled()["compact-1"]) == "b41a09f08776e2e8a61f316177ce62a1ad88f3e98684c342f8d76501f5100800"
    )
    windows = np.random.default_rng(0).normal(0, 0.02, (1, 3, 900)) + np.array([[0.6], [0], [-0.8]])
    np.testing.assert_allclose(
        first.predict_proba(windows)[0], [0.05169, 0.05163, 0.33156, 0.56511], atol=1e-4
    )
    assert set(first.card.accuracy["test"]["people"]) < set(model.card.accuracy["test"]["people"])


@needs_shared
def test_it_is_as_accurate_as_its_card_says_at_any_orientation(model, unseen):
    plain, turned = assess(model, unseen), assess(model, unseen, rotate=True)
    assert plain.seen_people == 0
    assert plain.scores.macro_f1 == pytest.approx(model.card.accuracy["test"]["macro_f1"], abs=0.002)
    assert turned.scores.macro_f1 == pytest.approx(plain.scores.macro_f1, abs=0.002)
    assert plain.unlabelled["nurses"]["sleep"] <= 0.02
    scripted = replace(unseen, subjects=tuple(s for s in unseen.subjects if s.source != "stress_predict"))
    assert assess(model, scripted).scores.macro_f1 >= 0.92


@needs_shared
def test_a_day_of_free_living_hardly_depends_on_the_sample_rate(model, unseen):
    real = wristflow.read(SHARED / "devices" / "stepcount" / "tiny-sample.cwa.gz")[["x", "y", "z"]].to_numpy()
    for found in [(real, 100)], signals(unseen, "nurses"):
        own = shares(model, found)
        for device in at_rate(25, False), at_rate(20, False), at_rate(20, True):
            assert WAKING_HOURS * largest_shift(own, shares(model, found, device)) <= 0.5


@pytest.mark.parametrize(("rate_hz", "warned"), [(12.5, True), (20, False), (100, False)])
def test_a_rate_under_20_hz_carries_a_warning(model, rate_hz, warned):
    xyz = np.tile(np.float32([0, 0, 1]), (3000, 1))
    notes = predict_samples(model, xyz, rate_hz).labelling.notes
    assert ["expects at least 20 Hz" in note for note in notes] == [True] * warned


@needs_shared
def test_noise_is_not_exercise_and_a_coarse_sensor_is_not_sleep(model, unseen):
    sedentary = unseen.labels.index("sedentary")
    bouts = [(bout, subject.rate_hz) for subject in unseen.subjects for bout in subject.bouts]
    seated = [(bout.xyz, rate_hz) for bout, rate_hz in bouts if (bout.label == sedentary).all()]
    assert shares(model, seated, with_sensor(noise_mg=30), smoothed=False)["moderate-vigorous"] <= 0.05
    awake = signals(unseen, "wisdm") + signals(unseen, "selfback")
    assert shares(model, awake, with_sensor(step_mg=31.25), smoothed=False)["sleep"] < 0.05


@needs_shared
@pytest.mark.parametrize("step_mg", [4, 16, 31])
def test_a_night_keeps_its_sleep_at_any_step(model, unseen, step_mg):
    night = signals(unseen, "ichi14")[:1]
    own = shares(model, night)["sleep"]
    assert own > 0.8 and shares(model, night, with_sensor(5, step_mg))["sleep"] == pytest.approx(
        own, abs=0.03
    )


@pytest.mark.parametrize("minutes", [45, 120])
def test_a_device_on_a_table_does_not_end_as_sleep(model, minutes):
    """One window cannot tell a table from a sleeper. The sleep correction and the non-wear rule must."""
    rng = np.random.default_rng(0)
    swing = 0.3 * np.sin(2 * np.pi * 2 * np.arange(10 * 60 * 25) / 25)[:, None]
    xyz = np.concatenate([swing, np.zeros((minutes * 60 * 25, 1)), swing]) * [0, 0, 1] + [0, 0, 1]
    xyz = (np.round(rng.normal(xyz, 0.004) * 256) / 256).astype(np.float32)
    found = measure(labelled_epochs(xyz, 25), predict_samples(model, xyz, 25), SummarySettings(), Context())
    assert len(found.labels.values) >= 38 and model.labels.index("sleep") not in found.labels.values
