"""Stuck axes and suspect wear, on epochs that move as a wrist does."""

import numpy as np
import pyarrow as pa
import pytest
from planted import Wearer, routine

from wristflow.cohort import exclusions, findings
from wristflow.settings.cohort import CohortSettings
from wristflow.summary.flags import STUCK, SUSPECT

MEANS, STDS = ([f"{axis}_{name}" for axis in "xyz"] for name in ("mean", "std"))
RIDES = [(1, 3), (3.6, 3.8), (4.5, 4.7), (5.4, 7), (12, 14), (14.7, 14.8), (15.5, 16), (16.8, 18)]


def wrist(days):
    """A new posture in every waking epoch, and a turn every 25 minutes from 23:00 to 07:00."""
    wearer = Wearer(24 * days, "2024-01-08 10:00")
    rows, asleep = np.arange(len(wearer.hour)), routine(wearer.hour) == "sleep"
    turns = ~asleep | (rows % 300 == 0)
    poses = np.random.default_rng(0).normal(size=(len(rows), 3))[np.maximum.accumulate(rows * turns)]
    wearer.table[MEANS] = poses / np.linalg.norm(poses, axis=1, keepdims=True)
    wearer.table[STDS] = np.where(turns, 0.15, 0.004)[:, None].repeat(3, axis=1)
    wearer.table["angle_z"] = np.degrees(np.arcsin(wearer.table.z_mean))
    return wearer


def lying(wearer, start, end, pose=(0.0, 0.0, 1.0), std=0.004):
    columns = dict(zip(MEANS, pose, strict=True)) | dict.fromkeys(STDS, std)
    return wearer.set(start, end, acc=0.0, angle_z=np.degrees(np.arcsin(pose[2])), **columns)


def flagged(wearer, **settings):
    values = wearer.summary(**settings).values
    return values[STUCK], values[SUSPECT]


def test_a_worn_device_and_plain_non_wear_are_not_flagged():
    assert flagged(wrist(2)) == flagged(lying(wrist(2), 31.1, 45)) == (0, 0)


@pytest.mark.parametrize(
    ("axes", "value", "noise", "start", "hours"),
    [
        ("x", 2.6, 0, 14, 2),
        ("y", -8, 0, 25.1, 0.5),
        ("z", 0, 0, 12, 0.1),
        ("z", 0.4, 0, 24.1, 3),
        ("y", 0.5, 0.008, 12, 2),
        ("x", 2.6, 0.05, 12, 2),
        ("xy", 1, 0, 20, 6),
        ("xyz", 1.2, 0, 12, 0.5),
    ],
)
def test_a_stuck_axis_is_flagged_and_can_be_imputed(axes, value, noise, start, hours):
    wearer = wrist(2)
    for axis in axes:
        wearer.set(start, start + hours, acc=1600.0, **{f"{axis}_mean": value, f"{axis}_std": noise})
    summary = wearer.summary()
    assert (summary.values[STUCK], summary.values[SUSPECT]) == (pytest.approx(60 * hours), 0)
    assert summary.values["acc-overall-avg"] == pytest.approx(30 + 1570 * hours / 48)
    assert "stuck" in summary.values["notes"]
    assert (summary.frame().flag == "stuck axis").sum() == pytest.approx(120 * hours)

    imputed = wearer.summary(impute_suspect=True).values
    assert (imputed["acc-overall-avg"], imputed[STUCK]) == pytest.approx((30, 60 * hours))
    assert imputed["WearTime(days)"] * 24 == pytest.approx(48 - hours)


def test_shaking_in_one_plane_is_not_a_stuck_axis():
    assert flagged(lying(wrist(1), 12, 12.5).set(12, 12.5, x_std=0.13, y_std=0.13)) == (0, 0)


def test_a_sleeper_whose_turns_fall_in_gaps_is_wearing_the_device():
    wearer = wrist(1)
    wearer.recorded &= np.arange(len(wearer.hour)) % 60 != 0
    values = wearer.summary().values
    assert (values["NumNonwearEpisodes"], values["night-count"], values[SUSPECT]) == (0, 1, 0)


