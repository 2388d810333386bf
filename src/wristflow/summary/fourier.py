"""actinet's circadian values: power at one cycle a day, the main frequency, and M10L5."""

import numpy as np

from wristflow.signal.runs import value_runs
from wristflow.summary.clock import DAY_MINUTES, DAY_NS
from wristflow.summary.labels import SLEEP
from wristflow.summary.measures import Measures
from wristflow.summary.records import Values
from wristflow.summary.rhythm import L5_MINUTES, M10_MINUTES, moving_mean, relative_amplitude, without_holes
from wristflow.summary.tracks import Floats

_OVERSAMPLING = 8  # points of the spectrum for each cycle that the recording can resolve


def _sleep_signal(measures: Measures) -> Floats | None:
    """The mean in each minute of 1 for sleep and -1 for waking. Missing time takes the usual behaviour."""
    labels = measures.labelling.labels
    if SLEEP not in labels or not len(measures.labels.slots):
        return None
    sleep = measures.behaviour_minutes[SLEEP]
    usual = np.argmax([measures.behaviour_minutes[label].fill for label in labels], axis=0)
    fill = np.where(np.isnan(sleep.fill), np.nan, usual == labels.index(SLEEP))
    return 2 * (sleep.total + sleep.missing * fill) / (60 // sleep.step_s) - 1


def _amplitude(signal: Floats, cycles: Floats) -> float:
    angle = 2 * np.pi * cycles
    return float(np.hypot((signal * np.cos(angle)).mean(), (signal * np.sin(angle)).mean()))


def _peak_cycles(signal: Floats) -> float:
    """Cycles in the whole signal at the top of its spectrum, by a parabola through the highest point."""
    length = 1 << (_OVERSAMPLING * len(signal) - 1).bit_length()
    spectrum = np.abs(np.fft.rfft(signal - signal.mean(), length))
    top = 1 + int(np.argmax(spectrum[1:-1]))
    before, peak, after = spectrum[top - 1 : top + 2]
    curvature = before - 2 * peak + after
    return (top + ((before - after) / (2 * curvature) if curvature < 0 else 0)) * len(signal) / length


def _m10l5(acc: Floats, measures: Measures) -> float | None:
    """Relative amplitude of the mean M10 and L5 within calendar days. actinet leaves out the last day."""
    days = [acc[start:stop] for start, stop in zip(*value_runs(measures.timeline.day), strict=True)][:-1]
    if not days:
        return None
    m10 = np.mean([moving_mean(day, M10_MINUTES).max() for day in days])
    return relative_amplitude(
        float(m10), float(np.mean([moving_mean(day, L5_MINUTES).min() for day in days]))
    )


def fourier_values(measures: Measures) -> Values:
    """These need only that every hour of the day was worn, and are of whole imputed days."""
    names = ("PSD_acc", "PSD_sleep", "fourier-frequency_acc", "fourier-frequency_sleep", "M10L5")
    values: Values = dict.fromkeys(names)
    if not measures.covers_every_hour or not len(measures.acc.slots):
        return values
    acc = without_holes(measures.acc_minutes.mean)
    values["M10L5"] = _m10l5(acc, measures)
    elapsed_days = (measures.timeline.minute_ns - measures.timeline.minute_ns[0]) / DAY_NS
    for name, with_holes in (("acc", acc), ("sleep", _sleep_signal(measures))):
        if with_holes is not None:
            signal = without_holes(with_holes)
            values[f"PSD_{name}"] = _amplitude(signal, elapsed_days) ** 2
            if np.ptp(signal) > 1e-9:
                values[f"fourier-frequency_{name}"] = _peak_cycles(signal) * DAY_MINUTES / len(signal)
    return values
