"""The jobs of an evaluation study: `python -m wristflow.commands.study_jobs JOB TEXT OUTPUT`."""

import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from wristflow.commands.study import PLOTS, TABLES, Job
from wristflow.errors import WristflowError
from wristflow.training.data import Dataset, load_dataset
from wristflow.training.methods import method
from wristflow.training.metrics import plot_confusion
from wristflow.training.study import designs, tables
from wristflow.training.study.transitions import MEASURES, RATIOS, segmentation_scores


def _datasets(job: Job) -> Iterator[tuple[str, Dataset]]:
    """A job's sets, read one at a time."""
    for name, folders in job.sets.items():
        yield name, designs.chosen(load_dataset(folders, job.labels), job.details["people"])


def _write(table: pd.DataFrame, path: Path) -> None:
    table.to_csv(path, index=False, float_format="%.4g")


def trial(told: dict[str, Any], output: Path) -> None:
    """Train one model in one design on one set, and test it."""
    job = Job(**told)
    details, datasets = job.details, _datasets(job)
    name, dataset = next(datasets)
    chosen = method(details["method"])
    trainer = designs.Trainer(chosen, chosen.options_type()(**details["options"]), details["seed"])
    share = designs.Share(**details["share"])
    if details["design"] == "across":
        results = designs.across(trainer, name, dataset, datasets)
    elif details["design"] == "within":
        results = designs.within(trainer, name, dataset, share)
    else:
        results = designs.arms(trainer, dataset, share)
    rows = [(details["design"], details["model"], asdict(result)) for result in results]
    output.write_text(json.dumps(rows), encoding="utf-8")


def report(told: dict[str, Any], output: Path) -> None:
    """Write the tables and plots of all trials beside `output`."""
    rows = (row for path in told["results"] for row in json.loads(Path(path).read_bytes()))
    cells = tables.cells_of((design, model, designs.Result(**result)) for design, model, result in rows)
    people = tables.people_table(cells)
    made = {
        "scores": tables.scores_table(cells),
        "people": people,
        "tests": tables.tests_table(people, told["rivals"]),
    }
    for name, table in made.items():
        _write(table, output.with_name(TABLES[name]))
    output.with_name(PLOTS).mkdir(exist_ok=True)
    for cell, results in cells.items():
        parts = [*cell[:4], *(["aligned"] if cell.aligned else [])]
        title = f"{cell.model}{', aligned' if cell.aligned else ''}: {cell.train} to {cell.test}"
        plot_confusion(tables.pooled(results), output.with_name(PLOTS) / f"{'.'.join(parts)}.png", title)


def transitions(told: dict[str, Any], output: Path) -> None:
    """Score change-point detection on each subject of one set."""
    job = Job(**told)
    name, dataset = next(_datasets(job))
    rows = [
        {"set": name, "person": subject.person, "folder": subject.source, **scores}
        for subject in dataset.subjects
        for scores in segmentation_scores(subject, job.details["seed"])
    ]
    pd.DataFrame(rows).to_csv(output, index=False)


def segmentation(paths: list[str], output: Path) -> None:
    """The mean over each set's subjects; for the ratios, which have no upper bound, the median."""
    scores = pd.concat(pd.read_csv(path, dtype={"set": str}) for path in paths)
    averages = {name: "median" if name in RATIOS else "mean" for name in ("true", "found", *MEASURES)}
    _write(scores.groupby(["set", "axes", "refractory_s"], sort=False).agg(averages).reset_index(), output)


def spearman(told: dict[str, Any], output: Path) -> None:
    """Correlate each measure, at each sample rate, with one set's intensities."""
    from wristflow.training.cutpoints_table import spearman_table

    _write(spearman_table(next(_datasets(Job(**told)))[1]), output)


JOBS: dict[str, Any] = {job.__name__: job for job in (trial, report, transitions, segmentation, spearman)}

if __name__ == "__main__":
    try:
        JOBS[sys.argv[1]](json.loads(sys.argv[2]), Path(sys.argv[3]))
    except WristflowError as error:
        sys.exit(f"error: {error}")
