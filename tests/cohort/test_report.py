import html
import io
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cohorts import CARD, make_cohort, outputs_of

from wristflow.cohort import charts, findings
from wristflow.cohort.records import Member

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MARKUP = '<img src=x onerror="document.title=1"><script>document.title=2</script>'
#: Runs in a page that holds the report in a frame, and writes what the browser made of it.
PROBE = """<iframe src="report.html" width=400 onload="
  const page = this.contentDocument, boxes = [...page.querySelectorAll('svg')].map(svg => svg.getBBox());
  document.body.textContent = [
    page.title,
    'charts ' + boxes.filter(box => box.width > 300 && box.height > 150).length,
    'injected ' + page.querySelectorAll('img, script').length,
    'loaded ' + this.contentWindow.performance.getEntriesByType('resource').length,
    'too wide ' + (page.documentElement.scrollWidth > 400),
    page.body.innerText,
  ].join('|')"></iframe>"""


def text_of(cohort, **settings):
    return text_in(outputs_of(cohort, **settings))


def text_in(outputs):
    page = outputs["report.html"].decode()
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


@pytest.fixture(scope="module")
def default():
    return outputs_of(make_cohort(["a"]))


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome on the PATH")
def test_a_browser_draws_the_report_offline_and_shows_markup_as_text(tmp_path):
    card = CARD.model_copy(update={"limits": MARKUP, "labels": ("sleep", "<img>")})
    cohort = make_cohort(
        [MARKUP, "b", "c"],
        {"notes": MARKUP},
        failed={"d": MARKUP},
        covariates={"sex": [MARKUP] * 3},
        card=card,
    )
    (tmp_path / "report.html").write_bytes(outputs_of(cohort)["report.html"])
    (tmp_path / "probe.html").write_text(PROBE)
    command = [
        *(BROWSER, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files"),
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
        *(f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", (tmp_path / "probe.html").as_uri()),
    ]
    seen = html.unescape(
        subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    )
    assert "Cohort report|charts 8|injected 0|loaded 0|too wide false|" in seen
    assert seen.count(MARKUP) >= 5


def test_the_methods_follow_the_settings():
    cohort = make_cohort(["a", "b"], {"quality-goodWearTime": [1, 0], "timezone": "Europe/London"})
    default = text_of(cohort)
    for phrase in (
        "filter at 20 Hz",
        "Non-wear was 60 minutes",
        "made-up [3].",
        "(n = 1)",
        "to Europe/London",
    ):
        assert phrase in default
    assert "Example reference of the model." in default
    assert "Trained on nobody." in default
    config = {"protocol": "actinet", "summaries": {"min_wear_hours": 48, "drop_days": "both"}}
    config["reading"] = {"start": "2024-03-01T10:00:00"}
    other = text_of(make_cohort(["a"], config=config), max_mean_acc_mg=80)
    for phrase in (
        "No low-pass",
        "Non-wear was 90",
        "under 48 hours",
        "first and last days",
        "80 mg",
        "own clock",
        "before 2024-03-01 10:00:00",
    ):
        assert phrase in other
        assert phrase not in default


@pytest.mark.parametrize(
    ("config", "phrases"),
    [
        (
            {"protocol": "accelerometer", "predictions": {"network_input": "methods_page"}},
            (
                "padded with zeros",
                "Gaps of under 60 s",
                "over 30 s epochs",
                "Non-wear was 61 minutes",
                "same day of the week",
            ),
        ),
        (
            {"protocol": "ggir"},
            (
                "by GGIR's weighted",
                "nominal rate by linear",
                "whole 15-minute blocks",
                "Migueles",
                "at 40 mg",
            ),
        ),
        (
            {
                "ggir": {
                    "reports": True,
                    "day_border_hour": 4.5,
                    "wear": {"keep": "whole_days", "max_days": 7},
                }
            },
            ("Days began at 04:30", "first midnight to the last", "time after 7 periods of 24 hours."),
        ),
        (
            {
                "epochs": {
                    "resampling": "nearest",
                    "borrow_calibration": True,
                    "calibration": {"method": "six-parameter"},
                }
            },
            ("the nearest sample", "another wear of the same device", "(gain and offset)", "by unweighted"),
        ),
        (
            {
                "summaries": {
                    "impute_suspect": True,
                    "ukb_definitions": 2016,
                    "phenotypes": {"strict_hdcza": True},
                }
            },
            ("Time with a stuck axis", "code of February 2016", "by HDCZA"),
        ),
    ],
)
def test_the_methods_follow_each_protocol_and_variant(config, phrases, default):
    text = text_of(make_cohort(["a"], config=config))
    assert [phrase for phrase in phrases if phrase not in text or phrase in text_in(default)] == []


def test_the_methods_list_a_further_exclusion():
    cohort = make_cohort(["a", "b"], {"quality-stuckAxis(mins)": [0.0, 90.0]})
    text = text_of(cohort, max_stuck_axis_minutes=30)
    assert "or had an axis stuck for over 30 minutes (n = 1), leaving 1." in text
    assert "Stuck axis quality-stuckAxis(mins) 1 0 b" in text


def test_steps_reach_the_report_the_descriptives_and_the_dictionary(default):
    values = {"StepsDayAvgAdjusted": [8000, None, 12000], "CadencePeak30Adjusted(steps/min)": [90, None, 110]}
    cohort = make_cohort(["a", "b", "c"], values, steps=True)
    outputs = outputs_of(cohort)
    text = text_in(outputs)
    for phrase in (
        "Median 10,000, n = 2.",
        "all all 2 10,000 (2,828)",
        "100 (14)",
        "Counted on nobody.",
        "made-up-steps [5]",
    ):
        assert phrase in text
    assert "cadence" not in text_in(default).lower()
    described = pd.read_csv(io.BytesIO(outputs["descriptives.csv"]), index_col="measure")
    assert described.loc["StepsDayAvgAdjusted", ["n", "median"]].tolist() == [2, 10000]
    entries, plain = (pd.read_csv(io.BytesIO(o["data_dictionary.csv"])) for o in (outputs, default))
    of_steps = entries["model"] == "made-up-steps"
    assert entries[~of_steps].reset_index(drop=True).equals(plain)
    tables = entries["table"][of_steps].str.partition("/")[0]
    assert set(tables) == {"cohort", "steps", "timeseries", "bouts"}
    assert "StepsAdjusted_Hour07_Weekend" in set(entries["name"][of_steps])


def test_a_cohort_with_nothing_fit_still_has_its_charts():
    text = text_of(make_cohort(["a"], {"quality-goodWearTime": 0}))
    assert "these charts show the excluded ones" in text
    assert "Behaviour through the day" in text


def test_failures_are_grouped_by_their_kind_and_the_list_is_bounded():
    members = [Member(f"p{n}", f"/{c}.cwa", f"{c}.cwa: is cut at byte {n}") for n, c in enumerate("abcd")]
    members += [Member("q", "", "is empty"), Member("ok", "")]
    assert findings.failures(members).rows == [("is cut at byte 0", 4, "p0, p1, p2, …"), ("is empty", 1, "q")]
    many = findings.failures([Member(str(n), "", "x" * (n + 1)) for n in range(1000)])
    assert (len(many.rows), many.left_out) == (findings.MAX_ROWS, 1000 - findings.MAX_ROWS)


def test_each_sentence_of_a_note_is_counted_apart():
    notes = ["3 samples were left out. The header is damaged.", "", "41 samples were left out."]
    assert findings.notes(pd.DataFrame({"id": list("abc"), "notes": notes})).rows == [
        ("3 samples were left out.", 2, "a, c"),
        ("The header is damaged.", 1, "a"),
    ]


def test_planted_outliers_and_a_broken_device_are_found():
    frame = pd.DataFrame({"id": [f"p{n}" for n in range(40)], "device": [f"d{n // 10}" for n in range(40)]})
    frame = frame.assign(exclusion="", acc_mg=np.linspace(20, 40, 40), read_errors=0.0, wear_days=7.0)
    frame["sleep-overall-avg"] = np.linspace(0.3, 0.4, 40)
    frame.loc[3, "acc_mg"], frame.loc[9, "sleep-overall-avg"] = 1.0, 1.0
    frame.loc[1, ["exclusion", "acc_mg"]] = "implausible acceleration", 900.0
    frame.loc[[20, 21, 30], "exclusion"], frame.loc[22, "read_errors"] = "poor calibration", 2
    assert [(row[0], row[2], row[4]) for row in findings.outliers(frame, ["sleep"]).rows] == [
        ("p9", 24, "kept"),
        ("p3", 1, "kept"),
        ("p1", 900, "excluded"),
    ]
    assert findings.suspect_devices(frame).rows == [
        ("d2", 10, 3, "2 uncalibrated, 1 with read errors", "p20, p21, p22")
    ]
    assert findings.suspect_devices(frame.assign(wear_days=0.1)).rows == []
    assert findings.suspect_devices(frame[:2]).rows == [("d0", 2, 1, "1 implausible", "p1")]


def test_a_histogram_says_what_lies_past_its_axis():
    chart = charts.histogram("", "", np.r_[np.full(100_000, 25.0), 5000, np.nan])
    assert chart.x_ticks[-1] == 30
    assert chart.caption == "Median 25, n = 100,001. Past the axis: 1, up to 5,000.0."
    assert (
        chart.shapes[0].path
        == f"M{chart.x(25)} {charts.BOTTOM}.0V{charts.TOP}.0H{chart.x(26)}V{charts.BOTTOM}.0Z"
    )


def test_a_cohort_without_a_behaviour_model_has_every_output():
    cohort = make_cohort(["a", "b"], card=None)
    outputs = outputs_of(cohort)
    text = text_in(outputs)
    assert "No behaviour model was run" in text and "classified" not in text
    assert "main sleep period was found" in text
    assert "Behaviour through the day" not in text
    ukb = pd.read_csv(io.BytesIO(outputs["ukb.csv"]))
    assert ukb["90012-0.0"].tolist() == [30, 30] and ukb["40046-0.0"].isna().all()
    entries = pd.read_csv(io.BytesIO(outputs["data_dictionary.csv"]), index_col="name")
    assert entries["model"].isna().all() and not entries["table"].str.startswith("predictions").any()
    assert entries.loc["40046-0.0", "note"] == "Empty, because no behaviour model was run."


def test_a_failure_of_part_of_the_results_is_shown_and_excludes_nobody():
    cohort = make_cohort(["a", "b"])
    noted = replace(cohort.members[1], note="steps: the rate is too low")
    cohort = replace(cohort, members=[cohort.members[0], noted])
    outputs = outputs_of(cohort)
    status = pd.read_csv(io.BytesIO(outputs["status.csv"]), keep_default_na=False)
    assert status[["status", "reason"]].to_numpy().tolist() == [["ok", ""], ["ok", noted.note]]
    text = text_in(outputs)
    assert "2 fit for analysis" in text and f"{noted.note} 1 b" in text


def test_the_test_peoples_scores_come_before_those_that_training_was_tuned_on():
    accuracy = {"best_epoch": 5, "validation": {"macro_f1": 0.9}, "test": {"macro_f1": 0.8}}
    text = text_of(make_cohort(["a"], card=CARD.model_copy(update={"accuracy": accuracy})))
    assert "test: macro f1 0.800 best epoch 5 validation: macro f1 0.900" in text
