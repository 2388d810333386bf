import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest
import typer
from cohorts import make_cohort, write_run
from typer.testing import CliRunner

from wristflow.cli.compare import compare as compare_command
from wristflow.cohort import comparison
from wristflow.commands import published_table as published
from wristflow.commands.compare import compare
from wristflow.errors import WristflowError
from wristflow.settings.compare import CompareSettings

IDS = ["1001_90001_0_0", "1001_90001_1_0", "1002_90001_0_0", "=007"]
VALUES = {
    "acc-overall-avg": [20.1234567, 25.0, 31.5, 40.0],
    "wearTime-overall(days)": 6.875,
    "file-name": ["a.cwa", "b.cwa", "c.cwa.gz", "d.cwa"],
}
EXTRACT = """eid,31-0.0,90012-0.0,90012-1.0,90015-0.0,90051-0.0
1001,é,20.12,25,1,6.88
1002,x,31.5,,1,6.87
9,x,,,,
"""
DRAW = comparison.plot_agreement


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("run"), make_cohort(IDS, VALUES))


@pytest.fixture(autouse=True)
def _no_plots(monkeypatch):
    monkeypatch.setattr(comparison, "plot_agreement", lambda plotted, file: None)


def against(run, content, **settings):
    (run / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    return compare(run, run / "table", CompareSettings(**settings))


def field(result, key):
    return next(row for row in result.fields if row.field == key)


@pytest.mark.parametrize("table", ["", "cohort/summary.csv", "cohort/summary.parquet", "cohort/ukb.csv"])
def test_a_run_agrees_with_itself(run, table):
    result = compare(run, run / table, CompareSettings(fields={"*": 0}))
    assert (result.passed, result.matched, result.unmatched) == (True, 4, [])
    assert field(result, "sleep-hourOfDay-23-avg").n == 4
    assert field(result, "acc-overall-avg").icc == 1


def _workbook():
    file = io.BytesIO()
    pd.read_csv(io.StringIO(EXTRACT)).to_excel(file, index=False, startrow=2)
    return file.getvalue()


SAVED = {
    "showcase": lambda: EXTRACT,
    "r": lambda: (
        "f.eid\tf.31.0.0\tf.90012.0.0\tf.90012.1.0\tf.90015.0.0\tf.90051.0.0\n"
        + EXTRACT.split("\n", 1)[1].replace(",,", ",NA,").replace(",", "\t")
    ),
    "rap": lambda: (
        "participant.eid,p31,participant.p90012,p90012_i1,p90015,p90051\n"
        + EXTRACT.split("\n", 1)[1].replace(",1,", ",Yes,")
    ),
    "bom": lambda: EXTRACT.encode("utf-8-sig"),
    "utf16": lambda: EXTRACT.replace(",", "\t").encode("utf-16"),
    "windows": lambda: ("Extract\n\n" + EXTRACT + "\n,,\n").replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": lambda: EXTRACT.replace(",", ";").replace("20.12", "20,120").replace("31.5", "31,5"),
    "spaces": lambda: EXTRACT.replace(",", " , ").replace("eid", "EID"),
    "gzip": lambda: gzip.compress(EXTRACT.encode()),
    "xlsx": _workbook,
}


@pytest.mark.parametrize("saved", SAVED)
def test_an_extract_however_it_was_saved(run, saved):
    result = against(run, SAVED[saved]())
    assert result.passed
    assert [(row.field, row.n) for row in result.fields] == [
        ("acc-overall-avg", 3),
        ("quality-goodWearTime", 2),
        ("wearTime-overall(days)", 2),
    ]
    assert result.fields[0].bias == pytest.approx(0.0034567 / 3)
    assert result.unmatched == [("=007", "run")]


def test_a_long_extract_is_read_in_blocks(run, monkeypatch):
    monkeypatch.setattr(published, "_BLOCK_BYTES", 256)
    monkeypatch.setattr(published, "_BLOCK_ROWS", 50)
    others = "".join(f"{5000 + n},x,{'' if n % 100 else 30},,,\n" for n in range(300))
    result = against(run, EXTRACT.replace("1002,", others + "1002,"))
    assert (result.passed, result.matched) == (True, 3)
    assert [row.id for row in result.unmatched] == ["=007", "5000", "5100", "5200"]


@pytest.mark.parametrize(
    "table",
    [
        "file-name,acc-overall-avg(mg)\n/data/1001_90001_1_0.cwa.gz,25.01\n",
        "Filename,acc-overall-avg\nC:\\data\\b.cwa,25.01\n",
        json.dumps({"file-name": "b.cwa", "acc-overall-avg": 25.01, "acc-mon-avg": None}, indent=1),
    ],
)
def test_collated_output_is_matched_by_file_name(run, table):
    result = against(run, table)
    assert result.passed
    assert [(row.n, row.bias) for row in result.fields] == [(1, pytest.approx(-0.01))]


def test_the_command_fails_beyond_the_tolerance_and_names_the_worst(run, monkeypatch):
    monkeypatch.setattr(comparison, "plot_agreement", DRAW)
    app = typer.Typer()
    app.command()(compare_command)
    (run / "bad.csv").write_text(EXTRACT.replace("31.5", "31.7"))
    result = CliRunner().invoke(app, [str(run), str(run / "bad.csv")])
    assert result.exit_code == 1
    assert "FAILED: 1 of 3 judged fields" in result.output
    worst = pd.read_csv(run / "compare/worst.csv").iloc[0]
    assert worst.tolist()[:5] == ["1002_90001_0_0", 1, "acc-overall-avg", 31.5, 31.7]
    assert pd.read_csv(run / "compare/fields.csv")["verdict"].tolist() == ["fail", "pass", "pass"]
    assert (run / "compare/unmatched.csv").read_text() == "id,found_in\n'=007,run\n"
    assert (run / "compare/bland_altman.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setattr(comparison, "plot_agreement", lambda plotted, file: None)
    (run / "lax.yaml").write_text("compare:\n  mean_acc_percent: 1\n")
    lax = CliRunner().invoke(app, [str(run), str(run / "bad.csv"), "--configfile", str(run / "lax.yaml")])
    assert lax.exit_code == 0
    arguments = [str(run), str(run / "bad.csv"), "--configfile", str(run / "lax.yaml"), "--set"]
    assert CliRunner().invoke(app, [*arguments, "compare.mean_acc_percent=0.1"]).exit_code == 1
    assert "did you mean compare.plots" in str(CliRunner().invoke(app, [*arguments, "plots=1"]).exception)


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("eid,p90012\n5,30\n", "no recording"),
        ("eid,p90012\n", "no recording"),
        ("eid,p90013\n1002,3\n", "no field"),
    ],
)
def test_nothing_to_judge_is_a_failure(run, table, problem):
    result = against(run, table)
    assert not result.passed
    assert result.problem.startswith(problem)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("who,p90012\n1002,30\n", "has no column `eid`"),
        ("", "has no column `eid`"),
        ("eid,p31\n1002,1\n", "has no UK Biobank field"),
        ("eid,p90012\n1002,30\n1002,31\n", "two rows for the recording '1002_90001_0_0'"),
        ("eid,p90012\n1002,high\n", "column p90012: 'high' is not a number"),
        ('eid,p90012\n1002,"31,500"\n', "decimals or thousands"),
        ('eid,p40042_i0\n1002,"0.1,0.2"\n', "holds 2 comma-separated values, not 7"),
        ("eid,p90012\n1002,31,5\n", "Expected 2 columns"),
        (gzip.compress(EXTRACT.encode(), mtime=0)[:-9], "cannot be read"),
        (np.random.default_rng(0).bytes(500), "has no column `eid`"),
    ],
    ids=range(10),
)
def test_a_bad_table_is_refused_with_its_cause(run, table, message):
    with pytest.raises(WristflowError, match=f"table.*{message}"):
        against(run, table)


