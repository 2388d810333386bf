"""The summary and daily tables, `ukb.csv`, the dictionary and the report, which one pass writes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from wristflow.cohort.version import OUTPUTS, VERSION
from wristflow.pipeline.exports.base import CohortResults, Export

if TYPE_CHECKING:
    from wristflow.cohort.records import Batch, Sink
    from wristflow.settings.config import Config


class Tables(Export):
    version = VERSION

    def files(self, config: Config) -> Sequence[str]:
        return OUTPUTS

    def write(self, results: CohortResults, sink: Sink) -> Sequence[str]:
        import pyarrow as pa

        from wristflow.cohort.findings import run_warnings
        from wristflow.cohort.records import Cohort
        from wristflow.cohort.stage import write_cohort
        from wristflow.pipeline.exports._collate import Collation
        from wristflow.summary.flags import FLAGS

        card = results.cards.get("predictions")
        collation = Collation(results, (*card.labels, *card.sums) if card else ())
        wanted, flags = {"id", *(flag.column.name for flag in FLAGS)}, []

        def batches() -> Iterator[Batch]:
            for batch in collation.batches():
                flags.append(
                    batch.summary.select([name for name in batch.summary.column_names if name in wanted])
                )
                yield batch

        cohort = Cohort(
            results.members, batches, card, results.settings, results.passed_over, results.cards.get("steps")
        )
        write_cohort(cohort, results.config.cohort, sink)
        return run_warnings(pa.concat_tables(flags))
