import csv
import io
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import WALMSLEY, Wearer, joined, routine, written
from support import SHARED, needs_shared

from wristflow.columns import Registry
from wristflow.models.card import Card
from wristflow.models.catalogue import bundled, folder_of
from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Hmm
from wristflow.summary.columns import DAILY, SUMMARY, TIMESERIES
from wristflow.summary.phenotype_columns import PHENOTYPES
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise
from wristflow.summary.steps.columns import STEP_DAILY, STEP_SUMMARY

pytestmark = pytest.mark.filterwarnings("error")

TYPES = {"float": (float, int), "int": int, "text": str}


def assert_declared(summary, behaviours):
    registry = Registry(SUMMARY, behaviours)
    for name, value in summary.values.items():
        assert value is None or isinstance(value, TYPES[registry.describe(name).kind]), name
    for columns, names in ((DAILY, summary.daily), (TIMESERIES, written(summary.write_timeseries))):
        assert set(Registry(columns, behaviours).ordered(names)) == set(names)


def phenotypes(values):
    registry = Registry(SUMMARY, WALMSLEY)
    declared = {column.meaning for column in PHENOTYPES}
    names = [name for name in values if registry._find(name)[1].meaning in declared]
    return {name: values[name] for name in names if name != "night-count"}


def test_every_name_is_declared_and_every_declaration_is_used():
    wearer = Wearer(72)
    mets = dict.fromkeys(WALMSLEY, 1.5)
    summary = wearer.summary(wearer.predictions(routine, mets=mets, cut_points=True))
    assert_declared(summary, WALMSLEY)
    for columns, names in ((SUMMARY, summary.values), (DAILY, summary.daily)):
        registry = Registry(columns, WALMSLEY)
        assert {registry._find(name)[1] for name in names} == set(columns) - {*STEP_SUMMARY, *STEP_DAILY}


@needs_shared
def test_there_is_a_key_for_every_uk_biobank_field():
    wearer = Wearer(1)
    values = wearer.summary(wearer.predictions(routine)).values
    with (SHARED / "reference" / "ukb_fields.tsv").open() as file:
        keys = [
            f["accelerometer_key"] or f["accelerometer_key_2016"]
            for f in csv.DictReader(file, delimiter="\t")
        ]
    keys = {key.replace("{0..23}", "23").replace("{mon..sun}", "sun") for key in keys if key}
    assert len(keys) > 200 and keys <= set(values)


@pytest.mark.parametrize(
    "wearer",
    [Wearer(5 / 3600), Wearer(1.5), Wearer(48), Wearer(96).still(0, 96)],
    ids=["5s", "1.5h", "2d", "off"],
)
def test_too_little_data_gives_the_same_keys_and_no_phenotype(wearer):
    full = Wearer(72)
    expected = full.summary(full.predictions(routine)).values
    values = wearer.summary(wearer.predictions(routine)).values
    assert {key for key in set(values) ^ set(expected) if not key.startswith("day")} == set()
    assert values["quality-goodWearTime"] == 0
    assert len(phenotypes(values)) > 90 and set(phenotypes(values).values()) == {None}


def test_a_recording_that_was_never_worn_has_no_activity():
    wearer = Wearer(30).still(0, 30)
    summary = wearer.summary(wearer.predictions(routine))
    assert {value for key, value in summary.values.items() if key.startswith(("acc-", "sleep-"))} == {None}
    assert summary.values["wearTime-overall-avg"] == summary.values["ActiNetPredictOK"] == 0
    rows = written(summary.write_timeseries)
    assert rows.imputed.all() and rows[["acc", *WALMSLEY]].isna().all(axis=None)


@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
@pytest.mark.parametrize("rows", [0, 1])
def test_a_few_samples_and_no_window(protocol, rows):
    wearer = Wearer(5 / 3600)
    epochs, predictions = wearer.epochs(), wearer.predictions(routine)
    facts = replace(epochs.facts, end_ns=epochs.facts.start_ns + rows * 3 * 10**9)
    summary = summarise(
        replace(epochs, table=epochs.table[:rows], facts=facts),
        replace(predictions, table=predictions.table[:0]),
        SummarySettings.of(protocol),
        Context(),
    )
    assert_declared(summary, WALMSLEY)
    assert summary.values["acc-overall-avg"] == (30 if rows else None)
    assert summary.values["sleep-overall-avg"] is None
    assert len(summary.daily) == len(summary.frame()) == 1


@pytest.mark.parametrize(
    ("labels", "window_s"),
    [(("active", "sedentary", "standing"), 5), (("tasks, light", "Schlaf (tief)", "marche à pied"), 30)],
)
def test_any_set_of_labels_is_summarised_and_declared(labels, window_s):
    wearer = Wearer(72).still(30, 32)
    summary = wearer.summary(
        wearer.predictions(lambda h: np.array(labels)[h.astype(int) % 3], labels, window_s)
    )
    assert_declared(summary, labels)
    assert [summary.values[f"{label}-overall-avg"] for label in labels] == pytest.approx([1 / 3] * 3)
    assert written(summary.write_timeseries)[list(labels)].mean().tolist() == pytest.approx([1 / 3] * 3)
    assert (summary.values["ilr-1"], summary.values["ilr-2"]) == pytest.approx((0, 0))


@pytest.mark.parametrize("model", bundled())
def test_each_bundled_models_labels_survive_its_own_smoothing(model):
    card, wearer = Card.read(folder_of(model)), Wearer(72)
    predictions = wearer.predictions(
        lambda hour: np.array(card.labels)[(hour % 24 * len(card.labels) / 24).astype(int)],
        card.labels,
        card.window_s,
        hmm=card.hmm and Hmm(**card.hmm),
        sums=card.sums,
        mode_windows=card.mode_windows,
    )
    summary = wearer.summary(predictions)
    assert_declared(summary, predictions.labelling.behaviours)
    shares = [summary.values[f"{label}-overall-avg"] for label in card.labels]
    assert shares == pytest.approx([1 / len(shares)] * len(shares), abs=0.005)
    assert (summary.values["mvpa-weekly(min)"] is None) == (model == "paris")


