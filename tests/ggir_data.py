"""GGIR's outputs for the reference week, and made-up epochs whose truth is known."""

import io

import numpy as np
import pandas as pd
from support import SHARED

from wristflow.cohort.ggir.columns import report_columns
from wristflow.cohort.ggir.files import header, report_lines
from wristflow.settings.ggir import GgirSettings
from wristflow.signal.records import Epochs, Facts
from wristflow.summary.ggir.reports import make_reports
from wristflow.summary.records import Context

THEIRS = SHARED / "peers" / "ggir"
LONDON = "Europe/London"


def theirs(name):
    return pd.read_csv(THEIRS / name.removeprefix("QC/"))


def as_tables(reports, settings, with_diary=False):
    """The reports as a user reads them from their files."""
    lines = report_lines(reports, "week.cwa", "week.cwa", settings, with_diary)
    columns = report_columns(settings, with_diary)
    return {name: pd.read_csv(io.BytesIO(header(columns[name]) + lines[name].encode())) for name in columns}


def person(start="2024-01-08 10:00", days=4.0, sleep=(23, 7), walk=(9, 10), zone=LONDON, off=()):
    """Epochs of somebody who keeps the same local hours each day: 2 mg asleep, 150 mg walking, else 20 mg.

    The device's clock keeps the offset of `start`. In each (first, last) of `off` it lies on a table.
    """
    time = pd.date_range(start, periods=round(days * 17280), freq="5s").as_unit("ns")
    local = pd.date_range(start, periods=len(time), freq="5s", tz=zone).tz_localize(None)
    hour = np.asarray((local - local.normalize()) / pd.Timedelta(hours=1))
    asleep, walking = ((hour - first) % 24 < (last - first) % 24 for first, last in (sleep, walk))
    number, rng = np.arange(len(time)), np.random.default_rng(0)
    angle = np.where(
        asleep, 10.0 * (number // 360 % 2), np.where(number % 2, 40, -40)
    )  # a turn each half hour
    acc = np.select([asleep, walking], [2, 150], 20.0)
    unworn = np.zeros(len(time), bool)
    for first, last in off:
        unworn |= (local >= first) & (local < last)
    acc[unworn], angle[unworn] = 0, 85
    table = pd.DataFrame({"time": time, "acc": acc, "angle_z_median": angle, "samples_5hz": 25})
    for axis in "xyz":
        mean = np.where(unworn, 0.5, rng.uniform(-0.5, 0.5, len(time)))
        for name, value in (("mean", mean), ("std", 0.003), ("min", mean - 0.01), ("max", mean + 0.01)):
            table[f"{axis}_{name}_5hz"] = value
        table[f"{axis}_near_range"] = 0.0
    table["peak"], table["light_max"] = 1.0, np.nan
    return Epochs(table, Facts("Axivity", "1", 100, time[0].value, time[-1].value + 4_990_000_000))


def reports_of(epochs, context=None, **settings):
    context, settings = context or Context("a.cwa", timezone=LONDON), GgirSettings(**settings)
    return as_tables(make_reports(epochs, settings, context), settings, bool(context.diary))
