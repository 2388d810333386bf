"""`wristflow model distil`, through Snakemake."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from wristflow.cli import app
from wristflow.commands.distil import Plan, sample_of
from wristflow.devices.simulate import simulate
from wristflow.devices.writers import write_cwa
from wristflow.errors import WristflowError
from wristflow.models.card import Card
from wristflow.models.catalogue import bundled
from wristflow.settings.distil import DistilOptions
from wristflow.settings.files import read_config


@pytest.fixture(autouse=True)
def raw(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "it's {raw}"
    folder.mkdir()
    write_cwa(folder / "anna.cwa", simulate(0.15, 25), 25)
    (folder / "torn.cwa").write_bytes(b"MD")
    return folder


def test_a_student_is_taught_and_new_options_do_not_ask_the_teacher_again(tmp_path, raw):
    def distil(*options):
        words = ["model", "distil", "cutpoints", raw.name, "--cores", "1", "--out", "my {model}", *options]
        done = subprocess.run([sys.executable, "-m", "wristflow", *words], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    out, done = tmp_path / "my {model}", distil("--set", "epochs=1")
    assert "torn.cwa" in done.stderr and "of the labels of cutpoints" in done.stdout
    card, teacher = Card.read(out), Card.read(bundled()["cutpoints"])
    assert (card.labels, card.sums, card.licence) == (teacher.labels, teacher.sums, teacher.licence)
    assert card.accuracy["agreement"]["held_out"] == {"hours": 1} and "imitates cutpoints" in card.limits
    shared = (out / "card.json").read_text() + (out / "recipe.yaml").read_text()
    assert "anna" not in shared and str(tmp_path) not in shared
    recipe = read_config(out / "recipe.yaml")
    assert (recipe.pop("seed"), DistilOptions(**recipe)) == (0, DistilOptions(epochs=1))

    planned = distil("--set", "epochs=2", "--dry-run")
    assert "teach_student" in planned.stdout + planned.stderr
    assert "label_recording" not in planned.stdout + planned.stderr


def test_a_recordings_key_follows_its_file_the_teacher_and_how_it_is_read(raw):
    def key(teacher="compact", **options):
        sample = [{"id": "anna", "participant": "anna", "files": [str(raw / "anna.cwa")]}]
        return Plan({"teacher": teacher, "sample": sample, "out": "m", "options": options}).keys[0]

    first = key()
    assert key(epochs=3, max_windows=500) == first
    others = {key("cutpoints"), key(protocol="actinet")}
    write_cwa(raw / "anna.cwa", simulate(0.01, 25), 25)
    assert len({first, key(), *others}) == 4


def test_the_sample_is_capped_and_wears_of_one_participant_stay_together(tmp_path, raw):
    for name in "1000001_90001_0_0", "1000001_90001_1_0", "1000002_90001_0_0":
        (raw / f"{name}.cwa").symlink_to(raw / "anna.cwa")
    sample, count = sample_of([str(raw)], DistilOptions(pattern="*_90001_*"), tmp_path / "m", 0)
    assert (count, [one.participant for one in sample]) == (3, ["1000001", "1000001", "1000002"])
    capped, count = sample_of([str(raw)], DistilOptions(max_recordings=2), tmp_path / "m", 0)
    assert (len(capped), count) == (2, 5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent", "RAW", "--out", "m"], "there is no model 'absent'"),
        (["compact", "nowhere", "--out", "m"], "nowhere"),
        (["compact", "RAW", "--out", "m", "--set", "epoch=3"], "epoch: is not an option"),
        (["teacher", "RAW", "--out", "teacher"], "the teacher's own folder"),
    ],
)
def test_a_mistake_is_named_before_any_work(tmp_path, raw, arguments, cause):
    Card.read(bundled()["cutpoints"]).write(tmp_path / "teacher")
    words = [str(raw) if word == "RAW" else word for word in arguments]
    error = CliRunner().invoke(app, ["model", "distil", *words]).exception
    assert isinstance(error, WristflowError) and cause in str(error)
    assert not (tmp_path / "m").exists()
    assert json.loads((tmp_path / "teacher" / "card.json").read_text())["name"] == "cutpoints"