def test_idle_sleep_is_not_a_stuck_axis():
    assert flagged(lying(wrist(1), 12, 12.5, (0.9, 0.9, 0.5), std=0).set(12, 12.5, filled=500)) == (0, 0)


@pytest.mark.parametrize(("every_min", "start", "end"), [(20, 58, 82), (55, 55.1, 82), (2, 36, 40)])
def test_a_device_that_is_knocked_on_a_table(every_min, start, end):
    wearer = lying(wrist(3), start, end, (0.6, 0.0, 0.8))
    wearer.table.loc[wearer.between(start, end) & (wearer.table.index % (12 * every_min) == 0), "x_std"] = (
        0.02
    )
    summary = wearer.summary()
    assert summary.values[SUSPECT] == pytest.approx(60 * (end - start), abs=2)
    assert summary.values["WearTime(days)"] == 3 and "on a table" in summary.values["notes"]
    assert summary.daily.sleep_window_hours.max() == pytest.approx(8, abs=0.05)

    imputed = wearer.summary(wearer.predictions(routine), impute_suspect=True).values
    assert imputed["WearTime(days)"] * 24 == pytest.approx(72 - (end - start), abs=0.04)
    assert (imputed["acc-overall-avg"], imputed["sleep-overall-avg"]) == pytest.approx((30, 1 / 3), rel=0.002)


@pytest.mark.parametrize("turned", [False, True])
def test_days_in_the_post(turned):
    wearer, poses = wrist(4), np.vstack([np.eye(3), -np.eye(3)])
    for day in (10, 82):
        lying(wearer, day, day + 24)
        for ride, (start, end) in enumerate(RIDES):
            pose = poses[ride % 6 if turned else 2]
            lying(lying(wearer, day + start, day + 24, pose), day + start, day + end, pose, std=0.025)
    values = wearer.summary().values
    assert values["WearTime(days)"] > 2.9
    assert values[SUSPECT] == pytest.approx((values["WearTime(days)"] - 2) * 1440, abs=4)
    assert wearer.summary(impute_suspect=True).values["WearTime(days)"] == pytest.approx(2, abs=0.003)


def test_a_device_worn_only_at_night_keeps_its_nights():
    wearer = wrist(3)
    for day in range(-1, 3):
        lying(wearer, 24 * day + 31, 24 * day + 47)
    assert flagged(wearer) == (0, 0)


def test_the_flags_exclude_only_if_a_limit_is_set_and_are_listed():
    good = {"quality-goodCalibration": [1] * 3, "quality-goodWearTime": [1] * 3, "acc-overall-avg": [30] * 3}
    summary = pa.table({"id": list("abc"), STUCK: [0, 120.0, 0], SUSPECT: [30.0, 0, 600.0], **good})
    assert exclusions.first_reasons(summary, CohortSettings()).null_count == 3
    limits = CohortSettings(max_stuck_axis_minutes=0, max_suspect_wear_minutes=60)
    reasons = exclusions.first_reasons(summary, limits).to_pylist()
    assert reasons == [None, "stuck axis", "suspect wear"]
    steps = exclusions.cascade(3, dict.fromkeys(reasons[1:], 1), limits, 72)
    assert [(step.reason, step.remaining) for step in steps[-2:]] == [("stuck axis", 2), ("suspect wear", 1)]

    rows = findings.flags(summary.to_pandas().assign(exclusion=["", *reasons[1:]])).rows
    assert rows == [("Stuck axis", STUCK, 1, 0, "b"), ("Suspect wear", SUSPECT, 2, 1, "c, a")]
    assert [line.split(".")[0] for line in findings.run_warnings(summary)] == [
        "Stuck axis: 1 recording(s), such as b",
        "Suspect wear: 2 recording(s), such as c, a",
    ]
