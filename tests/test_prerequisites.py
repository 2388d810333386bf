"""Skips for want of data or a program are listed at the end of a run, and fail in CI."""

import os
import subprocess
import sys

import pytest
from support import ROOT

TESTS = """
import pytest
from support import needs_shared

@needs_shared
def test_real_file(): ...

@pytest.fixture
def cluster():
    pytest.skip("needs SLURM")

def test_cluster(cluster): ...

def test_browser():
    pytest.skip("needs Chromium or Chrome on the PATH")

def test_other_skip():
    pytest.skip("a GPU is visible")

@pytest.mark.xfail(reason="Java differs")
def test_expected_failure():
    raise ValueError

def test_passes(): ...
"""
MODULE = 'import pytest; pytest.skip("needs Java", allow_module_level=True)'


@pytest.fixture
def run(tmp_path):
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_module.py").write_text(MODULE)

    def run(*flags, **variables):
        environment = {
            "PATH": os.environ["PATH"],
            "PYTHONPATH": str(ROOT / "tests"),
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "WRISTFLOW_SHARED": str(tmp_path / "absent"),
        }
        command = [sys.executable, "-m", "pytest", "-qra", "-p", "prerequisites", *flags]
        return subprocess.run(
            command, cwd=tmp_path, env=environment | variables, capture_output=True, text=True
        )

    return run


@pytest.mark.parametrize("flags", [(), ("-p", "xdist", "-n", "1")], ids=["alone", "xdist"])
def test_a_run_ends_with_what_was_not_checked(run, flags):
    result = run(*flags)
    *lines, totals = result.stdout.partition(" not checked ")[2].splitlines()[1:]
    assert result.returncode == 0
    assert [line.partition(":")[0] for line in lines[::2]] == [
        f"Without {word}" for word in ("Chromium", "Java", "../shared", "SLURM")
    ]
    assert lines[1::2] == [f"  test_{name}.py: 1 skipped" for name in ("some", "module", "some", "some")]
    assert totals.startswith("1 passed, 5 skipped, 1 xfailed")


def test_in_ci_those_skips_fail_and_no_others(run):
    result = run("--continue-on-collection-errors", CI="true")
    assert result.returncode == 1
    assert result.stdout.splitlines()[-1].startswith("1 failed, 1 passed, 1 skipped, 1 xfailed, 3 errors")
    assert "CI may not skip this test. Skipped: needs the real recordings in ../shared" in result.stdout


def test_ci_may_exempt_a_prerequisite_which_is_then_listed(run):
    result = run("test_some.py", CI="true", WRISTFLOW_MAY_LACK="shared,chromium")
    assert result.stdout.splitlines()[-1].startswith("1 passed, 3 skipped, 1 xfailed, 1 error")
    assert "ERROR test_some.py::test_cluster" in result.stdout
    assert "Without ../shared" in result.stdout
