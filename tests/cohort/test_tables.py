import csv
import io
import os
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cohorts import CARD, DAYS, make_cohort, outputs_of
from hypothesis import given
from hypothesis import strategies as st
from planted import Wearer
from support import SHARED, needs_shared

from wristflow.cohort import files, stage
from wristflow.cohort.ukb_fields import fields, parse_column, participants
from wristflow.cohort.version import OUTPUTS
from wristflow.locations import RESOURCES
from wristflow.pipeline.inputs.discovery import find_recordings
from wristflow.pipeline.store.long_table import lengthen
from wristflow.settings.config import validated
from wristflow.settings.files import read_config

WEARS = ["100_90001_0_0", "100_90001_2_0", "200_90001_1_0", "300_90001_0_0", "pilot"]


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode(), newline="")))


def parquet(content):
    return pq.read_table(io.BytesIO(content))


@pytest.fixture(scope="module")
def wears():
    values = {"acc-overall-avg": [21.0, 22.0, 23.0, 24.0, None], "quality-daylightSavingsCrossover": -1}
    covariates = {"age": ["54", "", "61.5", "070", "x"], "model": list("abcde")}
    return outputs_of(make_cohort(WEARS, values, failed={"007": "no data"}, covariates=covariates))


def test_every_output_is_written_and_csv_equals_parquet(wears):
    assert set(wears) == set(OUTPUTS)
    table = parquet(wears["summary.parquet"])
    assert table.schema.metadata[b"wristflow.format"] == b"1"
    assert parquet(wears["daily.parquet"]).schema.metadata[b"wristflow.format"] == b"1"
    assert table.column_names[0] == "id"
    assert table.select(["age", "sheet-model"]).to_pylist()[3] == {"age": "070", "sheet-model": "d"}
    for exact, written in zip(table.to_pylist(), rows(wears["summary.csv"]), strict=True):
        assert list(written) == list(exact)
        assert {k: type(exact[k])(v) if v else None for k, v in written.items()} == exact
    assert parquet(wears["daily.parquet"])["id"].to_pylist() == [name for name in WEARS for _ in range(DAYS)]


def test_status_has_every_member(wears):
    status = rows(wears["status.csv"])
    assert status[0] == {"id": "007", "path": "/raw/007.cwa", "status": "failed", "reason": "no data"}
    assert [(row["id"], row["status"]) for row in status[1:]] == [(name, "ok") for name in WEARS]


def test_ukb_has_a_row_per_participant_and_a_column_per_instance(wears):
    ukb = rows(wears["ukb.csv"])
    means = [[row[name] for name in ("eid", "90012-0.0", "90012-1.0", "90012-2.0")] for row in ukb]
    assert means == [
        ["100", "21", "", "22"],
        ["200", "", "23", ""],
        ["300", "24", "", ""],
        ["pilot", "", "", ""],
    ]
    assert (ukb[0]["90010-0.0"], ukb[0]["90018-0.0"]) == ("2014-05-07T10:00:00", "1")
    second = parquet(wears["summary.parquet"]).to_pylist()[1]
    hours = [second[f"sedentary-hourOfWeekend-{hour}-avg"] for hour in range(24)]
    assert [float(share) for share in ukb[0]["40039-2.0"].split(",")] == pytest.approx(hours, abs=1e-6)
    assert float(ukb[0]["40049-2.0"]) == second["moderate-vigorous-overall-avg"]


@pytest.mark.parametrize(
    ("spelling", "names"),
    [
        ("r", {"f.eid", "f.90012.0.0", "f.90012.1.0", "f.40046.0.0"}),
        ("rap", {"eid", "p90012", "p90012_i1", "p40046_i0"}),
    ],
)
def test_spellings_and_crude_behaviours(spelling, names):
    cohort = make_cohort(WEARS[:3], {"sleep-overall-crude-avg": 0.25})
    first = rows(outputs_of(cohort, ukb_spelling=spelling, ukb_overall_behaviour="crude")["ukb.csv"])[0]
    assert names <= set(first)
    by_field = {parse_column(name): value for name, value in first.items()}
    assert len(by_field) == 1 + 3 * len(fields())
    assert by_field[40046, 0] == "0.25"


