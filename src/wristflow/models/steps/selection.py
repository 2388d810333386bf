"""Run a walking detector on only those windows whose label can change the step count.

A window with too few peaks has no steps whatever its label. Its label matters only through the hidden Markov
model, to the candidates nearby: the windows that have enough peaks. So the candidates are classified first.
Then the Viterbi scores are bounded over every labelling of the other windows, and the neighbours of a
candidate are classified until the bounds agree on its state.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.records import Hmm
from wristflow.signal.runs import Indices, Mask
from wristflow.signal.step_records import NOT_CLASSIFIED

Labels = NDArray[np.int8]
Floats = NDArray[np.float64]

_FLOOR = 1e-16  # added before a logarithm, as in `signal.hmm`
_CERTAIN = 1000.0  # log odds beyond any that such probabilities can give
_ROUNDING = 1e-6  # log odds closer than this are equal


def classify_needed(
    classify: Callable[[Indices], Mask], candidates: Mask, always: Mask, hmm: Hmm | None
) -> Labels:
    """Labels for a run of consecutive windows, with `NOT_CLASSIFIED` where any label gives the same steps.

    `classify` says which of the given rows are walking, and is called for those in `always` in any case.
    The run may be part of a recording: the labels left out cannot affect the runs before and after it either.
    """
    labels = np.full(len(candidates), NOT_CLASSIFIED, np.int8)
    wanted = np.flatnonzero(candidates | always)
    while True:
        if len(wanted):
            labels[wanted] = classify(wanted)
        if hmm is None or not len(wanted := _next_rows(labels, candidates, hmm)):
            return labels


def _next_rows(labels: Labels, candidates: Mask, hmm: Hmm) -> Indices:
    """The nearest unclassified window on each uncertain side of an undecided candidate, or of an end."""
    unknown = np.flatnonzero(labels == NOT_CLASSIFIED)
    if not len(unknown):
        return unknown
    transition, emission = (np.log(np.array(values) + _FLOOR) for values in (hmm.transition, hmm.emission))
    odds = emission[1] - emission[0]  # of walking, for each label
    evidence = np.array([[odds[0]] * 2, [odds[1]] * 2, sorted(odds)])[labels]
    forwards = _bounds(evidence, transition)
    backwards = _bounds(evidence[::-1].copy(), transition.T.copy())[::-1]
    total = forwards[:-1] + evidence + backwards[1:]
    undecided = candidates & (total[:, 0] <= _ROUNDING) & (total[:, 1] >= -_ROUNDING)
    # Both masks are over the places between windows, from before the first to after the last.
    look_back = np.r_[undecided, True] & (forwards[:, 1] - forwards[:, 0] > _ROUNDING)
    look_ahead = np.r_[True, undecided] & (backwards[:, 1] - backwards[:, 0] > _ROUNDING)
    before, after = (np.searchsorted(unknown, np.flatnonzero(mask)) for mask in (look_back, look_ahead))
    return unknown[np.union1d(before[before > 0] - 1, after[after < len(unknown)])]


@kernel
def _bounds(evidence: Floats, transition: Floats) -> Floats:
    """The least and greatest log odds of walking that earlier windows give each one, and one past the last.

    Nothing is assumed of what came before the first.
    """
    out = np.empty((len(evidence) + 1, 2))
    out[0, 0], out[0, 1] = -_CERTAIN, _CERTAIN
    for row in range(len(evidence)):
        for end in range(2):
            odds = out[row, end] + evidence[row, end]
            walking = max(transition[0, 1], odds + transition[1, 1])
            out[row + 1, end] = walking - max(transition[0, 0], odds + transition[1, 0])
        if out[row + 1, 0] > out[row + 1, 1]:
            out[row + 1, 0], out[row + 1, 1] = out[row + 1, 1], out[row + 1, 0]
    return out
