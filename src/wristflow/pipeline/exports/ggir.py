"""`cohort/ggir/`: GGIR's reports, laid out as its `results` folder is, and a dictionary of their columns."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from wristflow.pipeline.exports.base import CohortResults, Export
from wristflow.pipeline.messages import some
from wristflow.summary.ggir import names

if TYPE_CHECKING:
    from wristflow.cohort.records import Sink
    from wristflow.settings.config import Config

FOLDER = "ggir"
DICTIONARY = f"{FOLDER}/data_dictionary.csv"


class GgirReports(Export):
    def files(self, config: Config) -> Sequence[str]:
        if not config.ggir.reports:
            return ()
        return [DICTIONARY, *(f"{FOLDER}/{name}" for name in names.file_names(config.ggir))]

    def write(self, results: CohortResults, sink: Sink) -> Sequence[str]:
        """One recording at a time, so the memory does not grow with the cohort."""
        from wristflow.cohort.files import write_csv
        from wristflow.cohort.ggir.columns import dictionary, report_columns
        from wristflow.cohort.ggir.files import header
        from wristflow.pipeline.store.artefacts import read_table

        with_diary = bool(results.config.summaries.sleep_diary)
        columns, without_nights = report_columns(results.config.ggir, with_diary), []
        with sink(DICTIONARY) as file:
            write_csv(file, dictionary(columns))
        with ExitStack() as stack:
            files = {name: stack.enter_context(sink(f"{FOLDER}/{name}")) for name in columns}
            for name, file in files.items():
                file.write(header(columns[name]))
            for identifier in results.having("ggir"):
                table, _ = read_table(results.artefact("ggir", identifier))
                lines = dict(zip(table["file"].to_pylist(), table["lines"].to_pylist(), strict=True))
                for name, file in files.items():
                    file.write(lines[name].encode())
                if with_diary and lines[names.ALL_NIGHTS] and not lines[names.NIGHTS]:
                    without_nights.append(identifier)
        if not without_nights:
            return ()
        return [
            f"With a sleep diary, {FOLDER}/{names.NIGHTS} keeps only valid nights that are in the diary. "
            f"These have none: {some(without_nights)}"
        ]
