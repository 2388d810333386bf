"""One job: a node, for each recording of a shard that awaits it.

The work is done in a child process. If a recording kills that, another child takes the rest of the shard,
and the job then fails, so that Snakemake tries the recording again with more memory.
"""

import contextlib
import json
import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wristflow.atomic import read_lines
from wristflow.errors import JobError
from wristflow.pipeline.graph import Graph, Node
from wristflow.pipeline.inputs.entries import Entry
from wristflow.pipeline.run_config import RunConfig
from wristflow.pipeline.stages.base import RecordingInput, SharedInputs
from wristflow.pipeline.store.job_log import JobLog
from wristflow.pipeline.store.paths import Layout, RunFolder
from wristflow.pipeline.store.state import RecordingState, catch_up

MAX_DEATHS = 3

_STOPPED = 75  # EX_TEMPFAIL: the child gave up, and no recording is to blame


@dataclass(frozen=True)
class Worker:
    node: Node
    graph: Graph
    config: RunConfig
    layout: Layout
    run: RunFolder
    shard: str
    device: str = ""

    @property
    def log(self) -> JobLog:
        return JobLog(self.run.job_log(self.shard, self.node.position, self.node.stage.name))

    def work(self) -> bool:
        """Whether every recording now has an outcome."""
        put_off: dict[str, str] = {}  # the recordings that killed a child in this attempt, and how
        while True:
            self._give_up_on_killers(put_off)
            deaths = self.log.deaths()
            status = self._in_child(put_off.keys())
            if status in (0, _STOPPED):
                return status == 0 and not self.log.deaths()
            ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            killers = self.log.deaths() - deaths
            _log(f"The process died ({ending}) in {', '.join(killers) or 'no recording'}.")
            if not killers:
                return False
            put_off |= dict.fromkeys(killers, f" ({ending})")

    def made(self) -> dict[str, Any]:
        """For the job's manifest: each recording's files and key, or why it failed."""
        finished, root = set(self.log.finished()), Layout(Path())
        recordings: dict[str, Any] = {}
        for _, state, _ in self._recordings():
            if state.id in finished:
                outcome = state.outcomes[self.node.folder]
                files = [name.removeprefix("./") for name in self.node.files(root, state.id)]
                recordings[state.id] = (
                    {"failed": outcome.reason} if outcome.reason else {"files": files, "key": outcome.key}
                )
        return {"recordings": recordings}

    def _recordings(self) -> list[RecordingInput]:
        """Those of the shard, as far as its jobs have brought them."""
        shared = SharedInputs(format1=self.config.format1)
        if self.node.fallback:
            for path in self.run.fallback_calibrations():
                shared.fallback_calibrations |= json.loads(path.read_bytes())
        recordings = []
        for entry, row, diaries in read_lines(self.run.tasks(self.shard)):
            recordings.append(RecordingInput(Entry(*entry), RecordingState.of(row), shared))
            for setting, nights in diaries.items():
                shared.diaries.setdefault(setting, {})[row[0]] = nights
        catch_up({one.state.id: one.state for one in recordings}, self.run.job_logs(self.shard))
        return recordings

    def _awaiting(self) -> Iterator[RecordingInput]:
        recordings = (one for one in self._recordings() if self.node.folder not in one.state.outcomes)
        return (one for one in recordings if self.node.can_run(one.state))

    def _give_up_on_killers(self, endings: dict[str, str]) -> None:
        if killers := {name for name, count in self.log.deaths().items() if count >= MAX_DEATHS}:
            for state in (one.state for one in self._awaiting() if one.state.id in killers):
                cause = f"the {self.node.stage.name} stage died on it {MAX_DEATHS} times"
                with self.log.recording(state):
                    state.fail(self.node.folder, cause + endings.get(state.id, ""))

    def _in_child(self, skip: Set[str]) -> int:
        """Run `_process_all` in a process of its own. The status is negative if a signal ended it."""
        supervisor = os.getpid()
        if child := os.fork():
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        status = 1
        try:
            status = self._process_all(skip, supervisor)
        except KeyboardInterrupt:
            status = _STOPPED
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)

    def _process_all(self, skip: Set[str], supervisor: int) -> int:
        signal.signal(
            signal.SIGTERM, signal.default_int_handler
        )  # the scheduler's doing, not the recording's
        from wristflow.pipeline.run.processor import Processor

        forced = self.node.folder in self.config.forced
        processor = Processor(
            self.node, self.graph, self.layout, self.run, forced, self.device, self.log.tell
        )
        for recording in self._awaiting():
            state = recording.state
            if state.id in skip:
                continue
            if os.getppid() != supervisor:
                return _STOPPED
            began_s = time.process_time()
            try:
                with self.log.recording(state):
                    processor.process(recording)
            except (JobError, OSError, KeyboardInterrupt) as error:
                with contextlib.suppress(OSError):
                    self.log.withdraw(state.id)
                _log(f"The job stops: {error}")
                return _STOPPED
            outcome = state.outcomes[self.node.folder].reason or "ok"
            _log(f"{state.id}\t{time.process_time() - began_s:.3f} s\t{outcome}")
        return 0


def _log(line: str) -> None:
    with contextlib.suppress(OSError):  # the log is on the disk that may be full
        print(line, file=sys.stderr, flush=True)
