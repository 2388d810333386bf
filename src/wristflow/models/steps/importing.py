"""stepcount's `.joblib.lzma` files as model folders. Nothing in a file is run."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from wristflow.errors import ModelError
from wristflow.models.card import Card, first_problem
from wristflow.models.pickled_forest import read_with_forests
from wristflow.models.steps.features import FEATURES
from wristflow.models.steps.forest import FOREST_FILE
from wristflow.models.steps.model import LABELS, StepParameters

_LOWPASS_HZ = 5  # stepcount's, for a file from before it was an attribute
_FOREST_RATE_HZ = 100  # of OxWalk, for a file that does not say what it was trained at
_LIMITS = (
    "It counts peaks of wrist movement while the detector sees walking. Steps taken with a still arm "
    "(pushing a pram, using a walking aid) or in bouts shorter than a window can be missed, and rhythmic arm "
    "movement can be counted."
)

#: The fields that a kind of detector gives the card and its parameters, and what writes its folder.
_Detector = tuple[dict[str, Any], dict[str, Any], Callable[[Path, Card], None]]


def import_stepcount(path: Path, out: Path, **card: Any) -> Card:
    """Write a stepcount model, ssl or rf, as a model folder. Keyword arguments are fields of its card."""
    counter = read_with_forests(path, "a stepcount model", ("stepcount",))
    defaults = {
        "name": out.name,
        "description": f"A stepcount model, imported from {path.name}.",
        "licence": "That of the imported file. Oxford's published models are for academic use only.",
        "limits": _LIMITS,
    }
    try:
        detector, peaks, window_s = counter["wd"], counter["find_peaks_params"], counter["window_sec"]
        if window_s not in (1, 2, 3, 5, 6, 10, 15, 30):
            raise ModelError(f"{path} takes windows of {window_s} s; their length must divide 30 s")
        fields, own, write = _forest(counter, path) if "clf" in detector else _network(counter, path)
        parameters = StepParameters(
            min_steps=max(counter["steptol"], 1),
            lowpass_hz=counter.get("lowpass_hz", _LOWPASS_HZ),
            peak_distance_s=peaks["distance"],
            peak_prominence_g=peaks["prominence"],
            **own,
        )
        written = Card(
            labels=LABELS,
            window_s=window_s,
            hmm=_hmm(detector["hmms"], path),
            parameters=parameters.model_dump(exclude_none=True),
            **fields | defaults | card,
        )
    except KeyError as missing:
        raise ModelError(f"{path} is not a trained stepcount model: it has no {missing}") from None
    except ValidationError as error:
        raise ModelError(f"{path}: {first_problem(error)}") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise ModelError(f"{path} is not a trained stepcount model: {error}") from None
    write(out, written)
    return written


def _network(counter: Mapping[str, Any], path: Path) -> _Detector:
    from wristflow.models.resnet.folder import write_network  # these bring torch, which a forest does without
    from wristflow.models.resnet.importing import architecture_of, tensors_of
    from wristflow.models.resnet.network import RATE_HZ, TEN_SECONDS, Network, load_weights

    if not counter["wd"]["state_dict"]:
        raise ValueError("its network has no weights")
    if counter["window_sec"] * RATE_HZ != TEN_SECONDS.samples:
        raise ModelError(f"{path} takes windows of {counter['window_sec']} s; its network must take 10 s")
    weights = tensors_of(counter["wd"]["state_dict"])
    network = Network(architecture_of(weights, path), len(LABELS), TEN_SECONDS)
    load_weights(network, weights, path)
    fields = {"kind": "stepcount-ssl", "rate_hz": RATE_HZ}
    return fields, {"network": network.architecture}, lambda out, card: write_network(out, card, network)


def _forest(counter: Mapping[str, Any], path: Path) -> _Detector:
    forest, classes = (counter["wd"]["clf"][key] for key in ("forest", "classes"))
    if forest.n_features != FEATURES or classes != [0, 1]:
        raise ModelError(
            f"{path} has a forest of {forest.n_features} features and the classes {classes}; "
            f"stepcount 3's has {FEATURES}, and 0 and 1"
        )

    def write(out: Path, card: Card) -> None:
        forest.save(out / FOREST_FILE)
        card.write(out)

    fields = {"kind": "stepcount-rf", "rate_hz": counter.get("sample_rate") or _FOREST_RATE_HZ}
    return fields, {"threshold": float(counter["wd"]["thresh"])}, write


def _hmm(smoother: Mapping[str, Any], path: Path) -> dict[str, Any]:
    if smoother.get("use_hmmlearn"):
        raise ModelError(
            f"{path} sets use_hmmlearn, which refits the HMM to each recording; that is not done"
        )
    if np.asarray(smoother.get("labels", (0, 1))).tolist() != [0, 1]:
        raise ValueError("its HMM's labels are not 0 and 1")
    names = {"prior": "startprob", "transition": "transmat", "emission": "emissionprob"}
    matrices = {ours: np.asarray(smoother[theirs], float).tolist() for ours, theirs in names.items()}
    return matrices | {"uniform_prior": False}
