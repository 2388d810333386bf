"""What one job has begun and finished, over all of its attempts."""

import contextlib
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wristflow.atomic import read_lines
from wristflow.pipeline.store.state import RecordingState


@dataclass(frozen=True)
class JobLog:
    path: Path

    @contextlib.contextmanager
    def recording(self, state: RecordingState) -> Iterator[None]:
        """Note that a recording is begun and, unless the block raises, what the block changed of `state`."""
        outcomes, fingerprint = dict(state.outcomes), state.fingerprint
        self._append("began", state.id)
        yield
        changed = {name: now for name, now in state.outcomes.items() if outcomes.get(name) != now}
        new_fingerprint = [state.fingerprint] if state.fingerprint != fingerprint else []
        self._append("finished", [state.id, changed, *new_fingerprint])

    def withdraw(self, identifier: str) -> None:
        """The job stops for a reason that has nothing to do with this recording."""
        self._append("withdrawn", identifier)

    def tell(self, notice: str) -> None:
        """Something for the coordinator to show to the user."""
        self._append("notice", notice)

    def finished(self) -> list[str]:
        return [subject[0] for event, subject in read_lines(self.path) if event == "finished"]

    def deaths(self) -> Counter[str]:
        """For each unfinished recording, how often a process began it and was not heard of again."""
        counts: Counter[str] = Counter()
        for event, subject in read_lines(self.path):
            if event == "finished":
                del counts[subject[0]]
            elif event != "notice":
                counts[subject] += 1 if event == "began" else -1
        return +counts

    def _append(self, event: str, subject: Any) -> None:
        # The line break comes first, so that a line torn by a full disk does not spoil the next.
        with self.path.open("ab") as file:
            file.write(f"\n{json.dumps([event, subject], separators=(',', ':'))}".encode())
