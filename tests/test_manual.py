"""The manual: it builds, what it names exists, and its examples run on the demo."""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
import typer
import yaml
from markdown.extensions.toc import slugify
from support import ROOT

from wristflow.cli import app
from wristflow.settings.config import sections, validated
from wristflow.settings.reference import settings
from wristflow.settings.study import StudySettings

README = ROOT / "README.md"
PAGES = sorted(ROOT.glob("docs/*.md"), key=lambda page: (page.name != "index.md", page.name))
EVERY_FILE = [README, ROOT / "CONTRIBUTING.md", *PAGES]
#: The examples run on a shorter demo, which needs less wear to be included.
SHORTER = {
    "wristflow demo demo": "wristflow demo demo --days 1.1 --set summaries.min_wear_hours=24",
    "outdir: demo\n": "outdir: demo\nsummaries: {min_wear_hours: 24}\n",
}
SNAKEMAKE_FLAGS = {"-n", "--cores", "--sdm"}

_BLOCK = re.compile(r"^(<!-- not run: .+ -->\n)?```(\w*)\n((?s:.*?))^```", re.MULTILINE)


class Block(NamedTuple):
    """A code block. It is run unless the line before it is `<!-- not run: the reason -->`."""

    page: str
    skipped: bool
    language: str
    code: str

    @property
    def file(self):
        """The name in a first line such as `# study.yaml`, under which the reader saves the block."""
        match = re.match(r"# (\w+\.\w+)\n", self.code)
        return match and match[1]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(pages, language=None):
    found = [Block(p.name, bool(skip), *rest) for p in pages for skip, *rest in _BLOCK.findall(text_of(p))]
    return [block for block in found if language in (None, block.language)]


def test_the_site_builds_with_every_link_and_anchor(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert len(PAGES) <= 14


def test_links_from_outside_the_site_lead_somewhere_and_the_readme_lists_each_page():
    def exists(link):
        path, _, anchor = link.partition("#")
        if not anchor or not (ROOT / path).is_file():
            return (ROOT / path).is_file()
        return anchor in [slugify(title, "-") for title in re.findall(r"(?m)^#+ (.+)", text_of(ROOT / path))]

    links = {page: re.findall(r"\]\((?!https?:)([^)]+)\)", text_of(page)) for page in EVERY_FILE[:2]}
    assert [link for found in links.values() for link in found if not exists(link)] == []
    assert set(PAGES) - {ROOT / link for link in links[README]} == set()


def test_pages_that_the_project_s_files_name_exist():
    folders = ("src", "config", "workflow", "benchmarks", "scripts", "tests", "resources", "envs")
    files = [path for name in folders for path in (ROOT / name).rglob("*") if path.is_file()]
    named = {
        (path.name, page.decode())
        for path in files
        if path.suffix != ".pyc"
        for page in re.findall(rb"(?<![\w/])docs/[\w-]+\.md", path.read_bytes())
    }
    assert named
    assert {(file, page) for file, page in named if not (ROOT / page).exists()} == set()


def test_settings_that_the_manual_names_exist():
    known = {".".join(setting.path) for setting in settings()}
    pattern = rf"`((?:{'|'.join(sections())})(?:\.\w+)+)[`:=]"
    named = {name for page in EVERY_FILE for name in re.findall(pattern, text_of(page))}
    assert "summaries.nonwear.worn_above_c" in named
    known |= {name.removeprefix("summaries.") for name in known}  # as that section's own table has them
    assert named - known == set()


@pytest.mark.parametrize("block", blocks(PAGES, "yaml"), ids=lambda block: block.page)
def test_configs_in_the_manual_are_valid(block):
    given = yaml.safe_load(block.code)
    assert StudySettings(**given) if "sets" in given else validated(given)


def test_commands_that_cannot_run_here_have_only_flags_that_exist():
    lines = [line for b in blocks(EVERY_FILE, "sh") for line in b.code.replace("\\\n", " ").splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("wristflow ")]
    assert len(commands) > 20
    for words in commands:
        command = typer.main.get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        flags = {flag for parameter in command.params for flag in parameter.opts}
        assert {word for word in words if word.startswith("-")} - flags - SNAKEMAKE_FLAGS == set()


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """A folder in which the shell and Python examples have been run in order, and what each file printed."""
    folder, printed = tmp_path_factory.mktemp("manual"), {}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for block in blocks(PAGES):
        code = block.code
        for written, shorter in SHORTER.items():
            code = code.replace(written, shorter)
        if block.file:
            (folder / block.file).write_text(code, encoding="utf-8")
        if block.language == "sh" and not block.skipped:
            subprocess.run(["bash", "-ec", code], cwd=folder, env=os.environ | {"PATH": path}, check=True)
        elif block.language == "python" and not block.skipped:
            with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile(code, block.page, "exec"), {})
            printed[block.file] = output.getvalue()
    return folder, printed


def slope_of(folder):
    summary = pd.read_parquet(folder / "demo" / "cohort" / "summary.parquet")
    age = summary["age"].astype(float)
    return age.cov(summary["acc-overall-avg"]) / age.var()


@pytest.mark.xdist_group("manual")
def test_the_examples_run_on_the_demo(followed):
    folder, printed = followed
    assert f"changes by {slope_of(folder):.2f} mg per year" in printed["analysis.py"]
    assert (folder / "regression.txt").read_text() == printed["analysis.py"]
    assert (folder / "demo" / "plots" / "simulated-1.png").exists()
    strict = pd.read_parquet(folder / "demo" / "analyses" / "strict" / "cohort" / "summary.parquet")
    assert list(strict["exclusion"]) == ["poor wear time"] * 3


@pytest.mark.xdist_group("manual")
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs Rscript")
def test_the_r_example_fits_the_same_line(followed):
    folder, _ = followed
    (block,) = blocks(PAGES, "r")
    (folder / "analysis.R").write_text(block.code, encoding="utf-8")
    done = subprocess.run(["Rscript", "analysis.R"], cwd=folder, capture_output=True, text=True, check=True)
    slope = float(re.findall(r"(?m)^age +(\S+)", done.stdout)[0])
    assert slope == pytest.approx(slope_of(folder), rel=1e-3)
