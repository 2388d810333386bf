"""Import a model that the accelerometer package wrote: a tar archive of five joblib files."""

import hashlib
import tarfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from pydantic import ValidationError

from wristflow.errors import ModelError
from wristflow.models.accelerometer.model import KIND, Parameters, write_forest
from wristflow.models.accelerometer.windows import RATE_HZ, WINDOW_S
from wristflow.models.card import Card, check_labels, first_problem
from wristflow.models.forest import Forest
from wristflow.models.pickled_forest import load_with_forests
from wristflow.models.unpickle import reading

_WHAT = "an accelerometer model"
_MEMBERS = ("model", "labels", "featureCols", "hmmParams", "METs")
_MAX_MEMBERS = 100

#: The tool divides the class `other` by acceleration only for the model called chan.
_CHAN_NAMES = ("accelerometer-chan", "chan", "20230103_sk_1_0_2")
_OTHER, _INTENSITIES = "other", ("light", "moderate", "vigorous")
_TIE_BREAK = 1e-9  # among those three, in favour of the one that was observed


def import_accelerometer(path: Path, out: Path, **card: Any) -> Card:
    """Write an accelerometer model as a model folder. Keyword arguments are fields of its card."""
    with reading(path, _WHAT) as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        file.seek(0)
        members = _members(file, path.stat().st_size)
    fields = {
        "name": out.name,
        "description": f"A forest of the accelerometer package, imported from {path.name}.",
        "licence": "That of the imported file. Oxford's published models are for academic use only.",
    } | card
    is_chan = fields["name"] in _CHAN_NAMES or path.name.partition(".")[0] in _CHAN_NAMES
    try:
        written, forest = _converted(members, sha256, is_chan, fields, path)
    except ValidationError as error:
        raise ModelError(f"{path} is not {_WHAT} that can be used: {first_problem(error)}") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        cause = error if type(error) is ValueError else repr(error)
        raise ModelError(f"{path} is not {_WHAT} that can be used: {cause}") from None
    write_forest(out, written, forest)
    return written


def _members(file: IO[bytes], size: int) -> dict[str, Any]:
    """The content of each member. They are read where they lie: nothing is extracted to the disk."""
    found: dict[str, Any] = {}
    with tarfile.open(fileobj=file, mode="r:*") as archive:
        for number, member in enumerate(archive):
            if number == _MAX_MEMBERS:
                raise ValueError(f"it has more than {_MAX_MEMBERS} members")
            if (name := member.name.rpartition("/")[2]) not in _MEMBERS:
                continue
            if name in found:
                raise ValueError(f"it has two members called {name}")
            content = archive.extractfile(member) if member.isfile() and not member.issparse() else None
            if content is None:
                raise ValueError(f"its member {name} is not a plain file")
            found[name] = load_with_forests(content, min(member.size, size))
    if missing := [name for name in _MEMBERS if name not in found]:
        raise ValueError(f"it has no member {missing[0]}")
    return found


def _converted(
    members: dict[str, Any], sha256: str, is_chan: bool, fields: dict[str, Any], path: Path
) -> tuple[Card, Forest]:
    model, hmm = members["model"], members["hmmParams"]
    if not (isinstance(model, dict) and isinstance(model.get("forest"), Forest)):
        raise ValueError("its model is not a random forest")
    forest, classes = model["forest"], _texts(model["classes"])
    check_labels(classes, path)
    if sorted(_texts(members["labels"])) != sorted(classes) or sorted(_texts(hmm["labels"])) != sorted(
        classes
    ):
        raise ValueError("its forest, its labels and its HMM do not have the same classes")
    is_split = is_chan and _OTHER in classes
    parts = {name: _INTENSITIES if is_split and name == _OTHER else (name,) for name in classes}
    # A class that is divided becomes three states that are alike, so the most likely path is the same.
    class_of = {label: name for name in classes for label in parts[name]}
    if len(class_of) != sum(map(len, parts.values())):
        raise ValueError(f"it has both the class {_OTHER} and one of {', '.join(_INTENSITIES)}")
    states = [_texts(hmm["labels"]).index(name) for name in class_of.values()]
    prior, transition, emission = (np.asarray(hmm[key], float) for key in ("prior", "transition", "emission"))
    if not prior.shape * 2 == transition.shape == emission.shape == (len(classes),) * 2:
        raise ValueError(f"its HMM does not have {len(classes)} states")
    is_sibling = np.equal.outer(states, states) & ~np.eye(len(states), dtype=bool)
    emission = emission[np.ix_(states, states)] * (1 - _TIE_BREAK * is_sibling)
    mets = members["METs"] or {}
    parameters = Parameters(
        features=_texts(members["featureCols"]),
        mets={label: mets[label if label in mets else name] for label, name in class_of.items() if mets},
        by_intensity=_INTENSITIES if is_split else (),
        source_sha256=sha256,
    )
    if len(parameters.features) != forest.n_features:
        raise ValueError(
            f"it names {len(parameters.features)} features, and its forest takes {forest.n_features}"
        )
    card = Card(
        kind=KIND,
        labels=tuple(class_of),
        sums={"moderate-vigorous": _INTENSITIES[1:]}
        if is_split and "moderate-vigorous" not in classes
        else {},
        window_s=WINDOW_S,
        rate_hz=RATE_HZ,
        hmm={
            "prior": prior[states].tolist(),
            "transition": transition[np.ix_(states, states)].tolist(),
            "emission": emission.tolist(),
            "uniform_prior": False,
        },
        parameters=parameters.model_dump(),
        **fields,
    )
    return card, forest


def _texts(values: Any) -> tuple[str, ...]:
    if not all(isinstance(value, str | int) for value in values):
        raise ValueError("its labels or features are not all text")
    return tuple(map(str, values))
