from pathlib import Path

import pytest

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.local_times import wear_periods
from wristflow.pipeline.inputs.sheet import Sheet


def period(start, end):
    return wear_periods(Sheet(Path("sheet.csv"), ["start", "end"], [(2, [start, end])], ","), 0, 1)[2]


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2023-06-07 10:00", "9 June 2023, 10:00 pm", ("2023-06-07T10:00:00", "2023-06-09T22:00:00")),
        ("07/06/2023 10:00", "14/06/2023 00:00", ("2023-06-07T10:00:00", "2023-06-14T00:00:00")),
        ("2023-06-07", "07.06.2023", ("2023-06-07T00:00:00", "2023-06-08T00:00:00")),
        ("NA", "", (None, None)),
        ("", "9999-12-31", (None, "9999-12-31T23:59:59.999999")),
    ],
)
def test_a_wear_period_in_any_spelling(start, end, expected):
    assert period(start, end) == expected


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("07/06/2023 10:00", "", "could be day first or month first"),
        ("10:00", "", "has no date"),
        ("2023-06-07 10:00", "2023-06-07 09:00", "must be after wear_start"),
        ("", "soon", "does not end in a time of day"),
    ],
)
def test_a_bad_wear_period_is_refused_with_its_row(start, end, message):
    with pytest.raises(ConfigError, match=rf"sheet\.csv, row 2: .*{message}"):
        period(start, end)
