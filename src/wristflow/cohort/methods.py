"""A methods paragraph with citations, written from the settings that a run had."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wristflow import __version__
from wristflow.cohort.exclusions import Step
from wristflow.cohort.overview import Overview
from wristflow.cohort.records import Cohort
from wristflow.settings.cohort import CohortSettings
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.summaries import SummarySettings
from wristflow.summary.labels import SITTING

_DOHERTY = (
    "Doherty A, Jackson D, Hammerla N, et al. (2017). Large scale population assessment of physical activity "
    "using wrist worn accelerometers: the UK Biobank study. PLOS ONE 12(2):e0169649."
)
_CALIBRATION = (
    "van Hees VT, Fang Z, Langford J, et al. (2014). Autocalibration of accelerometer data for free-living "
    "physical activity assessment using local gravity and temperature: an evaluation on four continents. "
    "J Appl Physiol 117:738-744."
)
_SLEEP_WINDOW = "van Hees VT et al. (2018). Scientific Reports. doi:10.1038/s41598-018-31266-z"


class Methods(NamedTuple):
    text: str
    references: list[str]


class _References(list[str]):
    def cite(self, *references: str) -> str:
        """The references' numbers in brackets, each numbered when first cited."""
        self.extend(reference for reference in dict.fromkeys(references) if reference not in self)
        return f" [{', '.join(str(self.index(reference) + 1) for reference in references)}]" * bool(
            references
        )


def methods(cohort: Cohort, settings: CohortSettings, overview: Overview, steps: Sequence[Step]) -> Methods:
    references = _References()
    engine = ", with actipy for reading, calibration and resampling" * (cohort.epochs.engine == "actipy")
    borrowed = overview.recordings.query("own_calibration == 0 and good_calibration == 1")
    sentences = (
        f"Raw wrist accelerometer data were processed with wristflow {__version__}{engine}.",
        *_period(cohort.reading),
        *_calibration(cohort.epochs, len(borrowed), references),
        *_signal(cohort.epochs, references),
        *_wear(cohort.summaries),
        *_behaviours(cohort, references),
        _sleep_window(cohort, references),
        *_steps(cohort, references),
        _clock(cohort, overview),
        _exclusions(cohort.summaries, settings, steps),
    )
    return Methods(" ".join(sentences), references)


def _period(reading: ReadingSettings) -> Iterator[str]:
    if reading.start:
        yield f"Samples before {reading.start} on the device's clock were left out."
    if reading.end:
        yield f"Samples from {reading.end} on the device's clock onwards were left out."


def _calibration(epochs: EpochSettings, borrowed: int, references: _References) -> Iterator[str]:
    rule = epochs.calibration
    if rule.fit:
        terms = "gain, offset and temperature" if rule.temperature_terms else "gain and offset"
        above = "" if rule.min_std_mg is None else f"above {rule.min_std_mg:g} mg and "
        unless = f", unless its error was already under {rule.skip_below_mg:g} mg" * bool(rule.skip_below_mg)
        yield (
            f"Each recording was calibrated to local gravity ({terms}){references.cite(_CALIBRATION)} "
            f"from 10 s windows with a standard deviation {above}under {rule.max_std_mg:g} mg "
            f"on every axis{unless}."
        )
    else:
        yield "No calibration was fitted."
    if epochs.calibration_from and rule.fit:
        yield f"Where that failed, another wear of the same device gave the calibration (n = {borrowed:,})."
    elif epochs.calibration_from:
        yield "Recordings took the calibration of an earlier wear of their device where there was one."