def test_no_two_recordings_share_an_eid_and_instance():
    assert participants(["1", "1_90001_0_0", "1_90001_1_0"]) == {
        "1": ("1", 0),
        "1_90001_0_0": ("1_90001_0_0", 0),
        "1_90001_1_0": ("1", 1),
    }


@needs_shared
def test_the_fields_are_uk_biobank_s():
    listed = pd.read_csv(SHARED / "reference/ukb_fields.tsv", sep="\t", index_col=0)
    ours = {field.id: field for field in fields()}
    assert set(listed.index) - set(ours) == {90001, 90002, 90004}
    keys = listed["accelerometer_key"].fillna(listed["accelerometer_key_2016"]).dropna()
    for number, key in keys.items():
        assert ours[number].keys[0] == re.sub(r"\{(\w+)\.\.\w+\}", r"\1", key)
        assert len(ours[number].keys) == (24 if "{0" in key else 7 if "{" in key else 1)
        assert bool(ours[number].behaviour) == bool(listed.loc[number, "instanced"])


def test_each_recording_is_excluded_for_its_first_reason():
    values = {
        "quality-goodCalibration": [0, None, 1, 1, 1, 1, 1],
        "clipsBeforeCalibration": [50, 0, 11, 0, 10, 0, 0],
        "clipsAfterCalibration": [50, 0, 0, 11, 10, 0, 0],
        "quality-goodWearTime": [0, 1, 0, 1, 0, 1, 1],
        "acc-overall-avg": [150, 30, 150, 30, 150, 100, 99.9],
    }
    outputs = outputs_of(make_cohort(list("abcdefg"), values, failed={"x": "no data"}))
    assert [row["exclusion"] for row in rows(outputs["summary.csv"])] == [
        *["poor calibration"] * 2,
        *["clipped readings"] * 2,
        *["poor wear time", "implausible acceleration", ""],
    ]
    counts = [(int(row["excluded"]), int(row["remaining"])) for row in rows(outputs["exclusions.csv"])]
    assert counts == [(0, 8), (1, 7), (2, 5), (2, 3), (1, 2), (1, 1)]


def test_descriptives_by_age_band_and_sex():
    covariates = {"Age": ["54.9", "45", "55", "-1", "50"], "SEX": ["F", "female", "M", "", "F"]}
    cohort = make_cohort(list("abcde"), {"acc-overall-avg": [20, 30, 40, 50, 500]}, covariates=covariates)
    table = pd.read_csv(io.BytesIO(outputs_of(cohort, age_breaks_years=(45, 55))["descriptives.csv"]))
    acc = table[table["measure"] == "acc-overall-avg"].set_index(["age_band", "sex"])
    assert acc.loc[("45 to 54", "female"), "n":].tolist() == pytest.approx([2, 25, 50**0.5, 22.5, 25, 27.5])
    groups = [("all", "all"), ("55 and over", "male"), ("unknown", "unknown")]
    assert acc.loc[groups, "mean"].tolist() == [35, 40, 50]
    assert ("45 to 54", "male") not in acc.index


def test_the_dictionary_has_every_column_and_names_the_model(wears):
    entries = rows(wears["data_dictionary.csv"])
    assert next(iter(entries[0])) == "name"
    assert all(entry["meaning"] and "{" not in entry["name"] + entry["meaning"] for entry in entries)
    for name in set(OUTPUTS) - {"report.html"}:
        header = parquet(wears[name]).column_names if "parquet" in name else list(rows(wears[name])[0])
        assert [entry["name"] for entry in entries if name in entry["table"]] == header
    models = {entry["name"]: entry["model"] for entry in entries}
    assert {models[name] for name in ("sleep", "sleep-mon-avg", "Light(hours)", "ilr-1", "40030-1.0")} == {
        "made-up"
    }
    assert {models[name] for name in ("acc", "x_mean", "90012-0.0", "sleep_onset", "age")} == {""}
    assert all("random forest" in entry["note"] for entry in entries if entry["name"].startswith("400"))


def test_the_dictionary_has_the_columns_of_a_recording_s_summary(wears):
    table, _ = lengthen(Wearer(1).summary())
    entries = rows(wears["data_dictionary.csv"])
    assert [e["name"] for e in entries if e["table"].startswith("summaries/")] == table.column_names


