"""Smoothing of a model's labels over time: Viterbi through a hidden Markov model, then a modal filter."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.signal.records import Hmm, Labelling, Predictions
from wristflow.signal.runs import Indices, Mask, breaks_in

_FLOOR = 1e-16  # added before a logarithm, so that what training never saw is unlikely but possible


@kernel
def _best_path(
    observed: Indices,
    log_prior: NDArray[np.float64],
    log_transition: NDArray[np.float64],
    log_emission: NDArray[np.float64],
) -> Indices:
    steps, states = len(observed), len(log_prior)
    came_from = np.zeros((steps, states), dtype=np.int16)
    score = log_prior + log_emission[:, observed[0]]
    before = np.empty(states)
    for step in range(1, steps):
        score, before = before, score
        for state in range(states):
            best, origin = -np.inf, 0
            for previous in range(states):
                candidate = before[previous] + log_transition[previous, state]
                if candidate > best:
                    best, origin = candidate, previous
            score[state] = best + log_emission[state, observed[step]]
            came_from[step, state] = origin
    path = np.empty(steps, dtype=np.intp)
    path[-1] = np.argmax(score)
    for step in range(steps - 1, 0, -1):
        path[step - 1] = came_from[step, path[step]]
    return path


def viterbi(observed: NDArray[Any], hmm: Hmm, breaks: Mask | None = None) -> Indices:
    """The most likely true labels behind the `observed` label indices.

    As in actinet, the stretches between gaps are joined end to end, and a window marked in `breaks` (the
    first after a gap) keeps its own label.
    """
    observed = np.ascontiguousarray(observed, dtype=np.intp)
    if not len(observed):
        return observed
    states = len(hmm.prior)
    prior, transition, emission = (
        np.log(np.array(values, dtype=np.float64, order="C") + _FLOOR)
        for values in (
            [1 / states] * states if hmm.uniform_prior else hmm.prior,
            hmm.transition,
            hmm.emission,
        )
    )
    if {transition.shape, emission.shape} != {(states, states)}:
        raise ValueError(f"the HMM's matrices are not {states} by {states}, as its prior requires")
    if observed.min() < 0 or observed.max() >= states:
        raise ValueError(f"a label lies outside the HMM's {states} states")
    path = _best_path(observed, prior, transition, emission)
    return path if breaks is None else np.where(breaks, observed, path)


def modal_filter(labels: NDArray[Any], width: int, breaks: Mask | None = None) -> Indices:
    """The commonest label among the `width` centred on each, never looking across a gap.

    In a tie a window keeps its own label if that is among the commonest, and otherwise takes the lowest.
    """
    labels = np.asarray(labels, dtype=np.intp)
    if width <= 1 or not len(labels):
        return labels
    row = np.arange(len(labels))
    edges = np.r_[0, np.flatnonzero(breaks if breaks is not None else ()), len(labels)]
    stretch = np.searchsorted(edges, row, side="right")
    first = np.maximum(row - width // 2, edges[stretch - 1])
    stop = np.minimum(row - width // 2 + width, edges[stretch])
    mode, most = labels.copy(), np.zeros(len(labels), dtype=np.intp)
    for label in range(labels.max() + 1):
        own = labels == label
        so_far = np.r_[0, np.cumsum(own)]
        votes = 2 * (so_far[stop] - so_far[first]) + own
        mode[votes > most] = label
        np.maximum(most, votes, out=most)
    return mode


def smooth_labels(observed: NDArray[Any], labelling: Labelling, breaks: Mask | None = None) -> Indices:
    """Label indices after the model's HMM, where it has one, and its modal filter."""
    unsmoothed = None if labelling.smooth_across_gaps else breaks
    path = viterbi(observed, labelling.hmm, unsmoothed) if labelling.hmm else observed
    return modal_filter(path, labelling.mode_windows, breaks)


def smooth(predictions: Predictions, valid: Mask | None = None) -> Indices:
    """A smoothed label index for each row of `predictions`; -1 for rows not `valid`, which count as gaps."""
    labelling, table = predictions.labelling, predictions.table
    rows = np.arange(len(table)) if valid is None else np.flatnonzero(valid)
    labels = np.full(len(table), -1, dtype=np.intp)
    if len(rows):
        observed = table[list(labelling.labels)].to_numpy().argmax(axis=1)[rows]
        time_ns = table["time"].to_numpy("datetime64[ns]").view(np.int64)[rows]
        labels[rows] = smooth_labels(observed, labelling, breaks_in(time_ns, labelling.window_s * 10**9))
    return labels