def _signal(epochs: EpochSettings, references: _References) -> Iterator[str]:
    how = "linear interpolation" if epochs.resampling == "linear" else "stretching each 30 s window"
    cutoff = f"Butterworth low-pass filter at {epochs.lowpass_hz:g} Hz, where the sample rate allowed"
    filtering = {
        "magnitude": f"The vector magnitude was passed through a fourth-order {cutoff}.",
        "axes": f"Each axis had first been passed through an eighth-order zero-phase {cutoff}.",
        "none": "No low-pass filter was applied.",
    }
    yield f"The signal was resampled to {epochs.resample_rate_hz} Hz by {how}."
    yield filtering[epochs.lowpass]
    yield (
        "Acceleration is the vector magnitude minus 1 g, with negative values set to zero (ENMO)"
        f"{references.cite(_DOHERTY)}."
    )


def _wear(summaries: SummarySettings) -> Iterator[str]:
    rule = summaries.nonwear
    warm = "" if rule.worn_above_c is None else f", unless the device was above {rule.worn_above_c:g} °C"
    yield f"It was averaged over {summaries.epoch_s} s epochs."
    yield (
        f"Non-wear was {rule.min_minutes:g} minutes or more with a standard deviation under "
        f"{rule.max_std_mg:g} mg on every axis{warm}."
    )
    if summaries.drop_days != "none":
        days = (
            "first and last days were" if summaries.drop_days == "both" else f"{summaries.drop_days} day was"
        )
        yield f"The {days} left out."
    if summaries.min_day_wear_hours:
        yield f"Days with under {summaries.min_day_wear_hours:g} hours of wear were treated as missing."
    source = {
        "time_of_day": "on the other days",
        "hierarchical": "on the same day of the week, failing that on the same kind of day (weekday or "
        "weekend), and failing that on any day",
    }
    yield f"Non-wear and gaps were imputed from the same time of day {source[summaries.imputation]}."


def _behaviours(cohort: Cohort, references: _References) -> Iterator[str]:
    card, summaries = cohort.card, cohort.summaries
    if card is None:
        return
    smoothers = ["a hidden Markov model"] * bool(card.hmm) + ["a modal filter"] * (card.mode_windows > 1)
    smoothed = f", and smoothed with {' and '.join(smoothers)}" if smoothers and summaries.hmm else ""
    yield (
        f"Each {card.window_s} s window was classified as {', '.join(card.labels[:-1])} or {card.labels[-1]} "
        f"by the model {card.name}{references.cite(*card.citations)}{smoothed}."
    )
    corrected = "sleep" in card.labels and any(label in card.labels for label in SITTING)
    if corrected and summaries.min_sleep_minutes:
        yield f"Sleep that lasted under {summaries.min_sleep_minutes:g} minutes was counted as sedentary."
    if corrected and summaries.single_sleep_block:
        yield "Only the longest block of sleep in each 24 hours was kept."


def _sleep_window(cohort: Cohort, references: _References) -> str:
    citations = cohort.card.citations if cohort.card else ()
    cited = next(
        (text for text in citations if text.startswith("van Hees") and "2018" in text), _SLEEP_WINDOW
    )
    guided = ", guided by a sleep diary where it had the night" if cohort.summaries.sleep_diary else ""
    return f"Each night's sleep window was found from changes in arm angle{references.cite(cited)}{guided}."


def _steps(cohort: Cohort, references: _References) -> Iterator[str]:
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
        return "Times are local to each recording's time zone" + ", where it had one" * ("" in zones) + "."
    return f"Times are local to {zones.pop()}." if any(zones) else "Times are on each device's own clock."


def _exclusions(summaries: SummarySettings, settings: CohortSettings, steps: Sequence[Step]) -> str:
    _, failed, uncalibrated, clipped, unworn, implausible = (f"(n = {step.excluded:,})" for step in steps)
    return (
        f"From a total of {steps[0].remaining:,}, we excluded in turn recordings that could not be processed "
        f"{failed}, could not be calibrated {uncalibrated}, had over {settings.max_clipped_percent:g}% of "
        f"readings clipped {clipped}, had under {summaries.min_wear_hours:g} hours of wear or none in some "
        f"hour of the day {unworn}, or had a mean acceleration of {settings.max_mean_acc_mg:g} mg or more "
        f"{implausible}, leaving {steps[-1].remaining:,}."
    )
