"""Fit thresholds to labelled minutes, as Tsanas 2022 does: a constrained search from density crossings."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from wristflow.devices.clock import SECOND_NS
from wristflow.errors import ModelError
from wristflow.models.card import Card
from wristflow.models.cutpoints import SLEEP, Minutes, Thresholds
from wristflow.settings.cutpoints import CutpointsOptions, Measure, ThresholdOptions
from wristflow.signal.measures import MINUTE_S
from wristflow.signal.stage import labelled_epochs
from wristflow.training.data import Bout, Dataset, majority

#: Labels whose order is known. Any others are ordered by how much movement their minutes hold.
_KNOWN_ORDERS = (
    (SLEEP, "sedentary", "light", "moderate", "moderate-vigorous", "vigorous"),
    (SLEEP, "sedentary", "standing", "active"),
)
_BOUND_QUANTILE = 0.05  # a threshold stays above this quantile of the level below, and mirrored above
_DENSITY_BINS = 256
_FLOOR_G = 1e-5  # keeps the logarithm of a measure finite


@dataclass(frozen=True)
class LabelledMinutes:
    """A dataset's whole minutes, each with the label that covers more than half of it."""

    minutes: Minutes
    label: NDArray[np.int8]  # index into `labels`
    labels: tuple[str, ...]

    def levels(self, measure: Measure) -> tuple[str, ...]:
        """The labels that occur, from the least movement to the most."""
        values = self.minutes.measure(measure)
        median = {self.labels[i]: float(np.median(values[self.label == i])) for i in np.unique(self.label)}
        for order in _KNOWN_ORDERS:
            if set(median) <= set(order):
                return tuple(label for label in order if label in median)
        return tuple(sorted(median, key=lambda label: (label != SLEEP, median[label])))

    def level(self, levels: Sequence[str]) -> NDArray[np.intp]:
        """Each minute's index into `levels`."""
        return np.array([levels.index(name) if name in levels else -1 for name in self.labels])[self.label]


def labelled_minutes(dataset: Dataset, rate_hz: int) -> LabelledMinutes:
    """The measures at `rate_hz` and the label of each minute. No minute straddles two bouts."""
    parts = []
    for subject in dataset.subjects:
        usable = [
            b for b in subject.bouts if len(b.label) >= MINUTE_S * subject.rate_hz and b.label.max() >= 0
        ]
        if usable and subject.rate_hz < rate_hz:
            raise ModelError(
                f"{subject.source}/{subject.name} was recorded at {subject.rate_hz:g} Hz, so it cannot give "
                f"measures at {rate_hz} Hz: lower rate_hz, or leave that set out"
            )
        parts += [_minutes_of(bout, subject.rate_hz, rate_hz) for bout in usable]
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    if not columns or len(np.unique(columns[-1])) < 2:
        raise ModelError("fitting thresholds needs whole minutes of at least two labels")
    return LabelledMinutes(Minutes(*columns[:-1]), columns[-1], dataset.labels)


def _minutes_of(bout: Bout, device_rate_hz: float, rate_hz: int) -> tuple[NDArray[Any], ...]:
    minutes = Minutes.of(labelled_epochs(bout.xyz, device_rate_hz, rate_hz))
    size = int(MINUTE_S * device_rate_hz)
    first = np.rint(minutes.time_ns / SECOND_NS * device_rate_hz).astype(np.int64)
    label = np.full(len(first), -1, np.int8)
    whole = first + size <= len(bout.label)
    label[whole] = majority(np.lib.stride_tricks.sliding_window_view(bout.label, size)[first[whole]], 0.5)
    kept = label >= 0
    return minutes.time_ns[kept], minutes.measures[kept], minutes.in_sleep_window[kept], label[kept]


def fit_thresholds(data: LabelledMinutes, measure: Measure, options: ThresholdOptions) -> Thresholds:
    """The thresholds on `measure` that classify the most minutes correctly.

    As in the paper (section 2.3.5), minutes of sleep are left out of the fit, and the lowest threshold is
    the lower limit of the waking minutes. Sleep is included if `options.fit_sleep` is set, or if there is
    only one other label, which would leave nothing to fit.
    """
    levels = data.levels(measure)
    level = data.level(levels)
    values = data.minutes.measure(measure).astype(np.float64)
    has_sleep = levels[0] == SLEEP
    correct = (level[:, None] == np.arange(len(levels))).astype(np.float64)
    if has_sleep and not options.fit_sleep and len(levels) > 2:
        awake = level > 0
        thresholds = _optimise(values[awake], level[awake] - 1, correct[awake, 1:], options)
        below_all_awake = np.nextafter(np.float32(values[awake].min()), np.float32(0))
        thresholds.insert(0, float(below_all_awake))
    else:
        if has_sleep:  # within the sleep window, the level above sleep is classified as sleep too
            correct[data.minutes.in_sleep_window, 1] = correct[data.minutes.in_sleep_window, 0]
        thresholds = _optimise(values, level, correct, options)
    return Thresholds(measure=measure, levels=levels, thresholds_g=tuple(thresholds), sleep_window=has_sleep)


