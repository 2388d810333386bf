"""Oxford's files as networks: ActiNet's `.joblib.lzma` models and self-supervised `.mdl` checkpoints."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wristflow.errors import ModelError
from wristflow.models.card import Card, check_labels
from wristflow.models.catalogue import ready_folder
from wristflow.models.resnet.folder import Parameters, read_network, write_network
from wristflow.models.resnet.network import RATE_HZ, WINDOW_S, Network, load_weights
from wristflow.models.resnet.spectral import AnyNetwork, network_of
from wristflow.models.unpickle import read_checkpoint, read_classifier
from wristflow.settings.training import AnyArchitecture, Architecture
from wristflow.signal.records import Hmm
from wristflow.signal.windows import ACTINET

STAGES = "feature_extractor."


def import_actinet(path: Path, out: Path, **card: Any) -> Card:
    """Write an ActiNet model as a model folder. Keyword arguments are fields of its card."""
    classifier = read_classifier(path)
    try:
        labels = tuple(str(label) for label in classifier["labels"])
        weights, window_s = tensors_of(classifier["model_weights"]), classifier["window_sec"]
        hmm = _hmm(classifier.get("hmm"), len(labels))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ModelError(f"{path} is not a trained ActiNet model: {error!r}") from None
    if window_s != WINDOW_S:
        raise ModelError(f"{path} takes windows of {window_s} s; only {WINDOW_S} s models can be imported")
    if len(labels) < 2:
        raise ModelError(f"{path} needs two or more labels, and has {len(labels)}")
    check_labels(labels, path)
    network = Network(architecture_of(weights, path), len(labels))
    load_weights(network, weights, path)
    defaults = {
        "name": out.name,
        "description": f"An ActiNet model, imported from {path.name}.",
        "licence": "That of the imported file. Oxford's published models are for academic use only.",
    }
    if hmm and classifier["hmm"].get("ignore_transition_gaps"):
        defaults["limits"] = (
            "The first window after a gap keeps its unsmoothed label; actinet would smooth it."
        )
    written = Card(
        kind="resnet",
        labels=labels,
        window_s=WINDOW_S,
        rate_hz=RATE_HZ,
        hmm=hmm and asdict(hmm),
        parameters=Parameters(network=network.architecture, input=ACTINET).model_dump(),
        **defaults | card,
    )
    write_network(out, written, network)
    return written


def stages_from(source: str, classes: int) -> AnyNetwork:
    """A network with a new head, on the stages of a checkpoint file, or of a model by name or folder."""
    architecture: AnyArchitecture
    if Path(source).is_file():
        weights = tensors_of(read_checkpoint(Path(source)))
        architecture = architecture_of(weights, source)
    else:
        folder = ready_folder(source)
        if (card := Card.read(folder)).kind != "resnet":
            raise ModelError(f"start_from needs a network, and {source} is a {card.kind} model")
        trained, _ = read_network(folder, card)
        weights, architecture = trained.state_dict(), trained.architecture
    network = network_of(architecture, classes)
    stages = {name.removeprefix(STAGES): value for name, value in weights.items() if name.startswith(STAGES)}
    load_weights(network.feature_extractor, stages, source)
    return network


def tensors_of(arrays: Mapping[Any, Any]) -> dict[str, Tensor]:
    """A state dict, without the prefix that training on several GPUs adds, also from within a checkpoint."""
    inner = next((arrays[key] for key in ("state_dict", "model_state_dict") if key in arrays), arrays)
    return {
        str(name).removeprefix("module."): torch.from_numpy(value.copy())
        for name, value in inner.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fi"
    }


def architecture_of(weights: Mapping[str, Tensor], origin: object) -> Architecture:
    last = weights.get(f"{STAGES}layer5.0.weight")
    if last is None or last.ndim != 3 or not 16 <= len(last) <= 2048:
        raise ModelError(f"{origin} does not hold the five stages of Oxford's network")
    return Architecture(width=len(last) // 16, blocks=(2, 2, 2, 2, 0), front="axes")


def _hmm(fitted: Mapping[str, Any] | None, classes: int) -> Hmm | None:
    if fitted is None or fitted["transition"] is None:
        return None
    prior, transition, emission = (
        np.asarray(fitted[key], float) for key in ("prior", "transition", "emission")
    )
    if not (prior.shape * 2 == transition.shape == emission.shape == (classes, classes)):
        raise ValueError(f"its HMM does not have {classes} states")
    if not all(((part >= 0) & (part <= 1)).all() for part in (prior, transition, emission)):
        raise ValueError("its HMM holds values that are not probabilities")
    return Hmm(
        prior.tolist(), transition.tolist(), emission.tolist(), bool(fitted.get("uniform_prior", True))
    )
