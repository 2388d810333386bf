import numpy as np
import pandas as pd
import pytest
from planted import Wearer, routine


def imputed_by_pandas(acc, imputation):
    """Whole days of 5 s epochs, each level of the imputation filling what the one before left."""
    acc = acc.reindex(pd.date_range(acc.index[0].floor("D"), acc.index[-1].ceil("D"), freq="5s")[:-1])
    minute, weekday = acc.index.hour * 60 + acc.index.minute, acc.index.day_of_week
    levels = [[weekday, minute], [weekday >= 5, minute]] if imputation == "hierarchical" else []
    for level in [*levels, [minute]]:
        acc = acc.fillna(acc.groupby(level).transform("mean"))
    return acc


@pytest.mark.parametrize("imputation", ["time_of_day", "hierarchical"])
def test_averages_match_a_plain_imputation_in_pandas(imputation):
    rng = np.random.default_rng(2)
    wearer = Wearer(9.3 * 24, "2024-01-10 09:41:20", acc=lambda hour: rng.gamma(1, 5 + hour / 4))
    for start in rng.uniform(12, 200, 25):
        wearer.gap(start, start + rng.exponential(4))
    measured = wearer.epochs().table.set_index("time").acc
    acc = imputed_by_pandas(measured, imputation)
    week = acc.groupby([acc.index.day_of_week, acc.index.hour]).mean().unstack()
    expected = {
        "acc-overall-avg": acc[measured.index[0] : measured.index[-1]].mean(),
        "acc-overall-sd": acc[measured.index[0] : measured.index[-1]].std(),
        "acc-week-avg": week.stack().mean(),
        "acc-thu-avg": week.loc[3].mean(),
        "acc-weekend-avg": week.loc[5:].stack().mean(),
        "acc-noDiurnalAdjust-avg(mg)": measured.mean(),
        "acc-noDiurnalAdjust-median(mg)": measured.median(),
        **{f"acc-hourOfDay-{hour}-avg": week[hour].mean() for hour in range(24)},
        **{f"acc-hourOfWeekday-{hour}-avg": week.loc[:4, hour].mean() for hour in range(24)},
    }
    summary = wearer.summary(imputation=imputation)
    assert {key: summary.values[key] for key in expected} == pytest.approx(expected)
    np.testing.assert_allclose(summary.daily["ENMO Adjusted(mg)"], acc.resample("D").mean())
    np.testing.assert_allclose(summary.daily["ENMO(mg)"], measured.resample("D").mean())


def test_the_hierarchy_prefers_the_same_weekday_then_the_same_kind_of_day():
    wearer = Wearer(8 * 24, acc=lambda hour: 10 * (hour // 24 % 7 + 1))  # 10 on Monday, 70 on Sunday
    wearer.gap(0.5, 6).gap(5 * 24, 5 * 24 + 6).gap(5 * 24 + 12, 6 * 24).gap(6 * 24 + 12, 7 * 24)
    adjusted = wearer.summary(imputation="hierarchical").daily["ENMO Adjusted(mg)"]
    assert adjusted[0] == pytest.approx(10)
    assert adjusted[5] == pytest.approx((6 * 70 + 6 * 60 + 12 * 160 / 6) / 24)


def test_missing_epochs_are_not_low_intensity():
    wearer = Wearer(72, acc=lambda hour: np.where(hour % 24 < 6, 20.0, 90.0)).still(1, 5).gap(30, 47)
    values = wearer.summary().values
    shares = [values[f"acc-ecdf-{level}mg"] for level in (1, 19, 20, 85, 90, 2000)]
    assert shares == pytest.approx([0, 0, 0.25, 0.25, 1, 1])


def test_crude_shares_keep_the_bias_that_imputation_removes():
    wearer = Wearer(48).still(0, 7)
    values = wearer.summary(wearer.predictions(routine)).values
    assert values["sleep-overall-crude-avg"] == pytest.approx(9 / 41)
    assert values["sleep-overall-avg"] == pytest.approx(1 / 3)
    assert (values["day0-recorded-sleep(hrs)"], values["day1-recorded-sleep(hrs)"]) == (1, 8)


def test_the_epoch_length_sets_the_spread_but_not_the_mean():
    wearer = Wearer(2, acc=lambda hour: 20.0 * (np.arange(len(hour)) % 2))
    fine, coarse = (wearer.summary(epoch_s=epoch_s).values for epoch_s in (5, 30))
    assert fine["acc-overall-avg"] == coarse["acc-overall-avg"] == 10
    assert (fine["acc-overall-sd"], coarse["acc-overall-sd"]) == pytest.approx((10, 0), abs=0.01)
