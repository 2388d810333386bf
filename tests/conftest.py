import os
import subprocess
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # test processes already fill the cores

import pytest  # noqa: E402
from filelock import FileLock  # noqa: E402
from hypothesis import settings  # noqa: E402
from runs import copy_of, run_jobs, write_cohort  # noqa: E402
from support import SHARED, STITCH, needs_shared  # noqa: E402

pytest_plugins = ["prerequisites"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def week(request):
    """The reference week, stitched once and kept in pytest's cache. Its truth is in `<path>.truth.csv`."""
    if needs_shared.args[0]:
        pytest.skip(needs_shared.kwargs["reason"])
    path = request.config.cache.mkdir("reference") / "week.cwa"
    with FileLock(f"{path}.lock"):
        if not path.with_name("week.cwa.truth.csv").exists():
            subprocess.run([sys.executable, STITCH, path, "--data", SHARED / "labelled"], check=True)
    return path


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """Raw files that no test may change."""
    return write_cohort(tmp_path_factory.mktemp("raw"))


@pytest.fixture(scope="session")
def undisturbed(cohort, tmp_path_factory):
    """The results of `cohort`, which no test may change."""
    outdir = tmp_path_factory.mktemp("undisturbed")
    assert run_jobs(cohort, outdir).succeeded
    return outdir


@pytest.fixture
def raw(cohort, tmp_path):
    return copy_of(cohort, tmp_path / "raw")


@pytest.fixture
def results(undisturbed, tmp_path):
    return copy_of(undisturbed, tmp_path / "results")
