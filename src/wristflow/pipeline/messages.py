"""What a run and `wristflow status` tell the user."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from wristflow.pipeline.store.state import NodeName, RecordingState

_SHOWN = 10
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def aligned(rows: Iterable[Sequence[object]]) -> str:
    """A table whose first and last columns are text, and the others numbers."""
    cells = [[f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join([first.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), last]).rstrip()
        for first, *numbers, last in cells
    )
    return "\n".join(lines)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def harmless(text: str) -> str:
    """Text without the characters that a terminal would act on."""
    return _CONTROL.sub("?", text)


def some(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return harmless(", ".join(names[:_SHOWN])) + more


def describe_stages(recordings: Sequence[RecordingState], nodes: Sequence[NodeName]) -> str:
    """For each stage, the recordings that are done, that failed there or elsewhere, and that are to come."""
    rows: list[Sequence[object]] = [("stage", "done", "failed", "to do", "")]
    for stage, folder, _ in nodes:
        others = [one for one in recordings if not one.done(folder)]
        failed = sum(folder in one.outcomes or bool(one.failure(nodes)) for one in others)
        rows.append((stage, len(recordings) - len(others), failed, len(others) - failed, ""))
    return aligned(rows)


def describe_outcome(
    recordings: Sequence[RecordingState], nodes: Sequence[NodeName], word: str = "ok"
) -> str:
    """The count, as far as `nodes` go, and the commonest kinds of failure with an example of each."""
    failed = [(one, reason) for one in recordings if (reason := one.failure(nodes))]
    done = sum(one.finished(nodes) for one in recordings)
    waiting = len(recordings) - done - len(failed)
    lines = [f"{counted(len(recordings), 'recording')}: {done:,} {word}, {len(failed):,} failed"]
    lines[0] += f", {waiting:,} to do." if waiting else "."
    lines += _examples(failed)
    if any(node.optional for node in nodes):
        noted = [(one, note) for one in recordings if (note := one.note(nodes)) and not one.failure(nodes)]
        if noted:
            lines += [f"{len(noted):,} of them lack the results of a stage:", *_examples(noted)]
    return "\n".join(lines)


def _examples(failures: Sequence[tuple[RecordingState, str]]) -> Iterator[str]:
    kinds = defaultdict(list)
    for recording, reason in failures:
        kind = re.sub(r"\d+", "", reason.replace(recording.file_name, ""))
        kinds[recording.id if len(failures) <= _SHOWN else kind].append(reason)
    for first, *others in sorted(kinds.values(), key=len, reverse=True)[:_SHOWN]:
        yield harmless(f"  {first}" + (f" (and {len(others):,} more like it)" if others else ""))
