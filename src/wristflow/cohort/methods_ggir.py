"""The methods paragraph's sentences on the reports that follow GGIR."""

from collections.abc import Iterable, Iterator

from wristflow.cohort.references import GGIR, References, listed
from wristflow.settings.ggir import GgirSettings, WearSettings


def ggir_reports(settings: GgirSettings, references: References) -> Iterator[str]:
    """Those reports have their own rules for wear and sleep, and none of the summary's exclusions."""
    if not settings.reports:
        return
    wear, sleep, use = settings.wear, settings.sleep, settings.time_use
    yield (
        f"The variables in GGIR's reports were computed from the same epochs by wristflow's implementation "
        f"of GGIR 3.3's methods{references.cite(GGIR)}, whose rules replace those above for wear, "
        "imputation, sleep and exclusions."
    )
    imputed = "took the values of the average day" if wear.impute else "was not imputed"
    yield (
        f"There, non-wear was an hour in which at least two axes had a standard deviation under "
        f"{wear.max_std_mg:g} mg and a range under {wear.max_range_mg:g} mg, with short wear between such "
        f"periods; invalid time {imputed}, and a valid day had at least {settings.days.min_valid_hours:g} "
        "valid hours."
    )
    yield from _period(wear)
    if settings.day_border_hour:
        hour, minute = divmod(round(60 * settings.day_border_hour), 60)
        yield f"Days began at {hour:02}:{minute:02}."
    yield (
        f"Sustained inactivity was over {sleep.inactivity_minutes:g} minutes without a change in arm angle "
        f"of over {sleep.posture_change_degrees:g} degrees, and light, moderate and vigorous activity began "
        f"at {_either(use.light_mg)} mg, {_either(use.moderate_mg)} mg and {_either(use.vigorous_mg)} mg."
    )


def _period(wear: WearSettings) -> Iterator[str]:
    kept = {
        "whole_days": "the time from the first midnight to the last",
        "from_first_midnight": "the time from the first midnight",
        "most_active": f"the most active {wear.most_active_days} consecutive periods of 24 hours",
        "most_active_whole_days": f"the most active {wear.most_active_days} consecutive calendar days",
    }
    if wear.keep in kept:
        yield f"Only {kept[wear.keep]} counted."
    cuts = (
        (wear.cut_start_hours, "the first {:g} hours"),
        (wear.cut_end_hours, "the last {:g} hours"),
        (wear.max_days, "time after {:g} periods of 24 hours"),
        (wear.max_calendar_days, "time after {:g} calendar days"),
    )
    if parts := [text.format(value) for value, text in cuts if value]:
        yield f"Invalid time included {listed(parts)}."


def _either(thresholds: Iterable[float]) -> str:
    return listed([f"{value:g}" for value in thresholds], "or")
