"""Provenance, and making a run's tables again from it."""

import hashlib
import json

import pytest
from runs import copy_of, run_jobs, tables, wristflow, write_recording

from wristflow import __version__
from wristflow.commands.replay import differences, prepare
from wristflow.errors import ConfigError
from wristflow.models import catalogue
from wristflow.pipeline.inputs.provenance import read_provenance
from wristflow.settings.config import validated


def test_provenance_has_settings_versions_and_checksums(cohort, undisturbed):
    stored = json.loads((undisturbed / "cohort" / "provenance.json").read_text())
    assert validated(stored["settings"]).resolved() == stored["settings"]
    assert stored["settings"]["summaries"]["min_wear_hours"] == 72
    assert stored["versions"]["wristflow"] == __version__
    assert set(stored["algorithms"]) == {"calibration", "epochs", "predictions", "summaries", "cohort"}
    assert stored["model"]["sha256"] == catalogue.checksum(catalogue.folder_of("cutpoints"))
    assert stored["model"]["limits"]
    raw = {path.stem: hashlib.sha256(path.read_bytes()).hexdigest() for path in cohort.iterdir()}
    assert {recording["id"]: recording["sha256"] for recording in stored["recordings"]} == raw
    written = tables(undisturbed, "report.html")
    assert stored["tables"] == {
        name: hashlib.sha256(content).hexdigest() for name, content in written.items()
    }


def test_one_command_replays_a_run_whose_raw_files_have_moved(raw, tmp_path):
    (raw / "sheet.csv").write_text("id,path,timezone,age\n007,a.cwa,Asia/Tokyo,50\nx,c.gt3x,,61\n")
    run_jobs(raw / "sheet.csv", tmp_path / "first", protocol="actinet", summaries={"min_wear_hours": 0.2})
    moved = raw.rename(tmp_path / "archive")
    said = wristflow("replay", tmp_path / "first", "--outdir", tmp_path / "again", "--raw", moved, "-c2")
    assert "The tables are identical." in said
    assert "Differs" not in said
    paths = ("status.csv", "report.html")
    assert tables(tmp_path / "again", *paths) == tables(tmp_path / "first", *paths)


def test_a_replay_names_whatever_differs(raw, undisturbed, tmp_path):
    original = read_provenance(undisturbed / "cohort" / "provenance.json")
    original.versions["numpy"] = "1.0"
    write_recording(raw / "a.cwa", 9)
    (raw / "b.cwa").unlink()
    outdir = copy_of(undisturbed, tmp_path / "again")
    config = prepare(original, outdir, raw, {"predictions": {"model": "cutpoints-mad"}})
    run_jobs(config.recordings, outdir, **config.model_dump(exclude={"recordings", "outdir"}))
    causes, differing = differences(original, read_provenance(outdir / "cohort" / "provenance.json"))
    assert [line.partition(":")[0] for line in causes[:4]] == [
        "versions.numpy",
        "settings.predictions.model",
        "model.name",
        "model.sha256",
    ]
    assert causes[4:] == [
        "raw files that are missing: b",
        "raw files whose content differs: a",
        "recordings that ended otherwise: b",
    ]
    assert {"summary.parquet", "status.csv", "ukb.csv"} <= set(differing)


@pytest.mark.parametrize("content", ["", "[]", "{}", '{"format": 1, "recordings": 3}'])
def test_another_file_is_not_taken_for_a_provenance(tmp_path, content):
    (tmp_path / "p.json").write_text(content)
    with pytest.raises(ConfigError, match=r"p\.json: is not the provenance"):
        read_provenance(tmp_path / "p.json")
