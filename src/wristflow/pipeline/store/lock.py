"""One run at a time in a results folder, with nothing to unlock after a kill."""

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

# The kernel frees a dead process's lock, but some cluster file systems keep locks per node or have none.
# So the holder also writes its name in the file, and touches it for as long as it lives.
HEARTBEAT_S = 20
SILENT_S = 120


@contextlib.contextmanager
def holding(path: Path) -> Iterator[None]:
    """Hold the lock, or raise an error that names its holder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b", buffering=0) as file:
        if other := _holder(path, file.fileno()):
            raise WristflowError(f"{path.parent.parent}: another run is using this folder ({other})")
        file.truncate(0)
        file.write(f"{socket.gethostname()} {os.getpid()}".encode())
        ended = threading.Event()
        threading.Thread(target=_beat, args=(path, ended), daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            file.truncate(0)


def holder(path: Path) -> str:
    """Who holds the lock; empty if nobody does. Asking never stands in a run's way."""
    return _holder(path, None) if path.exists() else ""


def _holder(path: Path, descriptor: int | None) -> str:
    locked: bool | None = None  # by another; unknown where there are no locks
    if descriptor is not None:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = False
        except OSError as error:
            locked = True if error.errno in (errno.EAGAIN, errno.EACCES) else None
    host, _, pid = path.read_text().partition(" ")
    name = f"process {pid} on {host}"
    if locked:
        return name if pid else "it is just starting"
    if not pid.isdigit() or time.time() - path.stat().st_mtime > SILENT_S:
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


def _beat(path: Path, ended: threading.Event) -> None:
    while not ended.wait(HEARTBEAT_S):
        with contextlib.suppress(OSError):
            os.utime(path)