def _optimise(
    values: NDArray[np.float64],
    level: NDArray[np.intp],
    correct: NDArray[np.float64],
    options: ThresholdOptions,
) -> list[float]:
    """The best thresholds, where `correct[minute, k]` is 1 if level k would be right for that minute."""
    if options.objective == "balanced_accuracy":
        correct = correct / np.bincount(level)[level, None]
    groups = [values[level == index] for index in range(correct.shape[1])]
    start = [density_crossing(lower, upper) for lower, upper in pairwise(groups)]
    return best_thresholds(values, correct, np.array(start), _bounds(groups)).tolist()


def density_crossing(lower: NDArray[np.float64], upper: NDArray[np.float64]) -> float:
    """The value that best separates two kernel densities: where their distribution functions differ most."""
    logs = [np.log(values + _FLOOR_G) for values in (lower, upper)]
    edges = np.histogram_bin_edges(np.concatenate(logs), _DENSITY_BINS)
    densities = []
    for values in logs:
        bandwidth = 1.06 * values.std() * len(values) ** -0.2  # the normal reference rule
        share = np.histogram(values, edges)[0] / len(values)
        densities.append(gaussian_filter1d(share, max(bandwidth / (edges[1] - edges[0]), 1)))
    lead = np.cumsum(densities[0] - densities[1])
    best = np.flatnonzero(lead >= lead.max() - 1e-9)
    return float(np.exp(edges[best[len(best) // 2] + 1]) - _FLOOR_G)


def _bounds(groups: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    """The lowest and highest value of each threshold, widened where needed to let the thresholds rise."""
    low = np.array([np.quantile(values, _BOUND_QUANTILE) for values in groups[:-1]])
    high = np.array([np.quantile(values, 1 - _BOUND_QUANTILE) for values in groups[1:]])
    return np.column_stack([np.minimum(low, high), np.maximum.accumulate(np.maximum(low, high))])


def best_thresholds(
    values: NDArray[np.float64],
    earned: NDArray[np.float64],
    start: NDArray[np.float64],
    bounds: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The rising thresholds within `bounds` that maximise the sum of `earned[minute, level]`.

    The sum is a step function, on which a local optimiser stalls. It is also a sum of one term for each
    threshold, so dynamic programming finds the exact maximum. Among equals, the nearest to `start` wins.
    """
    order = np.argsort(values)
    distinct = np.unique(values)
    candidates = np.unique([*(distinct[1:] + distinct[:-1]) / 2, *start, *bounds.ravel()])
    below = np.cumsum(np.vstack([np.zeros(earned.shape[1]), earned[order]]), axis=0)
    below = below[values[order].searchsorted(candidates, side="right")]
    nudge = earned[earned > 0].min() / (len(start) + 1) / (np.ptp(candidates) or 1)  # only breaks ties

    totals, best_so_far = [], np.zeros(len(candidates))
    for k, (low, high) in enumerate(bounds):
        gain = below[:, k] - below[:, k + 1] - nudge * np.abs(candidates - start[k])
        totals.append(np.where((candidates >= low) & (candidates <= high), best_so_far + gain, -np.inf))
        best_so_far = np.maximum.accumulate(totals[-1])
    chosen = [len(candidates) - 1]
    for total in reversed(totals):
        chosen.append(int(total[: chosen[-1] + 1].argmax()))
    return candidates[chosen[:0:-1]]


def card_fields(dataset: Dataset, data: LabelledMinutes, rate_hz: int) -> dict[str, Any]:
    """The fields of the model card that `cutpoints` and `cutpoints-forest` have in common."""
    sources = ", ".join(sorted({subject.source for subject in dataset.subjects}))
    people = len({subject.person for subject in dataset.subjects})
    parts = ("moderate", "vigorous")
    summed = set(parts) <= set(dataset.labels) and "moderate-vigorous" not in dataset.labels
    return {
        "labels": dataset.labels,
        "sums": {"moderate-vigorous": parts} if summed else {},
        "window_s": MINUTE_S,
        "rate_hz": rate_hz,
        "min_rate_hz": rate_hz,
        "training_data": f"{len(data.label)} labelled minutes of {people} people in {sources}.",
        "licence": "That of the training data.",
        "citations": ("Tsanas A (2022). Sensors 22(16):6152.",),
    }


def train(dataset: Dataset, options: CutpointsOptions, out: Path, seed: int) -> None:
    """Write a `cutpoints` model. The fit is exact, so `seed` changes nothing."""
    data = labelled_minutes(dataset, options.rate_hz)
    thresholds = fit_thresholds(data, options.measure, options)
    right = thresholds.level(data.minutes) == data.level(thresholds.levels)
    Card(
        name=out.name,
        kind="cutpoints",
        parameters=thresholds.model_dump(),
        description=f"Thresholds fitted on {options.measure.upper()} at {options.rate_hz} Hz.",
        accuracy={"accuracy_in_training": round(float(right.mean()), 4)},
        **card_fields(dataset, data, options.rate_hz),
    ).write(out)