def test_fields_of_a_class_that_the_model_lacks_are_empty_and_explained():
    card = CARD.model_copy(update={"labels": ("sleep", "walking")})
    outputs = outputs_of(make_cohort(["a"], card=card))
    (row,) = rows(outputs["ukb.csv"])
    assert row["40030-0.0"]
    assert row["40031-0.0"] == row["40047-0.0"] == ""
    notes = {entry["name"]: entry["note"] for entry in rows(outputs["data_dictionary.csv"])}
    assert "has no class sedentary" in notes["40031-0.0"]


def test_the_dictionary_says_where_sleep_went_for_a_model_without_it():
    card = CARD.model_copy(update={"labels": ("active", "sedentary")})
    entries = rows(outputs_of(make_cohort(["a"], card=card))["data_dictionary.csv"])
    noted = {entry["name"] for entry in entries if "include time asleep" in entry["note"]}
    assert {"40047-0.0", "sedentary-overall-avg"} <= noted
    assert "acc-overall-avg" not in noted


def test_a_cohort_in_which_nothing_succeeded():
    outputs = outputs_of(make_cohort([], failed={"a": "no data"}))
    assert parquet(outputs["summary.parquet"]).num_rows == parquet(outputs["daily.parquet"]).num_rows == 0
    assert rows(outputs["summary.csv"]) == rows(outputs["ukb.csv"]) == []
    assert rows(outputs["exclusions.csv"])[-1]["remaining"] == "0"
    assert b"no data" in outputs["report.html"]


def test_bytes_do_not_depend_on_how_batches_are_cut(monkeypatch):
    ids = ["1_90001_0_0", "2_90001_0_0", "2_90001_0_0x", "2_90001_1_0", "2_90001_2_0", "3"]
    whole = outputs_of(make_cohort(ids))
    monkeypatch.setattr(stage, "RECORDINGS_PER_GROUP", 3)
    cuts = [outputs_of(make_cohort(ids, batch=size)) for size in (1, 4)]
    assert cuts[0] == cuts[1]
    assert all(cuts[0][name] == whole[name] for name in OUTPUTS if "parquet" not in name)
    assert parquet(cuts[0]["daily.parquet"]) == parquet(whole["daily.parquet"])


def test_users_text_is_no_formula_in_csv_and_exact_in_parquet():
    ids = ["-5", '=cmd|"x",1', "@a\nb"]
    failed = {"+x": os.fsdecode(b"=caf\xe9.cwa is empty")}
    outputs = outputs_of(
        make_cohort(ids, {"notes": "-a"}, failed=failed, covariates={"=h": ["-3.5", " =1", "\t1"]})
    )
    summary = rows(outputs["summary.csv"])
    assert [row["id"] for row in summary] == [row["eid"] for row in rows(outputs["ukb.csv"])]
    assert [row["id"] for row in summary] == ["-5", '\'=cmd|"x",1', "'@a\nb"]
    assert [row["'=h"] for row in summary] == ["-3.5", "' =1", "'\t1"]
    assert summary[0]["notes"] == "'-a"
    assert rows(outputs["status.csv"])[0]["reason"] == "'=caf\\xe9.cwa is empty"
    assert parquet(outputs["summary.parquet"])["id"].to_pylist() == ids


@given(st.lists(st.text("'=+-@ \t\r\n\",;1aé"), min_size=1))
def test_any_text_comes_back_from_csv(texts):
    file = io.BytesIO()
    files.write_csv(file, pa.table({"text": texts, "number": np.full(len(texts), np.nan)}))
    written = rows(file.getvalue())
    assert [(files.unguarded(row["text"]), row["number"]) for row in written] == [
        (text, "") for text in texts
    ]
    assert not any(row["text"].lstrip().startswith(("=", "@")) for row in written)


def test_the_uk_biobank_config_finds_a_bulk_download(tmp_path):
    config = validated(read_config(RESOURCES.parent / "config/ukbiobank.yaml"))
    for name in (
        "10/1000010_90001_0_0.cwa",
        "10/1000010_90004_0_0.csv",
        "20/2000020_90001_2_0.cwa.gz",
        "x.cwa",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found = participants(entry.id for entry in find_recordings(str(tmp_path), config.pattern).entries)
    assert list(found.values()) == [("1000010", 0), ("2000020", 2)]
    assert (config.timezone, config.summaries.imputation) == ("Europe/London", "time_of_day")
