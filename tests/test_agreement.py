"""Our results on the reference week against accelerometer 7.5.0's and actinet 0.8.0's.

`pytest tests/test_agreement.py -rP` prints the figures of docs/validation.md. Each slow pass belongs to one
test, so that parallel workers do not repeat it. Most of the time goes on the full network's week.
"""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from planted import WALMSLEY, written
from support import SHARED, needs_shared

from wristflow.models.base import RawSignal
from wristflow.models.loading import load
from wristflow.models.resnet.importing import import_actinet
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.summaries import SummarySettings
from wristflow.signal.stage import make_epochs, open_for_engine
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise

pytestmark = needs_shared
needs_java = pytest.mark.skipif(not shutil.which("java"), reason="the actipy engine needs Java")

REFERENCE = SHARED / "reference"
LABEL = f"({'|'.join(WALMSLEY)})"


class Percent(float):
    """A limit relative to the reference value."""


#: The most by which keys may differ; the first pattern that matches holds. Any other key must be equal.
LIMITS = {
    r"acc-overall-avg": Percent(0.3),
    r"acc-(overall-sd|[a-z]+-avg)": Percent(0.3),
    r"acc-hourOf.*": 2,
    r"acc-ecdf-.*": 0.003,
    rf"{LABEL}-overall-avg": 0.002,
    rf"{LABEL}-(overall-sd|week\w*-avg)": 0.002,
    rf"{LABEL}-\w{{3}}-avg": 0.005,
    rf"{LABEL}-hourOf.*": 0.03,
    rf"day\d-recorded-{LABEL}.*": 0.12,
    r"(?i)(non)?wearTime(-overall)?\(days\)": 0.002,
    r"wearTime-.*-(avg|sd)": 0.002,
    r"day\d-recorded-wearTime.*": 0.01,
    r"PSD_.*|M10L5": Percent(1),
    r"calibration-.Offset.*": 0.003,
    r"calibration-.Slope": 0.003,
    r"calibration-.SlopeTemp": 0.0001,
    r"calibration-errs.*|CalibError.*": 0.1,
    r"CalibNumSamples|CalibNumIters": Percent(5),
    r"totalReads": Percent(0.5),
    r"NumTicksAfterResample": 5,
    r"DataSpan.*": 1e-5,
    r"clips.*": 1,
    r"(file-end|End|WearEnd)Time": 5,  # seconds
}
#: Present but not compared. docs/validation.md says why.
NO_REFERENCE = r"ActiNetVersion|fourier-frequency_.*|calibration-numStaticPoints"


def difference(ours, theirs, limit):
    if isinstance(theirs, str):
        return abs(pd.Timestamp(ours[:19]) - pd.Timestamp(theirs[:19])).total_seconds()
    ours = np.nan if ours is None else ours
    return abs(ours - theirs) * (100 / abs(theirs) if isinstance(limit, Percent) else 1)


def key_figures(ours, theirs):
    """The largest difference in each group of keys, with its limit."""
    assert set(theirs) <= set(ours)
    figures = {}
    for key, value in theirs.items():
        pattern = next((pattern for pattern in LIMITS if re.fullmatch(pattern, key)), None)
        if pattern:
            found = difference(ours[key], value, LIMITS[pattern])
            worst = np.maximum(figures.get(pattern, (0,))[0], found)  # unlike max, this keeps a NaN
            figures[pattern] = (worst, LIMITS[pattern])
        elif not re.fullmatch(NO_REFERENCE, key):
            assert str(ours[key]) == str(value) or ours[key] == value, key
    return figures


def assert_within(title, figures):
    print(title)
    for name, (found, limit) in figures.items():
        print(f"  {found:10.3g} of {limit:g}{'%' * isinstance(limit, Percent)}  {name}")
    assert {name: found for name, (found, limit) in figures.items() if not found <= limit} == {}


