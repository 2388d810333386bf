"""Non-wear, clipping, gaps, imputation and the study's protocol."""

from dataclasses import replace

import numpy as np
import pytest
from ggir_data import LONDON, person

from wristflow.errors import RecordingError
from wristflow.settings.ggir import GgirSettings
from wristflow.signal.runs import true_runs
from wristflow.summary.ggir.nonwear import with_doubtful_wear
from wristflow.summary.ggir.prepare import prepare
from wristflow.summary.ggir.series import HOUR
from wristflow.summary.records import Context

CONTEXT = Context("a.cwa", timezone=LONDON)


def hours(mask):
    """Each run's start and end, in hours from the start."""
    return [(start / HOUR, stop / HOUR) for start, stop in zip(*true_runs(mask), strict=True)]


def series_of(epochs, context=CONTEXT, **wear):
    return prepare(epochs, GgirSettings(wear=wear), context)


@pytest.mark.parametrize(
    ("last", "invalid"), [("10:00", [(23, 24)]), ("09:55", []), ("11:20", [(23, 25.25)])]
)
def test_non_wear_is_each_block_of_a_still_hour(last, invalid):
    series = series_of(person(days=3, off=[("2024-01-09 09:00", f"2024-01-09 {last}")]))
    assert hours(series.invalid) == invalid


def test_one_still_axis_is_wear_and_two_are_not():
    epochs = person(days=1)
    for axis, expected in (("x", []), ("y", [(5, 7)])):
        for name, value in (("mean", 0), ("min", -0.01), ("max", 0.01)):
            epochs.table.loc[5 * HOUR : 7 * HOUR - 1, f"{axis}_{name}_5hz"] = value
        assert hours(series_of(epochs).invalid) == expected


def test_non_wear_takes_the_other_days_values_at_that_time_unless_told_not_to():
    epochs = person(days=3, off=[("2024-01-09 08:00", "2024-01-09 11:00")])
    np.testing.assert_allclose(series_of(epochs).acc, person(days=3).table["acc"])
    np.testing.assert_allclose(series_of(epochs, impute=False).acc, epochs.table["acc"])


@pytest.mark.parametrize(
    ("column", "value", "epochs_of_180", "clipped"),
    [
        ("x_near_range", 1, 55, True),
        ("x_near_range", 1, 53, False),
        ("peak", 11.3, 1, True),
        ("peak", 11.2, 1, False),
    ],
)
def test_clipping(column, value, epochs_of_180, clipped):
    epochs = person(days=0.5)
    epochs.table.loc[5 * HOUR : 5 * HOUR + epochs_of_180 - 1, column] = value
    assert hours(series_of(epochs).invalid) == ([(5, 5.25)] if clipped else [])


@pytest.mark.parametrize(
    ("spans", "dropped"),
    [
        ((30, 10, 5, 10, 30), True),  # under 6 hours, and under 30% of the non-wear around it
        ((30, 10, 6, 20, 30), False),
        ((30, 8, 5, 8, 30), False),
        ((30, 2, 2.75, 2, 30), True),  # under 3 hours, and under 80%
        ((30, 1.5, 2.75, 1, 30), False),
        ((30, 1.5, 2.75, 1, 10), True),  # the same in the last 24 hours
    ],
)
def test_short_wear_amid_non_wear(spans, dropped):
    lengths = (4 * np.array(spans)).astype(int)
    found = with_doubtful_wear(np.repeat([False, True, False, True, False], lengths), True)
    assert np.array_equal(found, np.repeat([False, True, dropped, True, False], lengths))


@pytest.mark.parametrize(
    ("blocks", "correct", "dropped"), [(11, True, True), (12, True, False), (11, False, False)]
)
def test_short_wear_at_either_end(blocks, correct, dropped):
    found = with_doubtful_wear(np.repeat([False, True, False], [blocks, 8, blocks]), correct)
    assert np.array_equal(found, np.repeat([dropped, True, dropped], [blocks, 8, blocks]))


def test_a_short_gap_is_held_and_a_longer_one_is_invalid():
    epochs = person(days=2)
    gaps = [*range(16 * HOUR + 10, 16 * HOUR + 20), *range(26 * HOUR, 26 * HOUR + HOUR // 2)]
    series = series_of(replace(epochs, table=epochs.table.drop(gaps)))
    assert hours(series.invalid) == [(26, 26.5)]
    np.testing.assert_allclose(series.angle, epochs.table["angle_z_median"])


@pytest.mark.parametrize(
    ("wear", "kept"),
    [
        ({"cut_start_hours": 2, "cut_end_hours": 3.5}, (2, 92.5)),
        ({"keep": "whole_days"}, (14, 86)),
        ({"keep": "from_first_midnight"}, (14, 96)),
        ({"max_days": 2}, (0, 48)),
        ({"max_calendar_days": 2}, (0, 38)),
        ({"keep": "most_active", "most_active_days": 1}, (41, 65)),
        ({"keep": "most_active", "most_active_days": 1, "cut_start_hours": 1}, (42, 65)),
        ({"keep": "most_active_whole_days", "most_active_days": 1}, (38, 62)),
        ({"keep": "most_active", "most_active_days": 7}, (0, 96)),
    ],
)
def test_the_protocol_keeps(wear, kept):
    epochs = person()
    epochs.table.loc[41 * HOUR : 65 * HOUR - 1, "acc"] += 50
    assert hours(~series_of(epochs, **wear).invalid) == [kept]


def test_the_protocol_applies_within_the_sample_sheet_s_wear_period():
    context = replace(CONTEXT, wear_start="2024-01-09T12:00:00", wear_end="2024-01-12T00:00:00")
    assert hours(~series_of(person(), context).invalid) == [(26, 86)]
    assert hours(~series_of(person(), context, cut_start_hours=1, max_days=2).invalid) == [(27, 74)]


def test_epochs_off_the_quarter_hour_are_cut_to_whole_blocks():
    grid = series_of(person("2024-01-08 10:07:02", days=1)).grid
    assert (grid.iso_text(0), grid.iso_text(grid.length)) == (
        "2024-01-08T10:15:00+0000",
        "2024-01-09T10:00:00+0000",
    )


def test_what_cannot_be_reported_is_refused_with_its_cause():
    epochs = person(days=0.1)
    with pytest.raises(RecordingError, match=r"a\.cwa: .*epochs\.block_statistics"):
        series_of(replace(epochs, table=epochs.table.drop(columns="peak")))
    with pytest.raises(RecordingError, match="no whole quarter hour"):
        series_of(person(days=0.01))
    epochs.table.loc[HOUR:, "time"] += np.timedelta64(3650, "D")
    with pytest.raises(RecordingError, match="gaps add up"):
        series_of(epochs)
