"""A pytest plugin that lists the tests skipped for want of data or a program. In CI they fail instead.

A skip is recognised by its reason, which must name what is missing as `PREREQUISITES` does.
$WRISTFLOW_MAY_LACK exempts some in CI, as in `WRISTFLOW_MAY_LACK=shared,slurm`. They are still listed.
"""

import os
from collections import Counter

import pytest

#: For each prerequisite: the word in a skip's reason, and what goes unchecked without it.
PREREQUISITES = {
    "shared": ("../shared", "real devices' files, agreement with other tools, and the models' accuracy"),
    "slurm": ("SLURM", "running on a cluster"),
    "java": ("Java", "the actipy engine, and comparisons with actipy"),
    "chromium": ("Chromium", "the pages in a browser"),
    "r": ("Rscript", "the manual's example in R"),
}


def missing_prerequisite(report):
    """The prerequisite that a test or module was skipped for, or None."""
    if not report.skipped or hasattr(report, "wasxfail"):
        return None
    _path, _line, reason = report.longrepr
    return next((name for name, (word, _) in PREREQUISITES.items() if word in reason), None)


def is_required(name):
    in_ci = os.environ.get("CI", "").lower() in ("true", "1")
    return in_ci and name not in os.environ.get("WRISTFLOW_MAY_LACK", "").split(",")


def fail_if_required(report):
    name = missing_prerequisite(report)
    if name and is_required(name):
        report.outcome = "failed"
        report.longrepr = f"CI may not skip this test. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return fail_if_required((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return fail_if_required((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)  # the outermost wrapper writes last
def pytest_terminal_summary(terminalreporter):
    result = yield
    skipped = {}
    for report in terminalreporter.stats.get("skipped", ()):
        if name := missing_prerequisite(report):
            skipped.setdefault(name, Counter())[report.nodeid.partition("::")[0]] += 1
    if skipped:
        terminalreporter.section("not checked", yellow=True)
    for name, files in sorted(skipped.items()):
        word, unchecked = PREREQUISITES[name]
        terminalreporter.line(f"Without {word}: {unchecked}.", yellow=True)
        for path, count in sorted(files.items()):
            terminalreporter.line(f"  {path}: {count} skipped")
    return result
