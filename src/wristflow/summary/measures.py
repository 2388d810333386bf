"""All that the results of a recording are computed from."""

from dataclasses import dataclass, field

import numpy as np

from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Epochs, Labelling, Predictions
from wristflow.summary.clock import DAY_NS, clock_of
from wristflow.summary.energy import energy_tracks
from wristflow.summary.labels import (
    correct_sleep,
    correction_notes,
    is_behaviour,
    removed_sleep,
    smoothed_labels,
)
from wristflow.summary.records import Context
from wristflow.summary.timeline import MAX_EMPTY_DAYS, Timeline, timeline_of
from wristflow.summary.tracks import Floats, Minutes, Track, imputed, imputed_share
from wristflow.summary.wear import Wear, times_of, wear_of

ROW_S = 30  # a row of the time series
MIN_LABELLED_SHARE = 0.5  # of the wear time; less gets a note

_NO_MODEL = Labelling("", (), ROW_S)


@dataclass(frozen=True)
class Measures:
    """A recording after non-wear, smoothing and imputation."""

    timeline: Timeline
    wear: Wear
    labelling: Labelling
    acc: Track  # at `summaries.epoch_s`
    labels: Track  # at the model's window
    acc_minutes: Minutes
    wear_minutes: Minutes
    behaviour_minutes: dict[str, Minutes]
    notes: tuple[str, ...]
    removed_sleep: Track | None = None  # see `labels.removed_sleep`
    energy: dict[str, Track] = field(default_factory=dict)  # see `energy.energy_tracks`
    energy_minutes: dict[str, Minutes] = field(default_factory=dict)

    @property
    def hours_worn(self) -> Floats:
        """In each minute of the timeline."""
        return self.wear_minutes.total * self.wear_minutes.step_s / 3600

    @property
    def covers_every_hour(self) -> bool:
        return bool(np.bincount(self.timeline.hour, self.hours_worn, 24).all())

    def valid_days(self, min_hours: float) -> list[int]:
        """The start of each 24 hours, counted from the recording's own, that hold this much wear."""
        begin_ns, track = self.timeline.begin_ns, self.wear.acc
        days, count = np.unique((track.time_ns - begin_ns) // DAY_NS, return_counts=True)
        return (begin_ns + days[count * track.step_s >= min_hours * 3600] * DAY_NS).tolist()


def measure(
    epochs: Epochs, predictions: Predictions | None, settings: SummarySettings, context: Context
) -> Measures:
    epoch_ns = times_of(epochs.table)
    clock = clock_of(epochs.facts, context, epoch_ns)
    notes = list(clock.notes)
    period = (context.wear_start, context.wear_end)
    remaining = timeline_of(epochs.facts, epoch_ns, clock, settings.drop_days, *period)
    in_period = remaining or timeline_of(epochs.facts, epoch_ns, clock, "none", *period)
    timeline = in_period or timeline_of(epochs.facts, epoch_ns, clock)
    assert timeline is not None
    if in_period is None:
        notes.append(
            "No data lies between the sample sheet's wear_start and wear_end: the recording runs from "
            f"{clock.text(epochs.facts.start_ns)} to {clock.text(epochs.facts.end_ns)}."
        )
    elif remaining is None:
        notes.append("No data is left after summaries.drop_days.")
    if timeline.days_left_out:
        notes.append(f"{timeline.days_left_out} days in gaps of over {MAX_EMPTY_DAYS} days are not imputed.")

    wear = wear_of(epochs, timeline, settings, keep=remaining is not None)
    acc = wear.acc_every(settings.epoch_s)
    if predictions is None:
        labelling, smoothed = _NO_MODEL, Track(timeline, ROW_S, np.zeros(0, np.int64), np.zeros(0, np.intp))
    else:
        labelling, smoothed = predictions.labelling, smoothed_labels(predictions, wear, settings)
    labels = correct_sleep(smoothed, labelling, settings)
    notes += correction_notes(labelling, settings)
    worn_s, labelled_s = (len(track.slots) * track.step_s for track in (wear.acc, labels))
    if predictions is not None and worn_s >= 3600 and labelled_s < MIN_LABELLED_SHARE * worn_s:
        notes.append(
            f"The model labelled only {labelled_s / worn_s:.0%} of the wear time, as happens when gaps "
            "fall in most of its windows: behaviours are empty or rest on that part."
        )
    pieces = labels.divided(ROW_S)
    behaviours = {
        behaviour: imputed(pieces, settings.imputation, is_behaviour(pieces, labelling, behaviour))
        for behaviour in labelling.behaviours
    }
    energy = {name: track.divided(ROW_S) for name, track in energy_tracks(labels, labelling, wear).items()}
    return Measures(
        timeline,
        wear,
        labelling,
        acc,
        labels,
        imputed(acc, settings.imputation),
        imputed_share(wear.acc.divided(60), settings.imputation),
        behaviours,
        tuple(notes),
        removed_sleep(smoothed, labelling, settings),
        energy,
        {name: imputed(track, settings.imputation) for name, track in energy.items()},
    )
