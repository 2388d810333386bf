"""`--method resnet`: split by person, pre-train, fine-tune, fit the HMM, and test."""

import logging
import math
from dataclasses import asdict, dataclass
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
from wristflow.models.resnet.network import RATE_HZ, WINDOW_S, Network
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
from wristflow.training.resnet.augment import augment
from wristflow.training.resnet.examples import Examples, Stretch, stretches_of
from wristflow.training.resnet.fitting import Batch, Task, fit, key_of, logits_of, losses, save_tensors
from wristflow.training.resnet.pretraining import arrow_of_time, raw_stretches
from wristflow.training.sources import raw_files
from wristflow.training.splits import split

log = logging.getLogger(__name__)

LOWPASS_HZ = 20
VALIDATION_WINDOWS = 4096
MIN_EPOCH_WINDOWS = 1000

#: Options that can change without a step having to be done again.
AFTER_FINE_TUNING = {"bout_minutes", "card", "device"}
AFTER_PRETRAINING = AFTER_FINE_TUNING | {"class_weights", "epochs", "freeze", "never_weight"}


@dataclass(frozen=True)
class Material:
    """A dataset split three ways, with the windows of the first two."""

    people: dict[str, Dataset]  # training, validation and test
    spec: WindowSpec
    training: list[Stretch]
    validation: Examples

    @classmethod
    def of(cls, dataset: Dataset, options: ResnetOptions, seed: int) -> Self:
        _check_labels(dataset, options)
        few = len({subject.person for subject in dataset.subjects}) < 3
        if few and options.test_share:
            log.warning("With fewer than three people, none is kept apart for testing.")
        rest, test = split(dataset, 0 if few else options.test_share, seed)
        training, validation = split(rest, options.validation_share, seed)
        spec = WindowSpec(lowpass_hz=LOWPASS_HZ if options.lowpass else None, padding="wrap")
        return cls(
            {"training": training, "validation": validation, "test": test},
            spec,
            stretches_of(training, spec, options.never),
            Examples.of(stretches_of(validation, spec, options.never), len(dataset.labels)),
        )

    @property
    def labels(self) -> tuple[str, ...]:
        return self.people["training"].labels

    def steps(self, options: ResnetOptions) -> int:
        """Batches in an epoch."""
        labelled = sum(int((stretch.label >= 0).sum()) for stretch in self.training)
        return math.ceil((options.epoch_windows or max(labelled, MIN_EPOCH_WINDOWS)) / options.batch_windows)

    def key(self, network: Network, options: ResnetOptions, ignored: set[str], *facts: object) -> str:
        """A digest of these windows, the network's weights and the options."""
        arrays = [array for stretch in self.training for array in (stretch.xyz, stretch.label)]
        tensors = [self.validation.signal, self.validation.label, *network.state_dict().values()]
        return key_of([*arrays, *tensors], options.model_dump(mode="json", exclude=ignored), *facts)


def pretrain(dataset: Dataset, options: ResnetOptions, out: Path, seed: int) -> None:
    """Do the pre-training alone. `train` finds it among the checkpoints under `out`."""
    _starting_network(Material.of(dataset, options, seed), options, out, seed)


def train(dataset: Dataset, options: ResnetOptions, out: Path, seed: int) -> None:
    """Write a network's folder to `out`. An interrupted run goes on from its checkpoints there."""
    material = Material.of(dataset, options, seed)
    network = _starting_network(material, options, out, seed)
    key = material.key(network, options, AFTER_FINE_TUNING, seed)
    task, held, truth = _classification(material, options, seed, key)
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
    for option, named in ("class_weights", weighted), ("never", options.never.values()):
        if unknown := sorted(set(named) - labels):
            raise ConfigError(f"{option} names {', '.join(unknown)}, but the data's labels are {listed}")
    if missing := options.bout_minutes and sorted(labels - set(options.bout_minutes)):
        raise ConfigError(f"bout_minutes lacks {', '.join(missing)}")
    if options.freeze and not (options.start_from or options.pretraining.epochs):
        raise ConfigError("freeze would keep random stages: give start_from or pretraining.epochs")


