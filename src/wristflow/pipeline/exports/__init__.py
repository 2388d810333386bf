"""What goes into an analysis's `cohort/`: each export is one file here, with a subclass of `Export`."""

import functools

from wristflow.pipeline.discover import classes_in
from wristflow.pipeline.exports.base import Export
from wristflow.settings.config import Config

PROVENANCE = "provenance.json"


@functools.cache
def all_exports() -> list[Export]:
    return [export() for export in classes_in(__name__, Export)]  # type: ignore[type-abstract]


def cohort_files(config: Config) -> list[str]:
    """Every file of an analysis's `cohort/`. The provenance, which holds the others' checksums, is last."""
    return [*(name for export in all_exports() for name in export.files(config)), PROVENANCE]
