"""`--method resnet`: split by person, pre-train, fine-tune, fit the HMM, and test."""

import logging
import math
from dataclasses import asdict, dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, Self

import safetensors.torch
import torch
from torch import Tensor

from wristflow.errors import ConfigError, ModelError
from wristflow.models import loading
from wristflow.models.card import Card
from wristflow.models.resnet.folder import Parameters, write_network
from wristflow.models.resnet.importing import stages_from
from wristflow.models.resnet.network import RATE_HZ, WINDOW_S
from wristflow.models.resnet.spectral import AnyNetwork, network_of
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.training import ResnetOptions
from wristflow.signal.records import Hmm
from wristflow.signal.windows import WindowSpec
from wristflow.training.assessment import unlabelled_shares
from wristflow.training.data import Dataset
from wristflow.training.evaluation import pooled, predict_dataset
from wristflow.training.methods import CHECKPOINTS
from wristflow.training.metrics import plot_confusion
from wristflow.training.resnet import markov
from wristflow.training.resnet.classification import classification
from wristflow.training.resnet.examples import Examples, each_stretch
from wristflow.training.resnet.fitting import fit, key_of, logits_of, save_tensors
from wristflow.training.resnet.pretraining import arrow_of_time, raw_stretches
from wristflow.training.sources import raw_files
from wristflow.training.splits import split

log = logging.getLogger(__name__)

LOWPASS_HZ = 20
MIN_EPOCH_WINDOWS = 1000

#: Options that can change without a step having to be done again.
AFTER_FINE_TUNING = {"bout_minutes", "card", "device", "min_rate_hz"}
AFTER_PRETRAINING = AFTER_FINE_TUNING | {"class_weights", "epochs", "freeze", "never_weight"}


@dataclass(frozen=True)
class Material:
    """A dataset split three ways, with the windows of the first two."""

    people: dict[str, Dataset]  # training, validation and test
    spec: WindowSpec
    training: Examples
    validation: Examples

    @classmethod
    def of(cls, dataset: Dataset, options: ResnetOptions, seed: int, scratch: Path | None = None) -> Self:
        _check_labels(dataset, options)
        tied = tuple(subject for subject in dataset.subjects if subject.source in options.training_only)
        dataset = replace(
            dataset, subjects=tuple(s for s in dataset.subjects if s.source not in options.training_only)
        )
        few = len({subject.person for subject in dataset.subjects}) < 3
        if few and options.test_share:
            log.warning("With fewer than three people, none is kept apart for testing.")
        rest, test = split(dataset, 0 if few else options.test_share, seed)
        training, validation = split(rest, options.validation_share, seed)
        training = replace(training, subjects=training.subjects + tied)
        lowpass_hz = LOWPASS_HZ if options.lowpass else None
        spec = WindowSpec(lowpass_hz=lowpass_hz, resampling=options.resampling, padding="wrap")
        return cls(
            {"training": training, "validation": validation, "test": test},
            spec,
            Examples.of(
                each_stretch(training, spec, options.never, options.set_weights), len(dataset.labels), scratch
            ),
            Examples.of(
                each_stretch(validation, spec, options.never, options.set_weights),
                len(dataset.labels),
                scratch,
            ),
        )

    @property
    def labels(self) -> tuple[str, ...]:
        return self.people["training"].labels

    def steps(self, options: ResnetOptions) -> int:
        """Batches in an epoch."""
        labelled = int((self.training.label >= 0).sum())
        return math.ceil((options.epoch_windows or max(labelled, MIN_EPOCH_WINDOWS)) / options.batch_windows)

    def key(self, network: AnyNetwork, options: ResnetOptions, ignored: set[str], *facts: object) -> str:
        """A digest of these windows, the network's weights and the options."""
        parts = self.training, self.validation
        tensors = [*(t for part in parts for t in (part.start, part.allowed)), *network.state_dict().values()]
        signals = [part.scratch.digest for part in parts if part.scratch]
        return key_of(tensors, signals, options.model_dump(mode="json", exclude=ignored), *facts)


def pretrain(dataset: Dataset, options: ResnetOptions, out: Path, seed: int) -> None:
    """Do the pre-training alone. `train` finds it among the checkpoints under `out`."""
    _starting_network(Material.of(dataset, options, seed, out / CHECKPOINTS), options, out, seed)


def train(dataset: Dataset, options: ResnetOptions, out: Path, seed: int) -> None:
    """Write a network's folder to `out`. An interrupted run goes on from its checkpoints there."""
    material = Material.of(dataset, options, seed, out / CHECKPOINTS)
    network = _starting_network(material, options, out, seed)
    key = material.key(network, options, AFTER_FINE_TUNING, seed)
    torch.manual_seed(seed)
    task, held, truth = classification(
        material.training, material.validation, material.labels, options, material.steps(options), key
    )
    history = fit(network, task, options, out / CHECKPOINTS, seed)
    hmm = _hmm(material, options, truth, logits_of(network, held).softmax(dim=1))
    card = _card(material, options, network, hmm, out.name)
    write_network(out, card, network)
    accuracy = {"best_epoch": history.index(min(history)) + 1, **_accuracy(material, options, out, seed)}
    card.model_copy(update={"accuracy": accuracy}).write(out)


