"""data_dictionary.csv: every column of every table of a run, from the declarations."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from wristflow.cohort import columns
from wristflow.cohort.records import Cohort
from wristflow.cohort.ukb import UkbWriter
from wristflow.cohort.ukb_definitions import behaviour_note, defined
from wristflow.cohort.ukb_fields import CROSSOVER_FIELD, TIME_FIELDS, Field
from wristflow.columns import Column, Registry
from wristflow.summary.energy import CUT_POINTS_MG, MET
from wristflow.summary.steps.columns import STEP_DAILY, STEP_SUMMARY, STEP_TIMESERIES

#: What accelerometer's forests add. A table has these columns only if the model asks for them.
_ENERGY = (*CUT_POINTS_MG, MET)
#: Columns that come from the model although their names hold no behaviour, and the class that they need.
_FROM_MODEL = {
    "PSD_sleep": "a sleep class",
    "fourier-frequency_sleep": "a sleep class",
    "sitting-": "a sitting class",
    "mvpa-": "a moderate-to-vigorous class",
    "ilr-": "",
    **dict.fromkeys(_ENERGY, ""),
    "ActiNetPredictOK": "",
}
_OF_STEPS = {
    columns.SUMMARY_TABLE: STEP_SUMMARY,
    columns.DAILY_TABLE: STEP_DAILY,
    columns.TIMESERIES_TABLE: STEP_TIMESERIES,
}
_STEPS_NOTE = "Empty if the step count failed. Calibration and non-wear are this analysis's own."
_NO_SLEEP_NOTE = "The model has no sleep class, so its other classes include time asleep."


class Entry(NamedTuple):
    name: str
    table: str
    type: str
    unit: str
    meaning: str
    model: str
    note: str


class _Described(NamedTuple):
    column: Column
    from_model: bool = False
    note: str = ""


def dictionary(
    cohort: Cohort, keys: Sequence[str], daily: Sequence[str], covariates: Mapping[str, str], ukb: UkbWriter
) -> list[Entry]:
    """The columns that this cohort's tables have. `covariates` gives each one's name in the sample sheet."""
    summary = _actual(columns.SUMMARY_TABLE.columns, [*keys, columns.EXCLUSION.name], cohort.behaviours)
    from_sheet = (
        _Described(replace(columns.COVARIATE, name=name, meaning=f"The sample sheet's {written}, as text"))
        for name, written in covariates.items()
    )
    particular: dict[str, Iterable[_Described]] = {
        columns.SUMMARY_TABLE.path: [*(_as_defined(described, cohort) for described in summary), *from_sheet],
        columns.DAILY_TABLE.path: _actual(columns.DAILY_TABLE.columns, daily, cohort.behaviours),
        columns.UKB_TABLE.path: _ukb(ukb, cohort),
    }
    entries = []
    for table in columns.TABLES:
        if table is columns.PREDICTIONS_TABLE and not cohort.card:
            continue
        of_steps = Registry(table.columns if table in columns.STEP_TABLES else _OF_STEPS.get(table, ()))
        for c, from_model, note in particular.get(table.path) or _for_each_label(table, cohort.labels):
            if c.optional and c.name in _ENERGY and f"{c.name}-overall-avg" not in keys:
                continue
            card = cohort.card if from_model else None
            if c.name in of_steps:
                card, note = cohort.step_card, "" if table in columns.STEP_TABLES else _STEPS_NOTE
                if card is None:
                    continue
            entries.append(
                Entry(c.name, table.path, c.kind, c.unit, c.meaning, card.name if card else "", note)
            )
    return entries


def _as_defined(described: _Described, cohort: Cohort) -> _Described:
    column, note = defined(described.column, cohort.ukb_definitions)
    return described._replace(column=column, note=f"{described.note} {note}".strip())


def _actual(declared: Sequence[Column], names: Iterable[str], labels: Sequence[str]) -> Iterator[_Described]:
    declared = [column for column in declared if column is not columns.COVARIATE]
    registry, without_model = Registry(declared, labels), Registry(declared)
    for name in names:
        try:
            column = without_model.describe(name)
        except KeyError:
            yield _Described(registry.describe(name), True, "" if "sleep" in labels else _NO_SLEEP_NOTE)
            continue
        needs = [
            need for start, need in _FROM_MODEL.items() if name.rpartition("-recorded-")[2].startswith(start)
        ]
        yield _Described(column, bool(needs), f"Empty for a model without {needs[0]}." if any(needs) else "")


def _for_each_label(table: columns.Table, labels: Sequence[str]) -> Iterator[_Described]:
    names = (
        column.name.replace("{label}", label)
        for column in table.columns
        for label in (labels if "{label}" in column.name else ("",))
    )
    return _actual(table.columns, names, labels)


def _ukb(ukb: UkbWriter, cohort: Cohort) -> Iterator[_Described]:
    registry = Registry(columns.SUMMARY, cohort.behaviours)
    yield _Described(replace(columns.UKB[0], name=ukb.eid))
    for name, field, instance in ukb.columns:
        title = f"Field {field.id}, instance {instance}"
        if field.behaviour:
            yield _behaviour_field(name, title, field, cohort)
            continue
        column, note = defined(registry.describe(field.keys[0]), cohort.ukb_definitions)
        if field.id in TIME_FIELDS:
            column = replace(column, kind="time", meaning=f"{column.meaning}, in local time")
        elif field.id == CROSSOVER_FIELD:
            column = replace(column, unit="0/1", meaning="The clocks changed during the recording")
        meaning = f"{title}. {column.meaning}"
        yield _Described(
            replace(column, name=name, meaning=meaning), note=f"From {field.keys[0]}. {note}".strip()
        )


def _behaviour_field(name: str, title: str, field: Field, cohort: Cohort) -> _Described:
    time = "worn time" if "crude" in field.keys[0] else "time, after imputation,"
    meaning = f"{title}. Share of {time} in {field.behaviour} over {field.over}"
    column = Column(name, "proportion", meaning)
    if len(field.keys) > 1:
        column = replace(column, kind="text", meaning=f"{meaning}: {len(field.keys)} comma-separated values")
    if cohort.card is None:
        return _Described(column, note="Empty, because no behaviour model was run.")
    if field.behaviour in cohort.behaviours:
        source = f"From {field.keys[0]}{' and those after it' if len(field.keys) > 1 else ''}."
        source += "" if "sleep" in cohort.behaviours else f" {_NO_SLEEP_NOTE}"
    else:
        source = f"Empty, because the model {cohort.card.name} has no class {field.behaviour}."
    return _Described(column, True, f"{source} {behaviour_note(cohort.card.name)}")
