"""The cache of compiled kernels, which a whole cluster shares."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from wristflow.compiled import kernel

@kernel
def triple(x):
    return 3 * x

print(triple(14), sum(triple.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def started(**variables):
        env = os.environ | {"WRISTFLOW_CACHE": str(tmp_path / "cache")} | variables
        return subprocess.Popen(
            [sys.executable, tmp_path / "program.py"], env=env, stdout=subprocess.PIPE, text=True
        )

    return started


def said(process):
    """The kernel's result, and whether it came from the cache."""
    return tuple(map(int, process.communicate()[0].split()))


def test_jobs_on_different_processors_can_start_together(start, tmp_path):
    processors = [{}, {"NUMBA_CPU_NAME": "generic"}]
    assert [said(job)[0] for job in [start(**cpu) for cpu in processors * 2]] == [42] * 4
    assert len(list((tmp_path / "cache" / "kernels").iterdir())) == 2
    assert [said(start(**cpu)) for cpu in processors] == [(42, 1)] * 2


def test_a_damaged_or_unwritable_cache_costs_only_a_compilation(start, tmp_path):
    assert said(start()) == (42, 0)
    (stored,) = (tmp_path / "cache" / "kernels").iterdir()
    os.truncate(stored, 500)
    assert said(start()) == (42, 0)
    assert said(start(WRISTFLOW_CACHE=str(tmp_path / "program.py" / "no folder"))) == (42, 0)
