"""Train a student on its teacher's probabilities, write its folder, and compare the two."""

import json
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from wristflow.errors import ModelError
from wristflow.models import loading
from wristflow.models.card import Card
from wristflow.models.catalogue import checksum
from wristflow.models.resnet.folder import Parameters, write_network
from wristflow.models.resnet.model import NetworkModel
from wristflow.models.resnet.network import RATE_HZ, WINDOW_S
from wristflow.models.resnet.spectral import AnyNetwork, SpectralNetwork
from wristflow.settings.distil import DistilOptions
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.training import ResnetOptions, SpectralArchitecture
from wristflow.signal.windows import WindowSpec, windows
from wristflow.training.distil.agreement import Agreement
from wristflow.training.distil.holdout import Holdout, Wearing
from wristflow.training.distil.queries import Answers, ask
from wristflow.training.distil.targets import WINDOW_NS, RawRecording, Targets
from wristflow.training.methods import CHECKPOINTS
from wristflow.training.metrics import plot_confusion
from wristflow.training.resnet.examples import UNKNOWN, Examples, Stretch, joined
from wristflow.training.resnet.fitting import Batch, Task, fit, key_of, logits_of

log = logging.getLogger(__name__)

SPEC = WindowSpec(resampling="antialiased", padding="wrap")
VALIDATION_SHARE = 0.05  # of the windows that are not kept aside; they choose the epoch
VALIDATION_WINDOWS = 2048
MAX_TURNS_PER_WINDOW = 4
TEMPERATURE = 3
MIN_PROBABILITY = 1e-6
MIN_STEPS = 20
HELD_OUT_FILE = "held_out.json"  # among the checkpoints, since a model that is shared must name nobody


@dataclass(frozen=True)
class Labelled:
    """A recording, and the file of its `Targets`."""

    id: str
    participant: str
    raw: RawRecording
    targets: Path


def teach(
    teacher_folder: Path, recordings: Sequence[Labelled], options: DistilOptions, out: Path, seed: int
) -> None:
    """Write a student's folder to `out`. An interrupted run goes on from its checkpoints there."""
    teacher = Card.read(teacher_folder)
    wearings = [Wearing.of(one.id, one.participant, Targets.read(one.targets).window) for one in recordings]
    holdout = Holdout.choose(wearings, options.test_share, seed)
    log.info("%d %s are kept aside.", len(holdout.names), holdout.unit)
    architecture = SpectralArchitecture(**options.network.model_dump())
    torch.manual_seed(seed)
    network = SpectralNetwork(architecture, len(teacher.labels))
    shared = {"epochs", "batch_windows", "learning_rate", "weight_decay", "device"}
    fitting = ResnetOptions(**options.model_dump(include=shared), patience_epochs=options.epochs)
    examples, probabilities = _sample(recordings, holdout, options.max_windows, out / CHECKPOINTS, seed)
    task = _imitation(teacher_folder, examples, probabilities, options, out / CHECKPOINTS, seed)
    fit(network, task, fitting, out / CHECKPOINTS, seed)
    (out / CHECKPOINTS / HELD_OUT_FILE).write_text(json.dumps({holdout.unit: sorted(holdout.names)}), "utf-8")

    card = _card(teacher, recordings, architecture, out.name)
    write_network(out, card, network)
    agreement = _compare(out, recordings, holdout, options.device)
    plot_confusion(agreement.scores, out / "confusion.png", f"{out.name}, with {teacher.name} as the truth")
    found = {"teacher": teacher.name, "held_out": {holdout.unit: len(holdout.names)}, **agreement.as_dict()}
    limits = (
        f"{out.name} imitates {teacher.name} and is not validated itself. On {holdout.unit} that it did not "
        f"learn from, it gave the same label {found['accuracy']:.1%} of the time "
        f"(kappa {found['kappa']:.2f}). It may agree less on other devices or populations. {teacher.limits}"
    )
    card.model_copy(update={"accuracy": {"agreement": found}, "limits": limits.strip()}).write(out)


