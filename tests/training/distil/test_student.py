from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from networks import movement

from wristflow.errors import ModelError
from wristflow.models.card import Card
from wristflow.models.catalogue import bundled
from wristflow.models.loading import load
from wristflow.settings.distil import DistilOptions
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.records import Labelling, Predictions
from wristflow.training.distil import student
from wristflow.training.distil.agreement import Agreement
from wristflow.training.distil.holdout import DAY_WINDOWS, Holdout, Wearing
from wristflow.training.distil.targets import RawRecording, Targets, on_student_grid

RATE_HZ = 20


def recording(path, minutes, seed, table_minutes=0):
    """Five minutes of rest and of walking in turn, and then the device on a table."""
    rng = np.random.default_rng(seed)
    parts = [movement(("resting", "walking")[bout % 2], 300, RATE_HZ, rng) for bout in range(minutes // 5)]
    xyz = np.concatenate([*parts, np.tile(np.float32([0, 0, 1]), (table_minutes * 60 * RATE_HZ, 1))])
    time = pd.date_range("2024-01-01 09:00", periods=len(xyz), freq=f"{1000 // RATE_HZ}ms")
    pd.DataFrame({"time": time, **dict(zip("xyz", xyz.T, strict=True))}).to_parquet(path, index=False)
    return RawRecording((str(path),), ReadingSettings())


def test_a_student_learns_from_some_participants_and_is_compared_on_the_others(tmp_path):
    teacher, labelled = load("compact-1"), []
    for number in range(5):
        raw = recording(tmp_path / f"{number}.parquet", 20, number)
        targets = replace(Targets.of(teacher, raw), inherited={"mets": dict.fromkeys(teacher.labels, 2.0)})
        targets.write(tmp_path / f"{number}.npz")
        labelled.append(student.Labelled(f"r{number}", f"p{number}", raw, tmp_path / f"{number}.npz"))
    options = DistilOptions(epochs=2, batch_windows=16, network={"width": 16}, device="cpu")
    student.teach(bundled()["compact-1"], labelled, options, tmp_path / "out", 0)
    card = Card.read(tmp_path / "out")
    assert (card.hmm, card.licence, card.min_rate_hz) == (teacher.card.hmm, teacher.card.licence, RATE_HZ)
    found = card.accuracy["agreement"]
    assert (found["held_out"], found["windows"]) == ({"participants": 2}, 80) and found["kappa"] > 0.9
    assert labelled[0].raw.labelled_by(load(tmp_path / "out"))[1].labelling.mets["sleep"] == 2

    holdout = Holdout("participants", frozenset({"p0", "p1"}))
    for cap, windows in (1000, 120), (30, 30):
        examples, probabilities = student._sample(labelled, holdout, cap, tmp_path, 0)
        assert len(examples.start) == len(probabilities) == windows
    given = teacher.predict_proba(examples.windows(np.arange(30)).numpy())
    assert (given.argmax(axis=1) == probabilities.argmax(dim=1).numpy()).mean() > 0.9


def test_time_off_the_wrist_is_neither_taught_nor_compared(tmp_path):
    targets = Targets.of(load("cutpoints"), recording(tmp_path / "a.parquet", 20, 0, table_minutes=70))
    assert targets.window.tolist() == list(range(40))


@pytest.mark.parametrize(
    ("window_s", "expected"), [(60, [0, 0, 1, 1, 1, 1, 1, 1]), (30, [0, 1, 1, 1]), (15, [0.5, 1])]
)
def test_any_teachers_windows_are_put_on_the_students_grid(window_s, expected):
    time = np.datetime64("2024-01-01T09:00:07", "ns") + np.arange(4) * np.timedelta64(window_s, "s")
    table = pd.DataFrame({"time": time, "a": [0.0, 1, 1, 1], "b": [1.0, 0, 0, 0]})
    window, found = on_student_grid(Predictions(table, Labelling("t", ("a", "b"), window_s)), int(time[0]))
    assert window.tolist() == list(range(len(expected))) and found[:, 0].tolist() == expected


@pytest.mark.parametrize(("window_s", "leaving"), [(30, 0.01), (60, 0.005), (5, 0.057)])
def test_the_hmm_keeps_its_bout_lengths_at_another_window(window_s, leaving):
    hmm = student.hmm_for_window({"transition": [[0.99, 0.01], [0.01, 0.99]]}, window_s)
    np.testing.assert_allclose(hmm["transition"][0], [1 - leaving, leaving], atol=1e-3)


@pytest.mark.parametrize(
    ("people", "days", "unit", "count"),
    [(10, 1, "participants", 2), (1, 7, "days", 2), (2, 0.25, "hours", 2)],
)
def test_the_largest_unit_that_there_are_enough_of_is_kept_aside(people, days, unit, count):
    window = np.arange(int(days * DAY_WINDOWS))
    holdout = Holdout.choose([Wearing.of(f"r{n}", f"p{n}", window) for n in range(people)], 0.2, 0)
    held = sum(holdout.holds(f"r{n}", f"p{n}", window).sum() for n in range(people))
    assert (holdout.unit, held) == (unit, count * (120 if unit == "hours" else DAY_WINDOWS))


def test_too_little_wear_is_refused():
    with pytest.raises(ModelError, match="under two hours"):
        Holdout.choose([Wearing.of("r", "p", np.arange(150))], 0.2, 0)


def test_bias_and_limits_are_of_daily_hours_and_leave_out_short_days():
    agreement, window = Agreement(("rest", "work")), np.arange(DAY_WINDOWS)
    teacher = (window < 8 * 120).astype(np.int8)
    for hours in 9, 11:
        agreement.add(window, teacher, (window < hours * 120).astype(np.int8))
    agreement.add(window[:120], teacher[:120], 1 - teacher[:120])
    found = agreement.as_dict()
    work = found["daily_hours"]["work"]
    assert (found["days"], found["windows"], work["teacher"], work["bias"]) == (2, 49 * 120, 8, 2)
    assert work["limits_of_agreement"] == pytest.approx([2 - 1.96 * 2**0.5, 2 + 1.96 * 2**0.5])
    assert found["accuracy"] == pytest.approx(44 / 49)
