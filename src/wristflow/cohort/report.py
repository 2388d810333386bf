"""report.html: one file without scripts, which loads nothing else."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from wristflow import __version__
from wristflow.cohort import charts, findings
from wristflow.cohort.descriptives import Description
from wristflow.cohort.exclusions import Step
from wristflow.cohort.files import printable
from wristflow.cohort.findings import Listing
from wristflow.cohort.methods import methods
from wristflow.cohort.overview import DAILY_STEPS, HOURLY_STEPS, PEAK_CADENCE, Overview
from wristflow.cohort.palette import behaviour_colours
from wristflow.cohort.records import Cohort
from wristflow.locations import RESOURCES
from wristflow.settings.cohort import CohortSettings

_MAX_CELL_CHARACTERS = 400
_NO_LIMITS = "This model's card states no limits. Check it on people like yours before relying on its {}."


class _GroupColumn(NamedTuple):
    title: str
    key: str
    scale: float = 1
    decimals: int = 1


_STEP_COLUMNS = (
    _GroupColumn("Steps a day", DAILY_STEPS, decimals=0),
    _GroupColumn("Walking (minutes a day)", "WalkingDayAvgAdjusted(mins)", decimals=0),
    _GroupColumn("Peak 1-minute cadence", "CadencePeak1Adjusted(steps/min)", decimals=0),
    _GroupColumn("Peak 30-minute cadence", PEAK_CADENCE, decimals=0),
)


class _Model(NamedTuple):
    title: str
    limits: str
    facts: dict[str, str]
    accuracy: Listing


def render_report(
    cohort: Cohort,
    settings: CohortSettings,
    overview: Overview,
    steps: Sequence[Step],
    descriptions: Sequence[Description],
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(RESOURCES / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["shown"] = _shown
    card, recordings = cohort.card, overview.recordings
    page = environment.get_template("report.html").render(
        version=__version__,
        protocol=cohort.protocol,
        settings=settings,
        card=card,
        step_card=cohort.step_card,
        frame=charts,
        steps=steps,
        passed_over=cohort.passed_over,
        failures=findings.failures(cohort.members),
        quality_charts=_quality_charts(cohort, overview),
        activity_charts=_activity_charts(cohort, overview),
        groups=_groups(descriptions, _activity_columns(cohort)),
        step_charts=_step_charts(overview) if cohort.step_card else [],
        step_groups=_groups(descriptions, _STEP_COLUMNS) if cohort.step_card else None,
        flags=findings.flags(recordings),
        outliers=findings.outliers(recordings, cohort.labels),
        outlier_rule=findings.OUTLIER_RULE,
        devices=findings.suspect_devices(recordings),
        device_rule=findings.DEVICE_RULE,
        incomplete=findings.failures(
            [replace(m, reason=m.note) for m in cohort.members if m.note and not m.reason]
        ),
        notes=findings.notes(recordings),
        recordings=_every_recording(cohort, recordings),
        models=_models(cohort),
        methods=methods(cohort, settings, overview, steps),
    )
    return printable(page)


def _models(cohort: Cohort) -> list[_Model]:
    described = []
    for card, results, behaviours in (
        (cohort.card, "behaviours", cohort.behaviours),
        (cohort.step_card, "steps", ()),
    ):
        if card is None:
            continue
        facts = {
            "Model": f"{card.name}. {card.description}",
            "Behaviours": ", ".join(behaviours),
            "Trained on": card.training_data,
            "Licence": card.licence,
        }
        no_limits = _NO_LIMITS.format(results)
        accuracy = findings.first_rows(("Measure", "Value"), list(_figures(card.accuracy)), (1,))
        described.append(_Model(results.capitalize(), card.limits or no_limits, facts, accuracy))
    return described


def _shown(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:,.1f}"
    if isinstance(value, int):
        return f"{value:,}"
    text = str(value)
    return (
        text if len(text) <= _MAX_CELL_CHARACTERS else text[:_MAX_CELL_CHARACTERS] + "\N{HORIZONTAL ELLIPSIS}"
    )


def _quality_charts(cohort: Cohort, overview: Overview) -> list[charts.Chart | None]:
    rule, as_in_2016 = cohort.epochs.calibration, cohort.ukb_definitions == "2016"
    error = "Root-mean-square error at rest (mg)" if as_in_2016 else "Mean distance from 1 g at rest (mg)"
    max_error_mg = rule.max_error_mg if rule.fit and rule.accept != "reach" and not as_in_2016 else None
    return [
        charts.histogram(title, unit, overview.recordings[name].to_numpy(), limit)
        for title, unit, name, limit in (
            ("Length of the recording", "Days", "span_days", None),
            ("Wear time", "Days", "wear_days", cohort.summaries.min_wear_hours / 24),
            ("Calibration error before", error, "error_before_mg", None),
            ("Calibration error after", error, "error_after_mg", max_error_mg),
        )
    ]


def _every_recording(cohort: Cohort, recordings: pd.DataFrame) -> Listing:
    listing = findings.every_recording(recordings)
    if cohort.step_card is None or not listing.rows:
        return listing
    steps = ("" if math.isnan(value) else int(value) for value in recordings[DAILY_STEPS])
    rows = [(*row[:-1], value, row[-1]) for row, value in zip(listing.rows, steps, strict=True)]
    *head, last = listing.head
    return Listing((*head, "Steps a day", last), rows, (*listing.numeric, len(head)))


def _charted(overview: Overview) -> pd.DataFrame:
    return overview.included if len(overview.included) else overview.recordings


def _step_charts(overview: Overview) -> list[charts.Chart | None]:
    shown = _charted(overview)
    return [
        charts.histogram("Mean steps a day", "Steps", shown[DAILY_STEPS].to_numpy()),
        charts.histogram("Peak 30-minute cadence", "Steps a minute", shown[PEAK_CADENCE].to_numpy()),
        charts.daily_spread("Steps through the day", "Steps an hour", overview.hourly(HOURLY_STEPS, shown)),
    ]


def _activity_charts(cohort: Cohort, overview: Overview) -> list[charts.Chart | None]:
    shown = _charted(overview)
    colours = behaviour_colours(cohort.labels)
    hourly = {label: overview.hourly(label, shown) for label in colours}
    shares = {
        label: np.ma.masked_invalid(values).mean(axis=0, dtype=float).filled(0)
        for label, values in hourly.items()
    }
    return [
        charts.histogram("Mean acceleration", "mg", shown["acc_mg"].to_numpy()),
        charts.histogram("Sleep a night, within the sleep window", "Hours", shown["sleep_hours"].to_numpy()),
        charts.daily_spread("Acceleration through the day", "mg", overview.hourly("acc", shown)),
        charts.daily_shares("Behaviour through the day", shares, colours),
    ]


def _activity_columns(cohort: Cohort) -> list[_GroupColumn]:
    hours = (_GroupColumn(label, f"{label}-overall-avg", 24) for label in behaviour_colours(cohort.labels))
    return [_GroupColumn("Acceleration (mg)", "acc-overall-avg"), *hours]


def _groups(descriptions: Sequence[Description], columns: Sequence[_GroupColumn]) -> Listing:
    """A row for each age band and sex. Its n is that of the first column."""
    rows = []
    for group, members in itertools.groupby(descriptions, key=lambda row: (row.age_band, row.sex)):
        measures = {row.measure: row for row in members}
        cells = [_mean_and_sd(measures[column.key], column) for column in columns]
        rows.append((*group, measures[columns[0].key].n, *cells))
    head = ("Age", "Sex", "n", *(column.title for column in columns))
    return findings.first_rows(head, rows, range(2, len(head)))


def _mean_and_sd(row: Description, column: _GroupColumn) -> str:
    mean, sd = ("" if v is None else f"{v * column.scale:,.{column.decimals}f}" for v in (row.mean, row.sd))
    return f"{mean} ({sd})" if sd else mean


def _figures(accuracy: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, str]]:
    """The single values in a card's accuracy, however they are nested. The test people's come first."""
    for key, value in sorted(accuracy.items(), key=lambda item: item[0] != "test"):
        name = f"{within}{key.replace('_', ' ')}"
        if isinstance(value, Mapping):
            yield from _figures(value, f"{name}: ")
        elif isinstance(value, str | int | float):
            yield name, f"{value:.3f}" if isinstance(value, float) else str(value)
