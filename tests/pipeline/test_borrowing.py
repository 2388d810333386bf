"""A recording that cannot calibrate itself borrows from another wear."""

import numpy as np
import pandas as pd
import pytest
from runs import GAIN, NOTHING, artefact, copy_of, plan, run_jobs, tables, write_still

from wristflow.errors import ConfigError
from wristflow.pipeline.store.artefacts import read_epochs


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wears")
    write_still(folder / "lender.cwa", 11, 80)
    write_still(folder / "borrower.cwa", 11, 3)
    write_still(folder / "stranger.cwa", 22, 4)
    run_jobs(folder, folder / "results")
    return folder


def test_only_the_borrower_is_redone_and_it_gets_the_same_calibration(first, tmp_path):
    outdir, settings = (
        copy_of(first / "results", tmp_path / "out"),
        {"calibration_from": str(first / "results")},
    )
    assert run_jobs(first, outdir, epochs=settings).written == dict.fromkeys(NOTHING, "borrower")
    lender, borrower = (
        read_epochs(artefact(outdir, "epochs", name)).facts for name in ("lender", "borrower")
    )
    assert borrower.calibration == lender.calibration
    assert np.allclose(np.array(borrower.calibration.gain) * GAIN, 1, atol=0.003)

    summary = pd.read_parquet(outdir / "cohort" / "summary.parquet").set_index("id")
    flags = summary[["quality-goodCalibration", "quality-calibratedOnOwnData"]]
    assert flags.apply(tuple, axis=1).to_dict() == {"borrower": (1, 0), "lender": (1, 1), "stranger": (0, 0)}
    assert not plan(first, outdir, epochs=settings).schedule.jobs
    assert "borrowed calibration changed: 1" in plan(first, outdir).describe()


def test_within_a_cohort_one_run_borrows_and_an_analysis_without_it_shares_the_rest(first, tmp_path):
    analyses = {"plain": {"epochs": {"borrow_calibration": False}}}
    run_jobs(first, tmp_path / "out", epochs={"borrow_calibration": True}, analyses=analyses, shards=3)
    run_jobs(first, tmp_path / "two-runs", epochs={"calibration_from": str(first / "results")})
    plain = tmp_path / "out" / "analyses" / "plain"
    assert tables(tmp_path / "out", "report.html") == tables(tmp_path / "two-runs", "report.html")
    assert tables(plain) == tables(first / "results")
    names = ("lender", "borrower", "stranger")
    shared = [artefact(plain, "epochs", n).samefile(artefact(tmp_path / "out", "epochs", n)) for n in names]
    assert shared == [True, False, True]


def test_a_folder_that_is_no_finished_run_is_named(first, tmp_path):
    with pytest.raises(ConfigError, match=r"calibration_from: .*summary\.parquet is missing"):
        plan(first, tmp_path / "out", epochs={"calibration_from": str(tmp_path)})


def test_another_engine_s_calibrations_are_refused(first, tmp_path):
    with pytest.raises(ConfigError, match="made by the native engine"):
        plan(first, tmp_path, epochs={"calibration_from": str(first / "results"), "engine": "actipy"})
