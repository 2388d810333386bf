"""One run at a time in a results folder, with nothing to unlock after a kill.

The kernel frees a dead process's lock, but some cluster file systems keep locks per node or have none. So
the holder also writes its name in the file, and touches the file for as long as it lives. On SMB a lock
bars reads through every other descriptor, so the holder uses only the one that it locked.
"""

import contextlib
import errno
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from wristflow.errors import WristflowError

HEARTBEAT_S = 20
SILENT_S = 120


@contextlib.contextmanager
def holding(path: Path) -> Iterator[None]:
    """Hold the lock, or raise an error that names its holder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b", buffering=0) as file:
        if other := _holder(file.fileno(), _is_locked_by_another(file.fileno())):
            raise WristflowError(f"{path.parent.parent}: another run is using this folder ({other})")
        file.truncate(0)
        file.write(" ".join([socket.gethostname(), str(os.getpid()), *_slurm_job()]).encode())
        os.fsync(file.fileno())  # other nodes must see it now
        ended = threading.Event()
        heart = threading.Thread(target=_beat, args=(file.fileno(), ended), daemon=True)
        heart.start()
        try:
            yield
        finally:
            ended.set()
            heart.join()
            file.truncate(0)


def holder(path: Path) -> str:
    """Who holds the lock; empty if nobody does. Asking never stands in a run's way."""
    if not path.exists():
        return ""
    with path.open("rb", buffering=0) as file:
        return _holder(file.fileno(), locked=None)


def _is_locked_by_another(descriptor: int) -> bool | None:
    """Take the lock if it is free. None where the file system has no locks."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return True if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return False


def _slurm_job() -> list[str]:
    """The SLURM job that this process is in, and how often it has been requeued. Empty outside one."""
    job = os.environ.get("SLURM_JOB_ID")
    return [job, os.environ.get("SLURM_RESTART_COUNT", "0")] if job else []


def _holder(descriptor: int, locked: bool | None) -> str:
    try:
        host, pid, job, restarts, *_ = [
            *os.pread(descriptor, 1000, 0).decode(errors="replace").split(),
            *[""] * 4,
        ]
    except PermissionError:
        return "its lock keeps its name from being read"
    own = _slurm_job()
    if own and job == own[0] and restarts != own[1]:  # SLURM ended that process before it requeued this job
        return ""
    name = f"process {pid} on {host}" + (f", in SLURM job {job}" if job else "")
    if locked:
        return name if pid else "it is just starting"
    if not pid.isdigit() or time.time() - os.fstat(descriptor).st_mtime > SILENT_S:
        return ""
    if host != socket.gethostname():
        return f"{name}; if that has been killed, the folder is free {SILENT_S} seconds later"
    return name if locked is None and _lives(int(pid)) else ""


def _lives(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return error.errno == errno.EPERM
    return True


def _beat(descriptor: int, ended: threading.Event) -> None:
    while not ended.wait(HEARTBEAT_S):
        with contextlib.suppress(OSError):
            os.utime(descriptor)
