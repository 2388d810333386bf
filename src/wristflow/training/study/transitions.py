"""How well change points find the transitions between activities (Twaites 2020, section 6.4.2)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from wristflow.models.paris.changepoints import RATE_HZ, change_points, merged
from wristflow.settings.paris import Axes, ParisOptions
from wristflow.training.data import Subject
from wristflow.training.evaluation import joined
from wristflow.training.paris.examples import Labelled

Times = NDArray[np.float64]  # in seconds, rising

MARGIN_S = 3.0
MEASURES = ("mcc", "rmse_s", "sensitivity", "ratio_of_sensitivity", "mmd_s", "ratio_of_mmd")
RATIOS = tuple(name for name in MEASURES if name.startswith("ratio"))


def _distances(times: Times, targets: Times) -> Times:
    """From each time to the nearest target."""
    padded = np.concatenate([[-np.inf], targets, [np.inf]])
    after = np.searchsorted(padded, times)
    return np.minimum(times - padded[after - 1], padded[after] - times)


def _matches(true: Times, found: Times) -> int:
    """The number of true transitions with a detection within the margin. A detection counts once."""
    pairs = free = 0
    for time in true:
        free = max(free, int(np.searchsorted(found, time - MARGIN_S)))
        if free < len(found) and found[free] <= time + MARGIN_S:
            pairs, free = pairs + 1, free + 1
    return pairs


def transition_scores(true: Times, found: Times, duration_s: float) -> dict[str, float]:
    """The `MEASURES`; NaN where one is undefined. Each sample at 10 Hz is a possible transition.

    The ratios compare with the same number of evenly spaced cuts, so that more cuts do not score better.
    """
    if not len(true) or not len(found):
        return dict.fromkeys(MEASURES, math.nan) | ({"mcc": 0.0, "sensitivity": 0.0} if len(true) else {})
    samples, hits = round(duration_s * RATE_HZ), _matches(true, found)
    spread = math.sqrt(len(true) * len(found) * (samples - len(true)) * (samples - len(found)))
    even = np.linspace(0, duration_s, len(found) + 2)[1:-1]
    distance_s, even_s = (float(_distances(true, cuts).mean()) for cuts in (found, even))
    values = (
        _ratio(hits * samples - len(true) * len(found), spread),
        math.sqrt((_distances(found, true) ** 2).mean()),
        hits / len(true),
        _ratio(hits, _matches(true, even)),
        distance_s,
        distance_s / even_s if even_s >= 1 / RATE_HZ else math.nan,  # even cuts can hit bouts of one length
    )
    return dict(zip(MEASURES, values, strict=True))


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.nan


def true_transitions(subject: Subject, seed: int) -> Times:
    """Where the label or the bout's activity changes, once the bouts are joined in their seeded order."""
    activities = sorted({bout.activity for bout in subject.bouts})
    marked = tuple(
        replace(bout, label=bout.label + np.int32(256 * activities.index(bout.activity)))
        for bout in subject.bouts
    )
    _, marks = joined(replace(subject, bouts=marked), seed)
    return (np.flatnonzero(np.diff(marks)) + 1) / subject.rate_hz


def segmentation_scores(subject: Subject, seed: int) -> Iterator[dict[str, str | float]]:
    """One subject's scores for each choice of axes, with and without the refractory period."""
    defaults = ParisOptions()
    recording, true = Labelled.of(subject, defaults, seed), true_transitions(subject, seed)
    for axes in get_args(Axes):
        options = ParisOptions(segment_axes=axes, refractory_s=0)
        found = [
            piece.first / options.rate_hz + change_points(piece.xyz, options) for piece in recording.pieces
        ]
        for refractory_s in (0.0, defaults.refractory_s):
            times = merged(np.concatenate([[], *found]), refractory_s)
            scores = transition_scores(true, times, len(recording.label) / options.rate_hz)
            yield {
                "axes": axes,
                "refractory_s": refractory_s,
                "true": len(true),
                "found": len(times),
                **scores,
            }
