"""Small networks with random weights, files as ActiNet writes them, and people whom a network can label."""

import io
import lzma
import sys
import types
from unittest import mock

import joblib
import numpy as np
import torch

from wristflow.models.card import Card
from wristflow.models.resnet.folder import Parameters, write_network
from wristflow.models.resnet.network import Network
from wristflow.settings.training import Architecture
from wristflow.signal.windows import WindowSpec
from wristflow.training.data import Bout, Dataset, Subject

LABELS = ("light", "moderate-vigorous", "sedentary", "sleep")
LIKE_ACTINET = Architecture(width=2, blocks=(2, 2, 2, 2, 0), front="axes")
TRANSITION = np.full((4, 4), 0.01) + 0.96 * np.eye(4)


def random_windows(count, seed=0):
    """Gravity in any direction, under movement from none to vigorous."""
    rng = np.random.default_rng(seed)
    gravity = rng.normal(size=(count, 3, 1))
    movement = rng.normal(size=(count, 3, 900)).cumsum(axis=2) / 20 + rng.normal(size=(count, 3, 900))
    size = np.geomspace(0.002, 0.5, count)[:, None, None]
    return (gravity / np.linalg.norm(gravity, axis=1, keepdims=True) + size * movement).astype(np.float32)


def random_network(architecture=LIKE_ACTINET, classes=4):
    """No weight has its initial value, some norms flip or silence a channel, and the labels vary."""
    torch.manual_seed(0)
    network = Network(architecture, classes)
    with torch.no_grad():
        for module in network.modules():
            if isinstance(module, torch.nn.Conv1d):
                torch.nn.init.kaiming_normal_(module.weight)
            elif isinstance(module, torch.nn.BatchNorm1d):
                module.weight.uniform_(0.5, 1.5)[:2] = torch.tensor([-0.7, 0])
                module.bias.normal_(0, 0.3)
                module.momentum = 1.0
        logits = network.train()(torch.from_numpy(random_windows(8, seed=99)))
        last, gain = network.classifier.linear2, 2 / logits.std(dim=0)
        last.weight.mul_(gain[:, None])
        last.bias.sub_(logits.mean(dim=0)).mul_(gain)
    return network.eval()


def write_model(folder, network, **spec):
    parameters = Parameters(network=network.architecture, input=WindowSpec(**spec)).model_dump()
    card = Card(
        name=folder.name, kind="resnet", labels=LABELS, window_s=30, rate_hz=30, parameters=parameters
    )
    write_network(folder, card, network)
    return folder


def actinet_file(network, labels=LABELS, numpy_1=False, **attributes):
    """The bytes of a `.joblib.lzma` file, whose classes exist only while it is written."""
    modules = {name: types.ModuleType(name) for name in ("actinet", "actinet.models", "actinet.hmm")}
    objects = []
    for module, name in ("actinet.models", "ActivityClassifier"), ("actinet.hmm", "HMM"):
        setattr(modules[module], name, type(name, (), {"__module__": module}))
        objects.append(getattr(modules[module], name)())
    classifier, hmm = objects
    size = len(labels)
    vars(hmm).update(
        prior=np.full(size, 1 / size),
        transition=np.asfortranarray(np.resize(TRANSITION, (size, size))),
        emission=np.tril(np.ones((size, size))) / np.arange(1, size + 1)[:, None],
        labels=np.arange(size),
        uniform_prior=True,
        ignore_transition_gaps=False,
    )
    own = {
        "labels": list(np.array(labels)),
        "window_sec": 30,
        "model_weights": network.state_dict(),
        "hmm": hmm,
    }
    vars(classifier).update(own | {"model": None, "device": "cpu"} | attributes)
    with mock.patch.dict(sys.modules, modules), io.BytesIO() as file:
        joblib.dump(classifier, file, protocol=3 if numpy_1 else 4)  # protocol 3 spells names out as lines
        content = file.getvalue()
    if numpy_1:
        assert b"numpy._core.multiarray\n" in content
        content = content.replace(b"numpy._core.multiarray\n", b"numpy.core.multiarray\n")
    return lzma.compress(content, lzma.FORMAT_ALONE, preset=0)


def movement(label, seconds, rate_hz, rng):
    """`resting` is noise about gravity, and `walking` also bounces twice a second."""
    down = rng.normal(size=3)
    down /= np.linalg.norm(down)
    time_s = np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    bounce = 0.4 * np.sin(2 * np.pi * rng.uniform(1.7, 2.1) * time_s) * (label == "walking")
    return (down * (1 + bounce) + rng.normal(0, 0.005, (len(time_s), 3))).astype(np.float32)


def walkers(count, rate_hz=30, seconds=70):
    """People with one bout of each label."""
    labels, subjects = ("resting", "walking"), []
    for number in range(count):
        rng = np.random.default_rng(number)
        signals = (movement(label, seconds, rate_hz, rng) for label in labels)
        bouts = tuple(Bout(xyz, np.full(len(xyz), i, np.int8), labels[i]) for i, xyz in enumerate(signals))
        subjects.append(Subject("lab", f"p{number}", f"lab/p{number}", rate_hz, bouts))
    return Dataset(labels, tuple(subjects))
