"""The methods paragraph's sentences on calibration, acceleration and wear."""

from collections.abc import Iterator

from wristflow.cohort.references import CALIBRATION, DOHERTY, References
from wristflow.settings.epochs import CalibrationSettings, EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.summaries import SummarySettings

_FITS = {
    "weighted": "by weighted least squares",
    "unweighted": "by unweighted least squares",
    "six-parameter": "by unweighted least squares",
    "ggir": "by GGIR's weighted least squares",
}


def period(reading: ReadingSettings) -> Iterator[str]:
    if reading.start:
        yield f"Samples before {reading.start} on the device's clock were left out."
    if reading.end:
        yield f"Samples from {reading.end} on the device's clock onwards were left out."


def calibration(epochs: EpochSettings, borrowed: int, references: References) -> Iterator[str]:
    rule, borrows = epochs.calibration, epochs.calibration_from or epochs.borrow_calibration
    if not rule.fit:
        yield "No calibration was fitted."
        if epochs.calibration_from:
            yield "Recordings took the calibration of an earlier wear of their device where there was one."
        return
    terms = "gain, offset and temperature" if rule.fits_temperature else "gain and offset"
    above = "" if rule.min_std_mg is None else f"above {rule.min_std_mg:g} mg and "
    unless = f", unless its error was already under {rule.skip_below_mg:g} mg" if rule.skip_below_mg else ""
    yield (
        f"Each recording was calibrated to local gravity ({terms}){references.cite(CALIBRATION)} "
        f"{_FITS[rule.method]}, from 10 s windows with a standard deviation {above}under "
        f"{rule.max_std_mg:g} mg on every axis{unless}."
    )
    yield _acceptance(rule)
    if borrows:
        yield f"Where that failed, another wear of the same device gave the calibration (n = {borrowed:,})."


def _acceptance(rule: CalibrationSettings) -> str:
    further = {
        "checked": f", and the error left was at most {rule.max_error_mg:g} mg",
        "reach": "",
        "improved": f", and the error did not rise; one left above {rule.max_error_mg:g} mg was rated poor",
    }
    reach = f"those windows passed {rule.min_reach_g:g} g both ways on every axis"
    return f"A fit was applied if {reach}{further[rule.accept]}."


def acceleration(epochs: EpochSettings, references: References) -> Iterator[str]:
    rate = f"{epochs.resample_rate_hz} Hz" if epochs.resample_rate_hz else "the device's nominal rate"
    lower = ", or the device's rate if that was lower," if epochs.resample_rate_hz else ""
    how = {
        "linear": " by linear interpolation",
        "nearest": f"{lower} by taking the nearest sample",
        "stretch": " by stretching each 30 s window",
    }
    yield f"The signal was resampled to {rate}{how[epochs.resampling]}."
    if epochs.bridge_gaps_s:
        yield f"Gaps of under {epochs.bridge_gaps_s:g} s were filled by a straight line."
    if epochs.block_minutes:
        yield f"Only whole {epochs.block_minutes}-minute blocks of the clock were kept."
    cutoff = f"Butterworth low-pass filter at {epochs.lowpass_hz:g} Hz, where the sample rate allowed"
    filtering = {
        "magnitude": f"The vector magnitude was passed through a fourth-order {cutoff}.",
        "axes": f"Each axis had first been passed through an eighth-order zero-phase {cutoff}.",
        "none": "No low-pass filter was applied.",
    }
    yield filtering[epochs.lowpass]
    yield (
        "Acceleration is the vector magnitude minus 1 g, with negative values set to zero (ENMO)"
        f"{references.cite(DOHERTY)}."
    )


def wear(summaries: SummarySettings) -> Iterator[str]:
    rule = summaries.nonwear
    warm = "" if rule.worn_above_c is None else f", unless the device was above {rule.worn_above_c:g} °C"
    yield f"It was averaged over {summaries.epoch_s} s epochs."
    yield (
        f"Non-wear was {rule.min_minutes:g} minutes or more with a standard deviation under "
        f"{rule.max_std_mg:g} mg on every axis{warm}."
    )
    if summaries.impute_suspect:
        yield (
            "Time with a stuck axis, and time in which the device kept one orientation for three hours or "
            "more, was treated as missing."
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
