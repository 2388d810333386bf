"""How behaviours are spread over time: bouts, breaks, transitions, weekly MVPA and the day's composition."""

import numpy as np

from wristflow.settings.summaries import PhenotypeSettings
from wristflow.signal.records import Labelling
from wristflow.signal.runs import Mask, breaks_in, true_runs
from wristflow.summary.clock import DAY_MINUTES
from wristflow.summary.labels import SITTING, SLEEP, is_behaviour, sitting_label
from wristflow.summary.measures import Measures
from wristflow.summary.records import Values
from wristflow.summary.tracks import Floats, Track, ratio
from wristflow.summary.wear import long_gaps

MVPA = "moderate-vigorous"
PART_ORDER = (SLEEP, *SITTING, "light", MVPA)  # other behaviours follow in the model's order
ZERO_MINUTES = 0.5  # what a behaviour that never occurred counts as in the composition, each day


def _windows_a_day(labels: Track) -> Floats:
    """What each window stands for in an average day, as a number of windows."""
    if labels.step_s <= 60:
        return labels.minutes_a_day * 60 / labels.step_s
    return np.full(len(labels.slots), 86400 / labels.step_s / max(len(labels.slots), 1))


def _bouts(labels: Track, name: str, present: Mask, weight: Floats, lengths_min: tuple[int, ...]) -> Values:
    """A bout is an unbroken run of a behaviour. Non-wear ends it."""
    starts, stops = true_runs(present, long_gaps(labels.slots, labels.step_s))
    windows = stops - starts
    so_far = np.r_[0, np.cumsum(weight)]
    windows_a_day = so_far[stops] - so_far[starts]
    values: Values = {f"{name}-bout-avg(min)": windows.mean() * labels.step_s / 60 if len(windows) else None}
    for length in lengths_min:
        long = windows * labels.step_s >= length * 60
        values[f"{name}-bouts{length}min(n/day)"] = (windows_a_day / windows)[long].sum()
        values[f"{name}-bouts{length}min(min/day)"] = windows_a_day[long].sum() * labels.step_s / 60
    return values


def _transitions(labels: Track, names: tuple[str, ...]) -> Values:
    """The probability of each label given that of the window just before."""
    pairs = (labels.values[:-1] * len(names) + labels.values[1:])[~breaks_in(labels.slots, 1)[1:]]
    counts = np.bincount(pairs, minlength=len(names) ** 2).reshape(len(names), len(names))
    shares = ratio(counts, counts.sum(axis=1, keepdims=True)).tolist()
    return {
        f"transition-{before}To{after.capitalize()}": shares[row][column]
        for row, before in enumerate(names)
        for column, after in enumerate(names)
    }


def _breaks(labels: Track, labelling: Labelling, weight: Floats) -> Values:
    """Sitting that gives way to any other waking behaviour."""
    per_day = per_hour = None
    if sitting := sitting_label(labelling):
        sits = is_behaviour(labels, labelling, sitting)
        active = ~sits & ~is_behaviour(labels, labelling, SLEEP)
        breaks = sits[:-1] & (active & ~long_gaps(labels.slots, labels.step_s))[1:]
        per_day = weight[1:][breaks].sum()
        per_hour = per_day / (weight[sits].sum() * labels.step_s / 3600) if sits.any() else None
    return {"sitting-breaks(n/day)": per_day, "sitting-breaks(n/hour)": per_hour}


def composition_parts(labelling: Labelling) -> list[str]:
    """Behaviours that make up the day: the labels, with MVPA in place of those that it adds up."""
    summed = labelling.sums.get(MVPA, ())
    parts = [label for label in labelling.labels if label not in summed] + ([MVPA] if summed else [])
    return sorted(parts, key=lambda part: PART_ORDER.index(part) if part in PART_ORDER else len(PART_ORDER))


def pivot_coordinates(shares: Floats) -> list[float]:
    """Isometric log-ratios: each part against the geometric mean of the parts after it."""
    zero = ZERO_MINUTES / DAY_MINUTES
    logs = np.log(np.where(shares == 0, zero, shares * (1 - zero * np.count_nonzero(shares == 0))))
    rests = [logs[index + 1 :] for index in range(len(logs) - 1)]
    return [
        float(np.sqrt(len(rest) / (len(rest) + 1)) * (log - rest.mean()))
        for log, rest in zip(logs, rests, strict=False)
    ]


def pattern_values(
    measures: Measures, week_shares: dict[str, float], enough_days: bool, settings: PhenotypeSettings
) -> Values:
    """`week_shares` is each behaviour's imputed share of the week."""
    labelling, labels = measures.labelling, measures.labels
    weight = _windows_a_day(labels)
    values = _transitions(labels, labelling.labels) | _breaks(labels, labelling, weight)
    for name in labelling.behaviours:
        values |= _bouts(labels, name, is_behaviour(labels, labelling, name), weight, settings.bout_minutes)

    mvpa_min = week_shares[MVPA] * 7 * DAY_MINUTES if MVPA in week_shares else None
    values["mvpa-weekly(min)"] = mvpa_min
    values["mvpa-meetsGuideline"] = (
        None if mvpa_min is None else int(round(mvpa_min, 6) >= settings.mvpa_guideline_minutes)
    )
    parts = composition_parts(labelling)
    coordinates = pivot_coordinates(np.array([week_shares[part] for part in parts]))
    values.update((f"ilr-{number}", value) for number, value in enumerate(coordinates, start=1))
    values["ilr-parts"] = ", ".join(parts) or None
    return values if enough_days and len(labels.slots) else dict.fromkeys(values)