def _check_labels(dataset: Dataset, options: ResnetOptions) -> None:
    labels, listed = set(dataset.labels), ", ".join(dataset.labels)
    if len(labels) < 2:
        raise ModelError(f"training needs at least two labels, and the data have only {listed}")
    weighted = options.class_weights if isinstance(options.class_weights, dict) else {}
    in_vehicle = ("augmentation.in_vehicle", options.augmentation.in_vehicle)
    for option, named in ("class_weights", weighted), ("never", options.never.values()), in_vehicle:
        if unknown := sorted(set(named) - labels):
            raise ConfigError(f"{option} names {', '.join(unknown)}, but the data's labels are {listed}")
    sets = sorted({subject.source for subject in dataset.subjects})
    if absent := sorted({*options.set_weights, *options.training_only} - {*sets}):
        log.warning("The options name %s, but the data's sets are %s.", ", ".join(absent), ", ".join(sets))
    if missing := options.bout_minutes and sorted(labels - set(options.bout_minutes)):
        raise ConfigError(f"bout_minutes lacks {', '.join(missing)}")
    if options.freeze and not (options.start_from or options.pretraining.epochs):
        raise ConfigError("freeze would keep random stages: give start_from or pretraining.epochs")


def _starting_network(material: Material, options: ResnetOptions, out: Path, seed: int) -> AnyNetwork:
    """A new head on stages that are random or `start_from`'s, and pre-trained if the options ask."""
    torch.manual_seed(seed)
    source = _source(options)
    if options.pretraining.epochs:
        _pretrain(source, material, options, out / CHECKPOINTS, seed)
    torch.manual_seed(seed)
    network = network_of(source.architecture, len(material.labels))
    network.feature_extractor = source.feature_extractor.cpu()
    return network


def _source(options: ResnetOptions) -> AnyNetwork:
    """The network whose stages training starts from, with a head for the two directions of time."""
    if not options.start_from:
        return network_of(options.network, 2)
    return stages_from(options.start_from, 2)


def _pretrain(
    network: AnyNetwork, material: Material, options: ResnetOptions, checkpoints: Path, seed: int
) -> None:
    """Once that is finished its weights are kept, so that the raw files are not read again."""
    files = [
        (str(p), p.stat().st_size, p.stat().st_mtime_ns) for p in raw_files(options.pretraining.recordings)
    ]
    key = material.key(network, options, AFTER_PRETRAINING, seed, files)
    finished = checkpoints / f"pre-trained-{key}.safetensors"
    if finished.exists():
        network.load_state_dict(safetensors.torch.load_file(finished))
        return
    examples = material.training
    if raw := raw_stretches(options.pretraining, material.spec, seed):
        labelled = each_stretch(material.people["training"], material.spec, options.never)
        examples = Examples.of(chain(labelled, raw), len(material.labels), checkpoints)
    task = arrow_of_time(examples, material.validation, options, material.steps(options), key)
    fit(network, task, options, checkpoints, seed)
    save_tensors(finished, network.state_dict())


def _hmm(material: Material, options: ResnetOptions, truth: Tensor, probabilities: Tensor) -> Hmm:
    if options.bout_minutes:
        transition = markov.stated_transitions(options.bout_minutes, material.labels)
    else:
        transition = markov.counted_transitions(material.training.sequences, len(material.labels))
    return markov.hmm_of(transition, markov.emissions(truth.numpy(), probabilities.numpy()))


def _card(material: Material, options: ResnetOptions, network: AnyNetwork, hmm: Hmm, name: str) -> Card:
    subjects = material.people["training"].subjects
    text = options.card.model_dump()
    text["training_data"] = text["training_data"] or ", ".join(sorted({s.source for s in subjects}))
    return Card(
        name=name,
        kind="resnet",
        labels=material.labels,
        window_s=WINDOW_S,
        rate_hz=RATE_HZ,
        min_rate_hz=options.min_rate_hz or min(subject.rate_hz for subject in subjects),
        hmm=asdict(hmm),
        parameters=Parameters(network=network.architecture, input=material.spec).model_dump(),
        **text,
    )


def _accuracy(material: Material, options: ResnetOptions, out: Path, seed: int) -> dict[str, Any]:
    """Scores of the written model, as `wristflow evaluate` gives them, and the confusion plot."""
    model = loading.load(out, PredictionSettings(device=options.device))
    accuracy: dict[str, Any] = {}
    for part, dataset in material.people.items():
        accuracy[part] = {"people": sorted({subject.person for subject in dataset.subjects})}
        outcomes = predict_dataset(model, dataset, seed) if part != "training" else []
        if any((outcome.truth >= 0).any() for outcome in outcomes):
            scores = pooled(outcomes)
            accuracy[part] |= scores.as_dict() | {"unlabelled": unlabelled_shares(dataset, outcomes)}
            plot_confusion(scores, out / "confusion.png", f"{out.name}, {part} people")
            log.info("%s people: macro F1 %.3f, kappa %.3f", part, scores.macro_f1, scores.kappa)
    return accuracy
