"""One job: a stage, for each recording of a shard that awaits it.

The work is done in a child process. If a recording kills that, another child takes the rest of the shard,
and the job then fails, so that Snakemake tries the recording again with more memory.
"""

import contextlib
import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator, Set
from dataclasses import dataclass

from wristflow.atomic import read_lines
from wristflow.pipeline.planning.brief import Brief, Circumstances
from wristflow.pipeline.store import ledger
from wristflow.pipeline.store.layout import STAGES, Layout, RunFolder
from wristflow.pipeline.store.ledger import Journal, Record

MAX_DEATHS = 3

_STOPPED = 75  # EX_TEMPFAIL: the child gave up, and no recording is to blame


@dataclass(frozen=True)
class Worker:
    stage: str
    brief: Brief
    layout: Layout
    run: RunFolder
    shard: str

    @property
    def journal(self) -> Journal:
        return Journal(self.run.journal(self.shard, self.stage))

    def work(self) -> bool:
        """Whether every recording now has an outcome."""
        put_off: dict[str, str] = {}  # the recordings that killed a child in this attempt, and how
        while True:
            self._give_up_on_killers(put_off)
            deaths = self.journal.deaths()
            status = self._in_child(put_off.keys())
            if status in (0, _STOPPED):
                return status == 0 and not self.journal.deaths()
            ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            killers = self.journal.deaths() - deaths
            _log(f"The process died ({ending}) in {', '.join(killers) or 'no recording'}.")
            if not killers:
                return False
            put_off |= dict.fromkeys(killers, f" ({ending})")

    def _awaiting(self) -> Iterator[tuple[Record, Circumstances]]:
        order = [
            (Record.of(row), Circumstances(*rest)) for row, rest in read_lines(self.run.order(self.shard))
        ]
        journals = (self.run.journal(self.shard, stage) for stage in STAGES[: STAGES.index(self.stage) + 1])
        ledger.catch_up({record.id: record for record, _ in order}, journals)
        return (item for item in order if item[0].awaits(self.stage))

    def _give_up_on_killers(self, endings: dict[str, str]) -> None:
        if killers := {name for name, count in self.journal.deaths().items() if count >= MAX_DEATHS}:
            for record, _ in self._awaiting():
                if record.id in killers:
                    cause = (
                        f"the {self.stage} stage died on it {MAX_DEATHS} times{endings.get(record.id, '')}"
                    )
                    record.fail(self.stage, cause)
                    self.journal.finish(record)

    def _in_child(self, skip: Set[str]) -> int:
        """Run `_settle_all` in a process of its own. The status is negative if a signal ended it."""
        supervisor = os.getpid()
        if child := os.fork():
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        status = 1
        try:
            status = self._settle_all(skip, supervisor)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)

    def _settle_all(self, skip: Set[str], supervisor: int) -> int:
        from wristflow.pipeline.work.steps import STEPS, JobError

        step = STEPS[self.stage](self.brief, self.layout, self.run, self.journal.tell)
        for record, circumstances in self._awaiting():
            if record.id in skip:
                continue
            if os.getppid() != supervisor:
                return _STOPPED
            began_s = time.process_time()
            try:
                self.journal.begin(record.id)
                step.settle(record, circumstances)
                self.journal.finish(record)
            except (JobError, OSError, KeyboardInterrupt) as error:
                with contextlib.suppress(OSError):
                    self.journal.withdraw(record.id)
                _log(f"The job stops: {error}")
                return _STOPPED
            outcome = record.outcomes[self.stage].reason or "ok"
            _log(f"{record.id}\t{time.process_time() - began_s:.3f} s\t{outcome}")
        return 0


def _log(line: str) -> None:
    with contextlib.suppress(OSError):  # the log is on the disk that may be full
        print(line, file=sys.stderr, flush=True)