def test_notes_and_the_model_are_passed_on():
    wearer = Wearer(1, notes=("A block was damaged.",))
    values = wearer.summary(wearer.predictions(routine, notes=("The rate is low.",))).values
    assert (values["model"], values["notes"]) == ("planted", "A block was damaged. The rate is low.")


def test_a_short_gap_is_imputed_and_a_long_one_costs_no_memory():
    def across(second_start):
        epochs = joined(Wearer(48), Wearer(48, second_start, acc=60.0))
        tracemalloc.start()
        summary = summarise(epochs, None, SummarySettings(), Context(timezone="Europe/London"))
        summary.write_timeseries(io.BytesIO())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return summary, peak

    (short, _), (weeks, weeks_peak), (years, years_peak) = map(
        across, ("2024-01-12", "2024-02-12", "2033-01-10")
    )
    assert short.daily["ENMO Adjusted(mg)"].tolist() == [30, 30, 45, 45, 60, 60]
    assert (
        weeks.daily["ENMO Adjusted(mg)"].tolist()
        == years.daily["ENMO Adjusted(mg)"].tolist()
        == [30, 30, 60, 60]
    )
    assert years_peak < 1.1 * weeks_peak
    assert weeks.values["nonWearTime-overall(days)"] == 33 and "33 days" in weeks.values["notes"]
    assert (weeks.values["day35-recorded-wearTime(hrs)"], "day2-includedInSummary" in weeks.values) == (
        24,
        False,
    )
    assert len(written(years.write_timeseries)) == 4 * 2880
    acc = written(weeks.write_ukb_timeseries).iloc[:, 0]
    assert (len(acc), acc.count(), acc.iloc[-1]) == (37 * 17280, 4 * 17280, 60)


def test_imputed_rows_hold_what_is_usual_at_their_time_of_day():
    wearer = Wearer(48, "2024-01-08 00:00:00.250", acc=lambda hour: hour % 24 // 1).still(30, 32)
    summary = wearer.summary(wearer.predictions(routine))
    rows = written(summary.write_timeseries).set_index("time")
    assert list(rows) == ["acc", *WALMSLEY, "imputed"]
    assert rows.loc["2024-01-08 06:30:00.250"].tolist() == [6, 0, 0, 0, 1, 0]
    assert rows.loc["2024-01-09 06:30:00.250"].tolist() == [6, 0, 0, 0, 1, 1]
    assert rows.loc["2024-01-09 07:30:00.250"].tolist() == [7, 0, 0, 1, 0, 1]
    assert summary.frame().behaviour.tolist() == rows[list(WALMSLEY)].idxmax(axis=1).tolist()
    field = written(summary.write_ukb_timeseries)
    assert field.columns[0] == (
        "acceleration (mg) - 2024-01-08 00:00:00 - 2024-01-09 23:59:55 - sampleRate = 5 seconds"
    )
    assert (field.iloc[30 * 720].tolist(), field.imputed.sum()) == ([6, 1], 2 * 720)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    hours=st.sampled_from([0.01, 0.4, 7, 31, 80]),
    window_s=st.sampled_from([3, 7, 10, 30, 45, 60, 90]),
    zone=st.sampled_from([None, "Europe/London", "Pacific/Chatham"]),
    chosen=st.fixed_dictionaries(
        {
            "imputation": st.sampled_from(["time_of_day", "hierarchical"]),
            "drop_days": st.sampled_from(["none", "none", "first", "both"]),
            "epoch_s": st.sampled_from([5, 15, 60]),
            "min_day_wear_hours": st.sampled_from([0, 10]),
            "single_sleep_block": st.booleans(),
            "phenotypes": st.just({"min_days": 1, "min_day_hours": 1}),
        }
    ),
)
def test_any_recording_adds_up(seed, hours, window_s, zone, chosen):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2024-10-25 20:00") + pd.Timedelta(milliseconds=int(rng.integers(10**8)))
    wearer = Wearer(hours, start, acc=lambda hour: rng.gamma(1, 30, len(hour)))
    for change in rng.choice([wearer.gap, wearer.still, wearer.sleep], 6):
        begin = wearer.hour[0] + rng.uniform(0.002, hours)
        change(begin, begin + rng.exponential(hours / 12))
    summary = wearer.summary(wearer.predictions(routine, window_s=window_s), Context(timezone=zone), **chosen)
    values, daily, rows = summary.values, summary.daily, written(summary.write_timeseries)

    assert daily["WearTime(hours)"].sum() == pytest.approx(24 * values["WearTime(days)"])
    span_s = (values["WearTime(days)"] + values["NonwearTime(days)"]) * 86400
    assert len(rows) == len(summary.frame()) == pytest.approx(span_s / 30, abs=1.2)
    assert rows.time.is_unique
    assert rows[list(WALMSLEY)].dropna().sum(axis=1).eq(1).all()
    if values["sleep-overall-avg"] is not None:
        assert sum(values[f"{label}-overall-avg"] for label in WALMSLEY) == pytest.approx(1)
        adjusted = daily[[f"{label.capitalize()} Adjusted(hours)" for label in WALMSLEY]].sum(axis=1)
        assert (adjusted <= daily["DayLength(hours)"] + 1e-9).all()
    assert (daily.sleep_duration_hours.dropna() <= daily.sleep_window_hours.dropna()).all()
