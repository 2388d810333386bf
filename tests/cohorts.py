"""Made-up cohorts with every declared column, and the cohort stage run on them."""

import contextlib
import datetime
import io
import itertools
import re

import numpy as np
import pyarrow as pa

from wristflow.cohort.records import Batch, Cohort, Member
from wristflow.cohort.stage import write_cohort
from wristflow.cohort.ukb_fields import fields
from wristflow.columns import WEEKDAYS
from wristflow.models.card import Card
from wristflow.settings.cohort import CohortSettings
from wristflow.summary.columns import DAILY, SUMMARY
from wristflow.summary.steps.columns import STEP_DAILY, STEP_SUMMARY

CARD = Card(
    name="made-up",
    kind="resnet",
    labels=("light", "moderate-vigorous", "sedentary", "sleep"),
    window_s=30,
    rate_hz=30,
    limits="Trained on nobody.",
    citations=("Example reference of the model.",),
)
STEP_CARD = Card(
    name="made-up-steps",
    kind="stepcount-ssl",
    labels=("not-walking", "walking"),
    window_s=10,
    rate_hz=30,
    parameters={"min_steps": 4},
    limits="Counted on nobody.",
    citations=("Example reference of the step model.",),
)
GOOD = {
    "quality-goodCalibration": 1,
    "quality-calibratedOnOwnData": 1,
    "quality-goodWearTime": 1,
    "totalReads": 1000,
    "acc-overall-avg": 30.0,
    "file-startTime": "2014-05-07 10:00:00.000000+0100 [Europe/London]",
}
DAYS = 2
OF_STEPS = {*STEP_SUMMARY, *STEP_DAILY}


def _names(column, labels):
    levels = [re.search(r"\d+", field.keys[0])[0] for field in fields() if "ecdf" in field.keys[0]]
    choices = {"label": labels, "Label": [label.capitalize() for label in labels], "weekday": WEEKDAYS}
    choices |= {"hour": range(24), "level": levels if "ecdf" in column.name else (45, 100), "day": range(8)}
    if "_Hour" in column.name:
        choices["hour"] = [f"{hour:02}" for hour in range(24)]
    holes = re.findall(r"\{(\w+)\}", column.name)
    for values in itertools.product(*(choices.get(hole, (1, 2, 3)) for hole in holes)):
        yield column.name.format(**dict(zip(holes, values, strict=True)))


def _table(declared, ids, labels, given, rng, wanted):
    size = len(ids)
    made = {
        "float": lambda: pa.array(rng.random(size)),
        "int": lambda: pa.array(np.zeros(size, int)),
        "text": lambda: pa.nulls(size, pa.string()),
        "time": lambda: pa.array([datetime.datetime(2014, 5, 7, 23)] * size, pa.timestamp("ns")),
        "date": lambda: pa.array([datetime.date(2014, 5, 7)] * size, pa.date32()),
    }
    table = {
        name: made[column.kind]() for column in declared if wanted(column) for name in _names(column, labels)
    }
    for name, values in given.items():
        table[name] = pa.array(np.broadcast_to(np.array(values, object), size).tolist(), table[name].type)
    return pa.table({"id": pa.array(ids, pa.string()), **table})


def make_cohort(
    ids, values=None, *, failed=None, covariates=None, card=CARD, config=None, batch=2000, steps=False
):
    """`values` and `covariates` have a list per name, in the order of `ids`. `failed` has reasons."""
    assert list(ids) == sorted(ids)
    rng, labels = np.random.default_rng(0), (*card.labels, *card.sums) if card else ()

    def wanted(column):
        return steps or column not in OF_STEPS

    summary = _table(SUMMARY, ids, labels, GOOD | (values or {}), rng, wanted)
    daily = _table(DAILY, [name for name in ids for _ in range(DAYS)], labels, {}, rng, wanted)
    members = [
        Member(name, f"/raw/{name}.cwa", "", {key: given[row] for key, given in (covariates or {}).items()})
        for row, name in enumerate(ids)
    ]
    members += [Member(name, f"/raw/{name}.cwa", reason) for name, reason in (failed or {}).items()]

    def batches():
        for start in range(0, max(len(ids), 1), batch):
            yield Batch(summary[start : start + batch], daily[DAYS * start : DAYS * (start + batch)])

    members.sort(key=lambda member: member.id)
    return Cohort(members, batches, card, config or {}, step_card=STEP_CARD if steps else None)


def outputs_of(cohort, **settings):
    """Each output's bytes by its name."""
    written = {}

    @contextlib.contextmanager
    def sink(name):
        file = io.BytesIO()
        yield file
        written[name] = file.getvalue()

    write_cohort(cohort, CohortSettings(**settings), sink)
    return written


def write_run(outdir, cohort, **settings):
    (outdir / "cohort").mkdir(parents=True)
    for name, content in outputs_of(cohort, **settings).items():
        (outdir / "cohort" / name).write_bytes(content)
    return outdir