def reference_values(tool, acc):
    """A tool's summary, with the missing epochs that it counted as low intensity taken out again."""
    values = json.loads((REFERENCE / f"week-{tool}-summary.json").read_text())
    minute = acc.index // round(len(acc) / (7 * 1440)) % 1440
    for key in filter(re.compile("acc-ecdf").match, values):
        below = acc <= int(re.search(r"\d+", key)[0])
        assert (below | acc.isna()).groupby(minute).mean().mean() == pytest.approx(values[key], abs=1e-3)
        values[key] = below.astype(float).where(acc.notna()).groupby(minute).mean().mean()
    return values


def context_of(path, timezone=None):
    return Context(path.name, path.stat().st_size, timezone)


def as_accelerometer(path, engine="native"):
    """A summary under accelerometer's settings, and its measured 5 s epochs."""
    epochs = make_epochs(path, ReadingSettings.of("ukb"), EpochSettings.of("ukb", engine=engine))
    settings = SummarySettings.of("ukb", imputation="hierarchical")
    summary = summarise(epochs, None, settings, context_of(path, "Europe/London"))
    rows = written(summary.write_ukb_timeseries)
    return summary, rows.iloc[:, 0].where(rows.imputed == 0)


def as_actinet(path, model, engine="native"):
    reading, settings = ReadingSettings.of("actinet"), EpochSettings.of("actinet", engine=engine)
    epochs = make_epochs(path, reading, settings)
    predictions = model.predict(RawSignal(open_for_engine(path, reading, settings), epochs.facts.calibration))
    return summarise(epochs, predictions, SummarySettings.of("actinet"), context_of(path))


def epoch_figures(ours, theirs):
    assert abs(len(ours) - len(theirs)) <= 1
    return {
        "5 s epochs, mean difference in mg": ((ours - theirs).abs().mean(), 0.5),
        "5 s epochs missing in only one": (
            ours[: len(theirs)].isna().ne(theirs[: len(ours)].isna()).sum(),
            6,
        ),
    }


def row_figures(ours, theirs):
    """Of two time series. A row that is labelled in only one counts as unequal."""
    ours, theirs = (rows.set_index("time") for rows in (ours, theirs))
    assert ours.index.equals(theirs.index)
    ours, theirs = (rows.mask(rows.get("imputed", rows.acc * 0) != 0) for rows in (ours, theirs))
    unequal = ours[list(WALMSLEY)].fillna(-1).ne(theirs[list(WALMSLEY)].fillna(-1)).any(axis=1)
    return {
        "labels unequal, %": (100 * unequal.mean(), 0.5),
        "30 s rows, mean difference in mg": ((ours.acc - theirs.acc).abs().mean(), 0.5),
    }


@pytest.fixture(scope="module")
def native(week):
    return as_accelerometer(week)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models") / "test"
    import_actinet(REFERENCE / "actinet-format-test-model.joblib.lzma", folder)
    return load(folder, PredictionSettings(device="cpu"))


@pytest.fixture(scope="module")
def truth(week):
    return pd.read_csv(f"{week}.truth.csv", parse_dates=["start", "end"])


@pytest.mark.parametrize("missing", [np.nan, None])
def test_a_missing_value_is_not_within_any_limit(missing):
    theirs = {"acc-hourOfDay-0-avg": 5.0, "acc-hourOfDay-1-avg": 5.0, "acc-hourOfDay-2-avg": 5.0}
    with pytest.raises(AssertionError, match="acc-hourOf"):
        assert_within("one missing", key_figures(theirs | {"acc-hourOfDay-1-avg": missing}, theirs))


def test_the_ukb_protocol_matches_accelerometer(native):
    summary, acc = native
    theirs = pd.read_csv(REFERENCE / "week-accelerometer-timeSeries.csv.gz").acc
    figures = key_figures(summary.values, reference_values("accelerometer", theirs))
    assert_within("accelerometer", figures | epoch_figures(acc, theirs))


