"""The stage that the manual's architecture page shows, added to a copy of the project as one file."""

import os
import re
import shutil

import pandas as pd
from runs import NOTHING, QUICK_FLAGS, artefact, versions, wristflow, written_since
from support import ROOT


def test_a_stage_is_one_file(cohort, results, tmp_path):
    (example,) = [
        code
        for page in ROOT.glob("docs/*.md")
        for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
        if "(Stage):" in code
    ]
    project = tmp_path / "project"
    shutil.copytree(ROOT / "src", project / "src")
    for name in ("Snakefile", "workflow", "config", "resources", "envs"):
        (project / name).symlink_to(ROOT / name)
    (project / "src" / "wristflow" / "pipeline" / "stages" / "peaks.py").write_text(example)

    before = versions(results)
    said = wristflow(
        "run",
        cohort,
        "--outdir",
        results,
        *QUICK_FLAGS,
        env=os.environ | {"PYTHONPATH": str(project / "src")},
    )
    assert re.search(r"peaks +3 +1 .* not done yet: 3", said)
    assert written_since(before, results) == NOTHING
    peaks = pd.read_parquet(results / "cohort" / "peaks.parquet").set_index("id")["peak_mg"]
    assert peaks.to_dict() == {
        name: pd.read_parquet(artefact(results, "epochs", name))["acc"].max() for name in "abc"
    }

    wristflow("run", cohort, "--outdir", results, *QUICK_FLAGS)
    assert not (results / "cohort" / "peaks.parquet").exists()
