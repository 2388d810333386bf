"""The cohort stage: one pass over every recording's results, to the tables and the report."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from wristflow.cohort import columns, exclusions, files
from wristflow.cohort.descriptives import describe
from wristflow.cohort.dictionary import dictionary
from wristflow.cohort.overview import Overview
from wristflow.cohort.records import Batch, Cohort, Member, Sink
from wristflow.cohort.report import render_report
from wristflow.cohort.ukb import UkbWriter
from wristflow.settings.cohort import CohortSettings

RECORDINGS_PER_GROUP = 2048  # of a parquet row group, and of all that is in memory at full width


def write_cohort(cohort: Cohort, settings: CohortSettings, sink: Sink) -> None:
    """Write each of `version.OUTPUTS`. Their bytes do not depend on the sizes of the batches."""
    batches = _regrouped(cohort.batches(), RECORDINGS_PER_GROUP)
    first = next(batches)
    keys, daily_schema = first.summary.schema, first.daily.schema
    succeeded = {member.id: member for member in cohort.members if not member.reason}
    covariates = _covariate_columns(cohort.members, keys.names)
    schema = pa.schema([*keys, *((name, pa.string()) for name in (columns.EXCLUSION.name, *covariates))])
    about = {"behaviours": cohort.behaviours, "ukb_overall_behaviour": settings.ukb_overall_behaviour}
    overview = Overview(cohort.labels, cohort.behaviours, steps=cohort.step_card is not None)

    with contextlib.ExitStack() as stack:
        names = ("summary.parquet", "daily.parquet", "summary.csv", "ukb.csv")
        summary_file, daily_file, csv_file, ukb_file = (stack.enter_context(sink(name)) for name in names)
        summary_writer = stack.enter_context(files.parquet_writer(summary_file, schema, about))
        daily_writer = stack.enter_context(files.parquet_writer(daily_file, daily_schema, about))
        files.write_header(csv_file, schema.names)
        ukb = UkbWriter(ukb_file, list(succeeded), settings)
        for batch in itertools.chain([first], batches):
            members = [succeeded[name] for name in batch.summary["id"].to_pylist()]
            given = (
                [member.covariates.get(name) or None for member in members] for name in covariates.values()
            )
            reasons = exclusions.first_reasons(batch.summary, settings)
            summary = pa.table([*batch.summary.columns, reasons, *given], schema=schema)
            summary_writer.write_table(summary)
            daily_writer.write_table(batch.daily)
            files.write_rows(csv_file, [files.cells(column) for column in summary.columns])
            ukb.add(summary)
            overview.add(summary)

    reasons = Counter(overview.recordings["exclusion"]) | Counter(failed=len(cohort.members) - len(succeeded))
    steps = exclusions.cascade(len(cohort.members), reasons, settings, cohort.summaries.min_wear_hours)
    included = [succeeded[name].covariates for name in overview.included["id"]]
    given_by_name = {name: [values.get(name, "") for values in included] for name in covariates.values()}
    descriptions = describe(overview.measures(), given_by_name, settings)
    entries = dictionary(cohort, keys.names, daily_schema.names, covariates, ukb)
    for name, declared, rows in (
        ("status.csv", columns.STATUS, map(_status, cohort.members)),
        ("exclusions.csv", columns.EXCLUSIONS, steps),
        ("descriptives.csv", columns.DESCRIPTIVES, descriptions),
        ("data_dictionary.csv", columns.DICTIONARY, entries),
    ):
        with sink(name) as file:
            files.write_csv(file, files.table_of(declared, rows))
    with sink("report.html") as file:
        file.write(render_report(cohort, settings, overview, steps, descriptions).encode())


def _status(member: Member) -> tuple[str, ...]:
    status = exclusions.FAILED if member.reason else "ok"
    return member.id, files.printable(member.path), status, files.printable(member.reason or member.note)


def _covariate_columns(members: Sequence[Member], keys: Sequence[str]) -> dict[str, str]:
    """Each covariate under the name of its column, which has a prefix if the summary has that name too."""
    names = dict.fromkeys(name for member in members for name in member.covariates)
    ours = {*keys, columns.EXCLUSION.name}
    result: dict[str, str] = {}
    for name in names:
        column = name
        while column in ours or column in result or (column != name and column in names):
            column = f"sheet-{column}"
        result[column] = name
    return result


def _regrouped(batches: Iterable[Batch], size: int) -> Iterator[Batch]:
    """Batches of exactly `size` recordings, then the rest. There is at least one."""
    held: list[Batch] = []
    given = False
    for batch in batches:
        held.append(batch)
        while sum(len(part.summary) for part in held) >= size:
            head, rest = _split(held, size)
            held, given = [rest], True
            yield head
    if not given or any(len(part.summary) for part in held):
        yield _split(held, size)[0]


def _split(parts: Sequence[Batch], size: int) -> tuple[Batch, Batch]:
    summary = pa.concat_tables(part.summary for part in parts)
    daily = pa.concat_tables(part.daily for part in parts)
    head = summary[:size].combine_chunks()
    days = pc.sum(pc.is_in(daily["id"], head["id"].combine_chunks()), min_count=0).as_py()
    return Batch(head, daily[:days].combine_chunks()), Batch(summary[size:], daily[days:])
