"""For each stage that names a `cohort_table`, its recordings' tables as one, with their ids."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wristflow.pipeline.exports.base import CohortResults, Export
from wristflow.pipeline.stages import all_stages

if TYPE_CHECKING:
    from wristflow.cohort.records import Sink
    from wristflow.settings.config import Config

_RECORDINGS_PER_GROUP = 256


class StageTables(Export):
    def files(self, config: Config) -> Sequence[str]:
        return list(_tables(config).values())

    def write(self, results: CohortResults, sink: Sink) -> Sequence[str]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        from wristflow.pipeline.store.artefacts import read_table

        def rows(stage: str, identifier: str) -> pa.Table:
            table = read_table(results.artefact(stage, identifier))[0].replace_schema_metadata()
            return table.add_column(0, "id", pa.array([identifier] * len(table), pa.string()))

        for stage, name in _tables(results.config).items():
            ids = results.having(stage)
            schema = rows(stage, ids[0]).schema if ids else pa.schema({"id": pa.string()})
            with sink(name) as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
                for first in range(0, len(ids), _RECORDINGS_PER_GROUP):
                    group = ids[first : first + _RECORDINGS_PER_GROUP]
                    writer.write_table(pa.concat_tables(rows(stage, one) for one in group))
        return ()


def _tables(config: Config) -> dict[str, str]:
    stages = all_stages().items()
    return {
        name: stage.cohort_table for name, stage in stages if stage.cohort_table and stage.is_used(config)
    }
