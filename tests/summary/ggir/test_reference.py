"""The reports of the reference week beside GGIR's own."""

import numpy as np
import pandas as pd
import pytest
from ggir_data import LONDON, THEIRS, as_tables, theirs
from support import needs_shared

from wristflow.settings.config import Config
from wristflow.settings.ggir import GgirSettings
from wristflow.signal.records import Facts
from wristflow.signal.stage import make_epochs
from wristflow.summary.clock import clock_of
from wristflow.summary.ggir import names
from wristflow.summary.ggir.prepare import impute, prepare
from wristflow.summary.ggir.reports import make_reports, series_reports
from wristflow.summary.ggir.series import BLOCK, Grid
from wristflow.summary.records import Context

pytestmark = needs_shared

SETTINGS, CONTEXT = GgirSettings(), Context("week.cwa", timezone=LONDON)
REPORTS = [name for name in names.file_names(SETTINGS) if name not in (names.QUALITY, names.ALL_SLEEP)]
#: GGIR drops the endings _pla and _wei from a column that is empty for the whole cohort. We keep them.
ABSENT = ["ACC_spt_wake_VIG_mg", "ACC_day_LIG_bts_10_mg"]
#: These tell of the program, or of a calibration that GGIR's epochs do not carry.
NOT_COMPARED = {"GGIRversion", "GGIR version", "page", "calib_err", "calib_status"}


@pytest.fixture(scope="module")
def from_their_epochs():
    epochs, blocks = theirs("metashort.csv.gz"), theirs("metalong.csv.gz")
    start_ns = pd.Timestamp("2014-05-07 10:00").value
    facts = Facts("Axivity", "4242", 100, start_ns, start_ns + len(epochs) * 5 * 10**9)
    measured = {
        "acc": epochs["ENMO"].to_numpy() * 1000,
        "angle_z_median": epochs["anglez"].to_numpy(),
        "light_max": np.repeat(blocks["lightpeak"].to_numpy(float), BLOCK),
    }
    flags = (blocks[name].to_numpy(bool) for name in ("nonwear", "clipping"))
    series = impute(
        Grid(clock_of(facts, CONTEXT), start_ns, len(epochs)), measured, *flags, SETTINGS, CONTEXT
    )
    return as_tables(series_reports(series, facts, SETTINGS, CONTEXT, False), SETTINGS)


def test_every_report_of_ggir_s_is_written():
    shared = {path.name for path in THEIRS.glob("part[2456]_*summary*.csv")}
    assert shared == {name.removeprefix("QC/") for name in REPORTS}


@pytest.mark.parametrize("name", [*REPORTS, names.QUALITY])
def test_the_columns_are_ggir_s_in_its_order(from_their_epochs, name):
    ours, expected = list(from_their_epochs[name]), list(theirs(name))
    if name.startswith("part5_personsummary"):
        assert theirs(name)[ABSENT].isna().all().all()
        expected = [f"{column}_pla" if column in ABSENT else column for column in expected]
        for column in ABSENT:
            ours.remove(f"{column}_wei")
    assert ours == expected


@pytest.mark.parametrize("name", REPORTS)
def test_from_ggir_s_epochs_the_reports_match_to_their_rounding(from_their_epochs, name):
    ours, expected = from_their_epochs[name], theirs(name)
    if name == names.RHYTHM:
        expected["ID"] = "week.cwa"  # which GGIR loses
    for column in set(expected) - NOT_COMPARED - set(ABSENT if "personsummary" in name else ()):
        if expected[column].dtype.kind not in "if":
            assert ours[column].fillna("").tolist() == expected[column].fillna("").tolist(), column
            continue
        last_digit = 1e-6 if column.startswith("FRAG_") else 1e-3
        # The fit hardly depends on beta, so two optimisers stop at values that differ in the fourth digit.
        relative = 1e-3 if column == "cosinorExt_beta" else 1e-7
        np.testing.assert_allclose(
            ours[column], expected[column], relative, 1.01 * last_digit, err_msg=column
        )


def test_from_the_raw_file(week):
    config = Config(protocol="ggir")
    epochs = make_epochs(week, config.reading, config.epochs)
    invalid = prepare(epochs, SETTINGS, CONTEXT).invalid
    assert np.array_equal(invalid, np.repeat(theirs("metalong.csv.gz")["nonwear"] == 1, BLOCK))

    reports = as_tables(make_reports(epochs, SETTINGS, CONTEXT), SETTINGS)
    by_window = [name for name in REPORTS if name.startswith("part5_daysummary")]
    rhythm = r"^(IS|IV|cosinor.*)$"
    for name, columns, absolute, relative in [
        (names.DAYS, "^mean_ENMO", 0.3, 0),
        (names.DAYS, "^ig_gradient", 0.03, 0),
        (names.NIGHTS, "^(sleeponset|wakeup|SptDuration|SleepDurationInSpt)$", 5 / 60, 0),
        *((name, "^dur_", 5, 0) for name in by_window),
        *((name, rhythm, 0, 0.02) for name in (names.RECORDINGS, names.RHYTHM)),
        (names.QUALITY, r"^(scale|offset|temperature\.offset)", 0.0005, 0),
    ]:
        expected = theirs(name).filter(regex=columns)
        assert expected.size
        np.testing.assert_allclose(reports[name][list(expected)], expected, relative, absolute, err_msg=name)
