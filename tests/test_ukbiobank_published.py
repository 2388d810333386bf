"""config/ukbiobank-published.yaml, whose models are replaced by small ones."""

import csv

import pytest
from forests import archive, members
from runs import run_jobs, write_recording
from support import ROOT

from wristflow.models.catalogue import PUBLISHED
from wristflow.models.importing import import_model
from wristflow.settings.base import merged
from wristflow.settings.config import Config, validated
from wristflow.settings.files import read_config

SETTINGS = read_config(ROOT / "config" / "ukbiobank-published.yaml")


def rows(folder, name):
    with (folder / "cohort" / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_further_analyses_have_their_own_tools_settings():
    config, actinet = validated(SETTINGS), Config(protocol="actinet")
    calibration = config.epochs.calibration
    assert (calibration.method, calibration.accept, config.epochs.clipping) == (
        "unweighted",
        "reach",
        "at_range",
    )
    behaviours, steps = config.analysis("actinet"), config.analysis("steps")
    for analysis in (behaviours, steps):
        assert (analysis.reading, analysis.epochs, analysis.summaries) == (
            actinet.reading,
            actinet.epochs,
            actinet.summaries,
        )
    models = (config.predictions.model, behaviours.predictions.model, steps.steps.model)
    assert [PUBLISHED[name].tool for name in models] == ["accelerometer", "ActiNet", "stepcount"]


def test_one_run_gives_the_forest_s_fields_beside_those_of_2016(tmp_path):
    (tmp_path / "forest.tar").write_bytes(archive(members()))
    import_model(tmp_path / "forest.tar", tmp_path / "forest")
    write_recording(tmp_path / "raw" / "1234567_90001_0_0.cwa")
    settings = merged(SETTINGS, {"predictions": {"model": str(tmp_path / "forest")}})
    settings["analyses"] = {
        "now": {"summaries": {"ukb_definitions": "current"}, "predictions": {"model": None}}
    }
    del settings["recordings"], settings["outdir"]
    out = tmp_path / "out"
    assert run_jobs(tmp_path / "raw", out, **settings).succeeded
    (then,), (now,) = rows(out, "ukb.csv"), rows(out / "analyses" / "now", "ukb.csv")
    assert sum(float(then[f"{field}-0.0"]) for field in range(40046, 40050)) == pytest.approx(1)
    assert float(then["90192-0.0"]) == pytest.approx(0.512 * float(now["90192-0.0"]) + 5.1)
    for folder, in_use in (
        (out, "The 2016 definition"),
        (out / "analyses" / "now", "The current definition"),
    ):
        note = next(row["note"] for row in rows(folder, "data_dictionary.csv") if row["name"] == "90192-0.0")
        assert in_use in note and "inferred" in note
