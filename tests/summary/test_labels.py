from dataclasses import replace

import numpy as np
import pytest
from planted import WALMSLEY, Wearer

from wristflow.signal.records import Hmm

WILLETTS = ("bicycling", "mixed", "sit-stand", "sleep", "vehicle", "walking")


def sleeps(*blocks, awake="light"):
    return lambda hour: np.where(
        np.any([(hour >= a) & (hour < b) for a, b in blocks], axis=0), "sleep", awake
    )


def hours(summary, label):
    return pytest.approx(summary.daily[f"{label}(hours)"].sum())


@pytest.mark.parametrize(
    ("labels", "sitting"),
    [(WALMSLEY, "Sedentary"), (WILLETTS, "Sit-stand"), (("walking", "sitting", "sleep"), "Sitting")],
)
def test_short_sleep_becomes_sitting(labels, sitting):
    wearer = Wearer(12)
    predictions = wearer.predictions(sleeps((1, 2), (5, 5.75), awake=labels[0]), labels)
    summary = wearer.summary(predictions)
    assert (hours(summary, "Sleep"), hours(summary, sitting)) == (1, 0.75)
    assert hours(wearer.summary(predictions, protocol="actinet"), "Sleep") == 1.75


def test_a_damaged_block_does_not_make_sleep_short():
    wearer = Wearer(4).gap(1.75, 1.8)
    assert hours(wearer.summary(wearer.predictions(sleeps((1, 2.5)))), "Sleep") == 1.45


def test_sleep_is_kept_where_the_model_has_no_sitting_and_a_note_says_so():
    wearer = Wearer(4)
    predictions = wearer.predictions(sleeps((1, 1.5), awake="wake"), ("sleep", "wake"))
    summary = wearer.summary(predictions, single_sleep_block=True)
    assert hours(summary, "Sleep") == 0.5 and "not corrected" in summary.values["notes"]
    assert wearer.summary(predictions, min_sleep_minutes=0).values["notes"] == ""


def test_a_single_block_keeps_each_night_with_its_wakings_and_drops_naps():
    wearer = Wearer(78)
    nights, naps = [(0, 6), (23, 26), (26.25, 31), (47, 55), (70, 77)], [(14, 16), (38, 39.5), (60, 61)]
    summary = wearer.summary(wearer.predictions(sleeps(*nights, *naps)), single_sleep_block=True)
    assert (hours(summary, "Sleep"), hours(summary, "Sedentary")) == (28.75, 4.5)


@pytest.mark.parametrize(
    ("last", "end", "kept"), [((38, 40), 46, 0), ((47, 53), 54, 6)], ids=["nap", "night"]
)
def test_in_a_last_part_of_a_day_a_single_block_is_a_night_but_not_a_nap(last, end, kept):
    wearer = Wearer(end - 10, "2024-01-08 10:00")
    summary = wearer.summary(wearer.predictions(sleeps((23, 31), last)), single_sleep_block=True)
    assert hours(summary, "Sleep") == 8 + kept


def test_smoothing_can_be_switched_off():
    wearer = Wearer(1)
    hmm = Hmm([0.5, 0.5], [[0.99, 0.01], [0.01, 0.99]], [[0.8, 0.2], [0.2, 0.8]])

    def blips(hour):
        return np.where((hour * 120).astype(int) % 10 == 5, "b", "a")

    for smoothing in ({"hmm": hmm}, {"mode_windows": 3}):
        predictions = wearer.predictions(blips, ("a", "b"), **smoothing)
        assert hours(wearer.summary(predictions), "B") == 0
        assert hours(wearer.summary(predictions, hmm=False), "B") == 0.1


@pytest.mark.parametrize(
    ("model", "settings", "noted"),
    [
        ("compact", {}, True),
        ("compact-1", {}, True),
        ("compact", {"min_sleep_minutes": 60}, False),
        ("compact", {"single_sleep_block": True}, False),
        ("actinet-walmsley", {}, False),
    ],
)
def test_a_bundled_network_without_a_sleep_correction_gets_a_note(model, settings, noted):
    wearer = Wearer(1)
    predictions = wearer.predictions(sleeps((0, 0.5)))
    predictions = replace(predictions, labelling=replace(predictions.labelling, model=model))
    notes = wearer.summary(predictions, protocol="actinet", **settings).values["notes"]
    assert ("without a sleep correction" in notes) == noted
