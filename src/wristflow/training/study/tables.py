"""A study's results as tables: scores, scores per person, and paired tests."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wristflow.training.metrics import Scores, score_confusion
from wristflow.training.study.designs import Result

ALPHA = 0.05
ALL = "all"  # stands for every pair of sets
SCORES = ["weighted_f1", "macro_f1", "kappa", "accuracy", "unsmoothed_f1", "thesis_f1", "thesis_f1_sd"]


class Cell(NamedTuple):
    """One row of the scores."""

    design: str
    model: str
    train: str
    test: str
    aligned: bool | None


Cells = Mapping[Cell, Sequence[Result]]


def thesis_f1(counts: NDArray[np.int64]) -> float:
    """The harmonic mean of precision and recall, each weighted by class size (Twaites 2020, equation 3)."""
    true, hits = counts.sum(axis=1), np.diag(counts)
    precision = (hits / np.maximum(counts.sum(axis=0), 1)) @ true / true.sum()
    recall = hits.sum() / true.sum()
    return float(2 * precision * recall / (precision + recall)) if recall else 0.0


def cells_of(results: Iterable[tuple[str, str, Result]]) -> Cells:
    """Results that come with their design and model, grouped in the order of their first appearance."""
    cells = defaultdict(list)
    for design, model, result in results:
        cells[Cell(design, model, result.train, result.test, result.aligned)].append(result)
    return dict(cells)


def pooled(results: Sequence[Result], smoothed: bool = True) -> Scores:
    """The scores over all windows. Folds may differ in the labels that their models know."""
    labels = list(dict.fromkeys(label for result in results for label in result.labels))
    counts = np.zeros((len(labels), len(labels)), np.int64)
    for result in results:
        at = [labels.index(label) for label in result.labels]
        counts[np.ix_(at, at)] += result.confusion if smoothed else result.unsmoothed
    return score_confusion(counts, labels)


def people_table(cells: Cells) -> pd.DataFrame:
    """A row for each person in each cell. A person's files count together."""
    rows = []
    for cell, results in cells.items():
        for person in sorted({result.person for result in results}):
            scores = pooled([result for result in results if result.person == person])
            f1 = thesis_f1(np.array(scores.confusion))
            rows.append(
                (*cell, person, scores.windows, scores.weighted_f1, scores.macro_f1, scores.kappa, f1)
            )
    columns = [*Cell._fields, "person", "windows", "weighted_f1", "macro_f1", "kappa", "thesis_f1"]
    return pd.DataFrame(rows, columns=columns)


def scores_table(cells: Cells) -> pd.DataFrame:
    """A row for each cell, then one for each model's mean over the pairs of sets."""
    rows = []
    for cell, results in cells.items():
        scores, each = pooled(results), people_table({cell: results})["thesis_f1"]
        overall = (scores.weighted_f1, scores.macro_f1, scores.kappa, scores.accuracy)
        rows.append((*cell, len(each), *overall, pooled(results, False).weighted_f1, each.mean(), each.std()))
    table = pd.DataFrame(rows, columns=[*Cell._fields, "people", *SCORES])
    means = table[table["design"] == "across"].groupby("model", sort=False)[SCORES[:-1]].mean()
    means = means.reset_index().assign(design="across", train=ALL, test=ALL)
    return pd.concat([table, means] if len(means) else [table], ignore_index=True).astype({"people": "Int64"})


def _per_person(people: pd.DataFrame) -> dict[Cell, pd.Series]:
    """Each cell's F1 by person, and each person's mean over the sets that a model was trained on."""
    f1: dict[Cell, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in people.itertuples():
        cell = Cell(*row[1:6])
        for key in (cell, cell._replace(train=ALL, test=ALL)) if cell.design == "across" else (cell,):
            f1[key][row.person].append(row.thesis_f1)
    return {
        cell: pd.Series({person: np.mean(each) for person, each in by.items()}) for cell, by in f1.items()
    }


def _pairs(cells: Iterable[Cell], rivals: Mapping[str, str | None]) -> Iterator[tuple[Cell, str, Cell]]:
    """The comparisons to test: a cell, the name of its baseline, and the baseline's cell."""
    for cell in cells:
        if cell.design != "arms":
            if rival := rivals[cell.model]:
                yield cell, rival, cell._replace(model=rival)
            continue
        if cell.aligned:
            yield cell, "not aligned", cell._replace(aligned=False)
        if cell.train != cell.test:
            yield cell, "the same arm", cell._replace(train=cell.test, aligned=False)


def tests_table(people: pd.DataFrame, rivals: Mapping[str, str | None]) -> pd.DataFrame:
    """Wilcoxon signed-rank tests of the thesis's F1, paired by person. Bonferroni correction is by design."""
    from scipy.stats import wilcoxon

    f1, rows = _per_person(people), []
    for cell, against, other in _pairs(f1, rivals):
        if other in f1:
            gains = (f1[cell] - f1[other]).dropna()
            rows.append(
                (*cell, against, len(gains), gains.mean(), wilcoxon(gains).pvalue if gains.any() else 1.0)
            )
    table = pd.DataFrame(rows, columns=[*Cell._fields, "against", "people", "mean_difference", "p"])
    table["p_bonferroni"] = np.minimum(table["p"] * table.groupby("design")["p"].transform("size"), 1.0)
    table["significant"] = table["p_bonferroni"] < ALPHA
    return table
