import errno
import fcntl
import os

import pytest

from wristflow.errors import WristflowError
from wristflow.pipeline.store import lock


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    return tmp_path / "lock"


def test_the_lock_works_where_it_bars_reads_through_other_descriptors(path, monkeypatch):
    """An imitation of SMB, after flock(2)."""
    owner, flock, pread, read_text = [], fcntl.flock, os.pread, type(path).read_text

    def locking(descriptor, operation):
        flock(descriptor, operation)
        owner.append(descriptor)

    def refuse_unless(descriptor):
        if owner and descriptor not in owner:
            raise OSError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(fcntl, "flock", locking)
    monkeypatch.setattr(os, "pread", lambda *given: refuse_unless(given[0]) or pread(*given))
    monkeypatch.setattr(type(path), "read_text", lambda self: refuse_unless(None) or read_text(self))
    with lock.holding(path):
        assert lock.holder(path)
        with pytest.raises(WristflowError, match="another run is using"), lock.holding(path):
            pass
    owner.clear()
    assert lock.holder(path) == ""


@pytest.mark.parametrize(
    ("job", "restarts", "is_free"), [("7", "1", True), ("7", "0", False), ("8", "1", False)]
)
def test_only_a_requeued_head_passes_the_lock_that_it_left(path, monkeypatch, job, restarts, is_free):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.delenv("SLURM_RESTART_COUNT", raising=False)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(lock.socket, "gethostname", lambda: "another-node")
        with lock.holding(path):
            left = path.read_bytes()
    path.write_bytes(left)
    monkeypatch.setenv("SLURM_JOB_ID", job)
    monkeypatch.setenv("SLURM_RESTART_COUNT", restarts)
    if is_free:
        with lock.holding(path):
            assert path.read_text().endswith(f"{os.getpid()} 7 1")
    else:
        with pytest.raises(WristflowError, match="on another-node, in SLURM job 7"), lock.holding(path):
            pass
