"""Show how far a run has come, from its jobs' logs."""

import contextlib
import json
import threading
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from wristflow.pipeline.store.paths import RunFolder

_LINE_EVERY_S = 60  # where there is no terminal to draw bars on


class _Tally:
    """Reads what has been added to the job logs since it last looked."""

    def __init__(self, run: RunFolder, totals: dict[str, int]) -> None:
        self._run, self._totals = run, totals
        self._offsets: Counter[Path] = Counter()
        self.finished: Counter[str] = Counter()
        self.notices: list[str] = []

    def update(self) -> None:
        for path in self._run.job_logs():
            with contextlib.suppress(OSError), path.open("rb") as file:
                file.seek(self._offsets[path])
                for line in file:
                    with contextlib.suppress(ValueError):
                        self._count(path.stem.partition(".")[2], *json.loads(line))
                        self._offsets[path] = file.tell()

    def _count(self, stage: str, event: str, subject: str) -> None:
        self.finished[stage] += event == "finished"
        if event == "notice" and subject not in self.notices:
            self.notices.append(subject)

    def __str__(self) -> str:
        return ", ".join(
            f"{stage} {self.finished[stage]:,}/{total:,}" for stage, total in self._totals.items()
        )


@contextlib.contextmanager
def showing(run: RunFolder, totals: dict[str, int], every_s: float) -> Iterator[None]:
    """Show the recordings that each stage has finished, of `totals`, and the jobs' notices."""
    console, tally, ended = (
        Console(stderr=True, markup=False, highlight=False),
        _Tally(run, totals),
        threading.Event(),
    )
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    bars = Progress(*columns, console=console, disable=not console.is_terminal, transient=True)
    tasks = {stage: bars.add_task(stage, total=total) for stage, total in totals.items()}

    def watch() -> None:
        shown, line, line_s, last = 0, str(tally), time.monotonic(), False
        while not last:
            last = ended.wait(every_s)
            tally.update()
            for notice in tally.notices[shown:]:
                console.print(notice, soft_wrap=True)
            shown = len(tally.notices)
            for stage, task in tasks.items():
                bars.update(task, completed=tally.finished[stage])
            if bars.disable and line != str(tally) and (last or time.monotonic() - line_s > _LINE_EVERY_S):
                line, line_s = str(tally), time.monotonic()
                console.print(f"Progress: {line}", soft_wrap=True)

    watcher = threading.Thread(target=watch, daemon=True)
    with contextlib.nullcontext() if bars.disable else bars:
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()
