"""The stage that makes a recording's lines of GGIR's reports."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from wristflow.pipeline.hashing import changed_settings
from wristflow.pipeline.stages.base import Cost, Result, Stage
from wristflow.summary.ggir.version import VERSION

if TYPE_CHECKING:
    from wristflow.pipeline.run.processor import Task
    from wristflow.settings.config import Config


class GgirStage(Stage):
    """Turn each recording's epochs into its rows of GGIR's reports."""

    name = "ggir"
    version = VERSION
    parents = ("epochs",)
    optional = True
    reads_metadata = True

    @classmethod
    def is_used(cls, config: Config) -> bool:
        return config.ggir.reports

    def settings(self) -> Any:
        return [changed_settings(self.config.ggir, "reports"), bool(self.config.summaries.sleep_diary)]

    def week_cost(self) -> Cost:
        return Cost(0.4, 0.02, 1000)

    def run(self, task: Task) -> Result:
        """The table has a row for each report: its `file`, and this recording's `lines` of CSV text."""
        import pyarrow as pa

        from wristflow.cohort.ggir.files import report_lines
        from wristflow.pipeline.store.artefacts import read_epochs
        from wristflow.summary.ggir.reports import make_reports

        settings, context = self.config.ggir, task.context()
        with_diary = bool(self.config.summaries.sleep_diary)
        reports = make_reports(read_epochs(task.artefact("epochs")), settings, context, with_diary)
        lines = report_lines(reports, task.recording.entry.id, context.file_name, settings, with_diary)
        return Result(pa.table({"file": list(lines), "lines": list(lines.values())}))
