"""`wristflow train` and `wristflow evaluate`, through Snakemake."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest
from movers import write_set
from networks import walkers
from support import ROOT
from typer.testing import CliRunner

from wristflow.cli import app
from wristflow.commands.training import Plan
from wristflow.errors import WristflowError
from wristflow.models.card import Card
from wristflow.settings.files import read_config
from wristflow.settings.training import ResnetOptions

DATA = ["--data", "it's {lab}", "--labels", "labels.csv:kind"]
RECIPE = """
method: resnet
network: {width: 1, blocks: [0, 0, 0, 0, 0]}
epochs: 1
epoch_windows: 400
batch_windows: 8
card: {limits: "Made up: {all} of it, $HOME too."}
"""


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_set(tmp_path / DATA[1], walkers(5, rate_hz=20))
    (tmp_path / "labels.csv").write_text("activity,kind\nresting,still\nwalking,moving\n")
    (tmp_path / "recipe.yaml").write_text(RECIPE)


def wristflow(*arguments):
    command = [sys.executable, "-c", "from wristflow.cli import main; main()", *arguments, "--cores", "1"]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_network_is_trained_once_and_then_evaluated(tmp_path):
    out = tmp_path / "my {model}"
    train = ["train", "--configfile", "recipe.yaml", *DATA, "--out", out.name, "--seed", "3"]
    result = wristflow(*train)
    assert result.returncode == 0, result.stderr
    assert "fine-tuning, epoch 1 of 1" in result.stderr
    card = Card.read(out)
    assert (card.name, card.labels) == (out.name, ("moving", "still"))
    assert card.limits == "Made up: {all} of it, $HOME too."
    parts = [card.accuracy[part]["people"] for part in ("training", "validation", "test")]
    assert list(map(len, parts)) == [3, 1, 1] and len({person for part in parts for person in part}) == 5
    assert (out / "confusion.png").read_bytes().startswith(b"\x89PNG")
    recipe = read_config(out / "recipe.yaml")
    assert (recipe.pop("method"), recipe.pop("seed"), ResnetOptions(**recipe).epoch_windows) == (
        "resnet",
        3,
        400,
    )
    assert str(tmp_path) not in (out / "recipe.yaml").read_text() + (out / "card.json").read_text()

    written = (out / "card.json").stat().st_mtime_ns
    assert wristflow(*train).returncode == 0
    assert (out / "card.json").stat().st_mtime_ns == written

    scores = json.loads(wristflow("evaluate", out.name, *DATA, "--json", "--people", "test").stdout)
    assert scores["confusion"] == card.accuracy["test"]["confusion"] == [[2, 0], [0, 2]]
    assert [scores[key] for key in ("macro_f1", "weighted_f1", "accuracy", "kappa")] == [1] * 4


def test_a_failed_job_says_why_and_leaves_an_earlier_model_whole(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "card.json").write_text("earlier")
    (tmp_path / DATA[1] / "p0.parquet").write_bytes(b"torn")
    result = wristflow("train", "--method", "cutpoints", *DATA, "--out", "model")
    assert result.returncode == 1
    assert "p0.parquet is not a labelled recording" in result.stderr and "Traceback" not in result.stderr
    assert (tmp_path / "model" / "card.json").read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["train", "--out", "m"], "give --method"),
        (["train", "--out", "m", "--method", "svm"], "there is no method 'svm'"),
        (["train", "--out", "m", "--method", "resnet", "--set", "epoch=3"], "epoch: is not an option"),
        (["train", "--out", "m", "--method", "resnet", "--set", "start_from=no.mdl"], "no model 'no.mdl'"),
        (["train", "--out", "m", "--method", "paris", "--data", "absent"], "absent is not a folder"),
        (["train", "--out", "labels.csv", "--method", "base"], "is a file"),
        (["evaluate", "m"], "there is no model 'm'"),
        (["evaluate", "cutpoints", "--people", "some"], "'all' or 'test'"),
    ],
)
def test_a_mistake_is_named_before_any_work(tmp_path, arguments, cause):
    error = CliRunner().invoke(app, [*arguments, *DATA]).exception
    assert isinstance(error, WristflowError) and cause in str(error)
    assert not (tmp_path / "m").exists()


def test_pretraining_is_a_job_and_a_gpu_is_asked_for_only_when_set():
    config = {"method": "resnet", "data": [DATA[1]], "labels": DATA[3], "out": "m"}
    plain, full = Plan(config), Plan(config | {"options": {"device": "cuda", "pretraining": {"epochs": 1}}})
    assert (plain.pretrains, plain.gpu(), full.pretrains, full.gpu()) == (False, {}, True, {"gpu": 1})


def test_one_command_goes_from_capture24s_download_to_a_model_and_its_score(tmp_path):
    made_up = runpy.run_path(str(ROOT / "benchmarks" / "capture24_format.py"))
    files = [tmp_path / f"{number}.csv.gz" for number in range(3)]
    for seed, path in enumerate(files):
        made_up["write_participant"](path, 5, 60, seed)
    made_up["write_download"](tmp_path / "capture24.zip", files)
    recipe = ROOT / "config" / "capture24.yaml"
    command = shlex.split(re.search(r"wristflow (train .*)\\\n#(.*)", recipe.read_text()).expand(r"\1\2"))
    shutil.copytree(recipe.parent, tmp_path / "config")
    result = wristflow(*command, "--set", "epochs=1", "--set", "batch_windows=24")
    assert result.returncode == 0, result.stderr
    test = Card.read(tmp_path / command[-1]).accuracy["test"]
    assert (len(test["people"]), test["windows"]) == (1, 8) and test["macro_f1"] > 0.8
    assert f"On the people kept apart (1): macro F1 {test['macro_f1']:.3f}" in result.stdout
