"""`wristflow doctor` on this machine. Its checks of a cluster are in tests/pipeline/slurm."""

import re

import pytest
from typer.testing import CliRunner

from wristflow.cli import app


def doctor(*words):
    result = CliRunner().invoke(app, ["doctor", *map(str, words)])
    return result.exit_code, result.output


def test_a_sound_setup_passes_and_leaves_nothing_behind(cohort, tmp_path):
    status, said = doctor(cohort, "--outdir", tmp_path / "new" / "results", "--set", "predictions.device=cpu")
    assert status == 0 and said.endswith("Failed: 0. Warnings: 0.\n"), said
    assert "recordings: 3 found" in said
    assert re.search(r"compact agrees with the plain network on the CPU; a week takes about \d+ s", said)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("recordings=absent", "recordings: .*absent: there is no such file or folder"),
        ("outdir=/dev/null/results", "results: /dev/null is not a folder that can be written to"),
        ("predictions.model=compakt", "model: there is no model 'compakt'"),
        ("predictions={model: compact, device: 'cuda:99'}", "model: compact: device is cuda:99, but"),
    ],
)
def test_each_fault_is_named(tmp_path, monkeypatch, setting, cause):
    monkeypatch.chdir(tmp_path)
    status, said = doctor("--set", "predictions.model=cutpoints", "--set", setting)
    assert status == 1 and re.search(f"(?m)^FAILED +{cause}", said) and "Failed: 1." in said, said


def test_an_unwritable_cache_and_a_model_that_is_not_downloaded_are_warnings(cohort, monkeypatch, tmp_path):
    monkeypatch.setenv("WRISTFLOW_CACHE", "/dev/null/cache")
    status, said = doctor(cohort, "--outdir", tmp_path, "--set", "predictions.model=actinet-walmsley")
    assert status == 0 and "set WRISTFLOW_CACHE" in said and "wristflow model fetch actinet-walmsley" in said
