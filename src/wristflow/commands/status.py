"""How far the latest run in a results folder has come."""

from pathlib import Path

from wristflow.errors import WristflowError
from wristflow.pipeline import messages
from wristflow.pipeline.inputs.provenance import read_provenance
from wristflow.pipeline.store import lock, state
from wristflow.pipeline.store.paths import Layout
from wristflow.pipeline.store.state import NodeName, Outcome, RecordingState


def describe(outdir: Path, analysis: str) -> str:
    layout = Layout(outdir)
    holder, known = lock.holder(layout.lock), state.load(layout)
    if analysis not in known.analyses:
        layout.existing_root(analysis)
        if holder:
            return f"A run is going on ({holder})."
        if not layout.provenance(analysis).exists():
            raise WristflowError(f"{outdir}: no run has begun in this folder")
        return _from_provenance(
            layout, analysis, "They were not part of the latest run." if known.analyses else ""
        )
    recordings, nodes = known.listed(), known.analyses[analysis]
    lines = [messages.describe_stages(recordings, nodes), messages.describe_outcome(recordings, nodes)]
    if holder:
        lines.append(f"A run is going on ({holder}).")
    elif layout.runs():
        lines.append(
            f"The latest run did not finish; the same command resumes it. Its logs are in {layout.logs}"
        )
    elif layout.provenance(analysis).exists():
        tables = layout.cohort(analysis)
        is_stale = analysis in known.out_of_date
        lines.append(
            f"The tables in {tables} are out of date." if is_stale else f"Tables and report: {tables}"
        )
    if others := [name for name in known.analyses if name != analysis]:
        lines.append(f"Other analyses, for --analysis: {', '.join(others)}")
    return "\n".join(lines)


def _from_provenance(layout: Layout, analysis: str, remark: str) -> str:
    """For tables without a state, such as merged ones."""
    rows = read_provenance(layout.provenance(analysis)).recordings
    recordings = [
        RecordingState(row["id"], row["path"], {"": Outcome("", reason=row["reason"])}) for row in rows
    ]
    outcome = messages.describe_outcome(recordings, [NodeName("", "", False)])
    return "\n".join(filter(None, [outcome, f"Tables and report: {layout.cohort(analysis)}", remark]))
