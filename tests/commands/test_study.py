import subprocess
import sys

import pandas as pd
import pytest
import yaml
from movers import LABELS, people, write_set
from support import ROOT, SHARED, needs_shared

from wristflow.commands.study import Plan
from wristflow.errors import ConfigError
from wristflow.settings.files import read_config
from wristflow.training.data import load_dataset
from wristflow.training.methods import METHODS, method
from wristflow.training.study import designs, tables


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("lab", "home"):
        write_set(tmp_path / "my sets" / name, people(name, 2))
    (tmp_path / "labels.csv").write_text("activity,type\n" + "".join(f"{one},{one}\n" for one in LABELS))
    sets = {name: [f"my sets/{name}"] for name in ("lab", "home")}
    return {"labels": "labels.csv:type", "sets": sets, "models": {"paris": {"method": "paris"}}}


def test_the_command_runs_a_study_and_then_has_nothing_to_do(config, tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config | {"designs": ["across"]}))
    command = [sys.executable, "-c", "from wristflow.cli import main; main()", "study", "study.yaml"]
    command += ["--outdir", "out here", "--cores", "1"]
    first = subprocess.run(command, capture_output=True, text=True, check=False)
    assert first.returncode == 0, first.stderr
    assert "weighted_f1" in first.stdout
    out = tmp_path / "out here"
    scores = pd.read_csv(out / "scores.csv")
    assert sorted(scores["train"] + ">" + scores["test"]) == ["all>all", "home>lab", "lab>home"]
    assert scores["weighted_f1"].min() > 0.95
    assert len(pd.read_csv(out / "people.csv")) == 4
    assert (out / "confusion" / "across.paris.lab.home.png").read_bytes().startswith(b"\x89PNG")
    again = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Nothing to be done" in again.stdout + again.stderr


def test_every_method_can_be_planned(config):
    plan = Plan.of(config | {"models": {name: {"method": name} for name in METHODS}})
    assert len(plan.results()) == len(METHODS) * 2 * 3  # for each set, one job across and two within


def test_a_job_changes_with_its_own_options_only(config):
    def text(**models):
        return (
            Plan.of(config | {"models": models})
            .trial({"design": "across", "model": "a", "set": "lab", "share": "0"})
            .text
        )

    assert text(a={"method": "paris"}) == text(a={"method": "paris"}, b={"method": "base"})
    assert text(a={"method": "paris"}) != text(a={"method": "paris", "options": {"hmm": False}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": {}}, "model: is not an option"),
        ({"models": {"a": {"method": "magic"}}}, "no method 'magic'"),
        ({"models": {"a": {"method": "base", "options": {"tres": 5}}}}, "models.a.options: tres"),
        ({"models": {"../a": {"method": "base"}}}, "must be letters"),
        ({"models": {"a": {"method": "base", "against": "b"}}}, "not a model"),
        ({"models": {}}, "nothing to do"),
        ({"arms": ["lab"]}, "exactly two folders"),
        ({"sets": {"lab": ["nowhere"]}}, "nowhere is not a folder"),
        ({"labels": "labels.csv:kind"}, "no column 'kind'"),
    ],
)
def test_a_bad_config_fails_before_any_job(config, change, message):
    with pytest.raises(ConfigError, match=message):
        Plan.of(config | change).check_data()


@pytest.mark.parametrize("name", ["study", "ablation"])
def test_the_bundled_configs_report_on_people_apart_from_tuning(name):
    assert Plan.of(read_config(ROOT / "config" / f"{name}.yaml")).settings.people == "reporting"


@needs_shared
def test_across_the_three_real_sets_paris_reaches_its_targets():
    folders = {"selfback": ["selfback"], "wisdm": ["wisdm"], "dsads": ["dsads_left", "dsads_right"]}
    root = SHARED / "labelled"
    sets = {
        name: designs.chosen(
            load_dataset([root / one for one in own], f"{ROOT}/resources/activities.tsv:type"), "reporting"
        )
        for name, own in folders.items()
    }
    rows = []
    for model in ("base", "paris"):
        trainer = designs.Trainer(method(model), method(model).options_type()(), 0)
        for name, dataset in sets.items():
            others = (item for item in sets.items() if item[0] != name)
            rows += [("across", model, result) for result in designs.across(trainer, name, dataset, others)]
    mean = (
        tables.scores_table(tables.cells_of(rows)).query("train == 'all'").set_index("model")["weighted_f1"]
    )
    assert mean["paris"] >= 0.75
    assert mean["paris"] >= mean["base"] + 0.15