def _sample(
    recordings: Sequence[Labelled], holdout: Holdout, max_windows: int, scratch: Path, seed: int
) -> tuple[Examples, Tensor]:
    """Up to an equal share of `max_windows` from each recording, and the teacher's probabilities for them."""
    rng, wanted = np.random.default_rng(seed), []
    taught = [
        one for one in recordings if holdout.unit != "participants" or one.participant not in holdout.names
    ]

    def stretches() -> Iterator[Stretch]:
        for one in taught:
            targets = Targets.read(one.targets)
            free = np.flatnonzero(~holdout.holds(one.id, one.participant, targets.window))
            rows = np.sort(rng.permutation(free)[: math.ceil(max_windows / len(taught))])
            chosen, source = targets.window[rows], one.raw.signal(targets.calibration)
            for time_ns, xyz in windows(source.recording, source.calibration, SPEC) if len(rows) else ():
                number = (time_ns - targets.start_ns + WINDOW_NS // 2) // WINDOW_NS
                _, here, there = np.intersect1d(number, chosen, assume_unique=True, return_indices=True)
                if len(here):
                    wanted.append(targets.probabilities[rows[there]])
                    yield Stretch(joined(xyz[here]), np.full(len(here), UNKNOWN, np.int8))

    return Examples.of(stretches(), 1, scratch), torch.from_numpy(np.concatenate(wanted))


def imitation_losses(logits: Tensor, probabilities: Tensor) -> Tensor:
    """Cross-entropy with the teacher, as it is and softened, which also teaches the unlikely labels' odds."""
    softened = (probabilities.clamp(min=MIN_PROBABILITY).log() / TEMPERATURE).softmax(dim=1)
    plain = -(probabilities * logits.log_softmax(dim=1)).sum(dim=1)
    return plain - TEMPERATURE**2 * (softened * (logits / TEMPERATURE).log_softmax(dim=1)).sum(dim=1)


def _imitation(
    teacher: Path,
    examples: Examples,
    probabilities: Tensor,
    options: DistilOptions,
    checkpoints: Path,
    seed: int,
) -> Task:
    if len(probabilities) < 2:
        raise ModelError("too few windows are left to learn from: lower test_share, or give more recordings")
    order = torch.randperm(len(probabilities), generator=torch.Generator().manual_seed(seed))
    count = min(math.ceil(VALIDATION_SHARE * len(order)), VALIDATION_WINDOWS)
    checking, learning = order[:count], order[count:]
    held, digest = examples.windows(checking), examples.scratch and examples.scratch.digest
    parts = [Answers(learning, torch.eye(3).expand(len(learning), 3, 3), probabilities[learning])]
    if options.turned_windows and Card.read(teacher).kind == "resnet":
        model = loading.load(teacher, PredictionSettings(device=options.device, precision=options.precision))
        wanted = min(options.turned_windows, MAX_TURNS_PER_WINDOW * len(learning))
        asked = key_of([], digest, checksum(teacher), options.precision, seed)
        parts += ask(cast(NetworkModel, model), examples, learning, wanted, checkpoints, asked)
    answers = Answers.joined(parts)

    def draw() -> Batch:
        rows = torch.randint(len(answers.index), (options.batch_windows,))
        return answers.windows(examples, rows), answers.probabilities[rows]

    def validate(network: AnyNetwork) -> float:
        return float(imitation_losses(logits_of(network, held), probabilities[checking]).mean())

    steps = max(math.ceil((options.epoch_windows or len(answers.index)) / options.batch_windows), MIN_STEPS)
    key = key_of([answers.probabilities], digest, options.model_dump(mode="json", exclude={"device"}), seed)
    return Task("distilling", key, options.epochs, steps, draw, validate, losses=imitation_losses)


def _card(
    teacher: Card, recordings: Sequence[Labelled], architecture: SpectralArchitecture, name: str
) -> Card:
    rates_hz = [Targets.read(one.targets).rate_hz for one in recordings]
    inherited = Targets.read(recordings[0].targets).inherited
    parameters = Parameters.model_validate(
        {"network": architecture, "input": SPEC, "labelling": inherited or None}
    )
    return Card(
        name=name,
        kind="resnet",
        labels=teacher.labels,
        sums=teacher.sums,
        window_s=WINDOW_S,
        rate_hz=RATE_HZ,
        min_rate_hz=min(rates_hz),
        hmm=teacher.hmm and hmm_for_window(teacher.hmm, teacher.window_s),
        mode_windows=round(teacher.mode_windows * teacher.window_s / WINDOW_S) | 1
        if teacher.mode_windows > 1
        else 1,
        parameters=parameters.model_dump(),
        description=f"A small network that was taught to label windows as {teacher.name} does.",
        training_data=f"{len(recordings)} recordings, labelled by {teacher.name}.",
        licence=teacher.licence,
        citations=teacher.citations,
    )


def hmm_for_window(hmm: dict[str, Any], window_s: int) -> dict[str, Any]:
    """An HMM over windows of `window_s` as one over 30 s windows, with bouts of about the same length."""
    if window_s == WINDOW_S:
        return hmm
    transition: NDArray[np.float64] = np.array(hmm["transition"])
    if window_s < WINDOW_S:
        transition = np.linalg.matrix_power(transition, WINDOW_S // window_s)
    else:
        transition += (1 - WINDOW_S / window_s) * (np.eye(len(transition)) - transition)
    return hmm | {"transition": transition.clip(0, 1).tolist()}


def _compare(folder: Path, recordings: Sequence[Labelled], holdout: Holdout, device: str) -> Agreement:
    """The written student labels whole recordings, as in a run, and the parts kept aside are compared."""
    student = loading.load(folder, PredictionSettings(device=device))
    agreement = Agreement(student.card.labels)
    for one in recordings:
        targets = Targets.read(one.targets)
        if (held := holdout.holds(one.id, one.participant, targets.window)).any():
            called = one.raw.final_labels(*one.raw.labelled_by(student), targets.window[held])
            agreement.add(targets.window[held], targets.label[held], called)
    return agreement
