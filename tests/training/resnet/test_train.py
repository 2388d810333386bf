import logging

import pytest
import safetensors.torch
import torch
from networks import random_network, walkers
from support import ROOT

from wristflow.devices.simulate import simulate
from wristflow.devices.writers import write_cwa
from wristflow.errors import ConfigError, ModelError
from wristflow.models.card import Card
from wristflow.models.resnet.network import Network
from wristflow.settings.base import Section
from wristflow.settings.reference import as_yaml
from wristflow.settings.training import Architecture, ResnetOptions
from wristflow.training.resnet import fitting, pretraining
from wristflow.training.resnet.examples import Examples, Stretch
from wristflow.training.resnet.train import pretrain, train

TINY = Architecture(width=1, blocks=(0, 0, 0, 0, 0))
QUICK = {"network": TINY, "epochs": 2, "epoch_windows": 16, "batch_windows": 8, "device": "cpu"}


def trained(out, seed=0, people=4, **options):
    train(walkers(people), ResnetOptions(**QUICK | options), out, seed)
    return (out / "weights.safetensors").read_bytes()


def test_an_interrupted_run_ends_as_an_unbroken_one_and_the_seed_matters(tmp_path, monkeypatch):
    unbroken, epoch, started = trained(tmp_path / "unbroken"), fitting._epoch, []

    def interrupted_once(*arguments):
        started.append(arguments[-1])
        if started == [0, 1]:
            raise KeyboardInterrupt
        return epoch(*arguments)

    monkeypatch.setattr(fitting, "_epoch", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "resumed")
    assert not (tmp_path / "resumed" / "card.json").exists()
    assert trained(tmp_path / "resumed", card={"limits": "Made up."}) == unbroken
    assert started == [0, 1, 1]
    assert trained(tmp_path / "resumed", seed=1) != unbroken  # the other seed's checkpoint is not taken up


@pytest.mark.parametrize("freeze", [True, False])
def test_frozen_stages_stay_as_the_checkpoint_has_them(tmp_path, freeze):
    start = random_network().state_dict()
    torch.save(start, tmp_path / "ssl.mdl")
    options = {"start_from": str(tmp_path / "ssl.mdl"), "freeze": freeze, "epochs": 1}
    weights = safetensors.torch.load(trained(tmp_path / "out", people=2, **options))
    stages = [name for name in start if name.startswith("feature_extractor") and "kernel" not in name]
    assert {torch.equal(weights[name], start[name]) for name in stages} == {freeze}
    assert Card.read(tmp_path / "out").accuracy["test"] == {"people": []}


def test_training_stops_early_and_keeps_the_best_epoch(tmp_path):
    network, losses, biases = Network(TINY, 2), iter([3, 1, 2, 2, 0]), []

    def validate(network):
        biases.append(network.classifier.linear2.bias.detach().clone())
        return next(losses)

    task = fitting.Task("task", "key", 9, 1, lambda: (torch.randn(2, 3, 900), torch.eye(2).bool()), validate)
    assert fitting.fit(network, task, ResnetOptions(**QUICK, patience_epochs=2), tmp_path, 0) == [3, 1, 2, 2]
    assert [torch.equal(network.classifier.linear2.bias, bias) for bias in biases] == [
        False,
        True,
        False,
        False,
    ]


def test_the_arrow_of_time_is_learned(tmp_path, monkeypatch):
    monkeypatch.setattr(pretraining, "VALIDATION_WINDOWS", 16)
    sawtooth = 1 + (torch.arange(4 * 900) % 20 / 40).expand(3, -1)
    examples = Examples.of([Stretch(sawtooth.numpy(), torch.full((4,), -1).numpy())], 2)
    options = ResnetOptions(**QUICK, learning_rate=0.02, pretraining={"epochs": 1})
    torch.manual_seed(0)
    task = pretraining.arrow_of_time(examples, examples, options, 40, "key")
    assert fitting.fit(Network(TINY, 2), task, options, tmp_path, 0)[0] < 0.3  # chance is 0.69


def test_pretraining_reads_a_cohorts_raw_files_once(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(pretraining, "VALIDATION_WINDOWS", 4)
    (tmp_path / "raw").mkdir()
    write_cwa(tmp_path / "raw" / "a.cwa", simulate(0.005, 25), 25)
    (tmp_path / "raw" / "torn.cwa").write_bytes(b"MD")
    options = {"epochs": 1, "pretraining": {"epochs": 1, "recordings": [str(tmp_path / "raw")]}}
    with caplog.at_level(logging.WARNING):
        pretrain(walkers(4), ResnetOptions(**QUICK | options), tmp_path / "with", 0)
    assert "torn.cwa" in caplog.text
    without = trained(tmp_path / "without", epochs=1, pretraining={"epochs": 1})
    monkeypatch.delattr(pretraining, "_sample")
    assert trained(tmp_path / "with", **options) != without


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"class_weights": {"sleep": 2}},
            "class_weights names sleep, but the data's labels are resting, walking",
        ),
        ({"bout_minutes": {"resting": 5}}, "bout_minutes lacks walking"),
        ({"freeze": True}, "freeze would keep random stages"),
    ],
)
def test_options_that_do_not_fit_the_data_are_refused(tmp_path, options, cause):
    with pytest.raises(ConfigError, match=cause):
        trained(tmp_path, **options)


def test_bouts_shorter_than_a_window_are_explained(tmp_path):
    with pytest.raises(ModelError, match="no bout as long as a window"):
        train(walkers(4, seconds=20), ResnetOptions(**QUICK), tmp_path, 0)


def test_the_manual_gives_every_option_with_its_default():
    def rows(section, prefix=""):
        for name, value in section:
            if not isinstance(value, Section):
                yield f"| `{prefix}{name}` | `{as_yaml(value)}` |"
            elif name != "card":
                yield from rows(value, f"{prefix}{name}.")

    manual = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    assert [row for row in rows(ResnetOptions()) if row not in manual] == []