def test_the_actinet_protocol_matches_actinet(week, model):
    summary = as_actinet(week, model)
    theirs = pd.read_csv(REFERENCE / "week-actinet-timeSeries.csv.gz")
    figures = key_figures(summary.values, reference_values("actinet", theirs.acc))
    figures |= row_figures(written(summary.write_timeseries), theirs)

    daily = pd.read_csv(REFERENCE / "week-actinet-Daily.csv.gz")
    for name in ("Date", "Filename"):
        assert summary.daily[name].astype(str).tolist() == daily.pop(name).tolist()
    for name in daily:
        limit = Percent(0.3) if "ENMO" in name else 0.02 if "Wear" in name else 0.12
        found = [difference(*pair, limit) for pair in zip(summary.daily[name], daily[name], strict=True)]
        figures[f"daily {name}"] = (np.max(found), limit)
    assert_within("actinet", figures)
    for name in ("acc", "sleep"):  # the week repeats daily; actinet's search ends far from that peak
        assert summary.values[f"fourier-frequency_{name}"] == pytest.approx(1, abs=0.02)


@needs_java
def test_the_actipy_engine_matches_the_native_one_and_accelerometer(week, native):
    summary, acc = as_accelerometer(week, "actipy")
    theirs = pd.read_csv(REFERENCE / "week-accelerometer-timeSeries.csv.gz").acc
    reference = reference_values("accelerometer", theirs)
    assert_within(
        "against accelerometer", key_figures(summary.values, reference) | epoch_figures(acc, theirs)
    )
    figures = key_figures(summary.values, {key: native[0].values[key] for key in reference})
    assert_within("against the native engine", figures | epoch_figures(acc, native[1]))


@needs_java
def test_the_actipy_engine_labels_16_hours_as_the_native_one_does(week, model, tmp_path):
    day = tmp_path / "day.cwa"
    with week.open("rb") as file:
        day.write_bytes(file.read(week.stat().st_size * 16 // 168 // 512 * 512))  # from 10:00 to 02:00
    ours, theirs = (as_actinet(day, model, engine) for engine in ("actipy", "native"))
    assert ours.values["CalibOK"] == theirs.values["CalibOK"] == 1
    keys = ["acc-overall-avg", "WearTime(days)", *(f"{label}-overall-avg" for label in WALMSLEY)]
    figures = key_figures(ours.values, {key: theirs.values[key] for key in keys})
    assert_within("16 hours", figures | row_figures(*(written(s.write_timeseries) for s in (ours, theirs))))


def test_non_wear_is_the_planted_three_hours(native, truth):
    (planted,) = truth[truth.label == "not_worn"].itertuples()
    rows = native[0].frame()
    found = rows.time[rows.nonwear]
    assert native[0].values["NumNonwearEpisodes"] == 1
    assert abs(found.min() - planted.start) <= pd.Timedelta("30s") >= abs(found.max() - planted.end)
    assert len(found) == pytest.approx(3 * 120, abs=1)


def test_every_night_is_found(native, truth):
    """Time in bed includes lying awake, so GGIR's nights give the ends. It cuts the fifth night short."""
    nights, in_bed = native[0].daily.dropna(subset="sleep_onset"), truth[truth.label == "in_bed"]
    ggir = pd.read_csv(SHARED / "peers" / "ggir" / "part4_nightsummary_sleep_full.csv")
    assert len(nights) == len(in_bed) == len(ggir) == 7
    for night, bed in zip(nights.itertuples(), in_bed.itertuples(), strict=True):
        assert bed.start <= night.sleep_onset
        assert pd.Timedelta(0) <= bed.end - night.sleep_offset <= pd.Timedelta("20min")
    assert nights.sleep_onset_hour.tolist() == pytest.approx(ggir.sleeponset.tolist(), abs=1 / 60)
    assert nights.sleep_offset_hour.drop(4).tolist() == pytest.approx(
        ggir.wakeup.drop(4).tolist(), abs=1 / 60
    )
