"""A change to a stage's results or defaults must raise its version, or users would keep outdated artefacts.

`golden/versions.json` holds each stage's version, its defaults, and figures of its output for one simulated
recording. After raising a version, record the new ones by running this file with WRISTFLOW_RECORD=1. That
rewrites only the entries whose version has changed.
"""

import json
import os

import pandas as pd
import pytest
from golden_tables import GOLDEN
from runs import run_jobs

from wristflow.cohort.version import VERSION as COHORT_VERSION
from wristflow.devices.simulate import simulate
from wristflow.devices.version import VERSION as READER_VERSION
from wristflow.devices.writers import write_cwa
from wristflow.settings.reference import settings

RECORDED = GOLDEN / "versions.json"
SECTIONS = {
    "calibration": ("reading.", "epochs.calibration.", "epochs.engine"),
    "epochs": ("epochs.",),
    "predictions/compact-1": ("predictions.precision", "predictions.network_input"),
    "predictions/cutpoints": (),
    "predictions/paris": (),
    "summaries": ("summaries.",),
    "ggir": ("ggir.",),
    "cohort": ("cohort.",),
}

pytestmark = pytest.mark.xdist_group("versions")


def figures(table):
    """Each column's sum and number of values. A long table is summed by name."""
    if {"name", "value"} <= set(table):
        sums = table.groupby("name")["value"].agg(["sum", "count"])
        return {name: [float(f"{total:.7g}"), int(count)] for name, total, count in sums.itertuples()}
    numbers = table.select_dtypes("number").astype(float)
    return {
        name: [float(f"{numbers[name].abs().sum():.7g}") if name in numbers else 0, int(table[name].count())]
        for name in table
    }


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("versions"), {}
    faults = {"gain": (1.02, 0.985, 1.01), "offset_g": (0.02, -0.015, 0.01)}
    xyz = simulate(4, 25, 1, "2024-05-02 10:00:00", nonwear_h=(30, 33), **faults)
    write_cwa(folder / "days.cwa", xyz, 25, "2024-05-02 10:00:00")
    write_cwa(folder / "hour.cwa", simulate(1 / 24, 25, 1, "2024-05-02 10:00:00"), 25)
    models = {name: {"predictions": {"model": name}} for name in ("compact-1", "paris")}
    for name, options in (
        ("days", {"ggir": {"reports": True}}),
        ("hour", {"analyses": models, "until": ["predictions"]}),
    ):
        run = run_jobs(folder / f"{name}.cwa", folder / name, **options).coordinator
        for node in run.nodes:
            label = node.folder.removeprefix(f"analyses/{node.analysis}/")
            table = pd.read_parquet(run.layout.artefact(node.folder, name))
            version = [node.stage.algorithm_version, *([node.stage.model.sha256] if node.stage.model else [])]
            found.setdefault(label, {"version": version, "output": figures(table)})
    found["calibration"]["version"].append(READER_VERSION)
    written = {
        name: pd.read_csv(folder / "days" / "cohort" / name)
        for name in ("ukb.csv", "exclusions.csv", "descriptives.csv")
    }
    output = {
        f"{name}:{column}": value
        for name, table in written.items()
        for column, value in figures(table).items()
    }
    found["cohort"] = {"version": [COHORT_VERSION], "output": output}
    defaults = {".".join(one.path): one.ukb for one in settings() if not one.is_section}
    for label, entry in found.items():
        entry["defaults"] = {
            name: value for name, value in defaults.items() if name.startswith(SECTIONS[label])
        }
    if os.environ.get("WRISTFLOW_RECORD"):
        record(found)
    return found


def record(found):
    kept = json.loads(RECORDED.read_text()) if RECORDED.exists() else {}
    entries = {
        name: kept[name] if kept.get(name, {}).get("version") == new["version"] else new
        for name, new in found.items()
    }
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")


@pytest.mark.parametrize("stage", SECTIONS)
def test_results_and_defaults_are_those_of_the_stage_s_version(current, stage):
    now, recorded = current[stage], json.loads(RECORDED.read_text())[stage]
    assert now["version"] == recorded["version"], "record the new version: see this file's docstring"
    changed = [name for name, value in recorded["defaults"].items() if now["defaults"].get(name) != value]
    changed += sorted(now["output"].keys() ^ recorded["output"].keys())
    for name in now["output"].keys() & recorded["output"].keys():
        if now["output"][name] != pytest.approx(recorded["output"][name], rel=1e-4, abs=1e-5):
            changed.append(name)
    assert changed == [], f"the {stage} stage has changed: raise its version"
