import pandas as pd
import pytest
from ggir_data import person, reports_of

from wristflow.commands import compare_ggir
from wristflow.errors import WristflowError
from wristflow.settings.compare import CompareSettings
from wristflow.summary.ggir import names

ONSET = "part4_nightsummary_sleep_cleaned:sleeponset"


@pytest.fixture(scope="module")
def reports():
    return {name: table for name, table in reports_of(person()).items() if "QC" not in name}


def write(folder, reports, people):
    folder.mkdir(parents=True)
    for name, table in reports.items():
        rows = [table.assign(ID=id_, filename=file) for id_, file in people.items()]
        pd.concat(rows).to_csv(folder / name, index=False)


def compared(tmp_path, reports, theirs, people=None, **settings):
    write(tmp_path / "run" / "cohort" / "ggir", reports, {"p1": "a.cwa", "p2": "b.cwa.gz"})
    write(
        tmp_path / "ggir" / "output_study" / "results", theirs, people or {"1": "b.cwa", "2": "a.cwa.RData"}
    )
    folder = compare_ggir.reports_in(tmp_path / "ggir")
    return compare_ggir.compare(tmp_path / "run", folder, CompareSettings(plots=1, **settings))


def failed(comparison):
    return [field.field for field in comparison.fields if field.verdict == "fail"]


def test_equal_reports_pass_and_recordings_are_matched_by_file(tmp_path, reports):
    comparison = compared(tmp_path, reports, reports, {"1": "a.cwa", "3": "c.cwa"})
    assert (comparison.passed, comparison.matched) == (True, 1)
    assert comparison.unmatched == [("p2", "run"), ("c", "table")]
    assert {field.field[:5] for field in comparison.fields if field.verdict} == {
        "part2",
        "part4",
        "part5",
        "part6",
    }
    assert ONSET in (tmp_path / "run" / "compare" / "fields.csv").read_text()


@pytest.mark.parametrize(("fields", "expected"), [({}, [ONSET]), ({"sleeponset": 0.2}, [])])
def test_one_night_beyond_its_tolerance_fails(tmp_path, reports, fields, expected):
    nights = reports[names.NIGHTS].copy()
    nights.loc[1, "sleeponset"] += 0.1
    nights["calendar_date"] = [f"{day}/1/2024" for day in range(8, 12)]
    comparison = compared(tmp_path, reports, reports | {names.NIGHTS: nights[::-1]}, fields=fields)
    assert failed(comparison) == expected
    assert [row.id for row in comparison.worst if row.fields_beyond] == ["p2 2024-01-09", "p1 2024-01-09"][
        : 2 * len(expected)
    ]


def test_a_night_that_only_ggir_has_fails(tmp_path, reports):
    assert ONSET in failed(compared(tmp_path, reports | {names.NIGHTS: reports[names.NIGHTS][1:]}, reports))


def test_a_report_of_other_thresholds_is_refused(tmp_path, reports):
    theirs = {name.replace("L40", "L30"): table for name, table in reports.items()}
    with pytest.raises(WristflowError, match=r"has no part5_daysummary_MM_L30.*--from-ggir"):
        compared(tmp_path, reports, theirs)


def test_a_run_without_the_reports_is_told_how_to_make_them(tmp_path):
    assert compare_ggir.reports_in(tmp_path) is None
    with pytest.raises(WristflowError, match="protocol: ggir"):
        compare_ggir.compare(tmp_path, tmp_path, CompareSettings())
