"""Further analyses: each equals a run of its own, and they share what they can."""

import json
import shutil

import pytest
import yaml
from runs import NOTHING, QUICK, plan, rows, run_jobs, tables, wristflow

from wristflow.errors import ConfigError
from wristflow.models import catalogue
from wristflow.settings.base import merged
from wristflow.settings.config import validated

ANALYSES = {
    "strict": {"summaries": {"min_wear_hours": 0.65}},
    "second-model": {"predictions": {"model": "cutpoints-mad"}},
    "filtered": {"epochs": {"lowpass_hz": 5}, "predictions": {"model": None}},
    "rap": {"cohort": {"ukb_spelling": "rap"}},
}


def everything(root):
    files = [*root.glob("cohort/*"), *root.glob("timeseries/*/*")]
    return {str(path.relative_to(root)): path.read_bytes() for path in files}


def test_each_analysis_equals_a_run_of_its_own_and_shares_its_artefacts(
    cohort, results, undisturbed, tmp_path
):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(QUICK | {"analyses": ANALYSES}))
    said = wristflow("run", cohort, "--outdir", results, "--configfile", tmp_path / "c.yaml")
    assert "Analysis strict, 3 recordings: 3 ok" in said
    assert everything(results) == everything(undisturbed)
    for name, settings in ANALYSES.items():
        run_jobs(cohort, tmp_path / name, **settings)
        assert everything(results / "analyses" / name) == everything(tmp_path / name), name
    own = {name: {path.name for path in (results / "analyses" / name).iterdir()} for name in ANALYSES}
    always = {"cohort", "summaries", "timeseries"}
    assert own == {
        "strict": always,
        "rap": always,
        "second-model": always | {"predictions"},
        "filtered": always | {"epochs"},
    }
    assert next(results.glob("analyses/rap/timeseries/*/a.*")).samefile(
        next(results.glob("timeseries/*/a.*"))
    )
    assert rows(results / "analyses" / "filtered", "summary.csv")["a"]["model"] == ""

    assert str(results / "analyses" / "filtered" / "cohort") in wristflow(
        "status", results, "--analysis", "filtered"
    )
    assert "it has main, filtered, rap" in wristflow("status", results, "--analysis", "nope", status=1)
    picture = wristflow("plot", results, "a", "--analysis", "filtered").strip()
    assert picture == str(results / "analyses" / "filtered" / "plots" / "a.png")
    assert "PASSED" in wristflow("compare", results, tmp_path / "filtered", "--analysis", "filtered")
    shutil.rmtree(tmp_path / "strict" / "cohort")
    assert "The tables are identical." in wristflow(
        "replay", results, "--analysis", "strict", "--outdir", tmp_path / "strict"
    )


def test_an_analysis_that_becomes_the_main_one_keeps_its_predictions(cohort, results):
    second = ANALYSES["second-model"]
    run_jobs(cohort, results, until=["summaries"], analyses={"second": second})
    described = plan(cohort, results, **second).describe()
    assert "kept from an earlier run: 3" in described
    assert "not in the config, so their tables are not updated: second" in described
    run_jobs(cohort, results, until=["summaries"], **second)
    here, there = (
        next(root.glob("predictions/cutpoints-mad/*/a.*")) for root in (results, results / "analyses/second")
    )
    assert here.samefile(there)


def test_an_analysis_gets_its_own_protocol_s_defaults_under_what_the_user_wrote():
    written = {"summaries": {"min_wear_hours": 5}, "analyses": {"other": {"protocol": "actinet"}}}
    config = validated(written)
    alone = validated({"protocol": "actinet", "summaries": {"min_wear_hours": 5}})
    assert config.analysis("other") == alone
    assert validated(json.loads(config.model_dump_json())).analysis("other") == alone


@pytest.mark.parametrize(
    ("analyses", "message"),
    [
        (
            {"a": {"summaries": {"min_wear_hour": 1}}},
            "analyses.a: summaries.min_wear_hour is not a setting; did you",
        ),
        ({"a": {"recordings": "x"}}, "analyses.a.recordings is a setting of the whole run"),
        ({"../a": {}}, "name it in up to 50 letters"),
        ({"Main": {}}, "not `main`"),
        ({"a": {}, "A": {}}, "differ in their capitals only"),
        ({"a": 3}, "must be a section"),
    ],
)
def test_a_wrong_analysis_is_named(analyses, message):
    with pytest.raises(ConfigError, match=message):
        validated({"analyses": analyses})


def test_a_change_to_the_epochs_reruns_no_model_that_reads_the_raw_file(cohort, tmp_path):
    paris = {"predictions": {"model": "paris"}, "until": ["summaries"]}
    run_jobs(cohort / "c.gt3x", tmp_path, **paris)
    run = run_jobs(cohort / "c.gt3x", tmp_path, **merged(paris, {"epochs": {"lowpass_hz": 5}}))
    assert run.rules == {"epochs", "summaries"}
    # Another rule that gives the same calibration is found out by the job.
    run = run_jobs(
        cohort / "c.gt3x", tmp_path, **merged(paris, {"epochs": {"calibration": {"min_windows": 60}}})
    )
    assert run.written == NOTHING | {"epochs": "c", "summaries": "c"}


def test_two_model_folders_of_one_name_keep_their_own_predictions(cohort, results, tmp_path):
    first, second = (
        {"predictions": {"model": str(shutil.copytree(catalogue.folder_of(name), tmp_path / name / "model"))}}
        for name in ("cutpoints", "cutpoints-mad")
    )
    run_jobs(cohort, results, **first)
    made, inode = tables(results), next(results.glob("predictions/model/*/a.*")).stat().st_ino
    run_jobs(cohort, results, **second)
    assert tables(results) != made
    assert "kept from an earlier run: 3" in plan(cohort, results, **first).describe()
    run_jobs(cohort, results, **first)
    assert (tables(results), next(results.glob("predictions/model/*/a.*")).stat().st_ino) == (made, inode)