def test_a_missing_run_or_table(run, tmp_path):
    with pytest.raises(WristflowError, match="not the folder of a finished run"):
        compare(tmp_path, run, CompareSettings())
    with pytest.raises(WristflowError, match="No such file"):
        compare(run, tmp_path / "nothing.csv", CompareSettings())


def test_collated_stepcount_output_is_judged_on_steps_and_cadence(run, tmp_path):
    values = VALUES | {"TotalSteps": 60000, "CadencePeak30Adjusted(steps/min)": 110, "WearTime(days)": 7.0}
    counted = write_run(tmp_path / "run", make_cohort(IDS, values, steps=True))
    table = (
        "StepCountVersion,StepCountArgs,Filename,WearTime(days),TotalSteps,Steps50thAt,"
        "CadencePeak30Adjusted(steps/min),Steps_Hour09_Weekend\n"
        "3.20.0,\"{'filepath': 'a.cwa', 'outdir': 'o'}\",/data/a.cwa,7.0,60290,12:50:18,111,\n"
        "3.20.0,\"{'filepath': 'c.cwa.gz', 'outdir': 'o'}\",/data/c.cwa.gz,7.0,59900,13:00:00,110,4\n"
    )
    (tmp_path / "Info.csv.gz").write_bytes(gzip.compress(table.encode()))
    result = compare(counted, tmp_path, CompareSettings())
    assert (result.passed, result.matched, field(result, "TotalSteps").bias) == (True, 2, -95)
    assert (field(result, "Steps_Hour09_Weekend").n, field(result, "Steps_Hour09_Weekend").verdict) == (1, "")
    for old, new, key in (
        ("60290", "60310", "TotalSteps"),
        (",111,", ",112,", "CadencePeak30Adjusted(steps/min)"),
    ):
        failed = [
            row.field for row in against(counted, table.replace(old, new)).fields if row.verdict == "fail"
        ]
        assert failed == [key]
    with pytest.raises(WristflowError, match=r"the run has none: set `steps\.model`"):
        against(run, table)