def _starting_network(material: Material, options: ResnetOptions, out: Path, seed: int) -> Network:
    """A new head on stages that are random or `start_from`'s, and pre-trained if the options ask."""
    torch.manual_seed(seed)
    source = stages_from(options.start_from, 2) if options.start_from else Network(options.network, 2)
    if options.pretraining.epochs:
        _pretrain(source, material, options, out / CHECKPOINTS, seed)
    torch.manual_seed(seed)
    network = Network(source.architecture, len(material.labels))
    network.feature_extractor = source.feature_extractor.cpu()
    return network


def _pretrain(
    network: Network, material: Material, options: ResnetOptions, checkpoints: Path, seed: int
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
    stretches = material.training + raw_stretches(options.pretraining, material.spec, seed)
    examples = Examples.of(stretches, len(material.labels))
    task = arrow_of_time(examples, material.validation, options, material.steps(options), key)
    fit(network, task, options, checkpoints, seed)
    save_tensors(finished, network.state_dict())


def _classification(
    material: Material, options: ResnetOptions, seed: int, key: str
) -> tuple[Task, Tensor, Tensor]:
    """The task, and the windows and labels that it validates on: half as they are, half augmented."""
    training, validation = Examples.of(material.training, len(material.labels)), material.validation
    weights = _class_weights(training, material.labels, options)
    chances = training.chances(weights, options.never_weight)
    if not (validation.label >= 0).any():
        raise ModelError("the validation people have no labelled window: raise validation_share")
    torch.manual_seed(seed)
    count = min(VALIDATION_WINDOWS, 4 * len(validation.label))
    chosen = torch.multinomial(validation.chances(weights, options.never_weight), count, replacement=True)
    held = validation.windows(chosen)
    held[::2] = augment(held[::2], options.augmentation)

    def draw() -> Batch:
        index = torch.multinomial(chances, options.batch_windows, replacement=True)
        windows = training.shifted(index, options.augmentation.stretch)
        return augment(windows, options.augmentation), training.allowed[index]

    def validate(network: Network) -> float:
        return float(losses(logits_of(network, held), validation.allowed[chosen]).mean())

    task = Task("fine-tuning", key, options.epochs, material.steps(options), draw, validate, options.freeze)
    return task, held, validation.label[chosen]


def _class_weights(training: Examples, labels: tuple[str, ...], options: ResnetOptions) -> Tensor:
    counts = training.label[training.label >= 0].bincount(minlength=len(labels))
    if absent := [label for label, count in zip(labels, counts, strict=True) if not count]:
        raise ModelError(f"the training people have no whole window of {', '.join(absent)}")
    if options.class_weights == "none":
        return counts.float()
    given = options.class_weights if isinstance(options.class_weights, dict) else {}
    return torch.tensor([float(given.get(label, 1)) for label in labels])


def _hmm(material: Material, options: ResnetOptions, truth: Tensor, probabilities: Tensor) -> Hmm:
    if options.bout_minutes:
        transition = markov.stated_transitions(options.bout_minutes, material.labels)
    else:
        transition = markov.counted_transitions([s.label for s in material.training], len(material.labels))
    return markov.hmm_of(transition, markov.emissions(truth.numpy(), probabilities.numpy()))


def _card(material: Material, options: ResnetOptions, network: Network, hmm: Hmm, name: str) -> Card:
    subjects = material.people["training"].subjects
    text = options.card.model_dump()
    text["training_data"] = text["training_data"] or ", ".join(sorted({s.source for s in subjects}))
    return Card(
        name=name,
        kind="resnet",
        labels=material.labels,
        window_s=WINDOW_S,
        rate_hz=RATE_HZ,
        min_rate_hz=min(subject.rate_hz for subject in subjects),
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
