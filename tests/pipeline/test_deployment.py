"""Where jobs find their libraries. No conda environment or container is built here."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from runs import QUICK_FLAGS, run_jobs, tables, wristflow
from support import ROOT

from wristflow.errors import ConfigError
from wristflow.pipeline import bootstrap, deployment


def test_the_conda_environment_stands_alone_and_has_the_tested_pins():
    pins = re.findall(r"(?m)^[^#\s]\S*", (ROOT / "envs" / "requirements.txt").read_text(encoding="utf-8"))
    environment = yaml.safe_load((ROOT / "envs" / "wristflow.yaml").read_text(encoding="utf-8"))
    assert environment["dependencies"][-1] == {"pip": pins}


def test_the_container_is_given_all_that_the_wheel_is_built_from():
    recipe = (ROOT / "envs" / "wristflow.def").read_text(encoding="utf-8")
    copied = set(re.findall(r"(?m)^ +(\S+) /opt/source/$", recipe))
    bundled = re.findall(
        r'(?m)^"(\w+)" = "wristflow/bundle', (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    )
    assert bundled and copied >= {*bundled, "src", *(path.name for path in ROOT.glob("LICENSE*"))}
    assert all((ROOT / name).exists() for name in copied)


def test_a_job_runs_the_head_s_code_whatever_its_python_has_installed(tmp_path):
    package = tmp_path / "site-packages" / "wristflow"
    (package / "pipeline").mkdir(parents=True)
    (package / "pipeline" / "bootstrap.py").write_bytes(Path(bootstrap.__file__).read_bytes())
    (package / "__init__.py").write_text("__version__ = 'of the head'")
    (package.parent / "yaml.py").write_text("raise SystemExit('a library of the head')")
    (package / "job.py").write_text(
        "import sys, wristflow, yaml; print(wristflow.__version__, *sys.argv[1:])"
    )
    command = [sys.executable, "-I", package / "pipeline" / "bootstrap.py", "-m", "wristflow.job", "a", "b"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "of the head a b\n"


def test_jobs_run_through_apptainer_with_their_folders_mounted(cohort, undisturbed, tmp_path):
    """A script stands in for Apptainer: it notes its arguments and runs the job as it is."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "apptainer").write_text(
        '#!/bin/sh\n[ "$1" = --version ] && exec echo apptainer version 1.4.5\n'
        'printf "%s\\n" "$@" >"$0.arguments"; shift $(($# - 3)); exec "$@"\n'
    )
    (tmp_path / "bin" / "apptainer").chmod(0o755)
    (tmp_path / "image.sif").touch()
    search = os.pathsep.join([str(tmp_path / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])
    flags = ("--sdm", "apptainer", "--set", "container=image.sif", "--until", "calibration", *QUICK_FLAGS)
    wristflow("run", cohort, *flags, "-c1", cwd=tmp_path, env=os.environ | {"PATH": search})

    arguments = (tmp_path / "bin" / "apptainer.arguments").read_text().splitlines()
    mounted = [word.removeprefix("--bind=") for word in arguments if word.startswith("--bind=")]
    for needed in cohort, tmp_path / "results", Path(bootstrap.__file__):
        assert any(needed.is_relative_to(folder) for folder in mounted)
    assert str(tmp_path / "image.sif") in arguments and " python -I " in arguments[-1]
    assert "calibration" not in run_jobs(cohort, tmp_path / "results").rules
    assert tables(tmp_path / "results") == tables(undisturbed)


def test_few_mounts_hold_every_file_and_what_links_lead_to(tmp_path):
    for number in range(30):
        (tmp_path / "raw" / str(number)).mkdir(parents=True)
    (tmp_path / "archive").mkdir()
    (tmp_path / "raw" / "0" / "a.cwa").symlink_to(tmp_path / "archive" / "a.cwa")
    files = [tmp_path / "raw" / str(number) / "a.cwa" for number in range(30)]
    assert deployment.mounts(files) == [tmp_path / "archive", tmp_path / "raw"]
    (tmp_path / "a,b").mkdir()
    with pytest.raises(ConfigError, match="a,b: Apptainer cannot mount"):
        deployment.mounts([tmp_path / "a,b"])
