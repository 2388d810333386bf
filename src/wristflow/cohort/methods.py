"""A methods paragraph with citations, written from the settings that a run had."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wristflow import __version__
from wristflow.cohort import exclusions, methods_signal
from wristflow.cohort.exclusions import Step
from wristflow.cohort.methods_ggir import ggir_reports
from wristflow.cohort.overview import Overview
from wristflow.cohort.records import Cohort
from wristflow.cohort.references import SLEEP_WINDOW, References, listed
from wristflow.settings.cohort import CohortSettings
from wristflow.settings.summaries import SummarySettings
from wristflow.summary.labels import SITTING

_DEFINITIONS_2016 = (
    "UK Biobank's fields were defined as in the accelerometer package's code of February 2016, which is "
    "inferred to have made the published values."
)


class Methods(NamedTuple):
    text: str
    references: list[str]


def methods(cohort: Cohort, settings: CohortSettings, overview: Overview, steps: Sequence[Step]) -> Methods:
    references = References()
    engine = (
        ", with actipy for reading, calibration and resampling" if cohort.epochs.engine == "actipy" else ""
    )
    borrowed = overview.recordings.query("own_calibration == 0 and good_calibration == 1")
    sentences = (
        f"Raw wrist accelerometer data were processed with wristflow {__version__}{engine}.",
        *methods_signal.period(cohort.reading),
        *methods_signal.calibration(cohort.epochs, len(borrowed), references),
        *methods_signal.acceleration(cohort.epochs, references),
        *methods_signal.wear(cohort.summaries),
        *([_DEFINITIONS_2016] if cohort.ukb_definitions == "2016" else []),
        *_behaviours(cohort, references),
        *_sleep_window(cohort, references),
        *_steps(cohort, references),
        _clock(cohort, overview),
        _exclusions(cohort.summaries, settings, steps),
        *ggir_reports(cohort.ggir, references),
    )
    return Methods(" ".join(sentences), references)


def _behaviours(cohort: Cohort, references: References) -> Iterator[str]:
    card, summaries = cohort.card, cohort.summaries
    if card is None:
        return
    uses = {"a hidden Markov model": bool(card.hmm), "a modal filter": card.mode_windows > 1}
    smoothers = [name for name, used in uses.items() if used and summaries.hmm]
    smoothed = f", and smoothed with {listed(smoothers)}" if smoothers else ""
    kind = "random forest" if card.kind == "forest" else "model"
    yield (
        f"Each {card.window_s} s window was classified as {listed(list(card.labels), 'or')} "
        f"by the {kind} {card.name}{references.cite(*card.citations)}{smoothed}."
    )
    if card.kind == "resnet" and cohort.config.get("predictions", {}).get("network_input") == "methods_page":
        yield (
            "The network's input was low-pass filtered at 20 Hz on each axis (eighth-order Butterworth) and "
            "resampled linearly to 30 Hz, and windows that were at least half full were padded with zeros."
        )
    if "sleep" not in card.labels or not any(label in card.labels for label in SITTING):
        return
    if summaries.min_sleep_minutes:
        yield f"Sleep that lasted under {summaries.min_sleep_minutes:g} minutes was counted as sedentary."
        limits = {"missing time": summaries.sleep_gap_minutes, "wakings": summaries.sleep_waking_minutes}
        if bridged := [f"{what} of under {limit:g} minutes" for what, limit in limits.items() if limit]:
            yield f"For this, sleep was taken to continue across {listed(bridged)}."
    if summaries.single_sleep_block:
        yield "Only the longest block of sleep in each 24 hours was kept."


def _sleep_window(cohort: Cohort, references: References) -> Iterator[str]:
    rule, citations = cohort.summaries.phenotypes, cohort.card.citations if cohort.card else ()
    cited = next((text for text in citations if text.startswith("van Hees") and "2018" in text), SLEEP_WINDOW)
    method = f"HDCZA{references.cite(cited)}"
    if not rule.strict_hdcza:
        method = f"a modification of {method}, in which sustained inactivity also counted as rest"
    guided = ", guided by a sleep diary where it had the night" if cohort.summaries.sleep_diary else ""
    yield f"Each day's main sleep period was found from changes in arm angle by {method}{guided}."
    yield f"Rest periods less than {rule.max_waking_minutes:g} minutes apart were joined."


def _steps(cohort: Cohort, references: References) -> Iterator[str]:
    if (card := cohort.step_card) is None:
        return
    rule, least = cohort.summaries.steps, card.parameters.get("min_steps", 1)
    smoothed = ", and smoothed with a hidden Markov model" if card.hmm else ""
    yield (
        f"Steps were counted by stepcount's method with the model {card.name}"
        f"{references.cite(*card.citations)}: each {card.window_s} s window was classified as walking or not"
        f"{smoothed}, and the peaks of acceleration in a walking window were its steps if there were at "
        f"least {least}."
    )
    yield (
        "For adjusted step counts, missing windows were imputed from the same five minutes of the day, by "
        f"weekday first, and a day needed over {rule.min_day_hours:g} hours of values."
    )
    yield (
        "Peak cadence is the mean of a day's fastest minutes of walking, on days with at least "
        f"{rule.min_walking_minutes} such minutes, and is given as the median over days."
    )


def _clock(cohort: Cohort, overview: Overview) -> str:
    zones = set(overview.recordings["timezone"]) or {cohort.config.get("timezone") or ""}
    if len(zones) > 1:
        return "Times are local to each recording's time zone" + (
            ", where it had one." if "" in zones else "."
        )
    return f"Times are local to {zones.pop()}." if any(zones) else "Times are on each device's own clock."


def _exclusions(summaries: SummarySettings, settings: CohortSettings, steps: Sequence[Step]) -> str:
    wording = {
        exclusions.FAILED: "could not be processed",
        exclusions.POOR_CALIBRATION: "could not be calibrated",
        exclusions.CLIPPED: f"had over {settings.max_clipped_percent:g}% of readings clipped",
        exclusions.POOR_WEAR: f"had under {summaries.min_wear_hours:g} hours of wear or none in some hour "
        "of the day",
        exclusions.IMPLAUSIBLE: f"had a mean acceleration of {settings.max_mean_acc_mg:g} mg or more",
        exclusions.STUCK_AXIS: f"had an axis stuck for over {settings.max_stuck_axis_minutes or 0:g} minutes",
        exclusions.SUSPECT_WEAR: f"had over {settings.max_suspect_wear_minutes or 0:g} minutes of "
        "suspect wear",
    }
    *earlier, last = (f"{wording[step.reason]} (n = {step.excluded:,})" for step in steps[1:])
    return (
        f"From a total of {steps[0].remaining:,}, we excluded in turn recordings that {', '.join(earlier)}, "
        f"or {last}, leaving {steps[-1].remaining:,}."
    )
