"""The project as a whole: its layers, its generated files, and its installation."""

import ast
import os
import runpy
import subprocess
import sys
import sysconfig
import venv

import pytest
from runs import rows
from support import ROOT

PACKAGE = ROOT / "src" / "wristflow"
MODULE = """
import wristflow

module wf:
    snakefile: wristflow.SNAKEFILE
    config: {"recordings": "demo/simulated/simulated.csv", "outdir": "demo"}

use rule * from wf as wf_*

rule copy:
    input: "demo/cohort/summary.csv"
    output: "copy.csv"
    shell: "cp {input} {output}"
"""
LAYERS = [
    {"cli"},
    {"commands"},
    {"pipeline"},
    {"cohort", "training"},
    {"summary", "models"},
    {"signal"},
    {"devices"},
    {"settings"},
]


def test_imports_point_one_way():
    depth = {name: level for level, names in enumerate(LAYERS) for name in names}
    wrong = []
    for path in PACKAGE.glob("*/**/*.py"):
        own = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules += (
                [f"{node.module}.{a.name}" for a in node.names] if isinstance(node, ast.ImportFrom) else []
            )
            for other in (name.split(".")[1] for name in modules if name.startswith("wristflow.")):
                if other != own and depth.get(other, len(LAYERS)) <= depth[own]:
                    wrong.append(f"{path.relative_to(PACKAGE)} imports {other}")
    assert wrong == []


def test_parsing_the_snakefile_and_planning_import_nothing_heavy():
    code = (
        "import sys, wristflow.cli, wristflow.pipeline.rules, wristflow.pipeline.run.execution;"
        "from wristflow.pipeline import exports, stages; exports.all_exports(); stages.all_stages();"
        "print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "wristflow.pipeline.stages.predict" in loaded
    assert {"torch", "numba", "pandas", "pyarrow", "scipy"} & set(loaded) == set()


def test_generated_files_are_current():
    generated = runpy.run_path(str(ROOT / "scripts" / "generate.py"))["generated"]()
    stale = [path.name for path, content in generated.items() if path.read_text(encoding="utf-8") != content]
    assert stale == [], "run: python scripts/generate.py"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout_it_runs_the_demo(tmp_path, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    home = tmp_path / "venv"
    venv.create(home)
    site = next(home.glob("lib/python*/site-packages"))
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))  # all but wristflow are this one's
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*words):
        return subprocess.run(
            words, cwd=tmp_path, env=env, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    python, package = home / "bin" / "python", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        package = next(tmp_path.glob("*.whl"))
    run(python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--ignore-installed", package)
    assert run(python, "-c", "from wristflow.locations import BUNDLE; print(BUNDLE)").startswith(str(site))
    installed = {path: path.stat().st_mtime_ns for path in site.rglob("*")}

    run(home / "bin" / "wristflow", "demo", "demo", "--days", "0.05")
    assert [row["status"] for row in rows(tmp_path / "demo").values()] == ["ok"] * 3
    assert "simulated-1" in rows(tmp_path / "demo", "summary.csv")
    (tmp_path / "Snakefile").write_text(MODULE)
    run(python, "-m", "snakemake", "--cores=1", "copy.csv")
    assert (tmp_path / "copy.csv").read_bytes() == (tmp_path / "demo" / "cohort" / "summary.csv").read_bytes()
    assert {path: path.stat().st_mtime_ns for path in site.rglob("*")} == installed  # it may be read-only
