"""Agreement between true and predicted labels."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wristflow.errors import ModelError


@dataclass(frozen=True)
class Scores:
    """The F1 averages run over the labels that are true of some window."""

    macro_f1: float
    weighted_f1: float
    accuracy: float
    kappa: float
    windows: int
    labels: list[str]
    f1: dict[str, float]
    confusion: list[list[int]]  # [true][predicted], in the order of `labels`

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def confusion(truth: ArrayLike, predicted: ArrayLike, size: int) -> NDArray[np.int64]:
    """Counts by [true][predicted] label index. Windows whose truth is -1 are left out."""
    rows, columns = np.asarray(truth, np.int64), np.asarray(predicted, np.int64)
    return np.bincount((rows * size + columns)[rows >= 0], minlength=size * size).reshape(size, size)


def score(truth: ArrayLike, predicted: ArrayLike, labels: Sequence[str]) -> Scores:
    """The scores of predicted label indices. Windows whose truth is -1 are left out."""
    return score_confusion(confusion(truth, predicted, len(labels)), labels)


def score_confusion(counts: NDArray[np.int64], labels: Sequence[str]) -> Scores:
    """The scores of a confusion matrix, such as the sum of several folds'."""
    true, called, total = counts.sum(axis=1), counts.sum(axis=0), int(counts.sum())
    if total == 0:
        raise ModelError("there is no labelled window to score")
    present = true > 0
    f1 = 2 * np.diag(counts)[present] / (true + called)[present]
    accuracy, chance = np.trace(counts) / total, (true / total) @ (called / total)
    return Scores(
        macro_f1=float(f1.mean()),
        weighted_f1=float(f1 @ true[present] / total),
        accuracy=float(accuracy),
        kappa=float((accuracy - chance) / (1 - chance)) if chance < 1 else 0.0,
        windows=total,
        labels=list(labels),
        f1={
            labels[int(index)]: float(value) for index, value in zip(np.flatnonzero(present), f1, strict=True)
        },
        confusion=counts.tolist(),
    )


def plot_confusion(scores: Scores, path: Path, title: str = "") -> None:
    """Draw the confusion matrix, shaded by each cell's share of its true label."""
    from matplotlib.figure import Figure

    counts = np.array(scores.confusion)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    inches = 2.5 + 0.8 * len(counts)
    figure = Figure(figsize=(inches, inches), layout="constrained")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        text = f"{share:.0%}\n{counts[row, column]:,}"
        axes.text(column, row, text, ha="center", va="center", color="white" if share > 0.5 else "black")
    axes.set_xticks(range(len(counts)), scores.labels, rotation=30, ha="right", parse_math=False)
    axes.set_yticks(range(len(counts)), scores.labels, parse_math=False)
    axes.set(xlabel="Predicted", ylabel="True")
    figures = f"macro F1 {scores.macro_f1:.3f}, kappa {scores.kappa:.3f}"
    axes.set_title(f"{title}\n{figures}".strip(), parse_math=False)
    figure.savefig(path, dpi=110, metadata={"Software": None} if path.suffix == ".png" else None)
