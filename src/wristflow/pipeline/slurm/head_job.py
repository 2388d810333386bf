"""What the head job runs: `python -m wristflow.pipeline.slurm.head_job COMMAND...`.

Shortly before its time is up, SLURM sends this process SIGUSR1. It then stops the run, which cancels the
run's jobs, and puts itself back in the queue. The same command resumes when the job starts again.
"""

import os
import signal
import subprocess
import sys
from types import FrameType

from wristflow.pipeline.slurm.client import SlurmError, call

MAX_RESTARTS = 50
STOP_S = 45  # for the run to cancel its jobs


def supervise(command: list[str]) -> int:
    received: list[int] = []

    def stop(number: int, _: FrameType | None) -> None:
        if not received:
            run.send_signal(signal.SIGINT)  # on SIGTERM, Snakemake would wait for its jobs
            signal.alarm(STOP_S)
        received.append(number)

    signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # if it were ignored, the run would ignore it too
    run = subprocess.Popen(command)
    signal.signal(signal.SIGALRM, lambda *_: run.kill())
    for number in signal.SIGUSR1, signal.SIGINT, signal.SIGTERM:
        signal.signal(number, stop)
    status = run.wait()
    if status and set(received) == {signal.SIGUSR1}:
        _requeue()
    return 128 - status if status < 0 else status


def _requeue() -> None:
    resume = "The same command resumes the run."
    if int(os.environ.get("SLURM_RESTART_COUNT", 0)) >= MAX_RESTARTS:
        print(f"The head job is out of time, and has restarted {MAX_RESTARTS} times. {resume}", flush=True)
        return
    print("The head job is nearly out of time, so it is requeued and will carry on.", flush=True)
    try:
        call("scontrol", "requeue", os.environ["SLURM_JOB_ID"])
    except SlurmError as error:
        print(f"SLURM would not requeue it: {error}. {resume}", flush=True)


if __name__ == "__main__":
    sys.exit(supervise(sys.argv[1:]))
