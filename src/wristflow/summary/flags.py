"""The quality flags that call for a look at a recording."""

from typing import NamedTuple

from wristflow.columns import Column
from wristflow.summary.records import Values

STUCK = "quality-stuckAxis(mins)"
SUSPECT = "quality-suspectWear(mins)"
RESAMPLING_LOSS = "quality-resamplingLoss(%)"


class Flag(NamedTuple):
    """A column of the summary that is 0 if all is well."""

    column: Column
    title: str
    note: str  # one sentence, with a place for the value; empty if an earlier stage writes the note
    note_if_imputed: str = ""  # takes its place under `summaries.impute_suspect`


FLAGS = (
    Flag(
        Column(STUCK, "minutes", "Time that passes the non-wear rule, in which an axis kept one value"),
        "Stuck axis",
        "An axis was stuck for {:.0f} min, which counts as wear: summaries.impute_suspect imputes it.",
        "An axis was stuck for {:.0f} min, which is imputed.",
    ),
    Flag(
        Column(
            SUSPECT,
            "minutes",
            "Time that passes the non-wear rule, in one orientation for hours, as on a table",
        ),
        "Suspect wear",
        "The device seems to have been on a table or in the post for {:.0f} min that count as wear: give "
        "wear_start and wear_end in the sample sheet, or set summaries.impute_suspect.",
        "The device seems to have been on a table or in the post for {:.0f} min, which are imputed.",
    ),
    Flag(
        Column("quality-daytimeSleeps", "nights", "Main sleeps whose middle is from 08:00 to 20:00", "int"),
        "Daytime sleep",
        "The main sleep is in the daytime on {} day(s), as with shift work or a wrong time zone.",
    ),
    Flag(
        Column(
            "quality-brokenNights",
            "nights",
            "Nights with an hour or more of sleep outside the sleep window, within four hours of it",
            "int",
        ),
        "Broken nights",
        "A long waking leaves sleep outside the sleep window on {} night(s): see sleep_other_hours, or raise "
        "summaries.phenotypes.max_waking_minutes.",
    ),
    Flag(
        Column("quality-nightsWithGaps", "nights", "Sleep windows with an hour or more of gaps", "int"),
        "Nights with gaps",
        "An hour or more of the sleep window is missing on {} night(s), and is taken to be like the rest.",
    ),
    Flag(
        Column(
            "quality-unknownNights",
            "nights",
            "Noon-to-noon days, recorded for `min_day_hours` and partly worn, with no measurable sleep",
            "int",
        ),
        "Nights without values",
        "Sleep is unknown on {} night(s), because of gaps, non-wear or no clear rest period.",
    ),
    Flag(
        Column(
            "quality-nightsWithSleepRemoved",
            "nights",
            "Nights that lost an hour or more of probable sleep to `summaries.min_sleep_minutes`",
            "int",
        ),
        "Sleep removed as too short",
        "Gaps or wakings cut the model's sleep into pieces that now count as sitting on {} night(s): raise "
        "summaries.sleep_gap_minutes and sleep_waking_minutes, or lower min_sleep_minutes.",
    ),
    Flag(
        Column(
            "quality-diaryNightsOutside", "nights", "Nights of the sleep diary outside the recording", "int"
        ),
        "Diary nights outside the recording",
        "The sleep diary has {} night(s) outside the recording: check its dates.",
    ),
    Flag(
        Column(
            RESAMPLING_LOSS,
            "%",
            "Mean acceleration lost by interpolating a signal of under 50 Hz; 0 if that is under 2%",
        ),
        "Acceleration lowered by resampling",
        "",
    ),
)


def flag_titles(values: Values) -> list[str]:
    """The titles of the flags that are raised in a summary."""
    return [flag.title for flag in FLAGS if values.get(flag.column.name)]


def flag_notes(values: Values, imputed: bool) -> list[str]:
    """A sentence for each flag that is raised. `imputed` is the setting `impute_suspect`."""
    return [
        (flag.note_if_imputed if imputed and flag.note_if_imputed else flag.note).format(value)
        for flag in FLAGS
        if flag.note and (value := values[flag.column.name])
    ]
